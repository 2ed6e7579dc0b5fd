"""Candidates under update_cost = "likelihood": the likeliest table first, and choices only where it breaks a rule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from repairsat.arrays import Ints, Mask, concatenate, distinct, first_copies, marks
from repairsat.ground.formulas.involvement import Breaches
from repairsat.ground.formulas.shapes import is_key
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.updates.conflicts import NamedShapes, conflicts, slots_of, suspects
from repairsat.ground.updates.likelihood.beliefs import beliefs
from repairsat.ground.updates.likelihood.prices import LikelyCells
from repairsat.ground.updates.proposals import Proposals
from repairsat.ground.updates.thinning import is_tangled, settle_greedily


def propose_the_likeliest(
    instance: Instance, proposals: Mapping[str, Proposals], hard: NamedShapes, soft: NamedShapes
) -> None:
    broken = conflicts(FixedWorld(instance), hard)
    cells = {name: _likely_cells(own, hard, soft, broken) for name, own in proposals.items()}
    likeliest = {name: _likeliest_table(instance.facts(name), own) for name, own in cells.items()}
    still_broken = conflicts(FixedWorld(instance, likeliest), [*hard, *soft])
    for name, own in proposals.items():
        contested = _contested(own, likeliest[name], still_broken)
        if is_tangled(own, distinct(concatenate(contested.values()))):
            everywhere = {at: cells[name][at].alternatives(np.arange(own.size)) for at in own.open_among(contested)}
            settle_greedily(own, FixedWorld(instance, likeliest), [*hard, *soft], everywhere)
            continue
        for at, facts in contested.items():
            own.accuse(facts)
            found = cells[name][at].alternatives(facts)
            own.add(at, found.facts, found.values)


def _likely_cells(
    own: Proposals, hard: NamedShapes, soft: NamedShapes, broken: Sequence[Breaches]
) -> dict[int, LikelyCells]:
    in_conflict: list[Mask] = [np.zeros(own.size, bool) for _ in own.cells]
    for found, slot in slots_of(broken, own.name):
        for at in found.offending(slot):
            in_conflict[at] |= found.degrees(slot) > 0
    believed = beliefs(own.instance, own.name, [shape for _, shape in hard], [shape for _, shape in soft], broken)
    cells = {at: LikelyCells(own, at, each, in_conflict[at]) for at, each in believed.items()}
    own.pricing |= {at: each.prices for at, each in cells.items()}
    return cells


def _likeliest_table(facts: Facts, cells: Mapping[int, LikelyCells]) -> Facts:
    columns = (cells[at].likeliest if at in cells else column for at, column in enumerate(facts.cells))
    return Facts(tuple(columns), facts.annotations)


def _contested(own: Proposals, table: Facts, broken: Sequence[Breaches]) -> dict[int, Ints]:
    """By attribute, the facts whose cell may have to give way. The larger side of a conflict stays as it is."""
    contested, relation = dict[int, Ints](), own.instance.framework.relations[own.name]
    # Mending can make rows equal, and a violation may then name only the first of them.
    first = first_copies(table.cells, len(table)) if broken else np.arange(len(table))
    for found, slot in slots_of(broken, own.name):
        facts = np.flatnonzero(marks(first[suspects(found, slot, times=1)], len(table))[first])
        if is_key(found.shape) and "delete" in relation.allow:  # a second copy should go, and not lose its key
            copies = first_copies(table.cells[: len(relation.attributes)], len(table))
            facts = facts[np.bincount(copies)[copies[facts]] == 1]
        for at in own.open_among(found.offending(slot)):
            contested[at] = np.union1d(contested.get(at, facts), facts)
    return contested
