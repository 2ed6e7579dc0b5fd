"""Facts, changes and conflicts as results show them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dictionary import Dictionary
from repairsat.data.values import Number, Row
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
    """A rule, and some of the facts that break it."""

    rule: str
    facts: tuple[Fact, ...]


@dataclass(frozen=True, slots=True)
class Change:
    """A fact with its annotation before and after a repair, 0 meaning absent. An updated fact becomes `new_row`.

    `forced` says whether every repair makes this change. It is None unless that was asked for and proved.
    """

    relation: str
    row: Row
    before: Number
    after: Number
    new_row: Row | None = None
    forced: bool | None = None


def rows_at(facts: Facts, places: Ints, dictionary: Dictionary) -> list[Row]:
    columns = [dictionary.decode(column[places]) for column in facts.cells]
    return list(zip(*columns, strict=True)) if columns else [()] * len(places)


def changes_of(
    instance: Instance, edits: Edits, forced: Mapping[str, list[bool | None]] | None = None
) -> Iterator[Change]:
    for name, edit in edits.items():
        stored, dictionary = edit.changed, instance.dictionary
        rows = rows_at(edit.before, stored, dictionary) + rows_at(edit.new, np.arange(len(edit.new)), dictionary)
        before = edit.before.annotations[stored].tolist() + [0] * len(edit.new)
        after = edit.after.annotations[stored].tolist() + edit.new.annotations.tolist()
        if instance.one > 1:
            before, after = list(map(instance.annotation, before)), list(map(instance.annotation, after))
        new_rows: list[Row | None] = [None] * len(rows)
        updated = np.flatnonzero(edit.updated[stored])
        for at, row in zip(updated.tolist(), rows_at(edit.after, stored[updated], dictionary), strict=True):
            new_rows[at] = row
        yield from map(Change, repeat(name), rows, before, after, new_rows, (forced or {}).get(name) or repeat(None))
