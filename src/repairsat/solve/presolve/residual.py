"""A weighted formula under a growing partial assignment."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, concatenate, distinct, marks
from repairsat.data.integers import sums_by
from repairsat.frozen import frozen
from repairsat.sat.circuit import TRUE, Circuit
from repairsat.sat.conflicts import Exclusions, Partners, require_no_conflict
from repairsat.sat.wcnf import Wcnf
from repairsat.solve.optimise.part import UnsatisfiableError


@frozen
class Step:
    """What one kind of reasoning found to hold in every best model, or could assume of a helper variable."""

    name: str
    reason: str
    true: Ints  # literals
    merged: Ints  # literals that equal their leaders
    leaders: Ints  # 0 for one that has no name in the formula
    paid: int  # the cost that this reasoning shows to be unavoidable


class Residual:
    """What is left to solve. Arrays "by literal" are indexed by the signed literal itself.

    A best model costs what the `steps` have paid, plus the gains of its false literals, plus its numbers.
    """

    def __init__(self, wcnf: Wcnf) -> None:
        self.wcnf = wcnf
        self.size = 2 * wcnf.variable_count + 1
        self.clauses, self.exclusions, self.partners = wcnf.clauses, wcnf.exclusions, wcnf.partners
        self.inequalities = wcnf.inequalities
        self.value = np.zeros(self.size, np.int8)  # by literal: 1, -1 or 0 for open
        # By literal: the weight that it saves. Each entry has room for the sum of all, which merging may bring there.
        self.gain = sums_by(wcnf.costs.soft, wcnf.costs.weights, self.size)
        self.in_number = self.either_sign(wcnf.costs.numbers.values)
        self.observed = self.either_sign(wcnf.observed)
        self._merges: list[tuple[Ints, Ints]] = []
        self._assigned: list[Ints] = []
        self._paid = 0
        self._steps: dict[tuple[str, str], list[Step]] = {}
        self.assign(np.array([TRUE]))
        self.reduce()

    @property
    def variable_count(self) -> int:
        return self.size // 2

    @property
    def length(self) -> int:
        """How many literals its conditions have."""
        sides = (len(pairs.left) + len(pairs.right) for pairs in self.partners)
        return len(self.clauses.values) + len(self.inequalities.amounts) + len(self.exclusions.literals) + sum(sides)

    @contextmanager
    def step(self, name: str, reason: str) -> Iterator[None]:
        """Book what the block assigns, merges and pays."""
        self._assigned, self._paid, earlier = [], 0, len(self._merges)
        yield
        merged, leaders = (concatenate(merge[side] for merge in self._merges[earlier:]) for side in (0, 1))
        step = Step(name, reason, concatenate(self._assigned), merged, leaders, self._paid)
        if len(step.true) or len(merged) or step.paid:
            self._steps.setdefault((name, reason), []).append(step)

    @property
    def steps(self) -> list[Step]:
        """One for all the rounds of each kind."""
        return [
            Step(
                name,
                reason,
                concatenate(each.true for each in rounds),
                concatenate(each.merged for each in rounds),
                concatenate(each.leaders for each in rounds),
                sum(each.paid for each in rounds),
            )
            for (name, reason), rounds in self._steps.items()
        ]

    def pay(self, cost: int) -> None:
        self._paid += cost

    def either_sign(self, literals: Ints) -> Mask:
        return marks(np.concatenate([literals, -literals]), self.size)

    def literals(self, mask: Mask) -> Ints:
        places = np.flatnonzero(mask).astype(np.int32)
        return np.where(places > self.size // 2, places - self.size, places)

    def occurrences(self, literals: Ints) -> Ints:
        return np.bincount(literals % self.size, minlength=self.size)

    def in_arithmetic(self) -> Mask:
        """By literal: whether its variable is in a number or an inequality."""
        return self.in_number | self.either_sign(self.inequalities.literals.values)

    def blocked_outside_exclusions(self) -> Mask:
        """By literal: whether making it true could break any other condition, or move a number."""
        blocked = self.in_number.copy()
        blocked[-self.clauses.values] = blocked[self.inequalities.literals.values] = True
        for pairs in self.partners:
            blocked[pairs.left] = blocked[pairs.right] = True
        return blocked

    def obstacles(self) -> Ints:
        """By literal: in how many places making it true could break a condition or move a number."""
        sides = [side for pairs in self.partners for side in (pairs.left, pairs.right)]
        places = [-self.clauses.values, self.inequalities.literals.values, self.exclusions.literals, *sides]
        return self.occurrences(concatenate(places)) + self.in_number

    def assign(self, literals: Ints) -> None:
        if (self.value[literals] < 0).any():
            raise UnsatisfiableError
        self._assigned.append(literals := distinct(literals[self.value[literals] == 0]))
        self.pay(int(self.gain[-literals].sum()))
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
        # With a gain of 5 on x and of 3 on ¬x, 3 is lost either way, and a gain of 2 on x is left.
        variables = distinct(np.abs(leaders[self.gain[-leaders] > 0]))
        either_way = np.minimum(self.gain[variables], self.gain[-variables])
        self.gain[variables] -= either_way
        self.gain[-variables] -= either_way
        self.pay(int(either_way.sum()))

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
        self._reduce_inequalities(forced)
        reduced = [self._reduce_partners(pairs, forced) for pairs in self.partners]
        self.partners = tuple(pairs for pairs in reduced if len(pairs.left))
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

    def _reduce_inequalities(self, forced: list[Ints]) -> None:
        if not len(self.inequalities):
            return
        rows = self.inequalities.given(self.value[self.inequalities.literals.values])
        if (rows.limits < 0).any():
            raise UnsatisfiableError
        too_heavy = rows.amounts > rows.limits[rows.literals.owners]
        forced.append(-rows.literals.values[too_heavy])
        clauses, self.inequalities = rows.keep_terms(~too_heavy).sorted_out()
        self.clauses = Ragged.joined([self.clauses, clauses])

    def _reduce_partners(self, pairs: Partners, forced: list[Ints]) -> Partners:
        left, right = self.value[pairs.left], self.value[pairs.right]
        if not left.any() and not right.any():
            return pairs
        if (right > 0).any():
            forced.append(-pairs.left[pairs.sums(right > 0) > 0])
        if (left > 0).any():
            forced.append(-pairs.right[pairs.mirrored().sums(left > 0) > 0])
        return pairs.keep(left == 0, right == 0).trimmed()

    def write_out_partners(self) -> None:
        """Put clauses in their place."""
        if self.partners:
            circuit = Circuit(self.variable_count)
            require_no_conflict(circuit, Exclusions(), self.partners)
            self.partners = ()
            self.add_clauses(circuit)

    def add_clauses(self, circuit: Circuit) -> None:
        """Those of a circuit over these variables and new ones."""
        middle, more = self.variable_count + 1, 2 * (circuit.variable_count - self.variable_count)

        def widened(by_literal: Ints) -> Ints:
            return np.concatenate([by_literal[:middle], np.zeros(more, by_literal.dtype), by_literal[middle:]])

        self.value, self.gain = widened(self.value), widened(self.gain)
        self.in_number, self.observed = widened(self.in_number), widened(self.observed)
        self.size += more
        self.clauses = Ragged.joined([self.clauses, circuit.to_clauses()])
        self.reduce()
