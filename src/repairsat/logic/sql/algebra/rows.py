"""Bags of rows as formulas, and the relational algebra on them. Nothing here reads SQL."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from repairsat import limits
from repairsat.frozen import frozen
from repairsat.logic.formula import (
    NULL,
    TRUE,
    And,
    Assign,
    Atom,
    Call,
    Compare,
    Const,
    Formula,
    Not,
    Or,
    Term,
    Truth,
    Var,
    defined,
    exists,
)
from repairsat.logic.normal import conjuncts, rename, written_name
from repairsat.logic.size import measure
from repairsat.logic.sql.algebra.deferred import (
    Deferred,
    assignment,
    comparison,
    definitions_of,
    detached,
    inputs,
    renamed_value,
)
from repairsat.logic.sql.algebra.verdicts import negation


class Variables:
    """Gives out the variables of one statement, and stops a translation that outgrows the limit on the way."""

    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()
        self._nodes = 0

    def fresh(self, hint: str) -> Var:
        self.spend(1)
        stem = written_name(hint) or "column"
        self._uses[stem] += 1
        return Var(stem if self._uses[stem] == 1 and stem != "_" else f"{stem}#{self._uses[stem]}")

    def spend(self, nodes: int) -> None:
        self._nodes += nodes
        limits.require("formula_nodes", self._nodes, "The number of nodes in the formula for the SQL text is at least")


@frozen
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
        """The rows, with `more` conjuncts, added up over all their variables but those that the `free` terms need."""
        kept = {each.name for each in inputs(free)}
        parts = (*self.parts, *more)
        body = parts[0] if len(parts) == 1 else And(parts)
        return exists(tuple(name for name in self.variables if name not in kept), body)

    def has_row(self, condition: Formula = TRUE) -> Formula:
        return self.formula((), *conjuncts(condition))

    def keep(self, condition: Formula) -> None:
        self.parts += (part if isinstance(part, Compare) else Truth(part) for part in conjuncts(condition))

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
        self.parts.append(assignment(variable, term))
        return variable

    def named(self, term: Term, hint: str = "value") -> Var | Const:
        if isinstance(term, Var | Const):
            return term
        if not (earlier := definitions_of(term)):
            return self.define(term, hint)
        result = self.supply.fresh(hint)
        return Deferred(result.name, (*earlier, Assign(result, detached(term))))

    def settled(self, term: Term) -> Var | Const:
        """The term as something that can be joined on or grouped by."""
        return self.define(term) if definitions_of(term) else self.named(term)

    def owned(self, terms: Iterable[Term]) -> list[Var]:
        """One of these rows' own variables for each term."""
        own = set(self.variables)
        return [term if isinstance(term, Var) and term.name in own else self.define(term) for term in terms]

    def choose(self, condition: Formula, then: Term, otherwise: Term) -> Term:
        """Exactly one branch holds for each row, so the definition multiplies no row and drops none."""
        if condition == TRUE or negation(condition) == TRUE:
            return then if condition == TRUE else otherwise
        if definitions_of(then, otherwise):
            return Call("if", (self.choose(condition, Const(1, implied=True), NULL), then, otherwise))
        chosen = self.fresh("case")
        branches = []
        for guard, term in ((condition, then), (negation(condition), otherwise)):
            branch = Rows(self.supply)
            branch.keep(guard)
            branches.append(branch.formula((), Assign(chosen, term)))
        self.parts.append(Or(tuple(branches)))
        return chosen


def stored(supply: Variables, relation: str, attributes: Sequence[str], alias: str, numbers_copies: bool) -> Rows:
    rows = Rows(supply)
    rows.fields = [Field(attribute, rows.fresh(f"{alias}.{attribute}")) for attribute in attributes]
    rows.parts.append(Atom(relation, (*rows.terms, *([rows.fresh("copy")] if numbers_copies else []))))
    return rows


def instance(rows: Rows, shared: Iterable[Var] = ()) -> Rows:
    """The same rows under new variables. The `shared` ones keep their names, and so belong to the original."""
    rows.supply.spend(measure(And(tuple(rows.parts)))[0])
    kept = {each.name for each in shared}
    own = [name for name in rows.variables if name not in kept]
    names = {name: rows.supply.fresh(name).name for name in (*own, *map(defined, definitions_of(*rows.terms)))}
    fields = [replace(each, term=renamed_value(each.term, names)) for each in rows.fields]
    return Rows(rows.supply, [rename(part, names) for part in rows.parts], [names[n] for n in own], fields, rows.merged)


def with_fields_settled(rows: Rows) -> Rows:
    rows = rows.copy()
    rows.fields = [replace(each, term=rows.settled(each.term)) for each in rows.fields]
    return rows


def distinct(rows: Rows, terms: Sequence[Term]) -> Rows:
    """One row for each combination of the values that the terms need."""
    kept = {each.name for each in inputs(terms)}
    variables = [name for name in rows.variables if name in kept]
    return Rows(rows.supply, [Truth(rows.formula(terms))], variables, list(rows.fields))


def without_repeats(rows: Rows) -> Rows:
    rows = with_fields_settled(rows)
    return distinct(rows, rows.terms)


def union_all(branches: Sequence[Rows]) -> Rows:
    if len(branches) == 1:
        return branches[0]
    union = Rows(branches[0].supply, merged=True)
    variables = [union.fresh(each.name) for each in branches[0].fields]
    union.fields = [Field(each.name, variable) for each, variable in zip(branches[0].fields, variables, strict=True)]
    union.parts.append(Or(tuple(branch.formula((), *map(assignment, variables, branch.terms)) for branch in branches)))
    return union


def has_equal_row(rows: Rows, terms: Sequence[Term]) -> Formula:
    """As INTERSECT and EXCEPT see it: null equals null."""
    return rows.has_row(And(tuple(comparison("=", *pair) for pair in zip(rows.terms, terms, strict=True))))


def make_nullable(rows: Rows) -> None:
    """An outer join pads by assigning null to the rows' variables, so each field needs one."""
    matched = rows.define(Const(1, implied=True), "matched") if definitions_of(*rows.terms) else NULL
    for at, each in enumerate(rows.fields):
        if isinstance(each.term, Deferred):
            rows.fields[at] = replace(each, term=rows.named(Call("if", (matched, each.term, NULL))))
        else:
            rows.fields[at] = replace(each, term=rows.owned([each.term])[0])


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
