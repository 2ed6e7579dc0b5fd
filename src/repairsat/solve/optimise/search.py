"""Solve one part, by the search that was asked for."""

from typing import Literal, TypeAlias

from repairsat.arrays import NO_LISTS, Ragged
from repairsat.errors import TimeLimitError
from repairsat.sat.solver import Oracle, Solver
from repairsat.solve.optimise.binary_numbers import minimise_numbers
from repairsat.solve.optimise.bisection import bisect
from repairsat.solve.optimise.cores import CoreSearch
from repairsat.solve.optimise.part import Bounds, Part, Solution
from repairsat.solve.optimise.rc2 import minimise_by_rc2

Search: TypeAlias = Literal["auto", "proof", "core"]


def solve_part(part: Part, search: Search, oracle: Oracle) -> Solution | None:
    """None if the part has no model. Raises TimeLimitError only if the time ends before the first model."""
    solver = Solver(oracle, part.variable_count, part.clauses.tolist())
    given = len(solver.clauses)
    soft = part.costs.bitwise()
    solver.prefer([literal for literal, _ in soft])
    found = solver.solve()
    if search == "proof":
        oracle.probes.append(("existence", None, found))
    if not found:
        return None
    bounds = Bounds(part, solver)
    try:
        if search == "proof":
            bisect(solver, bounds, soft)
        elif search == "core" and soft:
            minimise_by_rc2(solver, bounds, soft)
        elif len(part.costs.numbers):
            minimise_numbers(solver, bounds, part.costs)
        else:
            CoreSearch(solver, bounds, soft).run()
    except TimeLimitError:
        bounds.offer(solver)
        return Solution(bounds.model, False, bounds.upper - bounds.lower, part.variable_count, NO_LISTS)
    return Solution(bounds.model, True, 0, solver.variable_count, Ragged.of(solver.clauses[given:]))
