"""Array work on several cores. numpy lets go of the interpreter's lock while it loops, so threads are enough."""

import os
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

FEWEST_ROWS = 1 << 18  # for fewer, starting threads takes about as long as they save
_MOST_THREADS = 4  # more would mostly wait for the lock and for memory

_is_in_thread: ContextVar[bool] = ContextVar("is in a thread", default=False)


def slices(length: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, length, step)]


def in_threads(work: Callable[[Piece], Result], pieces: Sequence[Piece], rows: int) -> list[Result]:
    """The same as `list(map(work, pieces))`, down to which error is raised. `rows` is the size of the whole job.

    No piece may write what another reads. Each sees the caller's limits and deadline. After an error or Ctrl-C no
    further piece starts, and those under way are not waited for.
    """
    if rows < FEWEST_ROWS or _is_in_thread.get() or (threads := min(len(pieces), _cores(), _MOST_THREADS)) < 2:
        return list(map(work, pieces))
    from concurrent.futures import ThreadPoolExecutor

    context, pool = copy_context(), ThreadPoolExecutor(threads)
    context.run(_is_in_thread.set, True)
    try:
        return list(pool.map(lambda piece: context.copy().run(work, piece), pieces))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
