"""Tables of assignments: what grounding a formula yields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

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
    gather,
    marks,
    row_keys,
    shared_keys,
    sorted_with_order,
    spread,
    starts_of_runs,
)
from repairsat.frozen import frozen
from repairsat.logic.formula import Term, term_variables
from repairsat.sat.circuit import FALSE, TRUE, Circuit, all_true


@frozen(eq=False)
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

    def has_values_for(self, term: Term) -> bool:
        return self.columns.keys() >= set(term_variables(term))

    def take(self, rows: Ints) -> Rows:
        conditions = tuple(gather(condition, rows) for condition in self.conditions)
        return Rows(self._columns_at(self.columns, rows), gather(self.origin, rows), conditions)

    def _columns_at(self, variables: Iterable[str], rows: Ints) -> dict[str, Ints]:
        return {name: gather(self.columns[name], rows) for name in variables}

    def keep(self, mask: Mask) -> Rows:
        return self if mask.all() else self.take(mask.nonzero()[0])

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
        return Rows.start(self._columns_at(variables, first), len(first)), numbers

    def projected(self, variables: Iterable[str], circuit: Circuit) -> Rows:
        """One row for each origin and assignment to the variables, which holds if any that it stands for does."""
        variables = sorted(variables)
        keys = row_keys([self.origin, *(self.columns[name] for name in variables)], len(self))
        keys, order = sorted_with_order(keys)
        is_first = starts_of_runs(keys)
        first = order.compress(is_first)
        rows = Rows(self._columns_at(variables, first), gather(self.origin, first))
        if not self.conditions:
            return rows
        return rows.where(_any_in_runs(gather(self.literals(circuit), order), is_first, circuit))

    def extended(self, own: Ints, other: Rows, theirs: Ints) -> Rows:
        """Row own[i] with the columns and conditions of the other table's row theirs[i]."""
        mine = self.take(own)
        columns = {**mine.columns, **other._columns_at(other.columns, theirs)}
        return Rows(columns, mine.origin, (*mine.conditions, *(gather(each, theirs) for each in other.conditions)))


def _any_in_runs(literals: Ints, is_first: Mask, circuit: Circuit) -> Ints:
    """The disjunction of each run of literals. Most runs have one, which stands for itself."""
    is_alone = is_first & np.append(is_first[1:], True)
    found, at = literals.compress(is_first), (~is_alone).nonzero()[0]
    if len(at):
        runs = is_first[at].cumsum(dtype=np.int32) - 1
        found[~is_alone.compress(is_first)] = circuit.any_by(runs, literals[at], int(runs[-1]) + 1)
    return found


def join(left: Sequence[Ints], right: Sequence[Ints], lengths: tuple[int, int], what: str) -> tuple[Ints, Ints]:
    """All pairs of rows that agree on the columns, in the order of the left rows."""
    limits.check_deadline()
    left_keys, right_keys, count = shared_keys(left, right, lengths)
    if (left_keys[1:] > left_keys[:-1]).all():  # as after `distinct_on`. Each right row then has one partner at most
        partners = gather(first_of_each(left_keys, count), right_keys)
        useful = (partners >= 0).nonzero()[0]
        rows, order = sorted_with_order(gather(partners, useful))
        if not starts_of_runs(rows).all():
            _require_room(len(rows), what)
        return rows, gather(useful, order)
    useful = gather(marks(left_keys, count), right_keys).nonzero()[0]
    right_keys = gather(right_keys, useful)
    sizes = np.bincount(right_keys, minlength=count)
    if sizes.max(initial=0) <= 1:
        partners = gather(first_of_each(right_keys, count), left_keys)
        rows = (partners >= 0).nonzero()[0]
        return rows, gather(useful, gather(partners, rows))
    sizes = gather(sizes, left_keys)
    _require_room(int(sizes.sum()), what)
    by_key = Ragged.grouped(right_keys, useful, count)
    return np.arange(lengths[0]).repeat(sizes), gather(by_key.values, spread(gather(by_key.offsets, left_keys), sizes))


def _require_room(count: int, what: str) -> None:
    """For a join in which a row has several partners. Any other makes no more rows than it was given."""
    require_rows(count, f"{what} needs a join with rows:", "Make the formula more selective.")


def require_rows(count: int, what: str, remedy: str) -> None:
    limits.require("join_rows", count, what, remedy)
