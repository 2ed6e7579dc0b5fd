"""Solve many parts: here, on worker processes, or on an executor that the caller brings.

A part's solution depends on nothing but the part, so results do not depend on who solves it.
"""

import signal
import time
from collections.abc import Iterator
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass

from repairsat import limits
from repairsat.errors import LimitError, RepairsatError
from repairsat.sat.solver import Oracle
from repairsat.solve.part import Part, Solution
from repairsat.solve.residual import UnsatisfiableError
from repairsat.solve.search import Search, solve_part

_SECONDS_BEFORE_WORKERS = 0.3
_SECONDS_THAT_PAY_FOR_WORKERS = 1.5
_BATCHES_PER_JOB = 16


@dataclass(frozen=True)
class Strategy:
    search: Search
    oracle: Oracle
    jobs: int = 1
    executor: Executor | None = None


def solve_parts(parts: list[Part], strategy: Strategy) -> list[Solution]:
    """Raises UnsatisfiableError if a part has no model."""
    solutions: list[Solution] = []
    if strategy.executor is not None:
        return _solve_remotely(parts, strategy, strategy.executor)
    start = time.perf_counter()
    size_done, size_left = 0, sum(len(part.clauses) + 1 for part in parts)
    for part in parts:
        spent = time.perf_counter() - start
        worth_it = spent > _SECONDS_BEFORE_WORKERS and spent * size_left > _SECONDS_THAT_PAY_FOR_WORKERS * size_done
        if worth_it and strategy.jobs > 1 and len(parts) - len(solutions) > 1 and not limits.out_of_time():
            with _worker_processes(strategy.jobs) as executor:
                return solutions + _solve_remotely(parts[len(solutions) :], strategy, executor)
        limits.progress(f"{len(solutions):,} of {len(parts):,} components")
        if (solution := solve_part(part, strategy.search, strategy.oracle)) is None:
            raise UnsatisfiableError
        solutions.append(solution)
        size_done, size_left = size_done + len(part.clauses) + 1, size_left - len(part.clauses) - 1
    return solutions


def _solve_remotely(parts: list[Part], strategy: Strategy, executor: Executor) -> list[Solution]:
    size = max(1, len(parts) // (_BATCHES_PER_JOB * strategy.jobs))
    settings = (strategy.search, strategy.oracle.name, limits.deadline(), limits.current())
    batches = {executor.submit(_solve_batch, parts[at : at + size], *settings): at for at in range(0, len(parts), size)}
    solved: dict[int, Solution] = {}
    try:
        for future in as_completed(batches):
            try:
                solutions, oracle = future.result()
            except RepairsatError:
                raise
            except Exception as error:
                cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
                raise LimitError(f"A worker was lost ({cause}). If memory ran out, try --jobs 1.") from error
            if solutions is None:
                raise UnsatisfiableError
            solved.update(enumerate(solutions, batches[future]))
            strategy.oracle.calls += oracle.calls
            strategy.oracle.probes += oracle.probes
            limits.progress(f"{len(solved):,} of {len(parts):,} components")
    finally:
        if executor is strategy.executor:
            for future in batches:
                future.cancel()
    return [solved[at] for at in range(len(parts))]


def _solve_batch(
    parts: list[Part], search: Search, solver: str | None, deadline: float | None, sizes: limits.Limits
) -> tuple[list[Solution] | None, Oracle]:
    strategy = Strategy(search, Oracle(solver))
    with limits.watching(limits.Watch(deadline)), sizes.applied():
        try:
            return solve_parts(parts, strategy), strategy.oracle
        except UnsatisfiableError:
            return None, strategy.oracle


@contextmanager
def _worker_processes(jobs: int) -> Iterator[Executor]:
    """loky's workers, unlike the standard library's, do not run the user's script again, and they can be killed."""
    from loky import ProcessPoolExecutor

    # Ctrl-C is the parent's to handle. The idle time-out ends workers whose parent was killed.
    executor = ProcessPoolExecutor(
        jobs, timeout=10, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)
