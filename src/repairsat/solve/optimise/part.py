"""One independent part of a formula, and what is known of its best models."""

from __future__ import annotations

from dataclasses import dataclass

from repairsat import limits
from repairsat.arrays import Ints, Mask, Ragged
from repairsat.sat.solver import Solver
from repairsat.sat.wcnf import Costs


@dataclass(frozen=True)
class Part:
    variable_count: int
    clauses: Ragged
    costs: Costs
    observed: Ints


@dataclass(frozen=True)
class Solution:
    """If `proved`, the models of the part's clauses and `extra_clauses` are its cheapest models, and `model` is one.

    A notion of minimality that has a judge may leave other models in.
    """

    model: Mask
    proved: bool
    gap: int  # how far the model's cost may be above the least
    variable_count: int
    extra_clauses: Ragged


class Bounds:
    """The cheapest model so far, and a cost that no model is below."""

    def __init__(self, part: Part, solver: Solver) -> None:
        """The solver must hold a model."""
        self._part = part
        self.lower = 0
        self.model = solver.model()[: part.variable_count + 1]
        self.upper = part.costs.total(self.model)

    def offer(self, solver: Solver) -> None:
        model = solver.model()[: self._part.variable_count + 1]
        if (cost := self._part.costs.total(model)) <= self.upper:
            self.model, self.upper = model, cost

    def report(self) -> None:
        limits.progress(f"this component costs between {self.lower:,} and {self.upper:,} units")
        limits.check_deadline()
