"""Facts, changes and conflicts as results show them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import repeat
from math import prod

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dictionary import Dictionary
from repairsat.data.values import Number, Row, show
from repairsat.ground.model.edits import Edits
from repairsat.ground.model.instance import Facts, Instance


@dataclass(frozen=True, slots=True)
class Fact:
    """A row of a relation. In a conflict, `offending` names the columns that the rule looks at."""

    relation: str
    row: Row
    offending: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Conflict:
    """A rule, and some of the facts that break it.

    Where it is given as the reason for a row, that row is not among them, and `offending` names the columns that the
    rule reads in it.
    """

    rule: str
    facts: tuple[Fact, ...]
    offending: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, slots=True)
class Change:
    """A fact with its annotation before and after a repair, 0 meaning absent. An updated fact becomes `new_row`.

    `forced` says whether every repair makes this change. It is None unless that was asked for and proved.
    Under update_cost = "likelihood", `confidences` says for each updated column how likely its new value is right.
    """

    relation: str
    row: Row
    before: Number
    after: Number
    new_row: Row | None = None
    forced: bool | None = None
    confidences: Mapping[str, float] | None = field(default=None, compare=False)

    @property
    def action(self) -> str:
        """One of "update", "insert" and "delete", or for a quantity a text such as "5 → 3"."""
        if self.new_row is not None:
            return "update"
        if {self.before, self.after} == {0, 1}:
            return "insert" if self.after else "delete"
        return f"{show(self.before)} → {show(self.after)}"

    @property
    def confidence(self) -> float | None:
        """How likely it is that all the new values are right, from 0 to 1."""
        return None if self.confidences is None else round(prod(self.confidences.values()), 3)


def rows_at(facts: Facts, places: Ints, dictionary: Dictionary) -> list[Row]:
    columns = [dictionary.decode(column[places]) for column in facts.cells]
    return list(zip(*columns, strict=True)) if columns else [()] * len(places)


def relation_rows(instance: Instance, name: str, facts: Facts, places: Ints) -> list[Row]:
    """Facts of a relation as users know them, without the number of the copy."""
    visible = facts.cells[: len(instance.framework.relations[name].attributes)]
    return rows_at(Facts(visible, facts.annotations), places, instance.dictionary)


def changes_of(
    instance: Instance, edits: Edits, forced: Mapping[str, list[bool | None]] | None = None
) -> Iterator[Change]:
    for name, edit in edits.items():
        stored, shown = edit.changed, partial(relation_rows, instance, name)
        rows = shown(edit.before, stored) + shown(edit.new, np.arange(len(edit.new)))
        before = edit.before.annotations[stored].tolist() + [0] * len(edit.new)
        after = edit.after.annotations[stored].tolist() + edit.new.annotations.tolist()
        if instance.one > 1:
            before, after = list(map(instance.annotation, before)), list(map(instance.annotation, after))
        new_rows: list[Row | None] = [None] * len(rows)
        updated = np.flatnonzero(edit.updated[stored])
        for at, row in zip(updated.tolist(), shown(edit.after, stored[updated]), strict=True):
            new_rows[at] = row
        yield from map(Change, repeat(name), rows, before, after, new_rows, (forced or {}).get(name) or repeat(None))
