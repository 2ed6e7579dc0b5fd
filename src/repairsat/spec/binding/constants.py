"""The constants of bound formulas."""

from collections.abc import Iterable
from dataclasses import replace

from repairsat.data.dates import canonical
from repairsat.data.values import Value
from repairsat.logic.formula import (
    Assign,
    Atom,
    Call,
    Compare,
    Const,
    Count,
    Exists,
    Forall,
    Formula,
    Term,
    Var,
    children,
    leaves,
    own_terms,
    subformulas,
)
from repairsat.logic.rewrite import map_children
from repairsat.spec.names import Column, Schema

# `LEFT(at, 16) = '2024-05-01 09:30'` asks for those very letters.
_CUTS_TEXT = ("substring", "left", "right", "replace", "concat", "||")


def constants(formulas: Iterable[Formula]) -> tuple[Value, ...]:
    """In order of first appearance, null left out."""
    terms = (term for formula in formulas for part in subformulas(formula) for term in own_terms(part))
    values = (leaf.value for term in terms for leaf in leaves(term) if isinstance(leaf, Const))
    return tuple(value for value in dict.fromkeys(values) if value is not None)


def canonical_value(value: Value) -> Value:
    return canonical(value) if isinstance(value, str) else value


def canonical_values(values: Iterable[Value]) -> tuple[Value, ...]:
    return tuple(dict.fromkeys(map(canonical_value, values)))


def fitted(formula: Formula, schema: Schema, *, first_order: bool = False) -> Formula:
    """The formula with its constants spelled as the data spells them. Every bound formula passes through here."""
    formula = with_canonical_dates(formula, schema.text_columns)
    return schema.fitter(formula, schema.attributes, first_order) if schema.fitter else formula


def with_canonical_dates(formula: Formula, text_columns: frozenset[Column]) -> Formula:
    """Spell date-times as the data does. Columns declared as text keep their spelling, and so do their constants."""
    if all(canonical_value(value) == value for value in constants([formula])):
        return formula

    def respelled(part: Formula, textual: set[str]) -> Formula:
        match part:
            case Atom(relation, arguments):
                kept = [(relation, at) in text_columns for at in range(len(arguments))]
                return Atom(
                    relation, tuple(a if keep else _canonical(a) for a, keep in zip(arguments, kept, strict=True))
                )
            case Compare(operator, left, right):
                return Compare(operator, _against(left, right, textual), _against(right, left, textual))
            case Assign(variable, term):
                return replace(part, term=_against(term, variable, textual))
            case Exists(variables, body) | Forall(variables, body) | Count(_, _, variables, body):
                textual = textual.difference(variables) | _textual(body, text_columns).intersection(variables)
        return map_children(part, lambda child: respelled(child, textual))

    return respelled(formula, _textual(formula, text_columns))


def _canonical(term: Var | Const) -> Var | Const:
    return Const(canonical_value(term.value)) if isinstance(term, Const) else term


def _against(term: Term, other: Term, textual: set[str]) -> Term:
    meets_text = any(isinstance(leaf, Var) and leaf.name in textual for leaf in leaves(other))
    is_spelling = meets_text or (isinstance(other, Call) and other.function in _CUTS_TEXT)
    return _canonical(term) if isinstance(term, Const) and not is_spelling else term


def _textual(formula: Formula, text_columns: frozenset[Column]) -> set[str]:
    """The free variables that stand in a column declared as text."""
    if isinstance(formula, Atom):
        in_text = (each for at, each in enumerate(formula.arguments) if (formula.relation, at) in text_columns)
        return {each.name for each in in_text if isinstance(each, Var)}
    names = {name for child in children(formula) for name in _textual(child, text_columns)}
    return names.difference(formula.variables) if isinstance(formula, Exists | Forall | Count) else names
