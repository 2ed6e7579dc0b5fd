"""Which parts the linear programme suits, and when it gets its first turn."""

from repairsat import shortcuts
from repairsat.sat.solver import Oracle, Steps
from repairsat.solve.optimise.part import Bounds, Part

HEAD_START = 30_000  # the effort that a SAT solver gets first, so that an easy run never imports HiGHS
_VARIABLES_PER_COST = 100
_LARGEST_AMOUNT = 2**45


def by_linear_programme(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
    # An adder's clauses all hold at ½, and a satisfiability problem with hardly any costs has nothing to count.
    counts = len(part.inequalities) or _VARIABLES_PER_COST * len(part.costs.soft) >= part.variable_count
    if len(part.costs.numbers) or not counts or not shortcuts.enabled("linear_bound"):
        return None
    yield HEAD_START + 2 * part.size
    if part.inequalities.amounts.max(initial=0) > _LARGEST_AMOUNT:
        return None
    from repairsat.solve.linear.highs import SimplexError
    from repairsat.solve.linear.search import LinearSearch

    try:
        return (yield from LinearSearch(part, bounds).run())
    except SimplexError:
        return None
