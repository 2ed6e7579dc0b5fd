"""What the data says about giving a cell another value: rows that agree elsewhere, and the spelling."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.arrays import Ints, Ragged, concatenate, distinct, distinct_rows, find_rows, marks, number_rows
from repairsat.data.dictionary import NULL_CODE, Dictionary
from repairsat.ground.model.instance import Instance
from repairsat.ground.updates.order import columns_by_name
from repairsat.ground.updates.rewriting import spelled

_MOST_CONTEXT_COLUMNS = 32
_MOST_SPELLING_PAIRS = 30_000_000
_STEPS = 10  # each kind of doubt runs from 0 to this


class Tally:
    """How often each value stands in each group of rows."""

    def __init__(self, groups: Ints, values: Ints, count: int) -> None:
        numbers, first = distinct_rows([groups, values], len(groups))
        self._groups, self._values, self._count = groups[first], values[first], count
        self._support = np.bincount(numbers, minlength=len(first))

    def support(self, groups: Ints, values: Ints) -> Ints:
        places = find_rows([groups, values], [self._groups, self._values], (len(groups), len(self._groups)))
        return np.append(self._support, 0)[places]

    def commonest(self, groups: Ints, most: int, dictionary: Dictionary) -> Ragged:
        """For each of these groups, its commonest values other than null. Ties go to the lesser value."""
        at = np.flatnonzero(self._values != NULL_CODE)
        at = at[np.lexsort((dictionary.ranks(self._values[at]), -self._support[at]))]
        return Ragged.grouped(self._groups[at], self._values[at], self._count).heads_of(most).take(groups)


class Evidence:
    """For one relation. A *context* is a grouping of its rows: by one column, or by the left side of a dependency."""

    def __init__(self, instance: Instance, name: str, left_sides: Sequence[tuple[int, ...]]) -> None:
        self.instance, self.name, self.cells = instance, name, instance.facts(name).cells
        singles = [(at,) for at in columns_by_name(instance.framework.relations[name])][:_MOST_CONTEXT_COLUMNS]
        self._context_columns = dict.fromkeys([*left_sides, *singles])

    @cached_property
    def _contexts(self) -> dict[tuple[int, ...], tuple[Ints, Ints]]:
        """Each row's group and each group's size, where the columns tell some rows apart but not all."""
        contexts = {}
        for columns in self._context_columns:
            groups, count = number_rows([self.cells[at] for at in columns], len(self.instance.facts(self.name)))
            if 1 < count < len(groups):
                contexts[columns] = groups, np.bincount(groups)
        return contexts

    def likely_values(self, at: int, facts: Ints) -> tuple[Ints, Ints]:
        """(fact, value) pairs: what is commonest in each of the cell's contexts, and what is spelled most like it."""
        found = [tally.commonest(groups, 3, self.instance.dictionary) for tally, groups, _ in self._tallies(at, facts)]
        found.append(self._near_spellings(at, facts))
        return concatenate(facts[each.owners] for each in found), concatenate(each.values for each in found)

    def doubts(self, at: int, facts: Ints, values: Ints, spelling: int, support: int) -> Ints:
        """For each (fact, value) pair, the weighted sum of the two kinds of doubt."""
        doubts = np.zeros(len(facts), np.int64)
        for weight, kind in ((spelling, self._spelling_doubt), (support, self._support_doubt)):
            if weight and len(facts):
                doubts += weight * np.rint(_STEPS * kind(at, facts, values)).astype(np.int64)
        return doubts

    def _tallies(self, at: int, facts: Ints) -> list[tuple[Tally, Ints, Ints]]:
        """For each context of the column: a tally of the facts' groups, each fact's group, and its size."""
        tallies = []
        for columns, (groups, sizes) in self._contexts.items():
            limits.check_deadline()
            if at not in columns:
                rows = np.flatnonzero(marks(groups[facts], len(sizes))[groups])
                tallies.append(
                    (Tally(groups[rows], self.cells[at][rows], len(sizes)), groups[facts], sizes[groups[facts]])
                )
        return tallies

    def _support_doubt(self, at: int, facts: Ints, values: Ints) -> NDArray[np.float64]:
        """Low if nearly all other rows of some context hold the new value, and those of none hold the old."""
        old, new = np.zeros(len(facts)), np.zeros(len(facts))
        for tally, groups, sizes in self._tallies(at, facts):
            old = np.maximum(old, (tally.support(groups, self.cells[at][facts]) - 1) / sizes)
            new = np.maximum(new, tally.support(groups, values) / sizes)
        return (2 * (1 - new) + old) / 3

    def _spelling_doubt(self, at: int, facts: Ints, values: Ints) -> NDArray[np.float64]:
        """Twice the share of letters that differ. A value that is about as common as the new one is no typo of it."""
        from rapidfuzz.distance import OSA
        from rapidfuzz.process import cpdist

        old = self.cells[at][facts]
        numbers, first = distinct_rows([old, values], len(facts))
        apart = cpdist(self._spelled(old[first]), self._spelled(values[first]), scorer=OSA.normalized_distance)[numbers]
        counts = np.bincount(self.cells[at], minlength=len(self.instance.dictionary))
        is_rare = (counts[old] == 1) | (2 * counts[old] <= counts[values])
        return np.where(old == NULL_CODE, 0, np.where(is_rare, np.minimum(2 * apart, 1), 1))

    def _near_spellings(self, at: int, facts: Ints) -> Ragged:
        """The two nearest values of the column's range, among as many of the commonest as there is time for."""
        from rapidfuzz.distance import OSA
        from rapidfuzz.process import cdist

        own, pool = distinct(self.cells[at][facts]), self.instance.column_range(self.name, at)
        counts, pool = np.bincount(self.cells[at], minlength=len(self.instance.dictionary)), pool[pool != NULL_CODE]
        pool = pool[np.lexsort([self.instance.dictionary.ranks(pool), -counts[pool]])]
        pool = pool[: _MOST_SPELLING_PAIRS // max(len(own), 1)]
        apart = cdist(self._spelled(own), self._spelled(pool), scorer=OSA.normalized_distance, score_cutoff=0.5)
        apart[own[:, None] == pool] = 1
        owners, values = [], []
        for _ in range(min(2, len(pool))):
            nearest = apart.argmin(axis=1)
            owners.append(np.flatnonzero(apart[np.arange(len(own)), nearest] < 1))
            values.append(pool[nearest[owners[-1]]])
            apart[np.arange(len(own)), nearest] = 1
        return Ragged.grouped(concatenate(owners), concatenate(values), len(own)).take(
            np.searchsorted(own, self.cells[at][facts])
        )

    def _spelled(self, codes: Ints) -> list[str]:
        return spelled(codes, self.instance.dictionary)
