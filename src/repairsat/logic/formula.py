"""Formula trees.

A formula has a *value* (an atom's annotation; `and` and `forall` multiply; `or` and `exists` add; negation is
first pushed to the atoms) and is *true* when that value is not 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import field
from decimal import Decimal
from typing import Literal, TypeAlias

from repairsat.frozen import frozen

Constant: TypeAlias = int | Decimal | str | None


@frozen(slots=True)
class Var:
    name: str


@frozen(slots=True)
class Const:
    value: Constant
    implied: bool = field(default=False, compare=False, repr=False)  # not written, like the 1 that SQL's TRUE may mean


@frozen(slots=True)
class Arithmetic:
    """`+`, `-` or `*`, applied to two or more operands from left to right. Undefined unless all are numbers."""

    operator: str
    operands: tuple[Term, ...]


@frozen(slots=True)
class Call:
    """One of `logic.functions.FUNCTIONS`, or a pure function itself. An undefined argument is passed as null."""

    function: str | Callable[..., Constant]
    operands: tuple[Term, ...]


Term: TypeAlias = Var | Const | Arithmetic | Call


@frozen(slots=True)
class Atom:
    """A fact. As parsed, it may name its `columns` and hold `Var("_")`; once bound to a schema it does neither."""

    relation: str
    arguments: tuple[Var | Const, ...]
    columns: tuple[str, ...] | None = None
    original: bool = False  # read in the database as it was, whichever database the rest is read in


@frozen(slots=True)
class Compare:
    """`=`, `!=`, `<`, `<=`, `>` or `>=`. False if a side is undefined. Null equals itself and has no order."""

    operator: str
    left: Term
    right: Term


@frozen(slots=True)
class Assign:
    """True when the variable holds the term's value (null if undefined), even one outside the active domain."""

    variable: Var
    term: Term


@frozen(slots=True)
class Not:
    body: Formula


@frozen(slots=True)
class And:
    parts: tuple[Formula, ...]


@frozen(slots=True)
class Or:
    parts: tuple[Formula, ...]


@frozen(slots=True)
class Implies:
    premise: Formula
    conclusion: Formula


@frozen(slots=True)
class Iff:
    left: Formula
    right: Formula


@frozen(slots=True)
class Exists:
    variables: tuple[str, ...]
    body: Formula


@frozen(slots=True)
class Forall:
    variables: tuple[str, ...]
    body: Formula


@frozen(slots=True)
class Count:
    """`exists<=2 x: body`: 1 if the number of tuples that make the body true is `<=`, `>=` or `=` the bound."""

    operator: str
    bound: int
    variables: tuple[str, ...]
    body: Formula


@frozen(slots=True)
class Truth:
    """1 if the body is true and 0 if not. It keeps a condition from multiplying the value of the rows it filters."""

    body: Formula


@frozen(slots=True)
class Direction:
    descending: bool = False
    nulls_first: bool = False
    written: bool = True  # false for a key that only breaks ties


AggregateFunction: TypeAlias = Literal["count", "sum", "avg", "min", "max", "only", "position", "group", "copy"]


@frozen(slots=True)
class Aggregate:
    """Gives `result` a value that depends on many rows. It stands only among the `definitions` of a `Let` or of another
    aggregate.

    The body's value is a number of rows. Its free variables choose a group, and `variables` run through that group's
    rows: those of the body that the `operands` read, and the results of `definitions`, which are computed for each row.

    - "count", "sum", "avg", "min" and "max" are SQL's. `COUNT(*)` has no operand.
    - "only" is the one value that the operand has in the group, or null if there is no row.
    - "position" is 1 more than the number of rows whose operands come before the `targets` in the `order`.
    - "group" is 1, and "copy" is each number from 1 to the count of rows, but at most its operand. An empty group has
      neither, so these two give values to the free variables in `targets`. The operands of "group" are those of them
      that the others must determine.

    With `distinct`, rows with equal operands count once. `labels` name the operands in a refusal.
    """

    function: AggregateFunction
    result: Var
    operands: tuple[Term, ...]
    variables: tuple[str, ...]
    body: Formula
    definitions: tuple[Definition, ...] = ()
    distinct: bool = False
    targets: tuple[Term, ...] = ()
    order: tuple[Direction, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def lists_groups(self) -> bool:
        return self.function in ("group", "copy")


Definition: TypeAlias = Aggregate | Assign


@frozen(slots=True)
class Let:
    """`let s = sum(x | R(k, x)) in s > 5`: 1 if the body, a comparison or an assignment, holds of the defined values.

    It means `exists variables: definitions and body`. But a sum of n rows that may be deleted has up to 2^n values,
    and here they need not be listed: the `variables` are out of reach of any join.
    """

    variables: tuple[str, ...]
    definitions: tuple[Definition, ...]
    body: Formula


Quantifier: TypeAlias = Exists | Forall | Count | Let | Aggregate
Formula: TypeAlias = Atom | Compare | Assign | Not | And | Or | Implies | Iff | Truth | Quantifier

TRUE = And(())
FALSE = Or(())
NULL = Const(None)
MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}  # `a < b` is `b > a`


