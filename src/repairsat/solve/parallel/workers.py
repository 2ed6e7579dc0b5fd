"""Solve many parts: here, on worker processes, or on an executor that the caller brings.

A part's solution depends on nothing but the part, so results do not depend on who solves it.
"""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from repairsat import limits
from repairsat.errors import LimitError, RepairsatError, TimeLimitError
from repairsat.sat.solver import Oracle
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optimise.part import Part, Solution, UnsatisfiableError
from repairsat.solve.optimise.search import Search
from repairsat.solve.parallel.processes import worker_processes

_Batch: TypeAlias = tuple[list[Solution] | None, Oracle]  # None if a part has no model

_SECONDS_BEFORE_WORKERS = 0.1
_SECONDS_THAT_PAY_FOR_WORKERS = 1.5
_SECONDS_THAT_MAKE_A_PART_HARD = 0.5
_SECONDS_OF_GRACE = 10
_BATCHES_PER_JOB = 16


@dataclass(frozen=True)
class Strategy:
    search: Search
    oracle: Oracle
    jobs: int = 1
    executor: Executor | None = None


def solve_parts(parts: list[Part], strategy: Strategy) -> list[Solution]:
    """Raises UnsatisfiableError if a part has no model."""
    if strategy.executor is not None:
        return _solve_remotely(parts, strategy, strategy.executor)
    # Small parts go first: they show what the rest will cost, and a lone large one is then never sent away.
    waiting, solved = sorted(range(len(parts)), key=lambda at: -len(parts[at].clauses)), dict[int, Solution]()
    start, size_done, size_left = time.perf_counter(), 0, sum(len(part.clauses) + 1 for part in parts)
    while waiting:
        limits.progress(f"{len(solved):,} of {len(parts):,} components")
        part, spent = parts[waiting[-1]], time.perf_counter() - start
        can_share = strategy.jobs > 1 and len(waiting) > 1 and not limits.out_of_time()
        worth_it = spent > _SECONDS_BEFORE_WORKERS and spent * size_left > _SECONDS_THAT_PAY_FOR_WORKERS * size_done
        mostly_one = 10 * len(parts[waiting[0]].clauses) > 9 * size_left
        solution = None if can_share and worth_it and not mostly_one else _solve_here(part, strategy, can_share)
        if solution is None:
            with worker_processes(strategy.jobs) as executor:
                solved.update(
                    zip(waiting, _solve_remotely([parts[at] for at in waiting], strategy, executor), strict=True)
                )
            break
        solved[waiting.pop()] = solution
        size_done, size_left = size_done + len(part.clauses) + 1, size_left - len(part.clauses) - 1
    return [solved[at] for at in range(len(parts))]


def _solve_here(part: Part, strategy: Strategy, give_up_if_hard: bool) -> Solution | None:
    """None if it gave up, which leaves no trace in the record of calls."""
    oracle = Oracle(strategy.oracle.name)
    try:
        with limits.timed(_SECONDS_THAT_MAKE_A_PART_HARD if give_up_if_hard else None):
            solution = minimality_of(part.costs).best_model(part, strategy.search, oracle)
    except TimeLimitError:
        limits.check_deadline()
        return None
    if solution is not None and not solution.proved and not limits.out_of_time():
        return None
    strategy.oracle.absorb(oracle)
    if solution is None:
        raise UnsatisfiableError
    return solution


def _solve_remotely(parts: list[Part], strategy: Strategy, executor: Executor) -> list[Solution]:
    size = max(1, len(parts) // (_BATCHES_PER_JOB * strategy.jobs))
    settings = (strategy.search, strategy.oracle.name, limits.deadline(), limits.current())
    batches, solved = dict[Future[_Batch], int](), dict[int, Solution]()
    try:
        with _naming_a_loss():
            for start in range(0, len(parts), size):
                batches[executor.submit(_solve_batch, parts[start : start + size], *settings)] = start
        for future in _as_completed(batches):
            with _naming_a_loss():
                solutions, oracle = future.result()
            if solutions is None:
                raise UnsatisfiableError
            solved.update(enumerate(solutions, batches[future]))
            strategy.oracle.absorb(oracle)
            limits.progress(f"{len(solved):,} of {len(parts):,} components on workers")
    finally:
        if executor is strategy.executor:
            for future in batches:
                future.cancel()
    return [solved[at] for at in range(len(parts))]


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
    pending, last_heard = set(futures), time.time()
    while pending:
        limits.progress()
        if time.time() > max(last_heard, limits.deadline() or inf) + _SECONDS_OF_GRACE:
            limits.check_deadline()
        done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
        last_heard = time.time() if done else last_heard
        yield from done


def _solve_batch(
    parts: list[Part], search: Search, solver: str | None, deadline: float | None, sizes: limits.Limits
) -> _Batch:
    strategy = Strategy(search, Oracle(solver))
    with limits.watching(limits.Watch(deadline)), sizes.applied():
        try:
            return solve_parts(parts, strategy), strategy.oracle
        except UnsatisfiableError:
            return None, strategy.oracle
