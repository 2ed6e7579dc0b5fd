"""The least cost from PySAT's RC2 alone."""

from collections.abc import Sequence

from repairsat.sat.solver import Oracle, Solver, Steps
from repairsat.solve.optimise.part import Bounds, Part
from repairsat.solve.optimise.protocol import narrowed, start_solver


class _Adapter:
    """Our solver as RC2's oracle, so that the deadline and Ctrl-C hold and the clauses that RC2 adds are kept."""

    def __init__(self, solver: Solver, bounds: Bounds) -> None:
        self._solver, self._bounds = solver, bounds
        self._status = False
        self.add_clause = solver.add_clause

    def solve_limited(self, assumptions: Sequence[int] = (), expect_interrupt: bool = False) -> bool:
        self._bounds.report()
        self._status = self._solver.solve(assumptions)
        return self._status

    def get_status(self) -> bool:
        return self._status

    def get_core(self) -> list[int]:
        return self._solver.core

    def get_model(self) -> list[int]:
        return []

    def supports_atmost(self) -> bool:
        return False

    def delete(self) -> None:
        """The solver outlives RC2."""


def by_rc2(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
    solver = yield from start_solver(part, bounds, oracle)
    if soft := part.costs.bitwise():
        _minimise(solver, bounds, soft)
    return narrowed(part, solver)


def _minimise(solver: Solver, bounds: Bounds, soft: list[tuple[int, int]]) -> None:
    """Leave the solver with just the cheapest models: those that meet RC2's last assumptions."""
    from pysat.examples.rc2 import RC2
    from pysat.formula import WCNF

    formula = WCNF()
    for literal, weight in soft:
        selector = solver.new_variable()
        solver.add_clause([-selector, literal])
        formula.append([selector], weight=weight)
    formula.nv = solver.variable_count
    with RC2(formula) as rc2:
        rc2.oracle.delete()
        rc2.oracle = _Adapter(solver, bounds)
        try:
            rc2.compute()
        finally:
            bounds.raise_to(rc2.cost)
            solver.variable_count = rc2.pool.top
        bounds.offer(solver.model())
        for literal in rc2.sels + rc2.sums:
            solver.add_clause([literal])
