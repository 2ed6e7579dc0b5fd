"""Linear inequalities over literals. They say in one line what takes clauses a counter, and an LP can read them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from repairsat.arrays import NO_LISTS, NONE, Ints, Mask, Ragged, concatenate, distinct, gather, marks
from repairsat.frozen import frozen
from repairsat.sat.circuit import Circuit, read


@frozen(eq=False)
class Inequalities:
    """In each, the amounts of the true literals add up to at most the limit. Amounts are above 0.

    "At most two of a, b, c" has the amounts 1, 1, 1 and the limit 2. "At least two" is "at most one of ¬a, ¬b, ¬c".
    """

    literals: Ragged
    amounts: Ints  # one for each of the literals' values; Python's integers if their sum could leave int64
    limits: Ints

    @staticmethod
    def counting(literals: Ragged, limits: Ints) -> Inequalities:
        return Inequalities(literals, np.ones(len(literals.values), np.int64), limits.astype(np.int64))

    @staticmethod
    def weighing(literals: Ragged, amounts: Ints, limits: Ints) -> Inequalities:
        """From integers of any size."""
        largest = max(int(np.abs(each).max(initial=0)) for each in (amounts, limits))
        kind = np.int64 if largest * (len(amounts) + 1) < 2**58 else object
        return Inequalities(literals, np.asarray(amounts).astype(kind), np.asarray(limits).astype(kind))

    @staticmethod
    def of_clauses(clauses: Ragged) -> Inequalities:
        return Inequalities.counting(clauses.with_values(-clauses.values), clauses.lengths - 1)

    @staticmethod
    def joined(pieces: Sequence[Inequalities]) -> Inequalities:
        amounts, limits = concatenate(each.amounts for each in pieces), concatenate(each.limits for each in pieces)
        return Inequalities.weighing(Ragged.joined([each.literals for each in pieces]), amounts, limits)

    def __len__(self) -> int:
        return len(self.limits)

    def totals(self, counted: Mask) -> Ints:
        """For each inequality, the sum of the marked amounts."""
        before = np.concatenate([np.zeros(1, np.int64), np.cumsum(np.where(counted, self.amounts, 0))])
        return np.diff(before[self.literals.offsets])

    @property
    def excesses(self) -> Ints:
        """By how much each would be broken if all its literals were true."""
        return self.totals(np.ones(len(self.amounts), bool)) - self.limits

    def hold(self, model: Mask) -> Mask:
        return self.totals(read(model, self.literals.values)) <= self.limits

    def renamed(self, literals: Ints) -> Inequalities:
        """With other values in place of the literals."""
        return replace(self, literals=self.literals.with_values(literals))

    def take(self, rows: Ints) -> Inequalities:
        amounts = self.literals.with_values(self.amounts).take(rows).values
        return Inequalities(self.literals.take(rows), amounts, self.limits[rows])

    def keep(self, mask: Mask) -> Inequalities:
        return self if mask.all() else self.take(np.flatnonzero(mask))

    def between(self, start: int, end: int) -> Inequalities:
        first, last = self.literals.offsets[start], self.literals.offsets[end]
        return Inequalities(self.literals.between(start, end), self.amounts[first:last], self.limits[start:end])

    def keep_terms(self, mask: Mask) -> Inequalities:
        return Inequalities(self.literals.keep_values(mask), self.amounts[mask], self.limits)

    def given(self, values: Ints) -> Inequalities:
        """What is left if each term is true (1), false (-1) or open (0)."""
        return replace(self, limits=self.limits - self.totals(values > 0)).keep_terms(values == 0)

    def sorted_out(self) -> tuple[Ragged, Inequalities]:
        """Those that only say "not all of these" as clauses, and the others. Those that always hold are left out."""
        rows = self.keep(self.excesses > 0)
        is_clause = rows.literals.count(rows.amounts < rows.excesses[rows.literals.owners]) == 0
        not_all = rows.literals.keep_lists(is_clause)
        return not_all.with_values(-not_all.values), rows.keep(~is_clause)

    def reversed(self) -> Inequalities:
        """That each sum is at least its limit."""
        return Inequalities(self.literals.with_values(-self.literals.values), self.amounts, self.excesses)

    def negated(self) -> Inequalities:
        return replace(self, limits=self.limits + 1).reversed()

    def guarded(self, guards: Ints) -> Inequalities:
        """That each holds if its guard is true: a + b + c <= 1 becomes 2 g + a + b + c <= 3."""
        excesses = np.maximum(self.excesses, 1)
        amounts = self.literals.with_values(self.amounts).prepend(excesses).values
        return Inequalities.weighing(self.literals.prepend(guards), amounts, self.limits + excesses)


NO_INEQUALITIES = Inequalities.counting(NO_LISTS, NONE)


class LinearCircuit(Circuit):
    """A circuit in which an inequality is a gate of its own. It can be stated, but not evaluated."""

    def __init__(self, variable_count: int = 1) -> None:
        super().__init__(variable_count)
        self._comparisons: list[tuple[Ints, Inequalities]] = []

    def compare(self, inequalities: Inequalities) -> Ints:
        """For each inequality, a literal that says whether it holds."""
        self.reserve(len(inequalities.amounts))
        self._comparisons.append((variables := self.new_variables(len(inequalities)), inequalities))
        return variables

    def to_constraints(self, used: Ints, exact: Iterable[Ints]) -> tuple[Ragged, Inequalities]:
        """All that was added or required, with the definitions that it needs. Each `used` literal implies what it
        stands for, and each `exact` one equals it."""
        variables = concatenate(variables for variables, _ in self._comparisons)
        is_defined = (self.inputs.lengths > 0) | marks(variables, self.variable_count + 1)
        defined = concatenate(each[gather(is_defined, np.abs(each))] for each in exact)
        used = np.concatenate([used, defined, -defined])
        clauses = self.to_clauses(used)
        if not len(variables):
            return clauses, NO_INEQUALITIES
        held = Inequalities.joined([each for _, each in self._comparisons])
        meanings, guards = Inequalities.joined([held, held.negated()]), np.concatenate([variables, -variables])
        size = 2 * self.variable_count + 1
        while True:  # once for each level of counts within counts
            needed = marks(np.concatenate([clauses.values, used]), size)[guards]
            inputs = -meanings.literals.keep_lists(needed).values
            inputs = inputs[self.is_gate(inputs) | marks(guards, size)[inputs]]
            if not len(new := distinct(inputs[~marks(used, size)[inputs]])):
                return clauses, meanings.keep(needed).guarded(guards[needed])
            used = np.concatenate([used, new])
            clauses = self.to_clauses(used)
