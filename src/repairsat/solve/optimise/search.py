"""Solve one part, by the search that was asked for."""

from typing import Literal, TypeAlias

import numpy as np

from repairsat.arrays import NO_LISTS, Ragged
from repairsat.errors import TimeLimitError
from repairsat.sat.circuit import read
from repairsat.sat.solver import Oracle, Solver
from repairsat.solve.minimality.pareto import Coordinates
from repairsat.solve.optimise.binary_numbers import minimise_numbers
from repairsat.solve.optimise.bisection import bisect
from repairsat.solve.optimise.cores import CoreSearch
from repairsat.solve.optimise.part import Bounds, Part, Solution
from repairsat.solve.optimise.rc2 import minimise_by_rc2

Search: TypeAlias = Literal["auto", "proof", "core"]

_MODEST_CONFLICTS, _MODEST_WORK = 1000, 20_000_000  # for each core, and calls times clauses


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
        if part.costs.pareto:
            Coordinates(part.costs).shrink(solver)
            bounds.offer(solver)
            return Solution(bounds.model, True, 0, part.variable_count, NO_LISTS)
        if part.costs.minimal_suffices:
            return _cheap_minimal_model(part, solver, bounds)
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


def _cheap_minimal_model(part: Part, solver: Solver, bounds: Bounds) -> Solution:
    """Spend a little on a low cost, and go down from there. Its extra clauses admit only models at the same point."""
    coordinates, costs = Coordinates(part.costs), part.costs
    if not len(costs.numbers):
        CoreSearch(solver, bounds, costs.bitwise()).raise_lower_bound(
            _MODEST_CONFLICTS, _MODEST_WORK // len(solver.clauses)
        )
        solver.solve(costs.soft[read(bounds.model, costs.soft)].tolist())
    coordinates.shrink(solver)
    model, literals = solver.model()[: part.variable_count + 1], np.concatenate([costs.soft, costs.numbers.values])
    pins = Ragged.from_columns(np.where(read(model, literals), literals, -literals))
    return Solution(model, True, 0, part.variable_count, pins)
