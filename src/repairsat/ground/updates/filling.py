"""`fill_nulls` under plain costs: a null on the right of a dependency takes the value of its group."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from repairsat.arrays import Ints, Mask, marks
from repairsat.data.dictionary import NULL_CODE
from repairsat.ground.model.instance import ones
from repairsat.ground.updates.agreement import Agreement, groups_of
from repairsat.ground.updates.dependencies import Dependency
from repairsat.ground.updates.proposals import Prices, Proposals

_MOST_VALUES = 5
_LEAVING_PRICE = 2  # more than the update, so that a repair makes it


def propose_fillings(own: Proposals, rules: Sequence[Dependency]) -> None:
    """A filled cell may be the left side of another dependency, so fillings are followed along each chain."""
    filled = [column.copy() for column in own.cells]
    for _ in rules:
        for rule in rules:
            groups = groups_of([filled[at] for at in rule.left], own.size)
            for at in own.open_among(rule.right):
                nulls = np.flatnonzero(own.cells[at] == NULL_CODE)
                if len(nulls):
                    ranks = own.instance.dictionary.ranks(own.cells[at])  # so that ties fall by value
                    found = Agreement(groups, ranks)
                    camps = found.camps.heads_of(_MOST_VALUES).take(groups[nulls])
                    facts, values = nulls[camps.owners], own.cells[at][found.rows[camps.values]]
                    own.add(at, facts, values)
                    filled[at][facts[::-1]] = values[::-1]
    for at in own.open:
        own.pricing[at] = partial(_prices, filled[at] != own.cells[at])


def _prices(is_implied: Mask, facts: Ints, values: Ints) -> Prices:
    return Prices(ones(len(facts)), _LEAVING_PRICE * (is_implied & marks(facts, len(is_implied))))
