"""The `repairsat` command: a thin layer over the public API."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from repairsat.cli.allocator import keep_freed_memory
from repairsat.cli.commands import command
from repairsat.cli.terminal import warn
from repairsat.errors import LimitError, NoRepairError, RepairsatError

__all__ = ["main"]

_MEMORY_LIMITS = ("--memory", "memory=", "--max=memory=")  # how an argument that sets one starts


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default that of `sys.argv`, and return its exit status."""
    if arguments is None and not any(each.startswith(_MEMORY_LIMITS) for each in sys.argv):
        keep_freed_memory()  # under a limit, what is freed must go back to the system
    with _own_process_settings():
        status = _run(sys.argv[1:] if arguments is None else list(arguments))
        # A cycle of references would keep the tables, and so a database's snapshot, open.
        if arguments is None:
            gc.collect()
            gc.freeze()  # the process ends here, and Python would spend a tenth of a small run taking modules apart
        else:
            gc.collect(1)  # the young generations hold what the command made, and spare us the caller's objects
    return status


def _run(arguments: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads that nothing here uses
    try:
        return int(command.main(arguments, prog_name="repairsat", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return 2
    except (Exception, KeyboardInterrupt) as error:
        if _follows_an_interrupt(error):
            warn("Interrupted.")
            return 130
        if "--debug" in arguments:
            raise
        return _report(error)


def _follows_an_interrupt(error: BaseException | None) -> bool:
    """A library that is interrupted may fail in its own way, as an import does."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _follows_an_interrupt(error.__context__))


def _report(error: BaseException) -> int:
    if isinstance(error, RepairsatError):
        warn(f"Error: {error}")
        return 1 if isinstance(error, NoRepairError) else 3 if isinstance(error, LimitError) else 2
    if isinstance(error, MemoryError):
        warn("Error: The memory ran out.")
        return 3
    if isinstance(error, OSError):
        warn(f"Error: {error}")
        return 2
    warn(f"Error: repairsat has a bug ({type(error).__name__}: {error}). Run it with --debug, and report the output.")
    return 2


@contextmanager
def _own_process_settings() -> Iterator[None]:
    """Numbers print with all their digits, and a request to terminate cleans up as Ctrl-C does."""
    digits, in_main_thread = sys.get_int_max_str_digits(), threading.current_thread() is threading.main_thread()
    sys.set_int_max_str_digits(0)
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)  # rows and clauses come by the million and hold no cycles, so scanning them is waste
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main_thread else None
    try:
        yield
    finally:
        sys.set_int_max_str_digits(digits)
        gc.set_threshold(*thresholds)
        if handler is not None:
            signal.signal(signal.SIGTERM, handler)
