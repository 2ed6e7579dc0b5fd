"""Tables of assignments: what grounding a formula yields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from repairsat import limits
from repairsat.arrays import (
    NONE,
    Ints,
    Mask,
    Ragged,
    concatenate,
    distinct_rows,
    first_of_each,
    marks,
    shared_keys,
    spread,
)
from repairsat.sat.circuit import FALSE, TRUE, Circuit, all_true


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row gives values to the variables, extends the row `origin` of an earlier table, and holds if all its
    `conditions` do. These are joined into one gate only when needed, since most rows drop out before."""

    columns: Mapping[str, Ints]
    origin: Ints
    conditions: tuple[Ints, ...] = ()

    @staticmethod
    def start(columns: Mapping[str, Ints] | None = None, length: int = 1) -> Rows:
        return Rows(columns or {}, np.arange(length, dtype=np.int32))

    @staticmethod
    def none(variables: Iterable[str]) -> Rows:
        return Rows(dict.fromkeys(variables, NONE), NONE)

    @staticmethod
    def stacked(tables: Sequence[Rows], variables: Iterable[str], circuit: Circuit) -> Rows:
        columns = {name: concatenate(table.columns[name] for table in tables) for name in variables}
        literals = concatenate(table.literals(circuit) for table in tables)
        return Rows(columns, concatenate(table.origin for table in tables)).where(literals)

    def __len__(self) -> int:
        return len(self.origin)

    def take(self, rows: Ints) -> Rows:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Rows(columns, self.origin[rows], tuple(condition[rows] for condition in self.conditions))

    def keep(self, mask: Mask) -> Rows:
        return self if mask.all() else self.take(np.flatnonzero(mask))

    def where(self, literals: Ints) -> Rows:
        conditions = (*self.conditions, literals) if (np.abs(literals) != TRUE).any() else self.conditions
        return Rows(self.columns, self.origin, conditions).keep(literals != FALSE)

    def with_columns(self, columns: Mapping[str, Ints]) -> Rows:
        return Rows({**self.columns, **columns}, self.origin, self.conditions)

    def restarted(self, variables: Iterable[str]) -> Rows:
        """The same assignments to these variables, each its own origin and with no condition."""
        return Rows.start({name: self.columns[name] for name in variables}, len(self))

    def literals(self, circuit: Circuit) -> Ints:
        return circuit.both(*self.conditions) if self.conditions else all_true(len(self))

    def distinct_on(self, variables: Iterable[str]) -> tuple[Rows, Ints]:
        """The different assignments to these variables, and which of them each row has."""
        variables = sorted(variables)
        numbers, first = distinct_rows([self.columns[name] for name in variables], len(self))
        return Rows.start({name: self.columns[name][first] for name in variables}, len(first)), numbers

    def projected(self, variables: Iterable[str], circuit: Circuit) -> Rows:
        """One row for each origin and assignment to the variables, which holds if any that it stands for does."""
        variables = sorted(variables)
        numbers, first = distinct_rows([self.origin, *(self.columns[name] for name in variables)], len(self))
        rows = Rows({name: self.columns[name][first] for name in variables}, self.origin[first])
        return rows.where(circuit.any_by(numbers, self.literals(circuit), len(first))) if self.conditions else rows

    def extended(self, own: Ints, other: Rows, theirs: Ints) -> Rows:
        """Row own[i] with the columns and conditions of the other table's row theirs[i]."""
        mine, added = self.take(own), other.take(theirs)
        return Rows({**mine.columns, **added.columns}, mine.origin, mine.conditions + added.conditions)


def join(left: Sequence[Ints], right: Sequence[Ints], lengths: tuple[int, int], what: str) -> tuple[Ints, Ints]:
    """All pairs of rows that agree on the columns, in the order of the left rows."""
    limits.check_deadline()
    left_keys, right_keys, count = shared_keys(left, right, lengths)
    useful = np.flatnonzero(marks(left_keys, count)[right_keys])
    right_keys = right_keys[useful]
    sizes = np.bincount(right_keys, minlength=count)
    if sizes.max(initial=0) <= 1:
        partners = first_of_each(right_keys, count)[left_keys]
        rows = np.flatnonzero(partners >= 0)
        return rows, useful[partners[rows]]
    sizes = sizes[left_keys]
    require_rows(int(sizes.sum()), f"{what} needs a join with rows:", "Make the formula more selective.")
    by_key = Ragged.grouped(right_keys, useful, count)
    return np.repeat(np.arange(lengths[0]), sizes), by_key.values[spread(by_key.offsets[left_keys], sizes)]


def require_rows(count: int, what: str, remedy: str) -> None:
    limits.require("join_rows", count, what, remedy)