def conjunction(*parts: Formula) -> Formula:
    flat = [each for part in parts for each in (part.parts if isinstance(part, And) else (part,))]
    if FALSE in flat:
        return FALSE
    return flat[0] if len(flat) == 1 else And(tuple(flat))


def disjunction(*parts: Formula) -> Formula:
    """`true or x` stays as it is: its value is 1 + x."""
    flat = [each for part in parts for each in (part.parts if isinstance(part, Or) else (part,))]
    return flat[0] if len(flat) == 1 else Or(tuple(flat))


def exists(variables: tuple[str, ...], body: Formula) -> Formula:
    return Exists(variables, body) if variables else body


def forall(variables: tuple[str, ...], body: Formula) -> Formula:
    return Forall(variables, body) if variables else body


def children(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case And(parts) | Or(parts):
            return parts
        case Implies(left, right) | Iff(left, right):
            return (left, right)
        case Atom() | Compare() | Assign():
            return ()
        case Let() | Aggregate():
            return (*formula.definitions, formula.body)
        case _:
            return (formula.body,)


def subformulas(formula: Formula) -> Iterator[Formula]:
    """The formula and all below it, in the order of the text."""
    waiting = [formula]
    while waiting:
        yield (each := waiting.pop())
        waiting.extend(reversed(children(each)))


def own_terms(formula: Formula) -> tuple[Term, ...]:
    match formula:
        case Atom():
            return formula.arguments
        case Compare(_, left, right):
            return (left, right)
        case Assign(variable, term):
            return (variable, term)
        case Aggregate():
            return (formula.result, *formula.operands, *formula.targets)
        case _:
            return ()


def leaves(term: Term) -> Iterator[Var | Const]:
    if isinstance(term, Var | Const):
        yield term
    else:
        for operand in term.operands:
            yield from leaves(operand)


def term_variables(*terms: Term) -> tuple[str, ...]:
    names: list[str] = []
    for term in terms:
        if isinstance(term, Var):
            names.append(term.name)
        elif not isinstance(term, Const):
            names += term_variables(*term.operands)
    return tuple(dict.fromkeys(names))


def free_variables(formula: Formula) -> tuple[str, ...]:
    """In order of first appearance."""
    if not (below := children(formula)):
        return term_variables(*own_terms(formula))
    names = dict.fromkeys(term_variables(*own_terms(formula)))
    for child in below:
        names.update(dict.fromkeys(free_variables(child)))
    for name in formula.variables if isinstance(formula, Quantifier) else ():
        names.pop(name, None)
    return tuple(names)


def atoms(formula: Formula) -> Iterator[Atom]:
    return (each for each in subformulas(formula) if isinstance(each, Atom))


def aggregates(formula: Formula) -> Iterator[Aggregate]:
    return (each for each in subformulas(formula) if isinstance(each, Aggregate))


def relations_of(*formulas: Formula) -> frozenset[str]:
    return frozenset(atom.relation for formula in formulas for atom in atoms(formula))


def aggregated_relations(*formulas: Formula) -> frozenset[str]:
    """The relations of those formulas that have an aggregate."""
    return relations_of(*(formula for formula in formulas if any(aggregates(formula))))


def defined(definition: Definition) -> str:
    return (definition.result if isinstance(definition, Aggregate) else definition.variable).name
