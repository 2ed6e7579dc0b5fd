"""Worker processes that an interrupt ends cleanly, whenever it comes."""

import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager


@contextmanager
def worker_processes(jobs: int) -> Iterator[Executor]:
    """loky's workers, unlike the standard library's, do not run the user's script again, and they can be killed."""
    from loky import ProcessPoolExecutor

    with ExitStack() as stack:
        with _signals_postponed():
            # The idle time-out ends workers whose parent was killed.
            executor = ProcessPoolExecutor(
                jobs, timeout=10, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
            )
            stack.callback(executor.shutdown, kill_workers=True)
            with _deaf_children():
                executor.submit(int)  # the first task starts them all
        yield executor


@contextmanager
def _signals_postponed() -> Iterator[None]:
    """A pool that is interrupted while it starts cannot be shut down."""
    arrived: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.getsignal(number) for number in numbers if callable(signal.getsignal(number))}
    for number in handlers:
        signal.signal(number, lambda which, _: arrived.append(which))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for which in arrived[:1]:
            signal.raise_signal(which)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Ctrl-C reaches the whole process group, but it is the parent's to handle, even before a worker can ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as loky_tracker

    resource_tracker.ensure_running()  # starting either one later would lift the mask
    loky_tracker.ensure_running()
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
