"""Lists of lists in two flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from repairsat.arrays.basics import Ints, Mask, concatenate, gather, offsets_of, scrambled, spread
from repairsat.arrays.keys import first_with_same_hash, order_by
from repairsat.frozen import frozen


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
        """List i holds entry i of each column."""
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
        proposed = first_with_same_hash(running[self.offsets[1:]] - running[self.offsets[:-1]])
        proposed = np.where(lengths[proposed] == lengths, proposed, rows)
        return np.where(self.count(self.take(proposed).values != self.values) == 0, proposed, rows)


NO_LISTS = Ragged.of([])
