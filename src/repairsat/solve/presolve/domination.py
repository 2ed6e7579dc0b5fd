"""Settle the literals under a cap by their weights, where lighter ones can be swapped for heavier ones.

Under "at most k of these", call a soft literal *private* if nothing else holds it back, and a literal *spare* if
nothing needs it true. A true spare literal can make way for a false private one, at a gain if that is heavier. So

- a spare literal is false in every best model if k private ones are heavier: they cannot all be true beside it;
- a private literal is true in every best model if fewer than k others are as heavy or not spare: if the cap is reached
  without it, one of those that reach it can make way.

With 200 seats and 210 tickets that meet no other rule, the ten cheapest go.
"""

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints, Mask, Ragged
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.presolve.residual import Residual


def settle_by_weight(residual: Residual) -> bool:
    """Whether any literal was settled."""
    if not len(caps := _caps(residual)):
        return False
    literals, lists = caps.literals.values, caps.literals
    private, spare = _private_and_spare(residual, literals)
    ranks = np.unique(np.asarray(residual.gain[literals] - residual.gain[-literals]), return_inverse=True)[1]
    seats = caps.limits[lists.owners]
    dropped = spare & (_count_from(lists, np.where(private, ranks, -1), ranks + 1) >= seats)
    kept = private & (_count_from(lists, np.where(spare, ranks, len(ranks)), ranks) <= seats)  # it counts itself
    if not (dropped | kept).any():
        return False
    with residual.step("domination", "under a cap, a lighter one can always make way for a heavier one"):
        residual.assign(np.concatenate([-literals[dropped], literals[kept]]))
    residual.reduce()
    return True


def fill_tied_caps(residual: Residual) -> None:
    """If all the literals under a cap are private and equally heavy, the best models are those that reach it."""
    if not len(caps := _caps(residual)):
        return
    literals, lists = caps.literals.values, caps.literals
    private, spare = _private_and_spare(residual, literals)
    gains = residual.gain[lists.heads]
    tied = lists.count(~private | ~spare | (residual.gain[literals] != gains[lists.owners])) == 0
    caps = caps.keep(tied)
    with residual.step("tied caps", "a cap over equal weights that meets no other condition is just reached"):
        residual.pay(int((gains[tied] * caps.excesses).sum()))
    residual.gain[caps.literals.values] = 0
    residual.inequalities = Inequalities.joined([residual.inequalities, caps.reversed()])


def _caps(residual: Residual) -> Inequalities:
    rows = residual.inequalities
    applies = shortcuts.enabled("domination") and minimality_of(residual.wcnf.costs).keeps_least_sums
    return rows.keep((rows.literals.count(rows.amounts != 1) == 0) & applies) if len(rows) else rows


def _private_and_spare(residual: Residual, literals: Ints) -> tuple[Mask, Mask]:
    obstacles = residual.obstacles()
    return (residual.gain[literals] > 0) & (obstacles[literals] == 1), obstacles[-literals] == 0


def _count_from(lists: Ragged, ranks: Ints, least: Ints) -> Ints:
    """For each place, how many places of its list have a rank of at least its `least`. Ranks are from -1."""
    floors = lists.owners.astype(np.int64) * (len(ranks) + 3) + 1
    return lists.offsets[lists.owners + 1] - np.searchsorted(np.sort(floors + ranks), floors + least)
