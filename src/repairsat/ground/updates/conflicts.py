"""The rules' violations in one database, as the cells that they point to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from repairsat.arrays import Ints
from repairsat.ground.formulas.involvement import Breaches, breaches_of
from repairsat.ground.formulas.shapes import Shape, shapes
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.rules import Rule

OUTVOTED = 3  # what has more than this many times the rows of another far outnumbers it

NamedShapes = Sequence[tuple[str, Shape]]  # each with the name of its rule


def named_shapes(rules: Sequence[Rule]) -> NamedShapes:
    return [(rule.name, shape) for rule in rules for shape in shapes(rule.violation)]


def conflicts(world: FixedWorld, named: NamedShapes) -> list[Breaches]:
    return [found for name, shape in named if (found := breaches_of(world, shape, name)).count]


def slots_of(all_found: Sequence[Breaches], name: str) -> Iterator[tuple[Breaches, int]]:
    """Each place where a fact of the relation stands in a violation."""
    return ((found, slot) for found in all_found for slot, atom in enumerate(found.atoms) if atom.relation == name)


def suspects(found: Breaches, slot: int, times: int = OUTVOTED) -> Ints:
    """The facts in a violation, but for those whose partners are all in more than so many times as many.

    One wrong row puts many right ones into a violation each. Two partners are never both spared.
    """
    same = [other for other, atom in enumerate(found.atoms) if atom.relation == found.atoms[slot].relation]
    degrees = sum((found.degrees(other) for other in same), np.zeros(found.size(slot), np.int64))
    none = int(degrees.max(initial=0)) + 1
    mildest = np.min([found.least(slot, other, degrees, none) for other in same], axis=0)
    return np.flatnonzero((found.degrees(slot) > 0) & ((mildest == none) | (mildest <= times * degrees)))
