"""Bulk operations on arrays of small integers: grouping, joining, lists of lists and connected components."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from repairsat.frozen import frozen
from repairsat.threads import FEWEST_ROWS, in_threads, slices

Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[Any]

NONE: Ints = np.zeros(0, np.int32)
_FEWEST_TAGGED = 200  # fewer keys are sorted before their places could be attached


def concatenate(pieces: Iterable[Ints]) -> Ints:
    return np.concatenate([NONE, *pieces])


def gather(values: Ints, places: Ints) -> Ints:
    """values[places]. Long look-ups mostly wait for memory, which several cores can do at once."""
    if len(places) < FEWEST_ROWS:
        return values[places]
    found = np.empty_like(values, shape=len(places))

    def fill(part: slice) -> None:
        found[part] = values[places[part].astype(np.intp, copy=False)]  # numpy is slow with narrower places

    in_threads(fill, slices(len(places), FEWEST_ROWS // 2), len(places))
    return found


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
    tagged, order = np.left_shift(keys, shift, dtype=np.int64), np.arange(len(keys))
    tagged |= order
    tagged.sort()
    np.bitwise_and(tagged, (1 << shift) - 1, out=order)
    tagged >>= shift
    return tagged, order


def order_by(keys: Ints) -> Ints:
    """A stable argsort of non-negative keys."""
    return sorted_with_order(np.asarray(keys))[1]


def starts_of_runs(ordered: Ints) -> Mask:
    starts = np.empty(len(ordered), bool)
    starts[:1] = True
    starts[1:] = ordered[1:] != ordered[:-1]
    return starts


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


def distinct(values: Ints) -> Ints:
    ordered = np.sort(values)
    return ordered[starts_of_runs(ordered)]


def marks(places: Ints, length: int) -> Mask:
    mask = np.zeros(length, bool)
    mask[places] = True
    return mask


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


def offsets_of(lengths: Ints) -> Ints:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=offsets[1:])
    return offsets


def spread(starts: Ints, lengths: Ints) -> Ints:
    """The ranges start … start + length - 1, one after another."""
    offsets = offsets_of(lengths)
    places: Ints = np.arange(offsets[-1]) + (starts - offsets[:-1]).repeat(lengths)
    return places


def scrambled(numbers: Ints) -> NDArray[np.uint64]:
    """For each number, 64 bits that look random. They are the same in every run."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed ^ (mixed >> np.uint64(29))


def least_in_ranges(keys: Ints, starts: Ints, ends: Ints, none: int) -> Ints:
    """The least of each keys[start:end], or `none`. Two windows whose width is a power of two cover any range."""
    least, lengths, width = np.full(len(starts), none, np.int64), ends - starts, 1
    while width <= lengths.max(initial=0):
        at = np.flatnonzero((width <= lengths) & (lengths < 2 * width))
        least[at] = np.minimum(keys[starts[at]], keys[ends[at] - width])
        keys, width = np.minimum(keys[:-width], keys[width:]), 2 * width
    return least


@frozen(eq=False)
class Ragged:
    """A list of lists of integers. List i is values[offsets[i] : offsets[i + 1]]."""

    values: Ints
    offsets: Ints

    @staticmethod
    def of(lists: Sequence[Sequence[int]]) -> Ragged:
        lengths = np.fromiter(map(len, lists), np.int64, len(lists))
        return Ragged(np.fromiter(chain.from_iterable(lists), np.int32), offsets_of(lengths))

    @staticmethod
    def from_columns(*columns: Ints) -> Ragged:
        values = np.stack(columns, axis=1).astype(np.int32, copy=False).ravel()
        return Ragged(values, np.arange(0, len(values) + 1, len(columns)))

    @staticmethod
    def grouped(owners: Ints, values: Ints, count: int) -> Ragged:
        """List i holds the values whose owner is i, in their order."""
        if (owners[1:] < owners[:-1]).any():
            values = gather(values, order_by(owners))
        return Ragged(values, offsets_of(np.bincount(owners, minlength=count)))

    @staticmethod
    def joined(pieces: Sequence[Ragged]) -> Ragged:
        return Ragged(concatenate(p.values for p in pieces), offsets_of(concatenate(p.lengths for p in pieces)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Ints:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @property
    def lengths(self) -> Ints:
        lengths: Ints = self.offsets[1:] - self.offsets[:-1]
        return lengths

    @property
    def owners(self) -> Ints:
        """For each value, the list that it is in."""
        return np.arange(len(self), dtype=np.int32).repeat(self.lengths)

    @property
    def heads(self) -> Ints:
        """The first value of each list. None may be empty."""
        return self.values[self.offsets[:-1]]

    def with_values(self, values: Ints) -> Ragged:
        return Ragged(values, self.offsets)

    def count(self, mask: Mask) -> Ints:
        """How many values of each list are marked."""
        before = offsets_of(mask)[self.offsets]
        counts: Ints = before[1:] - before[:-1]
        return counts

    def keep_values(self, mask: Mask) -> Ragged:
        return Ragged(self.values.compress(mask), offsets_of(mask)[self.offsets])

    def keep_lists(self, mask: Mask) -> Ragged:
        lengths = self.lengths
        return Ragged(self.values.compress(mask.repeat(lengths)), offsets_of(lengths.compress(mask)))

    def take(self, rows: Ints) -> Ragged:
        starts = self.offsets[rows]
        lengths = self.offsets[rows + 1] - starts
        return Ragged(self.values[spread(starts, lengths)], offsets_of(lengths))

    def heads_of(self, most: int) -> Ragged:
        """Each list cut to its first values."""
        lengths = np.minimum(self.lengths, most)
        return Ragged(self.values[spread(self.offsets[:-1], lengths)], offsets_of(lengths))

    def between(self, start: int, end: int) -> Ragged:
        offsets = self.offsets[start : end + 1]
        return Ragged(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])

    def prepend(self, heads: Ints) -> Ragged:
        return Ragged(np.insert(self.values, self.offsets[:-1], heads), self.offsets + np.arange(len(self) + 1))

    def tolist(self) -> list[list[int]]:
        values = self.values.tolist()
        return [values[start:end] for start, end in pairwise(self.offsets.tolist())]

    def first_equal(self) -> Ints:
        """For each list, an equal list, the same for almost all that are equal. Hashes only propose; cells decide."""
        lengths, rows = self.lengths, np.arange(len(self))
        places = spread(np.zeros(len(self), np.int64), lengths)
        running = np.zeros(len(places) + 1, np.uint64)
        scrambled(self.values.astype(np.int64) * 1_000_003 + places).cumsum(out=running[1:])
        hashes = (running[self.offsets[1:]] - running[self.offsets[:-1]]) >> np.uint64(2 + len(self).bit_length())
        numbers, count = number_keys(hashes.astype(np.int64))
        proposed = first_of_each(numbers, count)[numbers]
        proposed = np.where(lengths[proposed] == lengths, proposed, rows)
        return np.where(self.count(self.take(proposed).values != self.values) == 0, proposed, rows)


NO_LISTS = Ragged.of([])


def connected_components(left: Ints, right: Ints, count: int) -> Ints:
    """For each of `count` nodes, the least node that the edges left[i]–right[i] connect it to."""
    roots = np.arange(count, dtype=np.int32)
    while True:
        left, right = roots[left], roots[right]
        apart = left != right
        if not apart.any():
            return roots
        left, right = left[apart], right[apart]
        np.minimum.at(roots, np.maximum(left, right), np.minimum(left, right))
        while not np.array_equal(higher := roots[roots], roots):
            roots = higher
