"""Costs compared one by one: a model beats another if it is as good in every cost and better in one."""

from collections.abc import Callable, Sequence

from repairsat import limits
from repairsat.sat.adders import Bits, at_most, bound_clauses
from repairsat.sat.solver import Solver
from repairsat.sat.wcnf import Costs


class Coordinates:
    """A part's costs as literals of some solver. A *point* is a value for each: a false soft literal counts 1."""

    def __init__(self, costs: Costs, rename: Callable[[int], int] = int) -> None:
        self.soft = [rename(literal) for literal in costs.soft.tolist()]
        self.numbers: list[Bits] = [[rename(bit) for bit in bits] for bits in costs.numbers.tolist()]

    def point(self, solver: Solver) -> list[int]:
        """Of the solver's last model."""
        numbers = [sum(solver.holds(bit) << place for place, bit in enumerate(bits)) for bits in self.numbers]
        return [int(not solver.holds(literal)) for literal in self.soft] + numbers

    def no_worse_than(self, solver: Solver, point: list[int]) -> list[int]:
        """Assumptions that keep every coordinate at or below the point."""
        assumptions = [literal for literal, value in zip(self.soft, point, strict=False) if not value]
        if self.numbers:
            assumptions.append(guard := solver.new_variable())
            for bits, value in zip(self.numbers, point[len(self.soft) :], strict=True):
                for clause in bound_clauses(bits, value):
                    solver.add_clause([-guard, *clause])
        return assumptions

    def better_somewhere(self, solver: Solver, point: list[int]) -> list[int]:
        """A clause that puts some coordinate below the point."""
        clause = [literal for literal, value in zip(self.soft, point, strict=False) if value]
        numbers = zip(self.numbers, point[len(self.soft) :], strict=True)
        return clause + [at_most(solver, bits, value - 1) for bits, value in numbers if value]

    def forbid_worse_than(self, solver: Solver, point: list[int]) -> None:
        equal = solver.new_variable()
        for literal in self.no_worse_than(solver, point):
            solver.add_clause([-equal, literal])
        solver.add_clause([equal, *self.better_somewhere(solver, point)])

    def shrink(self, solver: Solver, given: Sequence[int] = ()) -> list[int]:
        """Go from the solver's last model down to one that is minimal among those with the `given` literals."""
        while True:
            limits.check_deadline()
            point = self.point(solver)
            assumptions = [*given, *self.no_worse_than(solver, point)]
            lost = [literal for literal in self.soft if not solver.holds(literal)]
            if not lost or not solver.solve_with_any(lost, assumptions):
                break
        # No soft literal can improve now, and lowering numbers, digit by digit, only takes room away.
        for bit in (bit for bits in self.numbers for bit in reversed(bits)):
            if solver.holds(bit):
                limits.check_deadline()
                solver.solve([*assumptions, -bit])
            assumptions.append(bit if solver.holds(bit) else -bit)
        return self.point(solver)
