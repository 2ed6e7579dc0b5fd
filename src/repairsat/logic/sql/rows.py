"""Bags of rows as formulas, and the relational algebra on them. Nothing here reads SQL."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from repairsat import limits
from repairsat.logic.formula import (
    NULL,
    TRUE,
    And,
    Assign,
    Atom,
    Compare,
    Const,
    Formula,
    Not,
    Or,
    Term,
    Truth,
    Var,
    exists,
)
from repairsat.logic.sql.trees import measure, renamed
from repairsat.logic.sql.verdicts import negation


class Variables:
    """Gives out the variables of one statement, and stops a translation that outgrows the limit on the way."""

    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()
        self._nodes = 0

    def fresh(self, hint: str) -> Var:
        self.spend(1)
        stem = hint.partition("#")[0] or "column"
        self._uses[stem] += 1
        return Var(stem if self._uses[stem] == 1 and stem != "_" else f"{stem}#{self._uses[stem]}")

    def spend(self, nodes: int) -> None:
        self._nodes += nodes
        limits.require("formula_nodes", self._nodes, "The number of nodes in the formula for the SQL text is at least")


@dataclass(frozen=True)
class Field:
    """A column. One that is not `listed` needs its table's name: it is one side of a USING join."""

    name: str
    term: Var | Const
    table: str | None = None
    listed: bool = True


@dataclass
class Rows:
    """The conjunction of `parts`. Its value at an assignment of `variables` is the number of rows there.

    Any other free variable belongs to an enclosing query. If `merged`, different facts may share an assignment.
    """

    supply: Variables
    parts: list[Formula] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    merged: bool = False

    @property
    def terms(self) -> list[Var | Const]:
        return [each.term for each in self.fields]

    def copy(self) -> Rows:
        return Rows(self.supply, list(self.parts), list(self.variables), list(self.fields), self.merged)

    def view(self) -> Rows:
        """The same fields as seen from outside, with room for conditions on them."""
        return Rows(self.supply, fields=list(self.fields))

    def formula(self, free: Iterable[Term] = (), *more: Formula) -> Formula:
        """The rows, with `more` conjuncts, added up over all their variables but the `free` ones."""
        kept = {term.name for term in free if isinstance(term, Var)}
        parts = (*self.parts, *more)
        body = parts[0] if len(parts) == 1 else And(parts)
        return exists(tuple(name for name in self.variables if name not in kept), body)

    def has_row(self, condition: Formula = TRUE) -> Formula:
        return self.formula((), *_conjuncts(condition))

    def keep(self, condition: Formula) -> None:
        self.parts += (part if isinstance(part, Compare) else Truth(part) for part in _conjuncts(condition))

    def absorb(self, other: Rows) -> None:
        """The product with the other rows, less their fields."""
        self.parts += other.parts
        self.variables += other.variables
        self.merged |= other.merged

    def fresh(self, hint: str) -> Var:
        variable = self.supply.fresh(hint)
        self.variables.append(variable.name)
        return variable

    def define(self, term: Term, hint: str = "value") -> Var:
        variable = self.fresh(hint)
        self.parts.append(Assign(variable, term))
        return variable

    def named(self, term: Term, hint: str = "value") -> Var | Const:
        return term if isinstance(term, Var | Const) else self.define(term, hint)

    def owned(self, terms: Iterable[Term]) -> list[Var]:
        """One of these rows' own variables for each term."""
        own = set(self.variables)
        return [term if isinstance(term, Var) and term.name in own else self.define(term) for term in terms]

    def choose(self, condition: Formula, then: Term, otherwise: Term) -> Term:
        """Exactly one branch holds for each row, so the definition multiplies no row and drops none."""
        if condition == TRUE or negation(condition) == TRUE:
            return then if condition == TRUE else otherwise
        chosen = self.fresh("case")
        branches = []
        for guard, term in ((condition, then), (negation(condition), otherwise)):
            branch = Rows(self.supply)
            branch.keep(guard)
            branches.append(branch.formula((), Assign(chosen, term)))
        self.parts.append(Or(tuple(branches)))
        return chosen


def _conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, And) else (formula,)


def stored(supply: Variables, relation: str, attributes: Sequence[str], alias: str) -> Rows:
    rows = Rows(supply)
    rows.fields = [Field(attribute, rows.fresh(f"{alias}.{attribute}")) for attribute in attributes]
    rows.parts.append(Atom(relation, tuple(rows.terms)))
    return rows


def instance(rows: Rows) -> Rows:
    """The same rows under new variables."""
    rows.supply.spend(measure(And(tuple(rows.parts)))[0])
    names = {name: rows.supply.fresh(name).name for name in rows.variables}
    fields = [replace(each, term=renamed(each.term, names)) for each in rows.fields]
    return Rows(rows.supply, [renamed(part, names) for part in rows.parts], list(names.values()), fields, rows.merged)


def distinct(rows: Rows, terms: Sequence[Term]) -> Rows:
    """One row for each combination of the terms' values."""
    kept = {term.name for term in terms if isinstance(term, Var)}
    variables = [name for name in rows.variables if name in kept]
    return Rows(rows.supply, [Truth(rows.formula(terms))], variables, list(rows.fields))


def union_all(branches: Sequence[Rows]) -> Rows:
    if len(branches) == 1:
        return branches[0]
    union = Rows(branches[0].supply, merged=True)
    variables = [union.fresh(each.name) for each in branches[0].fields]
    union.fields = [Field(each.name, variable) for each, variable in zip(branches[0].fields, variables, strict=True)]
    union.parts.append(Or(tuple(branch.formula((), *map(Assign, variables, branch.terms)) for branch in branches)))
    return union


def has_equal_row(rows: Rows, terms: Sequence[Term]) -> Formula:
    """As INTERSECT and EXCEPT see it: null equals null."""
    return rows.has_row(And(tuple(Compare("=", *pair) for pair in zip(rows.terms, terms, strict=True))))


def make_nullable(rows: Rows) -> None:
    """An outer join pads by assigning null to the rows' variables, so each field needs one."""
    rows.fields = [replace(each, term=own) for each, own in zip(rows.fields, rows.owned(rows.terms), strict=True)]


def outer_join(kept: Rows, padded: Rows, on: Rows, full: bool) -> Rows:
    """Each row of `kept` with its partners in `padded`, or else with nulls. If `full`, also the other way round."""
    joined = kept.copy()
    joined.variables += padded.variables
    joined.merged |= padded.merged
    matches = padded.copy()
    matches.absorb(on)
    joined.parts.append(Or((matches.formula(map(Var, padded.variables)), And(_unmatched(padded, on)))))
    if full:
        joined.parts = [Or((And(tuple(joined.parts)), And((*padded.parts, *_unmatched(kept, on)))))]
        joined.merged = True  # a row of nulls, padded with nulls, may come from either side
    return joined


def _unmatched(partners: Rows, on: Rows) -> tuple[Formula, ...]:
    matches = partners.copy()
    matches.absorb(on)
    return (Truth(Not(matches.has_row())), *(Assign(Var(name), NULL) for name in partners.variables))
