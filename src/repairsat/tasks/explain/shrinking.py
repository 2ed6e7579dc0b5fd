"""Cut a list down to the members that matter."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def shrunk(items: Sequence[T], is_enough: Callable[[list[T]], bool]) -> list[T]:
    """A sublist that is enough, as the whole is, and from which no single member can go. Large pieces go first."""
    kept, size = list(items), max(len(items), 1)
    while True:
        before, start = len(kept), 0
        while start < len(kept):
            rest = kept[:start] + kept[start + size :]
            if is_enough(rest):
                kept = rest
            else:
                start += size
        if size == 1 and len(kept) == before:
            return kept
        size = max(1, min(size, len(kept)) // 2)
