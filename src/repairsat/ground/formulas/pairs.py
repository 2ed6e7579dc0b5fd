"""The pairs of rows from two tables that meet some comparisons, described without listing them.

A case is a conjunction of equalities, inequalities and "these columns differ". Sorting
turns one inequality into a range of partners for each row, and each further one into a range per binary digit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from repairsat import limits
from repairsat.arrays import (
    Ints,
    Mask,
    dense_keys,
    gather,
    marks,
    number_rows,
    offsets_of,
    repeated_places,
    shared_keys,
    sorted_with_order,
)
from repairsat.frozen import frozen
from repairsat.sat.conflicts import Partners
from repairsat.threads import in_threads

Columns: TypeAlias = tuple[Ints, Ints]  # one of the left table and one of the right


@frozen
class Case:
    left: Mask
    right: Mask
    equal: tuple[Columns, ...] = ()
    above: tuple[Columns, ...] = ()  # the left value is greater
    differing: tuple[tuple[Columns, ...], ...] = ()  # in each of these, some left value is not the right one

    def also(self, other: Case) -> Case:
        masks = self.left & other.left, self.right & other.right
        return Case(*masks, self.equal + other.equal, self.above + other.above, self.differing + other.differing)

    def has_equal_sides(self) -> bool:
        """Whether both sides take the same rows, and put them in the same groups."""
        return all(np.array_equal(*pair) for pair in ((self.left, self.right), *self.equal))

    def is_dependency(self) -> bool:
        """Of one table on both sides: whether the case only says that the rows of a group differ in some columns."""
        is_difference = not self.above and len(self.differing) == 1
        return is_difference and self.has_equal_sides() and all(np.array_equal(*pair) for pair in self.differing[0])

    def grouped(self) -> tuple[Columns, Columns]:
        """The rows that may have a partner, and their groups: only rows of one group are partners."""
        if self.is_dependency():
            return self._varied_groups()
        rows = np.flatnonzero(self.left), np.flatnonzero(self.right)
        sides = [[_at(pair[side], rows[side]) for pair in self.equal] for side in (0, 1)]
        left, right, count = shared_keys(sides[0], sides[1], (len(rows[0]), len(rows[1])))
        useful = marks(left, count) & marks(right, count)
        for columns in self.differing:
            varied = np.zeros(count, bool)
            for ones, others in columns:
                sample = np.zeros(count, ones.dtype)
                sample[right] = others = _at(others, rows[1])
                varied[left[sample[left] != _at(ones, rows[0])]] = varied[right[sample[right] != others]] = True
            useful &= varied
        keep = np.flatnonzero(useful[left]), np.flatnonzero(useful[right])
        return (_at(rows[0], keep[0]), _at(rows[1], keep[1])), (_at(left, keep[0]), _at(right, keep[1]))

    def _varied_groups(self) -> tuple[Columns, Columns]:
        """`grouped` for a dependency. One side tells all, and under a key most rows are alone in their group."""
        rows = np.flatnonzero(self.left)
        groups, count = dense_keys([_at(column, rows) for column, _ in self.equal], len(rows))
        in_company = repeated_places(groups, count)
        rows, groups, varied = _at(rows, in_company), _at(groups, in_company), np.zeros(count, bool)
        for column, _ in self.differing[0]:
            sample = np.zeros(count, column.dtype)
            sample[groups] = values = _at(column, rows)
            varied[groups.compress(gather(sample, groups) != values)] = True
        useful = np.flatnonzero(gather(varied, groups))
        rows, groups = _at(rows, useful), _at(groups, useful)
        return (rows, rows), (groups, groups)

    def partners(self) -> Iterator[Partners]:
        """Over row numbers. No pair is in two of them."""
        rows, groups = self.grouped()
        if len(rows[0]):
            orders = [[(ones[rows[0]], others[rows[1]])] for ones, others in self.above]
            for columns in self.differing:
                ones, others = classes(columns, rows)
                top = max(int(ones.max()), int(others.max()))
                orders.append([(ones, others), (top - ones, top - others)])
            for inequalities in product(*orders):
                yield from _dominated(rows, groups, inequalities)


def _at(column: Ints, rows: Ints) -> Ints:
    """The rows rise, so if there are as many as the column has, they are all of it."""
    return column if len(rows) == len(column) else gather(column, rows)


def classes(columns: Sequence[Columns], rows: Columns) -> Columns:
    """For the given left and right rows, numbers that are equal where all the columns are."""
    left, right = ([pair[side][rows[side]] for pair in columns] for side in (0, 1))
    return shared_keys(left, right, (len(rows[0]), len(rows[1])))[:2]


def _ranks_within(groups: Columns, values: Columns) -> tuple[Columns, Columns]:
    """Values renumbered from 0 in each group, and over all groups in order."""
    both = np.concatenate(groups)
    overall, count = number_rows([both, np.concatenate(values)], len(both))
    least = np.full(int(both.max()) + 1, count, np.int32)
    np.minimum.at(least, both, overall)
    within, cut = overall - gather(least, both), len(groups[0])
    return (within[:cut], within[cut:]), (overall[:cut], overall[cut:])


def _dominated(rows: Columns, groups: Columns, inequalities: Sequence[Columns]) -> Iterator[Partners]:
    limits.check_deadline()
    if not len(rows[0]) or not len(rows[1]):
        return
    if len(inequalities) <= 1:
        values = (
            inequalities[0] if inequalities else (np.ones(len(rows[0]), np.int32), np.zeros(len(rows[1]), np.int32))
        )
        within, overall = _ranks_within(groups, values)
        smaller = offsets_of(np.bincount(overall[1], minlength=int(overall[0].max()) + 1)).astype(np.int32)
        (ends, left), (_, right) = in_threads(sorted_with_order, overall, len(rows[0]) + len(rows[1]))
        starts = ends - gather(within[0], left)
        pairs = Partners(
            gather(rows[0], left).astype(np.int32),
            smaller[starts],
            smaller[ends],
            gather(rows[1], right).astype(np.int32),
        )
        if len((pairs := pairs.trimmed()).left):
            yield pairs
        return
    ranked = sorted((_ranks_within(groups, values)[0] for values in inequalities), key=lambda ranks: ranks[0].max())
    digits, rest = ranked[0], ranked[1:]
    # One number is above another just if, at one digit, it has 1 for the other's 0 and all higher digits agree.
    for digit in range(int(digits[0].max()).bit_length()):
        left, right = np.flatnonzero(digits[0] >> digit & 1), np.flatnonzero(~digits[1] >> digit & 1)
        higher = [(groups[0], groups[1]), (digits[0] >> digit + 1, digits[1] >> digit + 1)]
        narrowed = [(ones[left], others[right]) for ones, others in rest]
        yield from _dominated((rows[0][left], rows[1][right]), classes(higher, (left, right)), narrowed)
