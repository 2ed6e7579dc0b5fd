"""Look-ups, masks, ranges and connected components."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from repairsat.threads import FEWEST_ROWS, in_threads, slices

Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[Any]

NONE: Ints = np.zeros(0, np.int32)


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


def starts_of_runs(ordered: Ints) -> Mask:
    starts = np.empty(len(ordered), bool)
    starts[:1] = True
    starts[1:] = ordered[1:] != ordered[:-1]
    return starts


def distinct(values: Ints) -> Ints:
    ordered = np.sort(values)
    return ordered[starts_of_runs(ordered)]


def marks(places: Ints, length: int) -> Mask:
    mask = np.zeros(length, bool)
    mask[places] = True
    return mask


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
