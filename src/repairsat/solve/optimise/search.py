"""Solve one part: the optimisers of the search that was asked for take turns, until one of them has a proof."""

from dataclasses import replace
from math import inf
from typing import Literal, TypeAlias

from repairsat.errors import TimeLimitError
from repairsat.sat.solver import Oracle, Steps
from repairsat.solve.optimise.binary_numbers import by_digits
from repairsat.solve.optimise.bisection import by_bisection
from repairsat.solve.optimise.cores import by_cores
from repairsat.solve.optimise.part import Bounds, Part, Solution, UnsatisfiableError
from repairsat.solve.optimise.protocol import Optimiser
from repairsat.solve.optimise.rc2 import by_rc2

Search: TypeAlias = Literal["auto", "proof", "core"]

# A new optimiser is one file and one entry here. An optimiser that does not suit a part returns at once.
OPTIMISERS: dict[Search, tuple[Optimiser, ...]] = {
    "auto": (by_cores, by_digits),
    "core": (by_rc2,),
    "proof": (by_bisection,),
}

# The optimiser that last raised the lower bound is the likeliest to finish, so it gets this many times more effort.
_LEADERS_SHARE = 10


def solve_part(part: Part, search: Search, oracle: Oracle, effort: float = inf) -> Solution | None:
    """None if the part has no model. Raises TimeLimitError only if the time ends before the first model.

    The solution is not proved if the deadline passes, the effort is spent or the part's tolerance is met before that.
    """
    base, part = part.costs.base, replace(part, costs=replace(part.costs, base=0)) if part.costs.base else part
    bounds, best = Bounds(part), None
    runs = [optimiser(part, bounds, oracle) for optimiser in OPTIMISERS[search]]
    try:
        best = _take_turns(runs, part, bounds, effort)
    except UnsatisfiableError:
        return None
    except TimeLimitError:
        if bounds.model is None:
            raise
    assert bounds.model is not None
    return Solution(bounds.model, base + bounds.lower, best)


def _take_turns(runs: list[Steps[Part | None]], part: Part, bounds: Bounds, effort: float) -> Part | None:
    """The run that has had least goes next. Effort is counted, so the result does not depend on the machine's load."""
    had: dict[Steps[Part | None], int] = dict.fromkeys(runs, -1)
    leader = None
    while True:
        run, lower = min(had, key=had.__getitem__), bounds.lower
        try:
            spent = next(run)
        except StopIteration as end:
            if end.value is not None:
                return end.value
            del had[run]
            continue
        leader = run if bounds.lower > lower else leader
        effort -= spent if had[run] >= 0 else 0
        had[run] += 1 + spent * (1 if leader in (run, None) else _LEADERS_SHARE)
        good_enough = part.tolerance is not None and part.tolerance.admits(bounds.upper, bounds.lower)
        if bounds.model is not None and bounds.lower < bounds.upper and (effort <= 0 or good_enough):
            return None
