"""What a repair does to one table, as the stored rows that are deleted, updated and inserted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairsat.data.dictionary import Codes
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.edits import Edits, Rows
from repairsat.io.schema import Declared, Family, Field, ForeignKey, quote_name

Cells = tuple[Any, ...]  # as the database stores them


@dataclass(eq=False)
class Target:
    """A table that the repair changes. It has no source if it was read from anything but a database."""

    relation: str
    source: DatabaseSource | None
    edits: Edits

    @property
    def table(self) -> str:
        return self.source.sql_name if self.source else quote_name(self.relation)

    @property
    def own_rows(self) -> str:
        """The table as FROM takes it."""
        return self.source.own_rows if self.source else self.table

    @cached_property
    def declared(self) -> Declared:
        if self.source:
            return self.source.declared
        return Declared("sqlite", {name: Field(name, "", "", Family.UNTYPED) for name in self.edits.table.columns})

    @property
    def references(self) -> list[ForeignKey]:
        return self.source.references if self.source else []

    @cached_property
    def columns(self) -> Sequence[str]:
        """The stored name of each of the relation's columns."""
        return self.edits.stored_names(self.declared.columns) if self.source else self.edits.table.columns

    @cached_property
    def writable(self) -> Sequence[str]:
        return [name for name in self.columns if self.declared.fields[name].generated is None]

    def picker(self, columns: Iterable[str]) -> Callable[[Cells], Cells]:
        """A function that gives a row's cells in these columns."""
        places = list(map(self.columns.index, columns))
        return lambda row: tuple([row[at] for at in places])

    def old_rows(self, base_rows: Rows) -> list[Cells]:
        return _as_rows(self.edits.old_cells(at, base_rows) for at in range(len(self.columns)))

    def new_rows(self, rows: Rows) -> list[Cells]:
        return _as_rows(self.edits.new_cells(at, rows) for at in range(len(self.columns)))

    def copies(self) -> Counter[Cells]:
        """How often the table holds each row that is deleted or updated. It is empty if none of them has a copy."""
        edits, hashes = self.edits, _row_hashes(self.edits.base.cells)
        changing = np.concatenate([edits.deleted, edits.base_rows[edits.updated]])
        alike = np.flatnonzero(np.isin(hashes, hashes[changing]))
        return Counter(self.old_rows(alike) if len(alike) > len(np.unique(hashes[changing])) else ())


@dataclass
class Changes:
    """Whole rows, with a cell for each of the target's columns."""

    target: Target
    deleted: list[Cells]
    updated: list[tuple[Cells, Cells]]  # (old, new)
    inserted: list[Cells]
    parked: dict[Cells, Cells] = field(default_factory=dict)  # what an old row holds for a while: see `swaps`

    @staticmethod
    def of(target: Target) -> Changes:
        edits = target.edits
        updated = zip(target.old_rows(edits.base_rows[edits.updated]), target.new_rows(edits.updated), strict=True)
        changes = Changes(target, target.old_rows(edits.deleted), list(updated), target.new_rows(edits.inserted))
        if changes.updated or changes.inserted:
            changes._pair_by_keys()
            written = target.picker(target.writable)
            changes.updated = [(old, new) for old, new in changes.updated if written(old) != written(new)]
            fixed = target.picker(name for name, each in target.declared.fields.items() if each.insert_only)
            changes.replace({old for old, new in changes.updated if fixed(old) != fixed(new)})
        return changes

    def leaving(self, columns: Sequence[str]) -> list[Cells]:
        """The cells in these columns that rows give up."""
        pick = self.target.picker(columns)
        return [*map(pick, self.deleted), *(pick(old) for old, new in self.updated if pick(old) != pick(new))]

    def arriving(self, columns: Sequence[str]) -> list[Cells]:
        """The cells in these columns that rows take on."""
        pick = self.target.picker(columns)
        return [*map(pick, self.inserted), *(pick(new) for old, new in self.updated if pick(old) != pick(new))]

    def replace(self, olds: set[Cells]) -> None:
        """Delete these rows and insert their new versions, instead of updating them."""
        self.deleted += [old for old, _ in self.updated if old in olds]
        self.inserted += [new for old, new in self.updated if old in olds]
        self.updated = [pair for pair in self.updated if pair[0] not in olds]

    def _pair_by_keys(self) -> None:
        """Let each key that stays in the table stay in its row, so that the database leaves its children alone.

        To delete (1, 'bad') and update (7, 'good') to (1, 'good') would cascade to the children of 1. Updating
        (1, 'bad') to (1, 'good') and deleting (7, 'good') gives the same table, and does not.
        """
        primary = self.target.declared.primary_key
        references = sorted(self.target.references, key=lambda key: (not key.acts, key.parent_columns != primary))
        keys = dict.fromkeys([*(key.parent_columns for key in references), primary])
        # An updated row has the same number in both.
        olds = dict(enumerate([*(old for old, _ in self.updated), *self.deleted]))
        news = dict(enumerate([*(new for _, new in self.updated), *self.inserted]))
        pairs = []
        for pick in (self.target.picker(key) for key in keys if key and set(key) <= set(self.target.columns)):
            holders = {pick(row): at for at, row in olds.items() if None not in pick(row)}
            for at, row in list(news.items()):
                if (holder := holders.pop(pick(row), None)) is not None:
                    pairs.append((olds.pop(holder), news.pop(at)))
        pairs += [(olds.pop(at), news.pop(at)) for at in range(len(self.updated)) if at in olds and at in news]
        self.deleted, self.updated, self.inserted = list(olds.values()), pairs, list(news.values())


def _as_rows(columns: Iterable[Sequence[Any]]) -> list[Cells]:
    # NaN is not equal to itself, so a row that holds it would never be found again.
    return list(zip(*(["NaN" if cell != cell else cell for cell in cells] for cells in columns), strict=True))


def _row_hashes(columns: Sequence[Codes]) -> NDArray[np.uint64]:
    """Equal for equal rows, and seldom for others."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for codes in columns:
        hashes = (hashes ^ (hashes >> np.uint64(31)) ^ codes.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    return hashes
