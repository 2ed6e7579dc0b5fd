"""What bounds a run: sizes and the deadline. Long work also reports its progress here."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

from repairsat.errors import LimitError, SpecError, TimeLimitError

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Sizes past which work is refused. They hold inside `with Limits(clauses=10**9).applied(): ...`."""

    formula_length: int = 1_000_000
    formula_nesting: int = 100
    formula_nodes: int = 1_000_000
    spec_bytes: int = 16 * 2**20
    cell_bytes: int = 16 * 2**20
    decompressed_bytes: int = 4 * 2**30
    join_rows: int = 50_000_000
    new_facts: int = 5_000_000
    clauses: int = 50_000_000
    annotation_bits: int = 4096
    memory: int | None = None
    aggregate_values: int = 2_000_000
    product_bits: int = 512

    def __post_init__(self) -> None:
        for each in fields(self):
            size = getattr(self, each.name)
            if not (type(size) is int and size > 0) and (each.name, size) != ("memory", None):
                raise SpecError(f"The limit {each.name} must be a whole number above 0, not {size!r}.")

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Put these limits in force for the length of a `with` block."""
        with _setting(_limits, self):
            yield


@dataclass
class Watch:
    """The clock of one call: its deadline, the seconds spent in each phase, and who wants to hear of progress."""

    deadline: float | None = None  # on time.time(), which worker processes share
    listener: Callable[[str], None] | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    phases: list[str] = field(default_factory=list)
    detail: str = ""


_limits: ContextVar[Limits] = ContextVar("limits")
_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)
_DEFAULTS = Limits()


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def current() -> Limits:
    return _limits.get(_DEFAULTS)


def require(limit: str, size: int, what: str, remedy: str = "") -> None:
    """Refuse if `size` passes the named limit. `what` reads on with the size: "The key on R needs"."""
    allowed = getattr(current(), limit)
    if size > allowed:
        shown = f"{size:,}" if size < 10**18 else f"about 10^{int(size.bit_length() * 0.30103)}"
        what = what if len(what) <= 400 else f"{what[:200]} … {what[-200:]}"  # a rule's name may be its whole text
        advice = f"{remedy} Or raise" if remedy else "Raise"
        raise LimitError(
            f"{what} {shown}, past the limit {limit} = {allowed:,}. {advice} the limit with --max {limit}=N."
        )


@contextmanager
def watching(watch: Watch) -> Iterator[None]:
    with _setting(_watch, watch):
        yield


@contextmanager
def timed(timeout: float | None, seconds: dict[str, float] | None = None) -> Iterator[None]:
    """A watch within the present one, with the earlier of the two deadlines. It may book its phases apart."""
    outer = _watch.get() or Watch()
    ends = [end for end in (outer.deadline, None if timeout is None else time.time() + timeout) if end is not None]
    inner = outer if seconds is None else Watch(listener=outer.listener, seconds=seconds)
    with watching(replace(inner, deadline=min(ends, default=None))):
        yield


@contextmanager
def no_deadline() -> Iterator[None]:
    """For the work that turns what was found in time into a result."""
    with watching(replace(_watch.get() or Watch(), deadline=None)):
        yield


def deadline() -> float | None:
    watch = _watch.get()
    return watch.deadline if watch else None


def out_of_time() -> bool:
    end = deadline()
    return end is not None and time.time() >= end


def check_deadline() -> None:
    progress()
    if out_of_time():
        raise TimeLimitError("The time limit ran out. Raise it with --timeout.")


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Book the time of a block to `name`, less what inner phases take."""
    watch = _watch.get() or Watch()
    watch.phases.append(name)
    progress("")
    start = time.perf_counter()
    try:
        yield
    finally:
        spent = time.perf_counter() - start
        watch.phases.pop()
        watch.seconds[name] = watch.seconds.get(name, 0) + spent
        if watch.phases:
            watch.seconds[watch.phases[-1]] = watch.seconds.get(watch.phases[-1], 0) - spent


def progress(detail: str | None = None) -> None:
    """With no detail, the last one still stands."""
    watch = _watch.get()
    if watch and watch.listener and watch.phases:
        watch.detail = watch.detail if detail is None else detail
        watch.listener(f"{watch.phases[-1]}: {watch.detail}" if watch.detail else watch.phases[-1])
