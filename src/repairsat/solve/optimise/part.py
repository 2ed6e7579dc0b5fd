"""One independent part of a formula, and what is known of its best models."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from repairsat import limits
from repairsat.arrays import Ints, Mask, Ragged
from repairsat.frozen import frozen
from repairsat.sat.circuit import read
from repairsat.sat.clausal import as_clauses
from repairsat.sat.inequalities import NO_INEQUALITIES, Inequalities
from repairsat.sat.solver import Oracle, Solver
from repairsat.sat.wcnf import Costs


class UnsatisfiableError(Exception):
    """The hard conditions have no model."""


@frozen
class Tolerance:
    """A model is good enough if its cost is above the lower bound by at most this share of it, plus the allowance."""

    share: Fraction
    allowance: Fraction


@frozen
class Part:
    variable_count: int
    clauses: Ragged
    costs: Costs
    observed: Ints
    inequalities: Inequalities = NO_INEQUALITIES
    tolerance: Tolerance | None = None  # if there is one, a search may stop short of a proof

    @property
    def size(self) -> int:
        return len(self.clauses.values) + len(self.inequalities.amounts) + self.variable_count

    def as_clauses(self) -> Part:
        """The same with the inequalities written out, over more variables."""
        return self._as_clauses if len(self.inequalities) else self

    @cached_property
    def _as_clauses(self) -> Part:
        more, variable_count = as_clauses(self.inequalities, self.variable_count)
        return Part(variable_count, Ragged.joined([self.clauses, more]), self.costs, self.observed)

    def solver(self, oracle: Oracle) -> Solver:
        """One that holds the part, and tries the literals that cost nothing first."""
        plain = self.as_clauses()
        solver = Solver(oracle, plain.variable_count, plain.clauses.tolist())
        solver.prefer([literal for literal, _ in self.costs.bitwise()])
        return solver

    def rows(self) -> Inequalities:
        """All its conditions, the clauses too, as inequalities."""
        return Inequalities.joined([self.inequalities, Inequalities.of_clauses(self.clauses)])

    def with_clauses(self, more: Ragged) -> Part:
        return replace(self, clauses=Ragged.joined([self.clauses, more]))

    def tolerates(self, cost: int, lower_bound: int) -> bool:
        own = self.tolerance
        return own is not None and cost - lower_bound <= own.share * lower_bound + own.allowance

    def holds(self, model: Mask) -> bool:
        return bool(self.clauses.count(read(model, self.clauses.values)).all() and self.inequalities.hold(model).all())


@frozen
class Solution:
    """The models of `best` are the part's best models, and `model` is one. Its first variables are the part's.

    If the search stopped early, there is no `best`, and `model` is the cheapest so far. A notion of minimality that has
    a judge may leave other models in `best`.
    """

    model: Mask
    lower_bound: int  # from the search's own argument, and never from the model
    best: Part | None

    @property
    def proved(self) -> bool:
        return self.best is not None


class Bounds:
    """What the optimisers of one part tell each other: the cheapest model so far, and a cost that no model is below."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self.model: Mask | None = None
        self.lower, self.upper = 0, part.costs.ceiling + 1

    def offer(self, model: Mask) -> None:
        """It must be a model of the part, but may have more variables."""
        model = model[: self._part.variable_count + 1]
        if (cost := self._part.costs.total(model)) <= self.upper:
            self.model, self.upper = model, cost

    def propose(self, guess: Mask | None) -> None:
        """From a heuristic, which is not trusted."""
        if guess is not None and self._part.holds(guess):
            self.offer(guess)

    def raise_to(self, lower: int) -> None:
        self.lower = max(self.lower, lower)

    def report(self) -> None:
        limits.progress(f"this component costs between {self.lower:,} and {self.upper:,} units")
        limits.check_deadline()
