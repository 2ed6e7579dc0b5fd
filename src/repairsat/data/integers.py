"""Arrays of exact integers: int64 while the values fit, and Python's own integers past that."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[Any]

_ROOM = 2**62


def magnitude(numbers: Integers | int) -> int:
    if isinstance(numbers, int):
        return abs(numbers)
    return max(int(numbers.max()), -int(numbers.min())) if len(numbers) else 0


def holding(numbers: Integers, largest: int) -> Integers:
    """The same numbers, in a type that holds results up to `largest`."""
    return numbers.astype(np.int64 if largest < _ROOM else object, copy=False)


def integers(numbers: Sequence[int]) -> Integers:
    return np.array(numbers, dtype=np.int64 if max(map(abs, numbers), default=0) < _ROOM else object)


def times(left: Integers, right: Integers | int) -> Integers:
    largest = max(magnitude(left), 1) * max(magnitude(right), 1)
    return holding(left, largest) * (right if isinstance(right, int) else holding(right, largest))


def plus(left: Integers, right: Integers) -> Integers:
    largest = magnitude(left) + magnitude(right)
    total: Integers = holding(left, largest) + holding(right, largest)
    return total


def sums_by(groups: NDArray[Any], numbers: Integers, count: int) -> Integers:
    numbers = holding(numbers, magnitude(numbers) * len(numbers))
    sums = np.zeros(count, dtype=numbers.dtype)
    np.add.at(sums, groups, numbers)
    return sums
