"""Waiting for an engine in a way that a deadline and Ctrl-C can end."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from repairsat import limits

T = TypeVar("T")
_POLL = 0.05  # seconds


def interruptible(query: Callable[[], T], interrupt: Callable[[], object]) -> T:
    """The query runs in another thread, because an engine misses Ctrl-C while it waits for its own workers."""
    limits.check_deadline()
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(query)
        try:
            while not wait([job], _POLL).done:
                limits.check_deadline()
        finally:
            while not job.done():  # an interrupt that comes before the query has started is lost
                interrupt()
                wait([job], _POLL)
    return job.result()
