"""Solve one part: the optimisers of the search that was asked for take turns, until one of them has a proof."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from math import inf
from typing import Literal, TypeAlias

from repairsat import limits
from repairsat.arrays import Mask
from repairsat.errors import TimeLimitError
from repairsat.sat.solver import Oracle, Steps
from repairsat.solve.optimise.greedy import greedy_model
from repairsat.solve.optimise.part import Bounds, Part, Solution, UnsatisfiableError

Search: TypeAlias = Literal["auto", "proof", "core"]


# How much a step's effort counts: little if it moved a bound. Otherwise the optimiser that last raised the lower bound
# is the likeliest to finish, and the others should hardly slow it down.
_GAINING, _LEADING, _TRAILING = 0.25, 1, 16
_EFFORT_BEFORE_TOLERANCE = 50_000  # a proof that comes this cheaply is worth waiting for
_LAST_CONFLICTS, _LAST_SECONDS = 1000, 1
_OUT_OF_TIME = "The time limit ran out. Raise it with --timeout."
_TOO_LARGE_FOR_THE_LAST_MINUTE = 400_000  # literals; past this, a model in reserve is found before the search

_may_give_up: ContextVar[bool] = ContextVar("may give up on large parts", default=False)


@contextmanager
def giving_up_on_large_parts(may: bool) -> Iterator[None]:
    """For a caller who has a result already, and would rather keep the deadline than get a poor model after it."""
    token = _may_give_up.set(may)
    try:
        yield
    finally:
        _may_give_up.reset(token)


def solve_part(part: Part, search: Search, oracle: Oracle, effort: float = inf) -> Solution | None:
    """None if the part has no model. Raises TimeLimitError only if the time ends before the first model.

    The solution is not proved if the deadline passes, the effort is spent or the part's tolerance is met before that.
    """
    from repairsat.solve.optimise.registry import OPTIMISERS

    if base := part.costs.base:
        part = replace(part, costs=replace(part.costs, base=0))
    bounds, best, reserve = Bounds(part), None, None
    is_large = part.size > _TOO_LARGE_FOR_THE_LAST_MINUTE
    if search == "auto" and is_large and limits.deadline() is not None and not _may_give_up.get():
        reserve = greedy_model(part)
    runs = [optimiser(part, bounds, oracle) for optimiser in OPTIMISERS[search]]
    try:
        best = _take_turns(runs, part, bounds, effort)
    except UnsatisfiableError:
        return None
    except TimeLimitError:
        bounds.propose(greedy_model(part) if search == "auto" and not is_large else reserve)
        if bounds.model is None:
            _give_up_if_large(part)
            bounds.offer(_any_model(part, oracle))
    assert bounds.model is not None
    return Solution(bounds.model, base + bounds.lower, best)


def last_minute_model(part: Part, search: Search, oracle: Oracle) -> Mask:
    """One that takes little more time than reading the part. Raises TimeLimitError if none is found."""
    _give_up_if_large(part)
    if search == "auto" and (guess := greedy_model(part)) is not None and part.holds(guess):
        return guess
    return _any_model(part, oracle)


def _give_up_if_large(part: Part) -> None:
    if _may_give_up.get() and part.size > _TOO_LARGE_FOR_THE_LAST_MINUTE:
        raise TimeLimitError(_OUT_OF_TIME)


def _any_model(part: Part, oracle: Oracle) -> Mask:
    with limits.no_deadline():
        solver = part.solver(oracle)
        with limits.timed(_LAST_SECONDS):
            if solver.solve_within(_LAST_CONFLICTS):
                return solver.model()[: part.variable_count + 1]
    raise TimeLimitError(_OUT_OF_TIME)


def _take_turns(runs: list[Steps[Part | None]], part: Part, bounds: Bounds, effort: float) -> Part | None:
    """The run that has had least goes next. Effort is counted, so the result does not depend on the machine's load."""
    had: dict[Steps[Part | None], float] = dict.fromkeys(runs, -1)
    leader, total, started = runs[0], 0, set()
    while True:
        lower, upper = bounds.lower, bounds.upper
        run = leader if lower >= upper and leader in had else min(had, key=had.__getitem__)
        if had[run] >= 0 and run not in started:  # loading a large part cannot be cut short
            started.add(run)
            limits.check_deadline()
        try:
            spent = next(run)
        except StopIteration as end:
            if end.value is not None:
                return end.value
            del had[run]
            continue
        leader = run if bounds.lower > lower else leader
        if had[run] < 0:  # it has only said what it takes to start
            had[run] = spent
            continue
        has_gained = (lower, upper) != (bounds.lower, bounds.upper)
        had[run] += spent * (_GAINING if has_gained else _LEADING if run is leader else _TRAILING)
        total += spent
        tolerated = total > _EFFORT_BEFORE_TOLERANCE and part.tolerates(bounds.upper, bounds.lower)
        if bounds.model is not None and bounds.lower < bounds.upper and (total >= effort or tolerated):
            return None
