"""Two normal forms.

`push_negations` keeps a formula's value: there is no `->` or `<->`, and `not` stands only before an atom, a comparison,
an assignment, a count or a `Let`.

`truth_form` keeps only its truth. There is no `forall` or `Truth`; every count is "at least k" for k > 1; `not` stands
before neither `and` nor `or`; an `exists` has taken in those directly below it, and the variables that it equates are
one; and no two nested quantifiers bind the same name. What is inside a `Let` keeps its form, since its value
counts rows.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

from repairsat import limits
from repairsat.logic.formula import (
    FALSE,
    TRUE,
    And,
    Assign,
    Atom,
    Compare,
    Const,
    Count,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Not,
    Or,
    Quantifier,
    Truth,
    Var,
    children,
    conjunction,
    disjunction,
    exists,
    free_variables,
    own_terms,
    subformulas,
    term_variables,
)
from repairsat.logic.rewrite import map_children, map_terms, renamed_term
from repairsat.logic.size import written_out_size

_serial_numbers: Iterator[int] = count()


def written_name(variable: str) -> str:
    return variable.partition("#")[0]


def new_name(variable: str) -> str:
    """With two marks, since the names that come from SQL have one."""
    return f"{written_name(variable)}##{next(_serial_numbers)}"


def require_small(formula: Formula, name: str) -> None:
    size = written_out_size(formula)
    limits.require("formula_nodes", size, f"Written out without <-> and exists=, {name} has size", "Split it.")


def push_negations(formula: Formula, holds: bool = True) -> Formula:
    match formula:
        case Not(body):
            return push_negations(body, not holds)
        case And(parts) | Or(parts):
            combine = conjunction if isinstance(formula, And) == holds else disjunction
            return combine(*(push_negations(part, holds) for part in parts))
        case Implies(premise, conclusion):
            return push_negations(Or((Not(premise), conclusion)), holds)
        case Iff(left, right):
            return push_negations(And((Implies(left, right), Implies(right, left))), holds)
        case Exists(variables, body) | Forall(variables, body):
            quantifier = Exists if isinstance(formula, Exists) == holds else Forall
            return quantifier(variables, push_negations(body, holds))
        case Truth(body):
            return Truth(push_negations(body, holds))
        case _:
            formula = map_children(formula, push_negations)
            return formula if holds else Not(formula)


def is_zero_or_one(formula: Formula) -> bool:
    """Whether a formula with its negations pushed can be seen to have no other value."""
    if isinstance(formula, And | Forall):
        return all(map(is_zero_or_one, children(formula)))
    return formula == FALSE or not isinstance(formula, Atom | Or | Exists)


def truth_form(formula: Formula) -> Formula:
    return _truth_form(push_negations(formula), {})


def _truth_form(formula: Formula, names: Mapping[str, str]) -> Formula:
    match formula:
        case Truth(body):
            return _truth_form(body, names)
        case Not(body):
            return negate(_truth_form(body, names))
        case And(parts):
            return conjunction(*(_truth_form(part, names) for part in parts))
        case Or(parts):
            return _any_of(*(_truth_form(part, names) for part in parts))
        case Exists(variables, body):
            return _at_least(1, variables, body, names)
        case Forall(variables, body):
            return negate(_at_least(1, variables, push_negations(body, holds=False), names))
        case Count(operator, bound, variables, body):
            enough = TRUE if operator == "<=" else _at_least(bound, variables, body, names)
            too_many = FALSE if operator == ">=" else _at_least(bound + 1, variables, body, names)
            return conjunction(enough, negate(too_many))
        case _:
            return rename_apart(formula, names)


def _any_of(*parts: Formula) -> Formula:
    return TRUE if TRUE in parts else disjunction(*parts)


def _at_least(bound: int, variables: tuple[str, ...], body: Formula, names: Mapping[str, str]) -> Formula:
    if bound <= 0:
        return TRUE
    renamed = {variable: new_name(variable) for variable in variables}
    body = _truth_form(body, {**names, **renamed})
    return quantify(tuple(renamed.values()), body) if bound == 1 else Count(">=", bound, tuple(renamed.values()), body)


def negate(formula: Formula) -> Formula:
    """Of a formula in truth form."""
    match formula:
        case Not(body):
            return body
        case And(parts):
            return _any_of(*map(negate, parts))
        case Or(parts):
            return conjunction(*map(negate, parts))
        case Compare("=" | "!=" as operator, Var() | Const() as left, Var() | Const() as right):
            return Compare("!=" if operator == "=" else "=", left, right)
        case _:
            return Not(formula)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, And) else (formula,)


def factors(formula: Formula) -> Iterator[Formula]:
    """The conjuncts at any depth, with the quantifiers between them left out."""
    if isinstance(formula, And | Exists):
        for part in children(formula):
            yield from factors(part)
    else:
        yield formula


def disjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Or) else (formula,)


def quantify(variables: tuple[str, ...], body: Formula) -> Formula:
    """`exists variables: body` in truth form, for a body that is."""
    if isinstance(body, Or):
        return _any_of(*(quantify(variables, part) for part in body.parts))
    quantified, parts = dict.fromkeys(variables), list[Formula]()
    for part in conjuncts(body):
        if isinstance(part, Exists):
            quantified.update(dict.fromkeys(part.variables))
        parts += conjuncts(part.body if isinstance(part, Exists) else part)
    replaced: dict[str, str] = {}

    def current(name: str) -> str:
        while name in replaced:
            name = replaced[name]
        return name

    def merges(part: Formula) -> bool:
        match part:
            case Compare("=", Var(one), Var(other)) | Assign(Var(one), Var(other)):
                one, other = sorted((current(other), current(one)), key=lambda name: name not in quantified)
                if one != other and one in quantified:
                    replaced[one] = other
                    del quantified[one]
                return current(one) == other
        return False

    body = conjunction(*[part for part in parts if not merges(part)])
    return exists(tuple(quantified), rename(body, {name: current(name) for name in replaced}))


def rename(formula: Formula, names: Mapping[str, str]) -> Formula:
    """Rename variables wherever they stand, in quantifiers too. No quantifier may bind a new name already."""
    if not names:
        return formula
    if isinstance(formula, Quantifier) and not names.keys().isdisjoint(formula.variables):
        formula = replace(formula, variables=tuple(names.get(name, name) for name in formula.variables))
    return map_children(map_terms(formula, lambda term: renamed_term(term, names)), lambda part: rename(part, names))


def rename_apart(formula: Formula, names: Mapping[str, str] | None = None) -> Formula:
    """Give each quantifier variables of its own."""
    known = names or {}
    if isinstance(formula, Quantifier):
        own = {variable: new_name(variable) for variable in formula.variables}
        formula, known = replace(formula, variables=tuple(own.values())), {**known, **own}
    formula = map_terms(formula, lambda term: renamed_term(term, known))
    return map_children(formula, lambda part: rename_apart(part, known))


def canonical(formula: Formula) -> tuple[Formula, tuple[str, ...]]:
    """One spelling for all formulas that differ only in the names of their variables, and its free variables in the
    order in which that spelling has them."""
    formula, names = rename_apart(formula), dict[str, str]()
    for part in subformulas(formula):
        for name in (*(part.variables if isinstance(part, Quantifier) else ()), *term_variables(*own_terms(part))):
            names.setdefault(name, str(len(names)))
    return rename(formula, names), free_variables(formula)


def as_original(formula: Formula) -> Formula:
    """The formula as it reads in the database before the repair."""
    return replace(formula, original=True) if isinstance(formula, Atom) else map_children(formula, as_original)
