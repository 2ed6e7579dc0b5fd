"""How well the rows that share a left side agree on another column. Values are small numbers, and 0 is null."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, distinct_rows, number_rows

_LARGE_GROUP = 5
_UNLIKELY = 1e-3
_USUAL_MAJORITY = 0.9  # assumed until the other groups say otherwise, with the weight of this many rows:
_PRIOR_ROWS = 10


def groups_of(columns: Sequence[Ints], length: int) -> Ints:
    """Equal rows get equal numbers from 1 on. A row with a null gets 0: it is in no group."""
    if len(columns) == 1:
        return columns[0]
    groups: Ints = (number_rows(columns, length)[0] + 1) * np.all([column != 0 for column in columns], axis=0)
    return groups


def rows_of_some_groups(groups: Ints, about: int) -> Ints:
    """A sample that keeps groups together, as one of rows would not. It has some rows of the largest group too."""
    if len(groups) <= about:
        return np.arange(len(groups))
    sizes, step = np.bincount(groups), -(-len(groups) // about)
    sizes[0] = 0
    if sizes.max() == 0 or len(groups) >= _LARGE_GROUP * step * np.count_nonzero(sizes):
        return np.arange(0, len(groups), step)  # the groups are so large that a sample of rows has enough of each
    is_taken = (np.cumsum(sizes > 0) % step == 0) & (sizes > 0)
    is_taken[sizes.argmax()] = True
    rows = np.flatnonzero(is_taken[groups])
    if len(rows) <= 2 * about:
        return rows
    return rows[np.sort(Ragged.grouped(groups[rows], np.arange(len(rows)), len(sizes)).heads_of(about // 20).values)]


class Agreement:
    """A *camp* is the rows of one group that hold one value. Camps are listed by group, the largest first."""

    def __init__(self, groups: Ints, values: Ints) -> None:
        self.group_count = int(groups.max(initial=0)) + 1
        rows = np.flatnonzero((groups != 0) & (values != 0))
        camps, first = distinct_rows([groups[rows], values[rows]], len(rows))
        sizes = np.bincount(camps, minlength=len(first))
        order = np.lexsort((-sizes, groups[rows[first]]))
        self.camp_of = np.full(len(groups), -1, np.int32)  # by row
        self.camp_of[rows] = np.argsort(order)[camps]
        self.rows: Ints = rows[first[order]]  # by camp, its first row
        self.groups, self.values, self.sizes = groups[self.rows], values[self.rows], sizes[order]
        self.camps = Ragged.grouped(self.groups, np.arange(len(order)), self.group_count)
        self.places: Ints = np.arange(len(order)) - self.camps.offsets[self.groups]  # 0 for a group's largest
        self.group_sizes = np.bincount(self.groups, self.sizes, self.group_count).astype(np.int64)
        self.largest, self.second = np.zeros((2, self.group_count), np.int64)  # by group, the sizes of two camps
        for place, by_group in enumerate((self.largest, self.second)):
            by_group[self.groups[self.places == place]] = self.sizes[self.places == place]

    @cached_property
    def support(self) -> int:
        """The rows that share their group with another, and so could disagree."""
        return int(self.group_sizes[self.group_sizes > 1].sum())

    @cached_property
    def outvoted(self) -> int:
        """The rows outside their group's largest camp."""
        return int(self.sizes[self.places > 0].sum())

    @cached_property
    def outvoted_clearly(self) -> int:
        """Those of them whose group's largest camp has more than half of its rows."""
        return int((self.group_sizes - self.largest)[2 * self.largest > self.group_sizes].sum())

    @cached_property
    def repeated(self) -> int:
        """The outvoted rows that repeat another outvoted row of their group."""
        return int((self.sizes[self.places > 0] - 1).sum())

    @cached_property
    def share(self) -> float:
        """The chance that a row agrees with another one of its group."""
        others = (self.group_sizes[self.groups] - 1).clip(1)
        return float((self.sizes * (self.sizes - 1) / others).sum()) / max(self.support, 1)

    @cached_property
    def chance(self) -> float:
        """The chance that two of those rows agree, whatever their groups."""
        counts = np.bincount(self.values, self.sizes * (self.group_sizes[self.groups] > 1))
        return float((counts * (counts - 1)).sum()) / max(self.support * (self.support - 1), 1)

    @property
    def strength(self) -> float:
        """`share`, from 0 if it is no more than chance to 1 if it is all."""
        return (self.share - self.chance) / (1 - self.chance) if self.chance < 1 else 0.0

    def without_majority(self) -> Mask:
        """By group: its largest camp has at most a third of its rows, and fewer than the other groups make credible."""
        sizes, found = self.group_sizes, np.zeros(self.group_count, bool)
        scattered = (3 * self.largest <= sizes) & (self.largest > 0)
        others = (sizes > 1) & ~scattered
        usual = (self.largest[others].sum() + _USUAL_MAJORITY * _PRIOR_ROWS) / (sizes[others].sum() + _PRIOR_ROWS)
        # A placeholder is the exception. Where many groups are scattered, it is the rule that is in doubt.
        if np.count_nonzero(scattered) <= max(2, int(others.sum()) // 10):
            share = self.largest[scattered] / sizes[scattered]
            # Chernoff's bound on the chance of so few right rows, if each is right as often as is usual.
            gap = share * np.log(share / usual) + (1 - share) * np.log((1 - share) / (1 - usual))
            found[scattered] = (share < usual) & (sizes[scattered] * gap > -np.log(_UNLIKELY))
        return found


def placeholders(found: Sequence[Agreement]) -> Mask:
    """The groups of one left side that have no majority in more than half of the right columns."""
    verdicts: Mask = 2 * np.sum([each.without_majority() for each in found], axis=0) > len(found)
    return verdicts
