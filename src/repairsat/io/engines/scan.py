"""A stored table as its engine sees it, and the excerpts that are loaded of it."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from repairsat.arrays import NONE, Ints, Mask
from repairsat.frozen import frozen
from repairsat.io.engines.engine import Engine
from repairsat.io.engines.memory import bytes_for, require_room
from repairsat.io.schema import Family

if TYPE_CHECKING:
    from repairsat.io.cells.styles import Style
    from repairsat.io.source import BaseSource

SAMPLE_ROWS = 1000
BATCH_ROWS = 1 << 18


@frozen
class StoredColumn:
    """`sql` is in the engine's dialect, and gives the cells in a form whose equality is ours.

    So texts compare by code point, whatever their collation, and timestamps are in UTC with no zone. A SPELLED column
    is a text that is equal where the values are. Of an OTHER column, only the nulls mean anything.
    """

    sql: str
    family: Family
    digits: int | None = None  # of a number, if its type bounds them
    scale: int = 0
    is_finite: bool = True  # or else its type of decimals also has NaN


class Scan(ABC):
    span = BATCH_ROWS  # of the numbers in a batch of rows

    def __init__(self, source: BaseSource, engine: Engine) -> None:
        self.source, self.engine = source, engine

    @property
    @abstractmethod
    def columns(self) -> Sequence[StoredColumn]:
        """In their stored order."""

    @abstractmethod
    def numbered(self, session: Any) -> tuple[str, str]:
        """In the engine's dialect: a row's number, and the table as FROM takes it."""

    @property
    def shape(self) -> tuple[int, int]:
        """About how many rows and columns it has, without reading them."""
        return self.size, len(self.columns)

    @property
    def bytes_in_memory(self) -> int:
        return bytes_for(*self.shape)

    def select(self, session: Any) -> str:
        number, table = self.numbered(session)
        cells = (f"{each.sql} AS c{at}" for at, each in enumerate(self.columns))
        return f"SELECT {', '.join([f'{number} AS r', *cells])} FROM {table}"

    def _integers(self, sql: str) -> Ints:
        with self.engine.session() as session:
            return self.engine.integers(session, sql, {"stored": self})[0]

    @cached_property
    def size(self) -> int:
        return int(self._integers("SELECT COUNT(*) FROM stored AS t")[0])

    @cached_property
    def sample(self) -> Ints:
        return np.sort(self._sample())

    def _sample(self) -> Ints:
        return self._integers(f"SELECT r FROM stored AS t WHERE r % {1 + self.size // SAMPLE_ROWS | 1} = 0")

    def in_order(self, rows: Ints | None) -> Ints:
        """Ascending numbers, or with None those of all rows, in the order in which the source reads them."""
        return np.sort(self._integers("SELECT r FROM stored AS t")) if rows is None else rows

    def batches(self) -> Iterator[Ints]:
        """All rows, so few at a time that they fit in memory."""
        for start in np.sort(self._integers(f"SELECT DISTINCT r - r % {self.span} FROM stored AS t")).tolist():
            yield np.sort(self._between(start, start + self.span))

    def _between(self, start: int, stop: int) -> Ints:
        return self._integers(f"SELECT r FROM stored AS t WHERE r >= {start} AND r < {stop}")

    def place(self, row: int) -> str:
        return "a row"

    def only(self, rows: Ints, typical: Ints | None = NONE) -> BaseSource:
        """The source, narrowed to these rows and the `typical` ones. With None those are its sample."""
        source = copy.copy(self.source)
        source.excerpt = Excerpt(self, rows, typical)
        return source


class Excerpt:
    """See `data.table.Excerpt`. The engine is asked nothing until the rows are needed."""

    def __init__(self, scan: Scan, chosen: Ints, typical: Ints | None) -> None:
        self.scan, self.whole, self._chosen, self._typical = scan, scan.source, chosen, typical
        self.ranks: Ints | None = None
        self.styles: Sequence[Style] = ()  # if given, its columns are read by these and not by their own cells
        self.fetched: Any = None  # the source may keep the rows here, if they are dear to fetch again

    @property
    def typical(self) -> Ints:
        return self.scan.sample if self._typical is None else self._typical

    @cached_property
    def rows(self) -> Ints:
        return self.scan.in_order(np.union1d(self._chosen, self.typical).astype(np.int64))

    @cached_property
    def is_typical(self) -> Mask:
        return np.isin(self.rows, self.typical) if len(self.typical) else np.ones(len(self.rows), bool)

    @property
    def size(self) -> int:
        return self.scan.size

    def all_rows(self) -> Ints:
        remedy = "Write it as Parquet or CSV, or in its own format, which takes a few rows at a time."
        require_room(self.scan.bytes_in_memory, f"This needs all the rows of {self.whole.name}.", remedy)
        return self.scan.in_order(None)

    def place(self, row: int) -> str:
        return self.scan.place(int(self.rows[row]))
