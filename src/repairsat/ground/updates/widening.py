"""More candidates, for the rows that those so far cannot save."""

from collections.abc import Sequence

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, marks, number_rows
from repairsat.data.dictionary import NULL_CODE
from repairsat.ground.formulas.rows import join
from repairsat.ground.updates.dependencies import Dependency
from repairsat.ground.updates.order import facts_by_value
from repairsat.ground.updates.pointing import propose_likely
from repairsat.ground.updates.proposals import Proposals

_MOST_COMPARED_CELLS = 200_000_000
_MOST_WIDE_VALUES = 50_000


def lend_from_sound_rows(own: Proposals, stuck: Ints, columns: Sequence[int]) -> None:
    """Each stuck row may copy the most similar row that is no suspect. Under keys and FDs, that saves it."""
    in_order = facts_by_value(own.instance, own.name)
    sound = in_order[(~own.suspects() & ~marks(stuck, own.size))[in_order]]
    sound = sound[:: 1 + len(sound) * len(stuck) * len(columns) // _MOST_COMPARED_CELLS]
    if len(sound) and columns:
        cells, donors = np.stack([own.cells[at][sound] for at in columns]), []
        for row in np.stack([own.cells[at][stuck] for at in columns], axis=1):
            limits.check_deadline()
            donors.append(sound[(cells == row[:, None]).sum(axis=0).argmax()])
        for at in columns:
            own.add(at, stuck, own.cells[at][donors])


def offer_likely_values(own: Proposals, stuck: Ints, columns: Sequence[int]) -> None:
    for at in own.open_among(columns):
        propose_likely(own, at, stuck)


def let_groups_give_way(own: Proposals, stuck: Ints, rules: Sequence[Dependency]) -> None:
    """The rows that outvote a stuck one may take its values."""
    for rule in rules:
        groups, _ = number_rows([own.cells[at] for at in rule.left], own.size)
        for at in own.open_among(rule.right):
            leaders = stuck[np.unique(np.stack([groups[stuck], own.cells[at][stuck]]), axis=1, return_index=True)[1]]
            members, theirs = join([groups], [groups[leaders]], (own.size, len(leaders)), "Widening the candidates")
            if len(members) <= _MOST_WIDE_VALUES:
                own.add(at, members, own.cells[at][leaders[theirs]])


def open_whole_ranges(own: Proposals, columns: Sequence[int]) -> None:
    """Every cell may take every value of its column's range, if that is a small problem."""
    ranges = {at: own.instance.column_range(own.name, at) for at in own.open_among(columns)}
    if own.size * sum(map(len, ranges.values())) ** min(2, len(ranges)) <= _MOST_WIDE_VALUES * 10:
        for at, values in ranges.items():
            own.add_to_each(at, np.arange(own.size), values[values != NULL_CODE])
