"""DuckDB as the engine for its own files and for Parquet. It spills to a temporary folder."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from repairsat.arrays import Ints
from repairsat.frozen import frozen
from repairsat.io.engines.engine import Engine
from repairsat.io.engines.scan import Scan, StoredColumn
from repairsat.io.schema import Family, Field, quote_name, quote_text

if TYPE_CHECKING:
    from repairsat.io.formats.duck import Duck
    from repairsat.io.formats.duckdb_file import DuckdbSource

_DIGITS = {"TINYINT": 3, "SMALLINT": 5, "INTEGER": 10, "BIGINT": 19}


class DuckSession:
    def __init__(self, duck: Duck) -> None:
        self._duck, self._names = duck, dict[object, str]()

    def table_of(self, data: Any) -> str:
        """The name under which an Arrow table can be read."""
        name = self._names[object()] = f"given{len(self._names)}"
        self._duck.connection.register(name, data)
        return name

    def attached(self, path: Path) -> str:
        if path not in self._names:
            self._names[path] = f"file{len(self._names)}"
            self._duck.run(f"ATTACH {quote_text(str(path))} AS {self._names[path]} (TYPE duckdb, READ_ONLY)")
        return self._names[path]

    def listing(self, rows: Ints) -> str:
        return f"SELECT r FROM {self.table_of(as_arrow(rows))}"

    def integers(self, sql: str) -> list[Ints]:
        return [np.asarray(column, np.int64) for column in self._duck.arrays(sql).values()]


def as_arrow(rows: Ints) -> Any:
    """A table with the one column r."""
    import pyarrow

    from repairsat.io.arrow.tables import int64_array

    return pyarrow.Table.from_arrays([int64_array(rows)], ["r"])


@frozen
class DuckEngine(Engine):
    dialect, title, has_re2 = "duckdb", "DuckDB", True

    @contextmanager
    def session(self) -> Iterator[DuckSession]:
        from repairsat.io.formats.duck import connected

        with connected("The tables cannot be screened") as duck:
            duck.run("SET preserve_insertion_order = false")
            yield DuckSession(duck)


def stored_column(cell: str, family: Family, digits: int | None = None, scale: int = 0) -> StoredColumn:
    if family is Family.TIMESTAMP:
        return StoredColumn(f"CAST({cell} AS TIMESTAMP)", family)
    if family in (Family.TEXT, Family.SPELLED, Family.OTHER):
        return StoredColumn(f'CAST({cell} AS VARCHAR) COLLATE "binary"', family)
    return StoredColumn(cell, family, digits, scale)


class DuckdbScan(Scan):
    source: DuckdbSource

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.file.sizes[self.source.place], len(self.source.stored_columns)

    @cached_property
    def columns(self) -> list[StoredColumn]:
        return [_column(field, field.name in self.source.spelled) for field in self.source.declared.fields.values()]

    def numbered(self, session: DuckSession) -> tuple[str, str]:
        return "rowid", ".".join([session.attached(self.source.file.checked()), *map(quote_name, self.source.place)])


def _column(field: Field, is_spelled: bool) -> StoredColumn:
    cell, family = quote_name(field.name), field.family
    if family is Family.INTEGER and (digits := _DIGITS.get(field.type.removeprefix("U"))):
        return stored_column(cell, family, digits + field.type.startswith("U"))
    if family is Family.DECIMAL:
        return stored_column(cell, family, *map(int, re.findall(r"\d+", field.type)))
    if is_spelled:  # 1.0 and 1 are then one value
        family = Family.OTHER
    elif family is Family.ENUM or field.type == "UUID":
        family = Family.TEXT
    elif family in (Family.INTEGER, Family.TIME) or field.type == "TIMESTAMP_NS":
        family = Family.SPELLED
    return stored_column(cell, family)
