"""Sending batches of parts to an executor."""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from math import inf
from typing import TypeAlias

from repairsat import limits
from repairsat.errors import LimitError, RepairsatError
from repairsat.sat.solver import Oracle
from repairsat.solve.optimise.part import Part, Solution, UnsatisfiableError
from repairsat.solve.optimise.search import Search
from repairsat.solve.parallel.progress import Progress
from repairsat.solve.parallel.workers import Strategy, solve_here

_Batch: TypeAlias = tuple[dict[int, Solution] | None, Oracle]  # by place in the batch; None if a part has no model

_SECONDS_OF_GRACE = 1
_BATCHES_PER_JOB = 16


def solve_remotely(progress: Progress, strategy: Strategy, executor: Executor) -> None:
    waiting = progress.waiting()[::-1]  # the large ones first, so that none is left to run alone at the end
    size = max(1, len(waiting) // (_BATCHES_PER_JOB * strategy.jobs))
    settings = (strategy.search, strategy.oracle.name, limits.deadline(), limits.current())
    batches: dict[Future[_Batch], list[int]] = {}
    try:
        with _naming_a_loss():
            for start in range(0, len(waiting), size):
                numbers = waiting[start : start + size]
                batches[executor.submit(_solve_batch, [progress.parts[at] for at in numbers], *settings)] = numbers
        for future in _as_completed(batches):
            with _naming_a_loss():
                solutions, oracle = future.result()
            if solutions is None:
                raise UnsatisfiableError
            for place, solution in solutions.items():
                progress.record(batches[future][place], solution)
            strategy.oracle.absorb(oracle)
            limits.progress(f"{progress.done:,} of {len(progress.parts):,} components on workers")
    finally:
        if executor is strategy.executor:
            for future in batches:
                future.cancel()


@contextmanager
def _naming_a_loss() -> Iterator[None]:
    try:
        yield
    except RepairsatError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise LimitError(f"A worker was lost ({cause}). If memory ran out, try --jobs 1.") from error


def _as_completed(futures: Iterable[Future[_Batch]]) -> Iterator[Future[_Batch]]:
    """It wakes up now and then, to show progress and to give up on workers that stay silent past the deadline."""
    pending = set(futures)
    while pending and time.time() < (limits.deadline() or inf) + _SECONDS_OF_GRACE:
        limits.progress()
        done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
        yield from done


def _solve_batch(
    parts: list[Part], search: Search, solver: str | None, deadline: float | None, sizes: limits.Limits
) -> _Batch:
    strategy, progress = Strategy(search, Oracle(solver)), Progress(parts)
    with limits.watching(limits.Watch(deadline)), sizes.applied():
        try:
            solve_here(progress, strategy)
        except UnsatisfiableError:
            return None, strategy.oracle
    return progress.found, strategy.oracle
