"""The few values that are worth weighing for each cell. Their number is bounded before they are built."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, concatenate, distinct_rows, marks
from repairsat.ground.updates.agreement import Agreement
from repairsat.ground.updates.likelihood.columns import UNKNOWN, Column
from repairsat.ground.updates.likelihood.links import LEADERS, Link, Votes

_DOMINANT = 20  # a value with this many times the rows of any other is the column's obvious one


def guesses(
    columns: Sequence[Column],
    links: Sequence[Link],
    groups: Sequence[Ints],
    votes: Sequence[Votes],
    is_wanted: Mask,
    believed: Sequence[Ints],
) -> tuple[Ints, list[Ragged]]:
    """The rows in doubt, and for each column their lists of values. A list starts with UNKNOWN.

    `groups` and `votes` go with the links. `is_wanted` says of each column whether its nulls are to be filled.
    """
    size = len(columns[0].written)
    pairs = defaultdict[int, list[tuple[Ints, Ints]]](list)
    doubted = []
    for at, column in enumerate(columns):
        if column.is_open:
            broken = ~column.is_valid[column.written] & (is_wanted[at] | (column.written != UNKNOWN))
            doubted.append(np.flatnonzero(broken))
            moved = np.flatnonzero(believed[at] != column.ballots)
            pairs[at] += [*_from_the_column(column, doubted[-1]), (moved, believed[at][moved])]
    for link, group, vote in zip(links, groups, votes, strict=True):
        right = columns[link.right]
        disputed = vote.disputed(group, right.ballots)
        doubted.append(disputed[is_wanted[link.right] | (right.written[disputed] != UNKNOWN)])
    in_doubt = marks(concatenate([*doubted, *(rows for each in pairs.values() for rows, _ in each)]), size)
    rows = np.flatnonzero(in_doubt)
    for link, group, vote in zip(links, groups, votes, strict=True):
        leaders = vote.leaders(group[rows])
        pairs[link.right].append((rows[leaders.owners], vote.agreement.values[leaders.values]))
        is_astray = marks(vote.disputed(group, columns[link.right].ballots), size) | (
            vote.agreement.group_sizes[group] <= 1
        )
        for at in link.left:
            pairs[at].append(_other_groups(columns[at], columns[link.right], np.flatnonzero(in_doubt & is_astray)))
    return rows, [_listed(column, rows, pairs[at] if column.is_open else []) for at, column in enumerate(columns)]


def _from_the_column(column: Column, broken: Ints) -> list[tuple[Ints, Ints]]:
    """Near spellings, and for the broken cells the column's obvious value, if it has one."""
    near = column.near_spellings.take(column.written)
    misspelled = np.flatnonzero(column.respelled[column.written])
    found = [(near.owners, near.values), (misspelled, column.respelled[column.written[misspelled]])]
    counts = column.counts[column.commonest[:2]]
    if len(counts) and counts[0] >= _DOMINANT * max(counts[1:].sum(), 1):
        found.append((broken, np.full(len(broken), column.commonest[0])))
    return found


def _other_groups(left: Column, right: Column, rows: Ints) -> tuple[Ints, Ints]:
    """The left values that are commonest beside each row's right one: for a row in Bonn, the zip codes of Bonn."""
    beside = Agreement(right.ballots, left.ballots)
    camps = beside.camps.heads_of(LEADERS).take(right.ballots[rows])
    return rows[camps.owners], beside.values[camps.values]


def _listed(column: Column, rows: Ints, pairs: Sequence[tuple[Ints, Ints]]) -> Ragged:
    pairs = [(rows, np.full(len(rows), UNKNOWN)), (rows, column.ballots[rows]), *pairs]
    owners, values = (concatenate(side) for side in zip(*pairs, strict=True))
    _, once = distinct_rows([owners, values], len(owners))
    return Ragged.grouped(np.searchsorted(rows, owners[once]), values[once], len(rows))
