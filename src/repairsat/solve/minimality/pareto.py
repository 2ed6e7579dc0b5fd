"""A model is best if no other is as good in every cost and better in one. Subset repairs are the usual case."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Ragged
from repairsat.errors import TimeLimitError
from repairsat.sat.circuit import read
from repairsat.sat.inequalities import LinearCircuit
from repairsat.sat.solver import Oracle, Solver
from repairsat.solve.minimality.coordinates import Coordinates
from repairsat.solve.minimality.least_sum import LeastSum
from repairsat.solve.minimality.maximality import require_maximality
from repairsat.solve.minimality.protocol import Judge
from repairsat.solve.optimise.part import Part, Solution
from repairsat.solve.optimise.search import Search, solve_part
from repairsat.solve.presolve.residual import Residual

ANY_MINIMAL = "any minimal"

_MODEST_EFFORT = 500_000


class Pareto:
    for_one_model: str | None = ANY_MINIMAL
    keeps_least_sums = False

    def standings(self, weights: Ints) -> Ints:
        return np.ones(len(weights), np.int64)

    def require_best(self, residual: Residual, circuit: LinearCircuit) -> Ints | None:
        return require_maximality(residual, circuit) if shortcuts.enabled("maximality") else None

    def best_model(self, part: Part, search: Search, oracle: Oracle) -> Solution | None:
        return _minimal_model(part, oracle, cheap=False)

    def judge(self, part: Part, rename: Callable[[int], int], oracle: Oracle) -> Judge | None:
        return _Counterexamples(part, rename, oracle)


class AnyMinimal(LeastSum):
    """Some of the Pareto-minimal models, with few changes. Every model of least sum is one, so steps that keep just
    those are sound. But a component gets only a modest search for its least sum, since no proof is needed."""

    def best_model(self, part: Part, search: Search, oracle: Oracle) -> Solution | None:
        solution = _minimal_model(part, oracle, cheap=True)
        if solution is None or not solution.proved:
            return solution
        literals = np.concatenate([part.costs.soft, part.costs.numbers.values])
        same_costs = Ragged.from_columns(np.where(read(solution.model, literals), literals, -literals))
        return Solution(solution.model, 0, part.with_clauses(same_costs))


def _minimal_model(part: Part, oracle: Oracle, cheap: bool) -> Solution | None:
    """Go down from a first model, or if it should be `cheap`, from the best that a short search finds."""
    costs, start = part.costs, []
    if cheap and not len(costs.numbers):
        short = solve_part(part, "auto", oracle, _MODEST_EFFORT)
        if short is None or short.proved or limits.out_of_time():
            return short
        start = costs.soft[read(short.model, costs.soft)].tolist()
    solver, best = part.solver(oracle), None
    if not solver.solve(start):
        return None
    with suppress(TimeLimitError):
        Coordinates(costs).shrink(solver)
        best = part
    return Solution(solver.model()[: part.variable_count + 1], 0, best)


class _Counterexamples:
    """Refutes a model by a minimal one below it, and rules out all that this one beats."""

    def __init__(self, part: Part, rename: Callable[[int], int], oracle: Oracle) -> None:
        self._outer, self._own = Coordinates(part.costs, rename), Coordinates(part.costs)
        self._solver = part.solver(oracle)
        self._minimal: set[tuple[int, ...]] = set()

    def steer(self, outer: Solver) -> None:
        outer.prefer(self._outer.soft)

    def accepts(self, outer: Solver) -> bool:
        point = self._outer.point(outer)
        if tuple(point) not in self._minimal:
            self._solver.solve(self._own.no_worse_than(self._solver, point))
            least = self._own.shrink(self._solver)
            self._minimal.add(tuple(least))
            self._outer.forbid_worse_than(outer, least)
        return tuple(point) in self._minimal
