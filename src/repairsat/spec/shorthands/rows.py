"""The rows that a shorthand speaks of, as variables."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from repairsat.frozen import frozen
from repairsat.logic.formula import (
    TRUE,
    And,
    Atom,
    Compare,
    Const,
    Formula,
    Not,
    Truth,
    Var,
    conjunction,
    disjunction,
    exists,
    term_variables,
)
from repairsat.logic.normal import conjuncts, rename
from repairsat.logic.shorthands.pieces import as_plain_sql
from repairsat.logic.statements import Expression, Sql
from repairsat.logic.tokens import WORD
from repairsat.spec.names import Schema

if TYPE_CHECKING:
    from repairsat.logic.sql.one_row import OneRow

Leaf: TypeAlias = Var | Const


@frozen
class Violation:
    """Rows that break a rule when they meet `condition`.

    `stated` is what the user wrote about them, free of the tests for null that the expansion adds.
    Only that links columns and brings constants. So does `stated_in_sql`, but for its own tests for null.

    A key has `keyed`, the condition on the first row under which the key applies to it.
    """

    rows: tuple[Atom, ...]
    condition: Formula
    stated: Formula = TRUE
    keyed: Formula | None = None
    stated_in_sql: Formula = TRUE

    def forbidden(self) -> Formula:
        cells = term_variables(*(cell for row in self.rows for cell in row.arguments))
        return Not(exists(cells, And((*self.rows, Truth(self.condition)))))


class Row:
    """One row of a relation, and the values that a shorthand computes from it.

    For `lower(email)` the row gets a further variable, defined as `value := lower(email_1)`.
    """

    def __init__(self, schema: Schema, relation: str, number: int = 1) -> None:
        self.schema, self.relation = schema, schema.relation(relation)
        self.cells = _cells(schema, self.relation, number)
        self._sql: OneRow | None = None
        self._said: list[Formula] = []

    @property
    def atom(self) -> Atom:
        return Atom(self.relation, tuple(self.cells))

    @property
    def computed(self) -> tuple[str, ...]:
        return tuple(self._sql.variables) if self._sql else ()

    @property
    def definitions(self) -> tuple[Formula, ...]:
        return tuple(self._sql.definitions) if self._sql else ()

    @property
    def stated(self) -> Formula:
        """All that SQL has said about the row."""
        return self.given(And(tuple(self._said)))

    def value(self, expression: Expression) -> Leaf:
        if isinstance(expression, Sql):
            return self._translator().value(as_plain_sql(expression.text))
        return self.cells[self.schema.position(self.relation, expression)]

    def values(self, expressions: Iterable[Expression]) -> list[Leaf]:
        return [self.value(each) for each in expressions]

    def meets(self, condition: Sql | None, outcome: bool = True) -> Formula:
        """Whether the condition has that outcome. It may have neither, because of a null."""
        if condition is None:
            return TRUE
        verdict = self._translator().condition(as_plain_sql(condition.text))
        self._said.append(verdict.true)
        return verdict.true if outcome else verdict.false

    def given(self, *conditions: Formula) -> Formula:
        """The conditions, with the computed values defined. Only the cells stay free."""
        return exists(self.computed, conjunction(*self.definitions, *conditions))

    def _translator(self) -> OneRow:
        from repairsat.logic.sql.one_row import OneRow  # imports sqlglot, which plain columns do without

        if self._sql is None:
            cells = dict(zip(self.schema.attributes[self.relation], self.cells, strict=False))
            self._sql = OneRow(self.relation, cells, self.schema.attributes)
        return self._sql


class Pair:
    """A row and a second one that has the same `shared` values. The row must have computed all that it needs.

    Agreeing is stated by one variable for both rows, also for a computed value. That is the form in which the
    grounder knows a group, so `key R(lower(a))` is encoded just as `key R(a)` is.
    """

    def __init__(self, row: Row, shared: Collection[Leaf]) -> None:
        twins = [cell.name for cell in _cells(row.schema, row.relation, 2)] + [f"{name}'" for name in row.computed]
        own = [*term_variables(*row.cells), *row.computed]
        self.row, self._twins = row, {a: b for a, b in zip(own, twins, strict=True) if Var(a) not in shared}

    def twin(self, term: Leaf) -> Leaf:
        """The second row's value for one of the first row's."""
        return Var(self._twins.get(term.name, term.name)) if isinstance(term, Var) else term

    @property
    def atoms(self) -> tuple[Atom, Atom]:
        return self.row.atom, Atom(self.row.relation, tuple(map(self.twin, self.row.cells)))

    @property
    def differ(self) -> Formula:
        cells = [cell for cell in self.row.cells if cell.name in self._twins]
        return disjunction(*(Compare("!=", cell, self.twin(cell)) for cell in cells))

    def given(self, each: Sequence[Formula], *between: Formula) -> Formula:
        """Both rows meet the conditions that `each` states of the first, and together those `between` them."""
        row = self.row
        first = conjunction(*row.definitions, *each)
        once = dict.fromkeys(conjuncts(conjunction(first, rename(first, self._twins))))
        computed = (*row.computed, *(self._twins[name] for name in row.computed if name in self._twins))
        return exists(computed, conjunction(*once, *between))


def _cells(schema: Schema, relation: str, row: int) -> list[Var]:
    """Variables named after the columns, such as city_1, so that messages about them can be read."""
    names = schema.attributes[relation] + ("copy",) * (relation in schema.counted)
    stems = [re.sub(r"\W", "_", name) for name in names]
    if len(set(stems)) < len(stems) or not all(map(WORD.fullmatch, stems)):
        stems = [f"column{at + 1}" for at in range(len(names))]
    return [Var(f"{stem}_{row}") for stem in stems]
