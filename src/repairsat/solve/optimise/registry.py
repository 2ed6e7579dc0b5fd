"""The optimisers of each search. A run that the presolve finishes never imports them."""

from repairsat.sat.solver import Oracle
from repairsat.solve.linear.optimiser import by_linear_programme
from repairsat.solve.optimise.binary_numbers import by_digits
from repairsat.solve.optimise.bisection import by_bisection
from repairsat.solve.optimise.cores import by_cores
from repairsat.solve.optimise.greedy import greedily
from repairsat.solve.optimise.neighbourhoods import by_neighbourhoods
from repairsat.solve.optimise.part import Part, Solution
from repairsat.solve.optimise.protocol import Optimiser
from repairsat.solve.optimise.rc2 import by_rc2
from repairsat.solve.optimise.search import Search, solve_part


def _solve_piece(part: Part, oracle: Oracle, effort: int) -> Solution | None:
    return solve_part(part, "auto", oracle, effort)


# A new optimiser is one file and one entry here. An optimiser that does not suit a part returns at once.
OPTIMISERS: dict[Search, tuple[Optimiser, ...]] = {
    "auto": (by_cores, by_digits, by_linear_programme, greedily, by_neighbourhoods(_solve_piece)),
    "core": (by_rc2,),
    "proof": (by_bisection,),
}
