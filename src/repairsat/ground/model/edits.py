"""A database described by how it differs from the original."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from repairsat.arrays import Ints, Mask, find_rows, first_copies, marks
from repairsat.data.integers import Integers
from repairsat.frozen import frozen
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import all_true


@frozen(eq=False)
class Edit:
    """What became of each stored fact, in `after` (annotation 0 if it went), and the facts that are new."""

    before: Facts
    after: Facts
    new: Facts

    @staticmethod
    def none(facts: Facts) -> Edit:
        return Edit(facts, facts, facts.take(np.arange(0)))

    @staticmethod
    def between(before: Facts, other: Facts) -> Edit:
        """Facts are matched by their cells, so none counts as updated."""
        places = find_rows(other.cells, before.cells, (len(other), len(before)))
        annotations: Integers = np.zeros(len(before), other.annotations.dtype)
        annotations[places[places >= 0]] = other.annotations[places >= 0]
        return Edit(before, Facts(before.cells, annotations), other.take(np.flatnonzero(places < 0)))

    @cached_property
    def updated(self) -> Mask:
        changed = np.zeros(len(self.before), bool)
        for old, new in zip(self.before.cells, self.after.cells, strict=True):
            if old is not new:
                changed |= old != new
        return changed

    @cached_property
    def changed(self) -> Ints:
        """The stored facts that are not as they were."""
        return np.flatnonzero((self.before.annotations != self.after.annotations) | self.updated)

    @property
    def size(self) -> int:
        return len(self.changed) + len(self.new)

    def only(self, stored: Ints, new: Ints) -> Edit:
        """With just these changes."""
        chosen = marks(stored, len(self.before))
        cells = tuple(np.where(chosen, *pair) for pair in zip(self.after.cells, self.before.cells, strict=True))
        annotations = np.where(chosen, self.after.annotations, self.before.annotations)
        return Edit(self.before, Facts(cells, annotations), self.new.take(new))

    def result(self) -> Facts:
        facts = self.after.take(np.flatnonzero(self.after.annotations)).followed_by(self.new)
        if self.updated.any():  # rows may have become equal
            facts = facts.take(np.flatnonzero(first_copies(facts.cells, len(facts)) == np.arange(len(facts))))
        return facts


Edits: TypeAlias = Mapping[str, Edit]


class FixedWorld:
    """One database: the original, but for the given relations."""

    def __init__(self, instance: Instance, replaced: Mapping[str, Facts] | None = None) -> None:
        self.instance, self.replaced = instance, replaced or {}

    @staticmethod
    def after(instance: Instance, edits: Edits) -> FixedWorld:
        return FixedWorld(instance, {name: edit.result() for name, edit in edits.items() if edit.size})

    def facts(self, relation: str) -> Facts:
        return self.replaced[relation] if relation in self.replaced else self.instance.facts(relation)

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        facts = self.facts(relation)
        return [facts.cells[at] for at in positions], all_true(len(facts))

    def annotations(self, relation: str) -> Sums:
        return Sums(self.facts(relation).annotations, self.instance.one)
