"""Candidates under update_cost = "likelihood": the likeliest table first, and choices only where it breaks a rule."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from repairsat.arrays import Ints, Mask, first_copies, marks
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.updates.conflicts import NamedShapes, conflicts, slots_of, suspects
from repairsat.ground.updates.likelihood.beliefs import beliefs
from repairsat.ground.updates.likelihood.prices import LikelyCells
from repairsat.ground.updates.proposals import Proposals


def propose_the_likeliest(
    instance: Instance, proposals: Mapping[str, Proposals], hard: NamedShapes, soft: NamedShapes
) -> None:
    broken, cells = conflicts(FixedWorld(instance), hard), dict[str, dict[int, LikelyCells]]()
    for name, own in proposals.items():
        in_conflict: list[Mask] = [np.zeros(own.size, bool) for _ in own.cells]
        for found, slot in slots_of(broken, name):
            for at in found.offending(slot):
                in_conflict[at] |= found.degrees(slot) > 0
        believed = beliefs(instance, name, [shape for _, shape in hard], broken)
        cells[name] = {at: LikelyCells(own, at, each, in_conflict[at]) for at, each in believed.items()}
        own.pricing |= {at: each.prices for at, each in cells[name].items()}
    likeliest = {name: _likeliest_table(instance.facts(name), own) for name, own in cells.items()}
    still_broken = conflicts(FixedWorld(instance, likeliest), [*hard, *soft])
    for name, own in proposals.items():
        for found, slot in slots_of(still_broken, name):
            facts = _with_equals(likeliest[name], suspects(found, slot, times=1))
            own.accuse(facts)
            for at in own.open_among(found.offending(slot)):
                cells[name][at].contest(facts)


def _with_equals(table: Facts, facts: Ints) -> Ints:
    """Mending can make rows equal, and a violation then names only the first of them."""
    first = first_copies(table.cells, len(table))
    return np.flatnonzero(marks(first[facts], len(table))[first])


def _likeliest_table(facts: Facts, cells: Mapping[int, LikelyCells]) -> Facts:
    columns = (cells[at].likeliest if at in cells else column for at, column in enumerate(facts.cells))
    return Facts(tuple(columns), facts.annotations)
