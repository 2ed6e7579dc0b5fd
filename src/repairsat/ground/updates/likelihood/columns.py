"""One column as the model sees it: the values that were written, and those that may have been meant."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from repairsat.arrays import NONE, Floats, Ints, Mask, Ragged, concatenate, distinct, marks
from repairsat.data.dictionary import NULL_CODE, TEXT_KIND, Dictionary
from repairsat.ground.updates.likelihood.spelling import Letters, nearest, respellings
from repairsat.ground.updates.rewriting import bare, first_rewrites, spelled

UNKNOWN = 0  # as a written value, null; as a true one, any that is not listed

_MOST_TRAINING_VALUES = 5_000
_MOST_PAIRS_FOR_BROKEN = 30_000_000
_MOST_PAIRS_FOR_RARE = 3_000_000
_MOST_RESPELLED = 100_000
_RARER = 3  # a valid value is taken for a misspelling only of one that has this many times its rows
_SURE_REWRITE = 50.0


class Column:
    """Values are numbered in their own order, from 0 for null. Rows are in the order of the table's values."""

    def __init__(
        self, cells: Ints, dictionary: Dictionary, named: Ints = NONE, passes: Callable[[Ints], Mask] | None = None
    ) -> None:
        """`named` is the column's range. `passes` tells the values that its rules allow; None if it cannot change."""
        self.dictionary, self.is_open = dictionary, passes is not None
        codes = distinct(concatenate([cells, named, np.array([NULL_CODE])]))
        is_valid = passes(codes) if passes else np.ones(len(codes), bool)
        broken = np.intersect1d(codes[~is_valid & (codes != NULL_CODE)], cells) if not is_valid[1:].all() else NONE
        meant = first_rewrites(broken, cells, dictionary, passes) if passes and len(broken) else NONE
        invalid = codes[~is_valid]
        misspelled, respelled, rarities = _respelled(cells, dictionary, passes) if passes else (NONE, NONE, NONE)
        codes = distinct(concatenate([codes, meant, respelled]))
        self.codes = codes[np.argsort(dictionary.ranks(codes))]
        self.size = len(codes)
        self.written = self.numbers_of(cells)
        self.is_valid = ~marks(self.numbers_of(invalid), self.size)
        self.is_valid[UNKNOWN] = False
        self.counts = np.bincount(self.written, minlength=self.size)
        # A range with further values, such as a foreign key's parents, lists all that the column may hold.
        self.is_closed = bool((self.is_valid & (self.counts == 0))[self.numbers_of(named)].any())
        self.read_as = np.where(self.is_valid, np.arange(self.size), UNKNOWN)  # by value: itself, or its rewrite
        self.read_as[self.numbers_of(broken)] = self.numbers_of(meant)
        # By value: the same numbers amid the column's usual words, and how many times commoner those words are.
        self.respelled, self.rarity = np.full(self.size, UNKNOWN), np.zeros(self.size)
        self.respelled[self.numbers_of(misspelled)] = self.numbers_of(respelled)
        self.rarity[self.numbers_of(misspelled)] = rarities

    def numbers_of(self, codes: Ints) -> Ints:
        """-1 for a value that the column does not know."""
        numbers = np.full(int(max(self.codes.max(), codes.max(initial=0))) + 1, -1, np.int32)
        numbers[self.codes] = np.arange(self.size)
        return numbers[codes]

    def texts(self, values: Ints) -> list[str]:
        return spelled(self.codes[values], self.dictionary)

    def distrust(self, values: Ints) -> None:
        """These values stand for no true one."""
        self.is_valid[values], self.read_as[marks(values, self.size)[self.read_as]] = False, UNKNOWN

    @property
    def ballots(self) -> Ints:
        """By row, the value that its cell speaks for."""
        return self.read_as[self.written]

    @cached_property
    def commonest(self) -> Ints:
        """The valid values, the commonest first."""
        values = np.flatnonzero(self.is_valid)
        return values[np.argsort(-self.counts[values], kind="stable")]

    @cached_property
    def letters(self) -> Letters:
        values = np.append(self.commonest[:_MOST_TRAINING_VALUES], UNKNOWN)
        return Letters(self.texts(values), np.sqrt(self.counts[values].clip(1)))

    @cached_property
    def near_spellings(self) -> Ragged:
        """By value, the two valid ones that it may be a misspelling of, among as many as there is time for."""
        written = np.flatnonzero(self.counts[1:]) + 1
        broken, valid = written[self.read_as[written] == UNKNOWN], written[self.is_valid[written]]
        rare = valid[_RARER * self.counts[valid] <= self.counts[self.commonest[:1]].sum()]
        common = self.commonest[self.counts[self.commonest] >= _RARER]
        owners, found = [], []
        for own, pool, most in ((broken, self.commonest, _MOST_PAIRS_FOR_BROKEN), (rare, common, _MOST_PAIRS_FOR_RARE)):
            pool = pool[: most // len(own)] if len(own) else NONE
            places, near = nearest(self.texts(own), self.texts(pool), 2 + (own is rare)) if len(pool) else (NONE, NONE)
            is_commoner = (own is broken) | (_RARER * self.counts[own[places]] <= self.counts[pool[near]])
            owners.append(own[places[is_commoner]])
            found.append(pool[near[is_commoner]])
        return Ragged.grouped(concatenate(owners), concatenate(found), self.size).heads_of(2)

    @cached_property
    def rewrite_odds(self) -> Floats:
        """By value, the odds that its rewrite is what was meant.

        Trimming loses nothing. Cutting " oz" from one cell is a guess, and from a hundred cells it is a format.
        """
        values = np.flatnonzero(~self.is_valid & (self.read_as != UNKNOWN))
        pairs = zip(self.texts(values), self.texts(self.read_as[values]), strict=True)
        cuts = [_cut(written, meant) for written, meant in pairs]
        rows = Counter[str]()
        for cut, count in zip(cuts, self.counts[values].tolist(), strict=True):
            rows[cut] += count
        odds = np.zeros(self.size)
        odds[values] = [min(1 + rows[cut], _SURE_REWRITE) if cut else _SURE_REWRITE for cut in cuts]
        return odds


def _respelled(cells: Ints, dictionary: Dictionary, passes: Callable[[Ints], Mask]) -> tuple[Ints, Ints, Floats]:
    codes, counts = np.unique(cells[dictionary.kinds[cells] == TEXT_KIND], return_counts=True)
    found = list(respellings(spelled(codes, dictionary), counts.tolist())) if len(codes) <= _MOST_RESPELLED else []
    meant = dictionary.encode([text for _, text, _ in found])
    good = passes(meant)
    return codes[[at for at, _, _ in found]][good], meant[good], np.array([rarity for _, _, rarity in found])[good]


def _cut(written: str, meant: str) -> str:
    """The letters that the rewrite drops."""
    return "".join(filter(str.isalpha, bare(written).replace(bare(meant), "", 1)))
