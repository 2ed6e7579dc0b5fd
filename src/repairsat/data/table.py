"""A table as it is stored: rows in their order, copies included, and where they came from."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from repairsat.data.dictionary import Codes, Dictionary
from repairsat.data.values import Value
from repairsat.frozen import frozen


class CellConversion(Protocol):
    """Reads a column as another type than its cells have by themselves, such as the text '12' as the number 12."""

    @property
    def type(self) -> str: ...

    def __call__(self, value: Value) -> Value: ...


@frozen
class ReadOptions:
    """What a spec says about how one relation is stored. All fields but the last are keys of `[relations.NAME]`."""

    file: str | None = None
    columns: tuple[str, ...] | None = None
    types: Mapping[str, str] = field(default_factory=dict)  # column → "text", "number" or "date"
    nulls: tuple[str, ...] | None = None  # an empty list says that words like NULL are values
    delimiter: str | None = None
    encoding: str | None = None
    header_line: int | None = None  # counted from 1
    quotes: bool | None = None  # whether a quote opens a quoted cell, or is a letter like any other
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy"
    conversions: Mapping[str, CellConversion] = field(default_factory=dict)  # what the rules call for, by column


def spec_table(relation: str) -> str:
    """The heading under which a spec says how to read the relation, for a message."""
    key = relation if re.fullmatch(r"[A-Za-z0-9_-]+", relation) else json.dumps(relation, ensure_ascii=False)
    return f"[relations.{key}]"


class Original(NamedTuple):
    """A table as it was read, with the options that it was read by."""

    table: Table
    options: ReadOptions


class Excerpt(Protocol):
    """The rows that are loaded of a table that stays in its engine. The engine knows each row by a number."""

    ranks: NDArray[np.int64] | None  # by row, its rank under `prefer` in the whole table

    @property
    def rows(self) -> NDArray[np.int64]:
        """Their numbers, in the order in which they are loaded."""

    @property
    def is_typical(self) -> NDArray[np.bool_]:
        """By row, whether it belongs to a sample of the whole. The others were chosen for being odd."""

    @property
    def size(self) -> int:
        """The number of rows in the whole table."""

    @property
    def whole(self) -> Source: ...

    def all_rows(self) -> NDArray[np.int64]:
        """The numbers of the rows of `whole`. Raises LimitError if these would not fit in memory."""

    def place(self, row: int) -> str:
        """Where a loaded row stands in the whole table, such as "row 7"."""


class Source(Protocol):
    """One stored table, not yet read."""

    @property
    def excerpt(self) -> Excerpt | None:
        """Set if reading gives only some of the rows."""

    @property
    def name(self) -> str:
        """The table's name, or the file's stem."""

    @property
    def location(self) -> str:
        """The file or URL, fit for a message: it holds no password."""

    @property
    def on_demand(self) -> bool:
        """Whether reading is dear enough to wait until a rule or a query needs the rows."""

    @property
    def is_view(self) -> bool: ...

    @property
    def generated_positions(self) -> Sequence[int]:
        """The columns that a database computes from the others."""

    def called(self, relation: str) -> Source:
        """The same source, whose messages speak of this relation and not of `Sheet1` or a file's stem."""

    def columns(self, options: ReadOptions) -> tuple[str, ...]: ...

    def read(self, options: ReadOptions, dictionary: Dictionary, model: Original | None = None) -> Table:
        """With a `model`, this is a copy or a repair of that table, whose values settle what the format cannot."""

    def lines(self, options: ReadOptions) -> NDArray[np.int64] | None:
        """The line on which each row starts, counted from 1, if the format has lines."""


@frozen(eq=False)
class Table:
    """A repaired table also has the `base` that was read and, for each row, its row there or -1 if it is new.

    A row of the base may be missing from `base_rows`, be there more than once, or have other cells here.
    """

    columns: tuple[str, ...]
    cells: tuple[Codes, ...]  # one array for each column
    base: Table | None = None
    base_rows: NDArray[np.int64] | None = None
    warnings: tuple[str, ...] = ()  # what the reader skipped or found odd
    doubts: Mapping[str, str] = field(default_factory=dict)  # column → why it may hold dates that were left as text
    doubted_header: int | None = None  # the first line, if that looked like data and was read as such
    reading: object = None  # what the reader learnt of the stored form, for the writer

    def __len__(self) -> int:
        return len(self.cells[0]) if self.cells else 0

    def column(self, name: str) -> Codes:
        return self.cells[self.columns.index(name)]
