"""The rows that an aggregate reads, in their groups."""

from __future__ import annotations

import numpy as np

from repairsat.arrays import Ints, distinct_rows
from repairsat.frozen import frozen
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import Circuit


@frozen(eq=False)
class Bag:
    """Row i belongs to the group groups[i], has the values in `columns`, and is there counts[i] times.

    That count is above 0 just when literals[i] holds.
    """

    groups: Ints
    size: int  # the number of groups
    columns: tuple[Ints, ...]
    literals: Ints
    counts: Sums

    def __len__(self) -> int:
        return len(self.groups)

    def take(self, rows: Ints) -> Bag:
        columns = tuple(column[rows] for column in self.columns)
        return Bag(self.groups[rows], self.size, columns, self.literals[rows], self.counts.take(rows))

    def keep(self, mask: Ints) -> Bag:
        return self if mask.all() else self.take(np.flatnonzero(mask))

    def split(self, cases: Rows, names: list[str], circuit: Circuit) -> Bag:
        """Each case stands for the row that is its origin, where its conditions hold. It has the named columns."""
        columns = tuple(cases.columns[name] for name in names)
        if not cases.conditions and np.array_equal(cases.origin, np.arange(len(self))):
            return Bag(self.groups, self.size, columns, self.literals, self.counts)
        own, guards = self.take(cases.origin), cases.literals(circuit)
        literals = circuit.both(own.literals, guards)
        # Most rows count a fixed number of times, and then the one new gate serves for the count too.
        counts, is_plain = own.counts, own.counts.terms.lengths + (own.counts.constant != 0) == 1
        plain = Sums.of_literals(literals, np.where(is_plain, counts.extremes()[1], 0))
        others = counts.scaled_by(~is_plain).times(Sums.of_literals(guards), circuit)
        return Bag(own.groups, self.size, columns, literals, plain.plus(others))

    def merged(self, circuit: Circuit) -> Bag:
        """One row, counted once, for all that agree on the group and the columns."""
        numbers, first = distinct_rows([self.groups, *(each - each.min(initial=0) for each in self.columns)], len(self))
        literals, columns = circuit.any_by(numbers, self.literals, len(first)), tuple(c[first] for c in self.columns)
        return Bag(self.groups[first], self.size, columns, literals, Sums.of_literals(literals))

    def any(self, circuit: Circuit) -> Ints:
        """For each group, the literal that says it has a row."""
        return circuit.any_by(self.groups, self.literals, self.size)

    def totals(self) -> Sums:
        return self.counts.summed_by(self.groups, self.size)
