"""A table that is in memory, handed to the engine so that it can be joined with one that is not."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import Table
from repairsat.io.engines.arrow_types import family_of
from repairsat.io.engines.duckdb import DuckEngine, as_arrow, stored_column
from repairsat.io.engines.engine import Engine
from repairsat.io.engines.scan import Scan, StoredColumn
from repairsat.io.engines.spark import spark_column
from repairsat.io.frames import arrow_column
from repairsat.io.schema import Family


class HeldScan(Scan):
    """Its cells are the values as they were read, and its rows are numbered from 0."""

    def __init__(self, table: Table, dictionary: Dictionary, engine: Engine) -> None:
        self.engine, self.size, self._table, self._dictionary = engine, len(table), table, dictionary

    @cached_property
    def _arrays(self) -> list[tuple[Any, bool]]:
        return [arrow_column(codes, self._dictionary) for codes in self._table.cells]

    @cached_property
    def columns(self) -> list[StoredColumn]:
        columns = []
        for at, (array, is_mixed) in enumerate(self._arrays):
            if isinstance(self.engine, DuckEngine):
                column = stored_column(f"c{at}", *family_of(array.type))
            else:
                from pyspark.sql.pandas.types import from_arrow_type

                column = spark_column(f"c{at}", from_arrow_type(array.type))
            columns.append(StoredColumn(column.sql, Family.OTHER) if is_mixed else column)
        return columns

    def numbered(self, session: Any) -> tuple[str, str]:
        table = as_arrow(self.in_order(None))
        for at, (array, _) in enumerate(self._arrays):
            table = table.append_column(f"c{at}", array)
        return "r", session.table_of(table)

    def in_order(self, rows: Ints | None) -> Ints:
        return np.arange(self.size) if rows is None else rows
