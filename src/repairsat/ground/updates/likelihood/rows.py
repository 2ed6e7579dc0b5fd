"""Weigh the values of a row's cells against each other, by belief propagation along the links.

A row has the zip code of Bonn and the city Kiel. Either cell may be wrong, and each one's chance depends on the
other's: if the row's county is Kiel's too, it is the zip code. So the two ends of each link tell each other what the
rest of the row says, a few times over. All rows do so at once.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairsat import limits
from repairsat.arrays import Floats, Ints, Ragged, find_rows, marks
from repairsat.frozen import frozen
from repairsat.ground.updates.likelihood.columns import UNKNOWN
from repairsat.ground.updates.likelihood.links import Link, Votes
from repairsat.ground.updates.likelihood.noise import Noise

_EXCHANGES = 3
_TINY = 1e-30
_TRUE_ODD_WORDINGS = 0.3  # the rows of a column that are expected to be right in words one typo from its usual ones
_LEAST_UNLISTED = 0.01


class Cells:
    """One column's cells in the rows in doubt. An *entry* is a value in a cell's list."""

    def __init__(self, noise: Noise, rows: Ints, lists: Ragged) -> None:
        column = noise.column
        self.noise, self.rows, self.lists, self.owners = noise, rows, lists, lists.owners
        self.written, values = column.written[rows][self.owners], lists.values
        self.is_own = (values == self.written) & (values != UNKNOWN)
        self.prior = noise.prior[values] * (values != UNKNOWN)
        self.prior[values == UNKNOWN] = np.maximum(1 - self.sums(self.prior), noise.novelty)
        self.slips = noise.slips(self.written, values)
        # The written value may be a true one that happens to resemble another, so it gains what the others do.
        beyond = np.maximum.reduceat(self.slips.beyond, lists.offsets[:-1])[self.owners]
        self.as_wrong = noise.stray[self.written] + self.slips.either * self.slips.beyond
        fit = np.where(self.is_own, (1 - noise.rates.total) * beyond, self.as_wrong * column.is_open)
        fit[(self.written == UNKNOWN) & (values == UNKNOWN)] += _TINY
        alone = self.prior * fit
        self.is_rewrite = (values == column.read_as[self.written]) & (values != self.written) & (values != UNKNOWN)
        self.is_respelling = (values == column.respelled[self.written]) & (values != UNKNOWN) & ~self.is_rewrite
        # A value that is made from the cell's own text may be in no other row, so it has odds in place of a prior.
        odds = self.is_rewrite * column.rewrite_odds[self.written]
        odds += self.is_respelling * noise.rates.typo * column.rarity[self.written] / _TRUE_ODD_WORDINGS
        self.alone = np.log(
            np.maximum(odds * self.sums(alone * (odds == 0))[self.owners], alone * ~self.is_rewrite) + 1e-200
        )

    def sums(self, amounts: Floats) -> Floats:
        return np.bincount(self.owners, amounts, len(self.rows))

    def chances(self, logs: Floats) -> Floats:
        """Scaled to add up to 1 in each cell."""
        weights = np.exp(logs - np.maximum.reduceat(logs, self.lists.offsets[:-1])[self.owners])
        chances: Floats = weights / self.sums(weights)[self.owners]
        return chances


@frozen
class Lifts:
    """For pairs of a left and a right entry of one row: how many times likelier they are together than apart."""

    left: Ints
    right: Ints
    lifts: Floats


def lifts(link: Link, votes: Votes, left: Cells, right: Cells, groups: Ints, own_groups: Ints) -> Lifts:
    """`groups` has the group that each left entry puts its row in, and `own_groups` the one that each row voted in."""
    pairs = right.lists.with_values(np.arange(len(right.owners))).take(left.owners)
    entries, others, starts = pairs.owners, pairs.values, pairs.offsets[:-1]
    values, rows = right.lists.values[others], left.owners[entries]
    camps = votes.camps(groups[entries], values)
    own = votes.camps(groups, right.noise.column.ballots[right.rows][left.owners])[entries]
    is_member = (groups[entries] == own_groups[rows]) & (own >= 0)

    weights = np.append(votes.weights, 0)[camps]
    at = np.flatnonzero(is_member & (camps >= 0))
    weights[at] -= votes.own_part(right.rows[rows[at]], camps[at], right.slips.either[others[at]])
    # A group's leading value that the right cell does not list is one of those that UNKNOWN stands for.
    leaders = votes.leaders(groups, 1)
    is_unlisted = ~marks(entries[camps == np.append(leaders.values, -2)[_places(leaders)][entries]], len(groups))
    leaders = leaders.keep_values(is_unlisted[leaders.owners])
    at = starts[leaders.owners]
    share = right.noise.prior[votes.agreement.values[leaders.values]] / right.prior[others[at]]
    weights[at] = np.logaddexp(0, votes.weights[leaders.values] + np.log(share))

    found = np.exp(weights - np.maximum.reduceat(weights, starts)[entries])
    found /= np.bincount(entries, found * right.prior[others])[entries]
    if link.exceptions:
        found = (1 - link.exceptions) * found + link.exceptions / max(1 - votes.agreement.chance, link.exceptions)
    # A wrong value is less of a surprise in a group where other rows have it too.
    is_copy = (np.append(votes.agreement.sizes, 0)[own] > is_member) & ~right.is_own[others]
    is_copy &= right.noise.column.is_valid[right.written[others]]
    copied = found * (1 + is_copy * votes.copying / right.as_wrong[others])

    # Over all left values the lifts average to 1, and what the listed ones leave of that is UNKNOWN's.
    is_unknown = left.lists.values[entries] == UNKNOWN
    taken = np.bincount(others, found * left.prior[entries] * ~is_unknown, len(right.owners))[others]
    rest = np.maximum(1 - taken, left.noise.novelty + _LEAST_UNLISTED) / left.prior[entries]
    return Lifts(entries, others, np.where(is_unknown, np.minimum(rest, 1), copied))


def _places(lists: Ragged) -> Ints:
    """Where each list starts, or -1 if it is empty."""
    return np.where(lists.lengths > 0, lists.offsets[:-1], -1)


def groups_of_entries(link: Link, at: int, cells: Cells, believed: Sequence[Ints], groups: Ints) -> Ints:
    """The group that each entry of the left column `at` puts its row in, if the other left cells are as believed."""
    if len(link.left) == 1:
        return np.where(cells.lists.values <= groups.max(), cells.lists.values, 0)
    rows = cells.rows[cells.owners]
    wanted = [cells.lists.values if other == at else believed[other][rows] for other in link.left]
    found = find_rows(wanted, [believed[other] for other in link.left], (len(rows), len(groups)))
    return np.append(groups, 0)[found]


def propagate(cells: Sequence[Cells], links: Sequence[Link], all_lifts: Sequence[Sequence[Lifts]]) -> list[Floats]:
    """For each column, the chance of each entry. A link has lifts for each of its left columns."""
    totals = [each.alone.copy() for each in cells]
    told: dict[tuple[int, int], Floats] = {}  # by link and column, the log of what the link last said

    def heard(number: int, at: int) -> Floats:
        """The cell's chances, but for what this link said: it must not hear its own echo."""
        return cells[at].chances(totals[at] - told.get((number, at), 0))

    for _ in range(_EXCHANGES):
        for number, link in enumerate(links):
            limits.check_deadline()
            right = heard(number, link.right)
            messages: dict[int, Floats] = {link.right: np.zeros(len(right))}
            for at, pairs in zip(link.left, all_lifts[number], strict=True):
                left = heard(number, at)
                messages[at] = np.bincount(pairs.left, pairs.lifts * right[pairs.right], len(left))
                messages[link.right] += np.bincount(pairs.right, pairs.lifts * left[pairs.left], len(right))
            for at, message in messages.items():
                totals[at] -= told.get((number, at), 0)
                told[number, at] = np.log(message + _TINY)
                totals[at] += told[number, at]
    return [each.chances(total) for each, total in zip(cells, totals, strict=True)]
