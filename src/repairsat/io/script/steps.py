"""A repair as deletions, updates and insertions, in an order that foreign keys allow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from repairsat.data.dictionary import Codes
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.edits import Edits, Rows
from repairsat.io.schema import Declared, Family, Field, quote_name
from repairsat.io.source import BaseSource

Verb = Literal["DELETE", "UPDATE", "INSERT"]
Cells = tuple[Any, ...]
_VERBS: tuple[Verb, ...] = ("DELETE", "UPDATE", "INSERT")
# For a reference from a child to a parent: (the child's verb, the parent's verb, whether the child goes first).
_PRECEDENCE: tuple[tuple[Verb, Verb, bool], ...] = (
    ("DELETE", "DELETE", True),
    ("UPDATE", "DELETE", True),
    ("DELETE", "UPDATE", True),
    ("UPDATE", "UPDATE", False),
    ("UPDATE", "INSERT", False),
    ("INSERT", "UPDATE", False),
    ("INSERT", "INSERT", False),
)


@dataclass
class Target:
    """A relation that the script may change. It has no edits if it was never read."""

    relation: str
    source: BaseSource | None
    edits: Edits | None

    @property
    def table(self) -> str:
        return self.source.sql_name if isinstance(self.source, DatabaseSource) else quote_name(self.relation)

    @property
    def declared(self) -> Declared:
        if isinstance(self.source, DatabaseSource):
            return self.source.declared
        columns = self.edits.table.columns if self.edits else ()
        return Declared("sqlite", {name: Field(name, "", "", Family.UNTYPED) for name in columns})

    @property
    def columns(self) -> Sequence[str]:
        """The stored name of each of the relation's columns."""
        assert self.edits
        return (
            self.edits.stored_names(self.declared.columns)
            if isinstance(self.source, DatabaseSource)
            else self.edits.table.columns
        )

    def type_of(self, column: str) -> str:
        return self.declared.fields[column].type


@dataclass
class Step:
    """One statement. Each line stands for the copies `first` to `last`, in stored order, of the row `old`."""

    target: Target
    verb: Verb
    count: int  # of the rows that it must change
    set_columns: Sequence[str] = ()
    old: list[Cells] = field(default_factory=list)
    new: list[Cells] = field(default_factory=list)  # for `set_columns`
    copies: list[tuple[int, int]] | None = None  # None if no row has a copy


def plan(targets: Sequence[Target], references: Iterable[tuple[str, str]]) -> list[Step]:
    steps = {
        (target.relation, step.verb): step
        for target in targets
        if target.edits and not target.edits.is_empty
        for step in _steps(target, target.edits)
    }
    changed = {relation for relation, _ in steps}
    relation_of = {target.source.name: target.relation for target in targets if target.source}
    declared = [
        (target.relation, relation_of.get(key.parent, key.parent))
        for target in targets
        if target.relation in changed
        for key in target.declared.foreign_keys
    ]
    earlier = {
        (relation, verb): [(relation, other) for other in _VERBS[: _VERBS.index(verb)]] for relation, verb in steps
    }
    enforced = set()  # by the database, which the spec's own references are not
    for child, parent in sorted({*declared, *references}):
        for child_verb, parent_verb, child_first in _PRECEDENCE:
            first, second = ((child, child_verb), (parent, parent_verb))[:: 1 if child_first else -1]
            if child != parent and first in steps and second in steps:
                earlier[second].append(first)
                if (child, parent) in declared:
                    enforced.add((first, second))
    while True:
        try:
            return [steps[key] for key in TopologicalSorter(earlier).static_order() if key in steps]
        except CycleError as error:
            # No order suits a cycle, so the scripts check foreign keys only at their end. A table's own order holds.
            links = [pair for pair in pairwise(error.args[1]) if pair[0][0] != pair[1][0]]
            first, second = min(links, key=enforced.__contains__)
            earlier[second].remove(first)


def _steps(target: Target, edits: Edits) -> list[Step]:
    deleted, replaced, replacing, inserted = _pair_by_key(target, edits)
    from_rows = np.concatenate([edits.base_rows[edits.updated], replaced])
    to_rows = np.concatenate([edits.updated, replacing])
    written = [at for at, name in enumerate(target.columns) if name not in target.declared.generated]
    differing = [at for at in written if (edits.base.cells[at][from_rows] != edits.table.cells[at][to_rows]).any()]

    def new(columns: Sequence[int], rows: Rows) -> list[Cells]:
        return list(zip(*(edits.new_cells(at, rows) for at in columns), strict=True))

    # Rows are counted down from their last copy, and deletions come first, so the numbers stay valid as they go.
    left = _copies(edits, np.concatenate([deleted, from_rows]))
    has_copies = max(left.values(), default=0) > 1
    steps = []
    changes: list[tuple[Verb, Rows, list[int], list[Cells]]] = [
        ("DELETE", deleted, [], [()] * len(deleted)),
        ("UPDATE", from_rows, differing, new(differing, to_rows)),
    ]
    for verb, rows, columns, new_rows in changes:
        if not new_rows:
            continue
        step = Step(target, verb, len(rows), [target.columns[at] for at in columns], copies=[] if has_copies else None)
        for (old_row, new_row), times in Counter(zip(_old(edits, rows), new_rows, strict=True)).items():
            step.old.append(old_row)
            step.new.append(new_row)
            if step.copies is not None:
                step.copies.append((left[old_row] - times + 1, left[old_row]))
                left[old_row] -= times
        steps.append(step)
    if len(inserted):
        names = [target.columns[at] for at in written]
        steps.append(Step(target, "INSERT", len(inserted), names, new=new(written, inserted)))
    return steps


def _pair_by_key(target: Target, edits: Edits) -> tuple[Rows, Rows, Rows, Rows]:
    """A row that makes way for another with its primary key is updated, lest deleting it cascade to its children."""
    deleted, inserted = edits.deleted, edits.inserted
    key = [target.columns.index(name) for name in target.declared.primary_key]
    pairs: list[tuple[int, int]] = []
    if key and len(deleted) and len(inserted):
        going = dict(
            zip(
                zip(*(edits.base.cells[at][deleted].tolist() for at in key), strict=True), deleted.tolist(), strict=True
            )
        )
        coming = zip(
            zip(*(edits.table.cells[at][inserted].tolist() for at in key), strict=True), inserted.tolist(), strict=True
        )
        pairs = [(going.pop(values), row) for values, row in coming if values in going]
    replaced, replacing = np.array(pairs, np.int64).reshape(-1, 2).T
    return np.setdiff1d(deleted, replaced), replaced, replacing, np.setdiff1d(inserted, replacing)


def _old(edits: Edits, rows: Rows) -> list[Cells]:
    columns = [edits.old_cells(at, rows) for at in range(len(edits.base.columns))]
    # NaN is not equal to itself, so it would have no copies.
    return list(zip(*(["NaN" if cell != cell else cell for cell in cells] for cells in columns), strict=True))


def _copies(edits: Edits, rows: Rows) -> Counter[Cells]:
    """How often the table holds each of these rows, cell for cell as it is stored."""
    hashes = row_hashes(edits.base.cells)
    wanted = set(_old(edits, rows))
    return Counter(row for row in _old(edits, np.flatnonzero(np.isin(hashes, hashes[rows]))) if row in wanted)


def row_hashes(columns: Sequence[Codes]) -> NDArray[np.uint64]:
    """Equal for equal rows, and seldom for others."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for codes in columns:
        hashes = (hashes ^ (hashes >> np.uint64(31)) ^ codes.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    return hashes
