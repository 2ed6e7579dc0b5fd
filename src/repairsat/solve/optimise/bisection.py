"""The least cost by bisection: "is there a model that costs at most n?", asked of the SAT solver."""

from collections.abc import Callable, Sequence
from functools import reduce
from math import gcd

from repairsat import limits
from repairsat.sat.adders import at_most, weighted_sum
from repairsat.sat.counters import Totalizer
from repairsat.sat.solver import Oracle, Solver, Steps
from repairsat.solve.optimise.part import Bounds, Part, UnsatisfiableError
from repairsat.solve.optimise.protocol import narrowed, start_solver

# Unary counting propagates better than adders do, while it stays small. It counts a weight of 500 as 500 literals, so
# a few heavy terms, such as the digits of one number, go to adders too.
_LARGEST_TOTALIZER, _CLAUSES_PER_TERM = 1_000_000, 1000


def by_bisection(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
    try:
        solver = yield from start_solver(part, bounds, oracle)
    except UnsatisfiableError:
        oracle.probes.append(("existence", None, False))
        raise
    oracle.probes.append(("existence", None, True))
    yield from bisect(solver, bounds, part.costs.bitwise())
    return narrowed(part, solver)


def bisect(solver: Solver, bounds: Bounds, soft: Sequence[tuple[int, int]], paid: int = 0) -> Steps[None]:
    """Close the bounds, and leave the solver with just the cheapest models.

    A model costs `paid` plus the weights of its false `soft` literals. Each probe at least halves the interval.
    """
    step = reduce(gcd, (weight for _, weight in soft), 0) or 1
    terms = [(-literal, weight // step) for literal, weight in soft]
    costs_at_most = _bounder(solver, terms, (bounds.upper - paid) // step)
    while (low := max(0, -((paid - bounds.lower) // step))) < (high := (bounds.upper - paid) // step):
        bounds.report()
        middle = (low + high - 1) // 2
        found = bool((yield from solver.solving([costs_at_most(middle)])))
        solver.oracle.probes.append(("bisection", paid + middle * step, found))
        if found:
            bounds.offer(solver.model())
        else:
            if not middle:  # later solvers get the clauses, but not what this one has learnt
                solver.add_clause([-literal for literal, _ in soft])
            bounds.raise_to(paid + (middle + 1) * step)
    bounds.raise_to(paid + low * step)
    solver.add_clause([costs_at_most(high)])


def _bounder(solver: Solver, terms: list[tuple[int, int]], largest: int) -> Callable[[int], int]:
    """From a bound to a literal that keeps the terms' sum within it."""
    terms = [(literal, min(weight, largest + 1)) for literal, weight in terms]
    if sum(weight for _, weight in terms) * (largest + 1) <= min(_LARGEST_TOTALIZER, _CLAUSES_PER_TERM * len(terms)):
        counter = Totalizer(solver, [literal for literal, weight in terms for _ in range(weight)])
        return lambda bound: -counter.at_least(bound + 1)
    estimate = 20 * sum(weight.bit_count() for _, weight in terms)
    limits.require("clauses", estimate, "Bisection over the whole cost needs clauses:", "Use --search auto.")
    total = weighted_sum(solver, terms)
    return lambda bound: at_most(solver, total, bound)
