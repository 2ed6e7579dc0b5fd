"""The best models are those whose costs add up to least. The optimisers find them."""

from collections.abc import Callable

from repairsat.arrays import Ints
from repairsat.sat.inequalities import LinearCircuit
from repairsat.sat.solver import Oracle
from repairsat.solve.optimise.part import Part, Solution
from repairsat.solve.optimise.search import Search, solve_part
from repairsat.solve.presolve.residual import Residual


class LeastSum:
    for_one_model = None
    keeps_least_sums = True

    def standings(self, weights: Ints) -> Ints:
        return weights

    def require_best(self, residual: Residual, circuit: LinearCircuit) -> None:
        return None

    def best_model(self, part: Part, search: Search, oracle: Oracle) -> Solution | None:
        return solve_part(part, search, oracle)

    def judge(self, part: Part, rename: Callable[[int], int], oracle: Oracle) -> None:
        return None
