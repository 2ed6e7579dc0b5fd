"""What the solver needs to know of a notion of minimality.

Every notion must agree on one thing, which the steps that settle facts in bulk rely on: a model is not best if one more
soft literal could be true in it with nothing else changed.
"""

from collections.abc import Callable
from typing import Protocol

from repairsat.arrays import Ints
from repairsat.sat.inequalities import LinearCircuit
from repairsat.sat.solver import Oracle, Solver
from repairsat.solve.optimise.part import Part, Solution
from repairsat.solve.optimise.search import Search
from repairsat.solve.presolve.residual import Residual


class Judge(Protocol):
    """Tells a part's best models from its other models, inside a larger solver that holds a copy of the part."""

    def steer(self, outer: Solver) -> None:
        """Make it likely that the next model is accepted."""

    def accepts(self, outer: Solver) -> bool:
        """Whether the last model is best in this part. If not, a clause is added that rules it out, but no best one."""


class Minimality(Protocol):
    @property
    def for_one_model(self) -> str | None:
        """The name of a cheaper notion whose best models are among ours, for when any one will do."""

    @property
    def keeps_least_sums(self) -> bool:
        """Whether a step may discard every model but those of least total cost."""

    def standings(self, weights: Ints) -> Ints:
        """Of soft literals with these weights that only exclude each other, those of the highest standing may win."""

    def require_best(self, residual: Residual, circuit: LinearCircuit) -> Ints | None:
        """Add clauses that every best model meets.

        Returns the variables around which models that are not best remain, or None for all. A component with none of
        them needs no costs any more.
        """

    def best_model(self, part: Part, search: Search, oracle: Oracle) -> Solution | None:
        """None if the part has no model."""

    def judge(self, part: Part, rename: Callable[[int], int], oracle: Oracle) -> Judge | None:
        """None if the part and its solution admit only best models. `rename` leads to the outer solver's literals."""
