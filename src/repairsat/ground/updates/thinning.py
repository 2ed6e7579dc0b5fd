"""Few candidates for a table where most rows are in conflict, and each choice bears on many others.

With several values for every cell, such a table is one problem that is too large to build or to solve. So one
consistent table is found greedily, and each cell may take just the value that it has there. The solver then undoes
what is not needed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, Ragged, first_copies, order_by
from repairsat.data.dictionary import NULL_CODE
from repairsat.frozen import frozen
from repairsat.ground.formulas.involvement import Breaches, offending_columns
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Facts
from repairsat.ground.updates.conflicts import NamedShapes, conflicts, slots_of
from repairsat.ground.updates.dependencies import dependency
from repairsat.ground.updates.order import facts_by_value
from repairsat.ground.updates.proposals import Proposals
from repairsat.spec.framework import Evidence

_FEW_ROWS = 200
_TANGLED_SHARE = 0.3
_FEW_VERSIONS = 10_000
_VERSIONS_OF_A_ROW = 8
_DOUBT_PRICE = 1e-3  # so small that it only breaks ties
_MOST_TRIES = 2
_MOST_ROUNDS = 60


@frozen
class Alternatives:
    """Other values for the cells of one attribute, each with its price."""

    facts: Ints
    values: Ints
    prices: Ints


def is_tangled(own: Proposals, contested: Ints) -> bool:
    return len(contested) > max(_FEW_ROWS, _TANGLED_SHARE * own.size)


def thin_out(own: Proposals, shapes: NamedShapes) -> None:
    """Under plain costs, if a rule would see too many versions of the rows. Null is the last resort."""
    counts = {at: own.values(at).lengths for at in own.open}
    read = (
        counts.keys() & offending_columns(shape, shape.atoms, slot)
        for _, shape in shapes
        for slot, atom in enumerate(shape.atoms)
        if atom.relation == own.name and not dependency(shape)  # those are ground one right column at a time
    )
    versions = (np.prod([counts[at] + 1.0 for at in columns], axis=0).sum() for columns in read if columns)
    if max(versions, default=0) <= _FEW_VERSIONS + _VERSIONS_OF_A_ROW * own.size:
        return
    alternatives, usual = {}, Evidence()
    for at in own.open_among(counts):
        facts, values = own.values(at).owners, own.values(at).values
        doubts = own.evidence.doubts(at, facts, values, usual.spelling, usual.support)
        cost = float(own.instance.framework.relations[own.name].update_costs[at])
        order = order_by(doubts)
        best = Ragged.grouped(facts[order], order, own.size).heads_of(_MOST_TRIES).values
        alternatives[at] = Alternatives(
            np.concatenate([facts[best], np.arange(own.size)]),
            np.concatenate([values[best], np.full(own.size, NULL_CODE)]),
            np.concatenate([cost + _DOUBT_PRICE * (1 + doubts[best]), np.full(own.size, 2 * cost + 1)]),
        )
        own.withdraw(at, own.cells[at] != NULL_CODE)
    settle_greedily(own, FixedWorld(own.instance), shapes, alternatives)


def settle_greedily(
    own: Proposals, world: FixedWorld, shapes: NamedShapes, alternatives: Mapping[int, Alternatives]
) -> None:
    """In each round, each row that loses a conflict changes the cell that ends most of its conflicts for the price.

    A change after which the cell still loses is taken back. No value is tried twice, so this ends.
    A row that still loses then is left to the widening.
    """
    start = world.facts(own.name)
    cells, places = [column.copy() for column in start.cells], np.argsort(facts_by_value(own.instance, own.name))
    queues = {at: _Queues(each, own, cells[at]) for at, each in alternatives.items()}
    for _ in range(_MOST_ROUNDS):
        limits.check_deadline()
        table = Facts(tuple(cells), start.annotations)
        broken = conflicts(FixedWorld(own.instance, {**world.replaced, own.name: table}), shapes)
        losses = _losses(own, broken, places)[:, first_copies(cells, own.size)]
        own.accuse(np.flatnonzero(losses.any(axis=0)))
        gains = np.array([losses[at] / queue.next_prices() for at, queue in queues.items()]).reshape(-1, own.size)
        if not gains.any():
            break
        for number, (at, queue) in enumerate(queues.items()):
            in_vain = (losses[at] > 0) & gains.any(axis=0) & (cells[at] != NULL_CODE)
            cells[at][in_vain] = start.cells[at][in_vain]
            facts = np.flatnonzero((gains.argmax(axis=0) == number) & (gains[number] > 0))
            cells[at][facts] = queue.pop(facts)
    for at in queues:
        own.add(at, np.arange(own.size), cells[at])


class _Queues:
    """For each fact, the values that its cell has not had yet, the cheapest first."""

    def __init__(self, found: Alternatives, own: Proposals, held: Ints) -> None:
        order = np.lexsort((own.instance.dictionary.ranks(found.values), found.prices))
        order = order[(found.values != held[found.facts])[order]]
        lists = Ragged.grouped(found.facts[order], order, own.size)
        self._values, self._prices = found.values[lists.values], np.append(found.prices[lists.values], np.inf)
        self._next, self._ends = lists.offsets[:-1].copy(), lists.offsets[1:]

    def next_prices(self) -> Ints:
        return self._prices[np.where(self._next < self._ends, self._next, -1)]

    def pop(self, facts: Ints) -> Ints:
        self._next[facts] += 1
        return self._values[self._next[facts] - 1]


def _losses(own: Proposals, broken: Sequence[Breaches], places: Ints) -> Ints:
    """By attribute and fact, the number of rules that read the cell and under which the fact loses."""
    losses = np.zeros((len(own.cells), own.size), np.int32)
    for found in broken:
        if slots := [slot for _, slot in slots_of([found], own.name)]:
            losers = _losers(found, slots, places)
            losses[sorted({at for slot in slots for at in found.offending(slot)})] += losers
    return losses


def _losers(found: Breaches, slots: Sequence[int], places: Ints) -> Mask:
    """A fact wins if it is in fewer violations than each partner, or comes first. The partners of winners lose."""
    degrees = np.sum([found.degrees(slot) for slot in slots], axis=0)
    keys, none = degrees * len(places) + places, (int(degrees.max()) + 1) * len(places)

    def least_of_partners(keys: Ints) -> Ints:
        least: Ints = np.min([found.least(slot, other, keys, none) for slot in slots for other in slots], axis=0)
        return least

    rival = least_of_partners(keys)
    wins = (keys <= rival) & (rival < none)
    losers: Mask = (degrees > 0) & ((rival == none) | (~wins & (least_of_partners(1 - wins) == 0)))
    return losers
