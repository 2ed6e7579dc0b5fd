"""A weighted formula under a growing partial assignment."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, concatenate, distinct, marks
from repairsat.sat.circuit import TRUE
from repairsat.sat.conflicts import Exclusions, Ranges
from repairsat.sat.wcnf import Wcnf


class UnsatisfiableError(Exception):
    """The hard part has no model."""


class Residual:
    """What is left to solve. Arrays "by literal" are indexed by the signed literal itself."""

    def __init__(self, wcnf: Wcnf) -> None:
        self.wcnf = wcnf
        self.size = 2 * wcnf.variable_count + 1
        self.clauses, self.exclusions, self.ranges = wcnf.clauses, wcnf.exclusions, wcnf.ranges
        self.value = np.zeros(self.size, np.int8)  # by literal: 1, -1 or 0 for open
        self.gain = np.zeros(self.size, wcnf.costs.weights.dtype)  # by literal: the weight that it saves
        self.gain[wcnf.costs.soft] = wcnf.costs.weights
        self.in_number = self.either_sign(wcnf.costs.numbers.values)
        self.observed = self.either_sign(wcnf.observed)
        self._merges: list[tuple[Ints, Ints]] = []
        self.assign(np.array([TRUE]))

    def either_sign(self, literals: Ints) -> Mask:
        return marks(np.concatenate([literals, -literals]), self.size)

    def literals(self, mask: Mask) -> Ints:
        places = np.flatnonzero(mask).astype(np.int32)
        return np.where(places > self.size // 2, places - self.size, places)

    def occurrences(self, literals: Ints) -> Ints:
        return np.bincount(literals % self.size, minlength=self.size)

    def blocked_outside_exclusions(self) -> Mask:
        """By literal: whether making it true could break a clause or a range, or move a number."""
        blocked = self.in_number.copy()
        blocked[-self.clauses.values] = True
        for pairs in self.ranges:
            blocked[pairs.left] = blocked[pairs.right] = True
        return blocked

    def assign(self, literals: Ints) -> None:
        if (self.value[literals] < 0).any():
            raise UnsatisfiableError
        self.value[literals] = 1
        self.value[-literals] = -1
        if (self.value[literals] < 0).any():
            raise UnsatisfiableError

    def merge(self, literals: Ints, leaders: Ints) -> None:
        """Let leaders take the place of soft literals that equal them in every best model."""
        np.add.at(self.gain, leaders, self.gain[literals])
        self.gain[literals] = 0
        self.observed[leaders] = self.observed[-leaders] = True
        self.observed[literals] = self.observed[-literals] = False
        self._merges.append((literals, leaders))

    def substitution(self) -> Ints:
        """By variable: its constant value, the literal that took its place, or itself."""
        values = self.value[: self.size // 2 + 1]
        stands_for = np.where(values != 0, values, np.arange(len(values), dtype=np.int32))
        for literals, leaders in reversed(self._merges):
            stands_for[np.abs(literals)] = np.sign(literals) * np.sign(leaders) * stands_for[np.abs(leaders)]
        return stands_for

    def reduce(self) -> None:
        """Take every assigned literal out. What that forces is left as unit clauses."""
        forced = [self._reduce_exclusions()]
        reduced = [self._reduce_ranges(pairs, forced) for pairs in self.ranges]
        self.ranges = tuple(pairs for pairs in reduced if len(pairs.left))
        clauses = Ragged.joined([self.clauses, Ragged.from_columns(distinct(concatenate(forced)))])
        if (values := self.value[clauses.values]).any():
            clauses = clauses.keep_lists(clauses.count(values > 0) == 0)
            clauses = clauses.keep_values(self.value[clauses.values] == 0)
        if (clauses.lengths == 0).any():
            raise UnsatisfiableError
        self.clauses = clauses

    def _reduce_exclusions(self) -> Ints:
        entries = self.exclusions
        values = self.value[entries.literals]
        taken = np.full(entries.group_count, -1, np.int32)
        taken[entries.groups[values > 0]] = entries.options[values > 0]
        taken = taken[entries.groups]
        self.exclusions = entries.keep((values == 0) & (taken < 0))
        return -entries.literals[(taken >= 0) & (taken != entries.options)]

    def _reduce_ranges(self, pairs: Ranges, forced: list[Ints]) -> Ranges:
        left, right = self.value[pairs.left], self.value[pairs.right]
        if not left.any() and not right.any():
            return pairs
        if (right > 0).any():
            forced.append(-pairs.left[pairs.sums(right > 0) > 0])
        if (left > 0).any():
            forced.append(-pairs.right[pairs.mirrored().sums(left > 0) > 0])
        return pairs.keep(left == 0, right == 0).trimmed()

    def write_out_ranges(self) -> Residual:
        """The same residual, with clauses in place of the ranges. Nothing may have been merged yet."""
        if not self.ranges:
            return self
        plain = replace(self.wcnf, clauses=self.clauses, exclusions=Exclusions(), ranges=self.ranges).as_clauses()
        other = Residual(replace(plain, exclusions=self.exclusions))
        other.assign(self.literals(self.value > 0))
        return other
