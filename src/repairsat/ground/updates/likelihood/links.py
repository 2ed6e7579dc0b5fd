"""The dependencies between columns that the model reasons along, and the votes within their groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairsat import limits
from repairsat.arrays import Floats, Ints, Ragged, find_rows
from repairsat.frozen import frozen
from repairsat.ground.updates.agreement import Agreement, rows_of_some_groups
from repairsat.ground.updates.likelihood.columns import UNKNOWN, Column
from repairsat.ground.updates.likelihood.noise import Noise

LEADERS = 3  # the camps of a group that its rows may join

_MOST_SAMPLED_ROWS = 20_000
_MOST_SEARCHED_COLUMNS = 32
_LEAST_SUPPORT = 0.2
_LEAST_STRENGTH = 0.6
_FEWEST_EXCEPTIONS = 0.02
_FEWEST_REPEATS = 0.02
_WEAKEST_VOTE = 3


@frozen
class Link:
    """Rows that agree on the left columns agree on the right one, but for a share of true exceptions."""

    left: tuple[int, ...]
    right: int
    exceptions: float = 0.0

    @property
    def is_rule(self) -> bool:
        return not self.exceptions


def links_in_the_data(columns: Sequence[Column], stated: Sequence[Link]) -> list[Link]:
    """For each column that no rule determines, the other column that predicts it best, if one does so well."""
    known = {frozenset((at, link.right)) for link in stated for at in link.left}
    determined, rows = {link.right for link in stated}, len(columns[0].written)
    ballots = [column.ballots for column in columns[:_MOST_SEARCHED_COLUMNS]]
    best: dict[int, tuple[float, int]] = {}
    for left, groups in enumerate(ballots):
        sample = rows_of_some_groups(groups, _MOST_SAMPLED_ROWS)
        if np.count_nonzero(columns[left].counts[groups] > 1) < _LEAST_SUPPORT * rows:
            continue
        for right, values in enumerate(ballots):
            limits.check_deadline()
            if right != left and right not in determined and frozenset((left, right)) not in known:
                found = Agreement(groups[sample], values[sample])
                if found.support >= _LEAST_SUPPORT * len(sample) and found.strength >= _LEAST_STRENGTH:
                    best[right] = max(best.get(right, (0, 0)), (found.strength, left))
    return [
        Link((left,), right, max((1 - strength) / 2, _FEWEST_EXCEPTIONS))
        for right, (strength, left) in sorted(best.items())
    ]


class Votes:
    """What the rows of each group say about its true value.

    The *weight* of a value is the log of how much likelier the group's cells are if it is the true one than if none
    of them is right. Each row of its camp adds to that, and so does each camp that looks like a misspelling of it.
    """

    def __init__(self, groups: Ints, noise: Noise, strangers: float, trust: Floats) -> None:
        """`strangers` is the share of rows that are in a wrong group, and `trust` what each row's vote counts."""
        self.agreement = camps = Agreement(groups, noise.column.ballots)
        # Errors come in copies, as when one source takes from another. The more they do, the less a further vote says.
        self._repeats = max(camps.repeated / (camps.outvoted + 1), _FEWEST_REPEATS)
        # Strangers from one other group look like copies, and are not.
        self.copying = max(noise.rates.total * self._repeats - strangers, noise.rates.total * _FEWEST_REPEATS)
        right, wrong = 1 - noise.rates.total, (noise.stray + strangers * noise.prior)[camps.values]
        self._first_vote = np.log(np.maximum(right / wrong, _WEAKEST_VOTE))
        self._further_vote = np.log(np.maximum(right / (wrong + self.copying), _WEAKEST_VOTE))
        self._wrong, self._trust = wrong, trust
        voters = np.flatnonzero(camps.camp_of >= 0)
        votes = np.bincount(camps.camp_of[voters], trust[voters], len(camps.sizes))
        self.weights = self._first_vote + (votes - 1) * self._further_vote
        leaders = camps.camps.heads_of(LEADERS + 1).take(camps.groups)
        slips = noise.slips(camps.values[leaders.owners], camps.values[leaders.values]).either
        self.weights += np.bincount(leaders.values, np.log1p(slips / wrong[leaders.owners]), len(camps.values))

    def leaders(self, groups: Ints, most: int = LEADERS) -> Ragged:
        """For each of these groups, its largest camps."""
        return self.agreement.camps.heads_of(most).take(groups)

    def camps(self, groups: Ints, values: Ints) -> Ints:
        """-1 where the group has no row with the value."""
        own = self.agreement
        return find_rows([groups, values], [own.groups, own.values], (len(groups), len(own.groups)))

    def own_part(self, rows: Ints, camps: Ints, slips: Floats) -> Floats:
        """What each row adds to the weight of `camps`, which it resembles by `slips`."""
        sizes, places, own = self.agreement.sizes, self.agreement.places, self.agreement.camp_of[rows]
        vote = (
            self._trust[rows] * self._further_vote[own]
            + (sizes == 1)[own] * (self._first_vote - self._further_vote)[own]
        )
        as_misspelling = np.log1p(slips / self._wrong[own]) * ((sizes[own] == 1) & (places[camps] <= LEADERS))
        return np.where(own == camps, vote, as_misspelling)

    def caution(self, groups: Ints) -> Floats:
        """The chance that each group's vote misleads. Where errors come in copies, 11 against 8 proves little."""
        own = self.agreement
        caution: Floats = self._repeats * own.second[groups] / (own.largest + own.second).clip(1)[groups]
        return caution

    def disputed(self, groups: Ints, ballots: Ints) -> Ints:
        """The rows that have no value, or one that another camp of their group comes near to."""
        own = self.agreement
        leading = np.full(own.group_count, UNKNOWN)
        leading[own.groups[own.places == 0]] = own.values[own.places == 0]
        is_open = (ballots != leading[groups]) | (3 * own.second > own.largest)[groups]
        return np.flatnonzero(is_open & (own.largest[groups] > 0))
