"""How a repaired table differs from the one that was read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairsat.data.database import Database
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import ReadOptions, Table
from repairsat.data.values import Value
from repairsat.io.cells.spelling import stored_cells
from repairsat.io.source import BaseSource, Reading, reading_of

Rows = NDArray[np.int64]


@dataclass
class Edits:
    """`base_rows` gives each row of `table` its row in `base`, or -1."""

    name: str
    table: Table
    base: Table
    base_rows: Rows
    dictionary: Dictionary

    @staticmethod
    def of(database: Database, relation: str) -> Edits:
        table, base = database.table(relation), database.stored_table(relation)
        rows, step = np.arange(len(table)), table
        while step is not base:  # a repair of a repair has a chain of bases
            if step.base is None or step.base_rows is None:
                rows = np.full(len(table), -1)
                break
            rows, step = np.append(step.base_rows, -1)[rows], step.base
        return Edits(relation, table, base, rows, database.dictionary)

    @cached_property
    def changed_cells(self) -> list[NDArray[np.bool_]]:
        """By column and row. Every cell of a new row counts."""
        return [
            now != np.append(before, -1)[self.base_rows]
            for now, before in zip(self.table.cells, self.base.cells, strict=True)
        ]

    @cached_property
    def changed_rows(self) -> NDArray[np.bool_]:
        return np.logical_or.reduce(self.changed_cells) if self.changed_cells else np.zeros(0, bool)

    @cached_property
    def deleted(self) -> Rows:
        """Rows of the base."""
        return np.flatnonzero(np.bincount(self.base_rows + 1, minlength=len(self.base) + 1)[1:] == 0)

    @cached_property
    def inserted(self) -> Rows:
        """New rows, and further copies of an old one."""
        first = np.zeros(len(self.base) + 1, np.int64)
        rows = np.arange(len(self.table))
        first[self.base_rows[::-1]] = rows[::-1]
        return np.flatnonzero((self.base_rows < 0) | (first[self.base_rows] != rows))

    @cached_property
    def updated(self) -> Rows:
        return np.setdiff1d(np.flatnonzero(self.changed_rows), self.inserted, assume_unique=True)

    @property
    def is_empty(self) -> bool:
        return self.table is self.base or not (len(self.deleted) or len(self.inserted) or len(self.updated))

    @cached_property
    def run_borders(self) -> Rows:
        """Where the rows divide into runs: unchanged rows that were neighbours in the base, or one changed row."""
        is_border = np.ones(len(self.table) + 1, bool)
        is_border[1:-1] = (np.diff(self.base_rows) != 1) | self.changed_rows[1:] | self.changed_rows[:-1]
        return np.flatnonzero(is_border)

    def runs(self) -> Iterator[tuple[int, int]]:
        return pairwise(self.run_borders.tolist())

    def origin_rows(self, column: int, rows: Rows) -> Rows:
        """For each of these rows' cells, a row of the base that has the same value in this column, or -1.

        That row shows how the value is stored. It is the cell's own row if the cell has not changed.
        """
        holder = np.full(len(self.dictionary), -1)
        holder[self.base.cells[column][::-1]] = np.arange(len(self.base))[::-1]
        return np.where(self.changed_cells[column][rows], holder[self.table.cells[column][rows]], self.base_rows[rows])

    def origins(self, column: int, rows: Rows) -> tuple[Rows, list[Value]]:
        """The cells' origin rows, and their values."""
        return self.origin_rows(column, rows), self.dictionary.decode(self.table.cells[column][rows])

    def stored_names(self, stored: Sequence[str]) -> list[str]:
        """What the source, whose columns are `stored`, calls each column of the table."""
        return [stored[position] for position in reading_of(self.base).positions]

    def old_cells(self, column: int, base_rows: Rows) -> list[Any]:
        """As the source stores them, if it keeps its cells, and else their values."""
        return self._stored(column, base_rows, self.dictionary.decode(self.base.cells[column][base_rows]))

    def new_cells(self, column: int, rows: Rows) -> list[Any]:
        """As the source would store them."""
        return self._stored(column, *self.origins(column, rows))

    def _stored(self, column: int, origins: Rows, values: list[Value]) -> list[Any]:
        how = self.base.reading
        if not isinstance(how, Reading) or not how.columns:
            return values
        return stored_cells(how.columns[column], how.styles[column], origins, values)


@dataclass
class Origin:
    """Where a table's rows were read. A writer of another format asks it what the values alone do not tell."""

    source: BaseSource
    options: ReadOptions
    edits: Edits

    def stored_cells(self, columns: Sequence[int]) -> list[list[Any]]:
        """By column and row, the cell as the source has it: in a text file, its spelling."""
        rows = np.arange(len(self.edits.table))
        origins = [self.edits.origin_rows(column, rows) for column in columns]
        wanted = {column: held[held >= 0] for column, held in zip(columns, origins, strict=True)}
        spelled = self.source.spellings(self.options, self.edits.base, wanted) if wanted else None
        if spelled is None:
            return [self.edits.new_cells(column, rows) for column in columns]
        cells = []
        for column, held in zip(columns, origins, strict=True):
            own = np.full(len(rows), None, object)
            own[held >= 0] = spelled[column]
            own[held < 0] = self.edits.origins(column, rows[held < 0])[1]  # a new value stands for itself
            cells.append(list(own))
        return cells

    def has_strings(self, column: int) -> bool:
        return column < len(self.edits.base.columns) and self.source.stores_strings(self.edits.base, column)


@dataclass
class Part:
    """One table of an output file. With a `source`, the file is a version of that source's, and `edits` apply to it.

    The table may have more columns than its `origin`, after those.
    """

    name: str
    table: Table
    dictionary: Dictionary
    source: BaseSource | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    edits: Edits | None = None
    origin: Origin | None = None
    is_new_file: bool = False  # it only takes the form of the source's file, and none of its rows
    spelled: Sequence[Sequence[str | None]] = ()  # by column and row: what a text format writes, in place of values
