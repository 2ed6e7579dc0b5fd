"""From beliefs to candidates and their prices: the cheapest consistent table is then the most probable one."""

from __future__ import annotations

import numpy as np

from repairsat.arrays import Floats, Ints, Mask, find_rows, marks
from repairsat.data.dictionary import NULL_CODE
from repairsat.ground.updates.likelihood.beliefs import Beliefs
from repairsat.ground.updates.likelihood.spelling import is_misspelling, keeps_its_numbers
from repairsat.ground.updates.proposals import Prices, Proposals
from repairsat.ground.updates.rewriting import spelled
from repairsat.ground.updates.thinning import Alternatives
from repairsat.spec.binding.updates import LIKELIHOOD_STEP

# How likely a value must be to replace a cell before the solver is asked: if the cell
_IN_A_CONFLICT = 0.6
_IN_NO_CONFLICT = 0.95
_NULL = 0.45

_BLANKING = 0.5  # blanking a wrong cell is worth this share of mending it
_NEGLIGIBLE = 1e-3
_UNIT = int(1 / LIKELIHOOD_STEP)  # the price of an update to the likeliest value
_STEPS_PER_LOG = 2
_MOST_STEPS = 30


class LikelyCells:
    """The cells of one attribute. A cell is *mended* if a repair should change it whether or not a rule insists."""

    def __init__(self, own: Proposals, at: int, beliefs: Beliefs, in_conflict: Mask) -> None:
        self.own, self.at, self.beliefs, self.cells = own, at, beliefs, own.cells[at]
        self.best_chance, self.best = np.zeros(own.size), self.cells.copy()
        order = np.argsort(beliefs.chances, kind="stable")  # so the likeliest of each fact is written last
        self.best_chance[beliefs.facts[order]] = beliefs.chances[order]
        self.best[beliefs.facts[order]] = beliefs.values[order]
        # Null says "wrong, but what it should be is not known": it has the chance of all but the best replacement.
        self.blanking = _BLANKING * np.maximum(1 - beliefs.as_written - self.best_chance, 0)
        mended = np.flatnonzero(self._is_mended(in_conflict))
        own.add(at, mended, self.best[mended])
        offered = own.values(at)  # an explicit range may lack the value
        places = find_rows(
            [mended, self.best[mended]], [offered.owners, offered.values], (len(mended), len(offered.values))
        )
        self.mended = marks(mended[places >= 0], own.size)

    def _is_mended(self, in_conflict: Mask) -> Mask:
        is_null, dictionary = self.cells == NULL_CODE, self.own.instance.dictionary
        mended = (self.best_chance >= _IN_A_CONFLICT) & in_conflict
        if self.own.instance.framework.relations[self.own.name].fill_nulls:
            mended |= is_null & (self.best_chance >= _NULL) & (self.best_chance > self.beliefs.as_written)
        # A rare value in no conflict may be true, whatever the other rows hold. Only its spelling can tell against it.
        at = np.flatnonzero((self.best_chance >= _IN_NO_CONFLICT) & ~in_conflict & ~is_null)
        pairs = zip(spelled(self.cells[at], dictionary), spelled(self.best[at], dictionary), strict=True)
        mended[at] = [is_misspelling(*pair) and keeps_its_numbers(*pair) for pair in pairs]
        return mended

    @property
    def likeliest(self) -> Ints:
        return np.where(self.mended, self.best, self.cells)

    def alternatives(self, facts: Ints) -> Alternatives:
        """For cells that must give way: each value that is not negligible, and null."""
        beliefs = self.beliefs
        at = marks(facts, self.own.size)[beliefs.facts]
        at &= beliefs.chances >= _NEGLIGIBLE * self._favourite()[beliefs.facts]
        values = np.concatenate([beliefs.values[at], np.full(len(facts), NULL_CODE, np.int32)])
        facts = np.concatenate([beliefs.facts[at], facts])
        return Alternatives(facts, values, self.prices(facts, values).by_option)

    def _favourite(self) -> Floats:
        """By fact, the chance that prices are measured from."""
        as_written = np.where(self.cells == NULL_CODE, 0, self.beliefs.as_written)
        favourite: Floats = np.maximum.reduce([as_written, self.best_chance, self.blanking])
        return favourite

    def prices(self, facts: Ints, values: Ints) -> Prices:
        beliefs, favourite = self.beliefs, self._favourite()
        places = find_rows([facts, values], [beliefs.facts, beliefs.values], (len(facts), len(beliefs.facts)))
        unlisted = self.blanking[facts] * np.append(beliefs.shares, 0)[np.minimum(values, len(beliefs.shares))]
        chances = np.where(places >= 0, np.append(beliefs.chances, 0)[places], unlisted)
        chances = np.where(values == NULL_CODE, self.blanking[facts], chances)
        leaving = np.zeros(self.own.size, np.int64)
        leaving[self.mended] = _price(beliefs.as_written[self.mended], favourite[self.mended]).clip(_UNIT + 1)
        confidences = chances * (1 - np.append(beliefs.cautions, 0)[places])
        return Prices(_price(chances, favourite[facts]), leaving, confidences)


def _price(chances: Floats, favourites: Floats) -> Ints:
    odds = np.log(favourites + 1e-300) - np.log(chances + 1e-300)
    steps: Ints = np.ceil(_STEPS_PER_LOG * odds - 1e-6).clip(0, _MOST_STEPS).astype(np.int64)
    return _UNIT + steps
