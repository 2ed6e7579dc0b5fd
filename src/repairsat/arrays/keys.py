"""Sorting, numbering and matching keys and rows of non-negative integers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from repairsat.arrays.basics import NONE, Ints, gather, marks, spread, starts_of_runs

_FEWEST_TAGGED = 200  # fewer keys are sorted before their places could be attached


def span_of(keys: Ints) -> int:
    """The length of a table with a slot for each of these non-negative keys."""
    return int(np.maximum.reduce(keys)) + 1 if len(keys) else 1


def is_dense(span: int, length: int) -> bool:
    """Whether a table with one slot for each key is cheaper than a sort."""
    return span <= 8 * length + 4096


def sorted_with_order(keys: Ints) -> tuple[Ints, Ints]:
    """Non-negative keys in order, and the place that each had. Equal keys keep their order.

    Sorting the keys with their places in the low bits is several times faster than an argsort.
    """
    shift = len(keys).bit_length()
    if len(keys) < _FEWEST_TAGGED or span_of(keys) >> (62 - shift):
        order = keys.argsort(kind="stable")
        return keys[order], order
    if (keys[1:] >= keys[:-1]).all():
        return keys, np.arange(len(keys))
    tagged, order = np.left_shift(keys, shift, dtype=np.int64), np.arange(len(keys))
    tagged |= order
    tagged.sort()
    np.bitwise_and(tagged, (1 << shift) - 1, out=order)
    tagged >>= shift
    return tagged, order


def order_by(keys: Ints) -> Ints:
    """A stable argsort of non-negative keys."""
    return sorted_with_order(np.asarray(keys))[1]


def number_keys(keys: Ints) -> tuple[Ints, int]:
    """Non-negative keys renumbered 0, 1, 2, … in their order, and how many there are."""
    if not len(keys):
        return NONE, 0
    if is_dense(span := span_of(keys), len(keys)):
        numbers = marks(keys, span).cumsum(dtype=np.int32)
        numbers -= 1
        return gather(numbers, keys), int(numbers[-1]) + 1
    ordered, order = sorted_with_order(np.asarray(keys))
    in_order = starts_of_runs(ordered).cumsum(dtype=np.int32)
    in_order -= 1
    numbers = np.empty(len(keys), np.int32)
    numbers[order] = in_order
    return numbers, int(in_order[-1]) + 1


def row_keys(columns: Sequence[Ints], length: int) -> Ints:
    """One integer for each row of non-negative integers. They compare as the rows do, in lexicographic order."""
    keys, span = np.zeros(length, np.int64), 1
    for column in columns:
        width = span_of(column)
        if span > 1 and (span * width) >> (62 - length.bit_length()):
            numbers, span = number_keys(keys)
            keys = numbers.astype(np.int64)
            if span == length:  # all rows differ already
                break
        if span > 1:
            keys *= width
        keys += column
        span *= width
    return keys


def number_rows(columns: Sequence[Ints], length: int) -> tuple[Ints, int]:
    """Equal rows of non-negative integers get equal numbers, in lexicographic order. Also how many there are."""
    return number_keys(row_keys(columns, length))


def dense_keys(columns: Sequence[Ints], length: int) -> tuple[Ints, int]:
    """As `number_rows`, but some numbers below the bound may go unused. One column can then serve as it is."""
    if len(columns) == 1 and is_dense(span := span_of(columns[0]), length):
        return columns[0], span
    return number_rows(columns, length)


def first_of_each(numbers: Ints, count: int) -> Ints:
    """For each of 0 … count - 1, the first place that holds it, or -1."""
    first = np.full(count, -1, np.int32)
    first[numbers[::-1]] = np.arange(len(numbers) - 1, -1, -1, dtype=np.int32)
    return first


def distinct_rows(columns: Sequence[Ints], length: int) -> tuple[Ints, Ints]:
    """The number of each row, and the first row with each number."""
    numbers, count = number_rows(columns, length)
    return numbers, first_of_each(numbers, count)


def first_with_same_hash(hashes: NDArray[np.uint64]) -> Ints:
    """For each place, the first whose hash has the same high bits. The low ones make room for a faster sort."""
    ordered, order = sorted_with_order((hashes >> np.uint64(2 + len(hashes).bit_length())).astype(np.int64))
    starts, first = starts_of_runs(ordered), np.empty(len(hashes), np.int64)
    first[order] = order.compress(starts)[starts.cumsum() - 1]
    return first


def repeated_places(keys: Ints, span: int) -> Ints:
    """The places whose key is also at another place: 7, 3, 7 gives 0, 2. All keys are below `span`."""
    ordered = np.sort(keys)
    again = ordered[1:].compress(ordered[1:] == ordered[:-1])
    return gather(marks(again, span), keys).nonzero()[0] if len(again) else NONE


def first_copies(columns: Sequence[Ints], length: int) -> Ints:
    """For each row, the first row that equals it. Rows drop out of the work as soon as a column sets them apart."""
    keys, span = dense_keys(columns[:1], length)
    rows = repeated_places(keys, span)
    keys = keys[rows]
    for column in columns[1:]:
        keys, span = number_rows([keys, column[rows]], len(rows))
        still = repeated_places(keys, span)
        rows, keys = rows[still], keys[still]
    first = np.arange(length, dtype=np.int32)
    first[rows] = rows[first_of_each(keys, span)[keys]]
    return first


def places_in_groups(groups: Ints) -> Ints:
    """For each entry, how many earlier ones are in its group: 7, 3, 7, 7 gives 0, 0, 1, 2."""
    places, sizes = np.empty(len(groups), np.int64), np.bincount(groups)
    places[order_by(groups)] = spread(np.zeros(len(sizes), np.int64), sizes)
    return places


def shared_keys(left: Sequence[Ints], right: Sequence[Ints], lengths: tuple[int, int]) -> tuple[Ints, Ints, int]:
    """A small key for each row of two tables, equal for equal rows, and a bound on the keys."""
    if len(left) == 1 and is_dense(span := max(span_of(left[0]), span_of(right[0])), sum(lengths)):
        return left[0], right[0], span
    keys, count = number_rows([np.concatenate(pair) for pair in zip(left, right, strict=True)], sum(lengths))
    return keys[: lengths[0]], keys[lengths[0] :], count


def find_rows(wanted: Sequence[Ints], among: Sequence[Ints], lengths: tuple[int, int]) -> Ints:
    """For each wanted row, the first equal row among the others, or -1."""
    wanted_keys, keys, count = shared_keys(wanted, among, lengths)
    return gather(first_of_each(keys, count), wanted_keys)
