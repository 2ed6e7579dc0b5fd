"""Solve many parts: here, on worker processes, or on an executor that the caller brings.

A part's solution depends on nothing but the part, so results do not depend on who solves it.
"""

from __future__ import annotations

import time
from contextlib import nullcontext, suppress
from fractions import Fraction
from math import inf
from typing import TYPE_CHECKING

from repairsat import limits
from repairsat.errors import TimeLimitError
from repairsat.frozen import frozen
from repairsat.sat.solver import Oracle
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optimise.part import Part, Solution, UnsatisfiableError
from repairsat.solve.optimise.search import Search
from repairsat.solve.parallel.progress import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

_SECONDS_BEFORE_WORKERS = 0.1
_SECONDS_THAT_PAY_FOR_WORKERS = 1.5
_SECONDS_THAT_MAKE_A_PART_HARD = 0.5
_LEAST_SECONDS = 0.1


@frozen
class Strategy:
    search: Search
    oracle: Oracle
    jobs: int = 1
    executor: Executor | None = None
    gap: Fraction = Fraction(0)  # stop once the cost is within this share of the lower bound


def solve_parts(parts: list[Part], strategy: Strategy) -> list[Solution]:
    """Raises UnsatisfiableError if a part has no model, and TimeLimitError if none was found for it in time."""
    progress = Progress(parts)
    if strategy.executor is not None or not solve_here(progress, strategy):
        from repairsat.solve.parallel.processes import worker_processes
        from repairsat.solve.parallel.remote import solve_remotely

        own = worker_processes(strategy.jobs) if strategy.executor is None else nullcontext(strategy.executor)
        with own as executor:
            solve_remotely(progress, strategy, executor)
    return progress.solutions(strategy.search, strategy.oracle)


def solve_here(progress: Progress, strategy: Strategy) -> bool:
    """Until all are done or the time is up. False as soon as it seems that workers would be quicker.

    Small parts go first: they show what the rest will cost, and a lone large one is then never sent away. Under a
    deadline, each gets a share of the time that is left, by its size, so that a hard one cannot starve the others.
    Those that it was too short for start again in the next round.
    """
    start, size_done = time.perf_counter(), 0
    while waiting := progress.waiting():
        sizes = [progress.parts[at].size for at in waiting]
        size_left = sum(sizes)
        for at, size in zip(waiting, sizes, strict=True):
            if limits.out_of_time():
                return True
            limits.progress(f"{progress.done:,} of {len(progress.parts):,} components")
            spent, can_share = time.perf_counter() - start, strategy.jobs > 1 and size < size_left
            worth_it = spent > _SECONDS_BEFORE_WORKERS and spent * size_left > _SECONDS_THAT_PAY_FOR_WORKERS * size_done
            if can_share and worth_it and 10 * sizes[-1] <= 9 * size_left:
                return False
            seconds = _share_of_the_time(size / size_left)
            finished = _try(progress, at, strategy, min(seconds, _SECONDS_THAT_MAKE_A_PART_HARD if can_share else inf))
            if can_share and not finished and seconds > _SECONDS_THAT_MAKE_A_PART_HARD:
                return False
            size_done, size_left = size_done + size, size_left - size
    return True


def _share_of_the_time(share: float) -> float:
    deadline = limits.deadline()
    return inf if deadline is None or share == 1 else max(_LEAST_SECONDS, share * (deadline - time.time()))


def _try(progress: Progress, at: int, strategy: Strategy, seconds: float) -> bool:
    """Whether the part is done. A try that another will follow leaves no trace in the record of calls."""
    part, oracle = progress.parts[at], Oracle(strategy.oracle.name)
    with suppress(TimeLimitError), limits.timed(None if seconds == inf else seconds):
        if (solution := minimality_of(part.costs).best_model(part, strategy.search, oracle)) is None:
            strategy.oracle.absorb(oracle)
            raise UnsatisfiableError
        progress.record(at, solution)
    if progress.is_done(at) or limits.out_of_time():
        strategy.oracle.absorb(oracle)
    return progress.is_done(at)
