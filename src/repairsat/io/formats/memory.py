"""Tables in memory: pandas, polars, Arrow and plain rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from repairsat.data.table import Original, ReadOptions, Table
from repairsat.errors import DataError
from repairsat.io.cells.column import Column, from_array, from_objects
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched, reading_of, rows_of

_STRING_TYPE = re.compile(r"(large_)?str(ing)?(_view|\[\w+\])?", re.IGNORECASE)  # as the three libraries call it


class FrameColumns(NamedTuple):
    """A frame's columns as its library holds them."""

    library: str
    columns: Sequence[Any]


class MemorySource(BaseSource):
    kind = Kind.MEMORY

    def __init__(self, name: str, table: Any) -> None:
        super().__init__(name, f"The table {name}")
        self.library = next((lib for each in type(table).__mro__ if (lib := _library(each))), None)
        if not self.library:
            if isinstance(table, str | bytes) or not isinstance(table, Iterable):
                raise DataError(
                    f"{name!r} is mapped to a value of type {type(table).__name__}. "
                    "Give a pandas or polars DataFrame, an Arrow table, or a list of rows."
                )
            table = dict(table) if isinstance(table, Mapping) else list(table)
        elif hasattr(type(table), "read_all"):  # a stream gives its rows only once
            table = table.read_all()
        self.table = table

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        table = self.table
        if self.library == "pandas":
            named = [level for level in table.index.names if level is not None and level not in table.columns]
            table = table.reset_index(named) if named else table
            return self._from_frame(list(map(str, table.columns)), [each for _, each in table.items()], _from_pandas)
        if self.library == "polars":
            table = table.lazy().collect()
            return self._from_frame(table.columns, table.get_columns(), _from_polars)
        if self.library == "pyarrow":
            return self._from_frame(table.schema.names, table.columns, _from_arrow)
        if isinstance(table, dict):
            return self._from_columns(table)
        if table and all(isinstance(row, Mapping) for row in table):
            return from_records(table)
        return self._from_tuples(table, options.columns or (model.table.columns if model else None))

    def arrow_table(self) -> Any:
        if self.library == "pyarrow":
            return import_module("pyarrow").table(self.table)
        return None

    def stores_strings(self, table: Table, column: int) -> bool:
        how = reading_of(table)
        if not isinstance(how.detail, FrameColumns):
            return False
        stored = how.detail.columns[how.positions[column]]
        return bool(_STRING_TYPE.fullmatch(str(stored.type if self.library == "pyarrow" else stored.dtype)))

    def _from_frame(self, names: Sequence[str], columns: Sequence[Any], read: Callable[[Any], Column]) -> Fetched:
        return Fetched(names, list(map(read, columns)), detail=FrameColumns(self.library or "", columns))

    def _from_columns(self, table: dict[Any, Any]) -> Fetched:
        lists = all(isinstance(cells, list | tuple | range | np.ndarray) for cells in table.values())
        if not lists or len(set(map(len, table.values()))) > 1:
            raise DataError(f"{self.location} is a mapping, so it must map columns to lists of the same length.")
        return Fetched(list(map(str, table)), [from_objects(list(cells)) for cells in table.values()])

    def _from_tuples(self, rows: list[Any], names: Sequence[str] | None) -> Fetched:
        if not rows:
            return Fetched((), ())
        if not set(map(type, rows)) <= {tuple, list}:
            if any(isinstance(row, Mapping) for row in rows):
                raise DataError(f"{self.location} mixes rows that are mappings with rows that are not.")
            names = names or getattr(rows[0], "_fields", None)
            rows = [
                (row,) if isinstance(row, str | bytes) or not isinstance(row, Iterable) else tuple(row) for row in rows
            ]
        names = names or [f"column{at + 1}" for at in range(len(rows[0]))]
        if set(map(len, rows)) != {len(names)}:
            at = next(at for at, row in enumerate(rows) if len(row) != len(names))
            raise DataError(f"{self.location} has {len(names)} columns, but row {at + 1} has {len(rows[at])} cells.")
        return Fetched(names, [from_objects(cells) for cells in zip(*rows, strict=True)])


def from_records(rows: Sequence[Any]) -> Fetched:
    """Rows that map names to cells. A missing name is null."""
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    rows = rows if set(map(type, rows)) <= {dict} else list(map(dict, rows))
    return Fetched(list(map(str, names)), [from_objects(list(map(dict.get, rows, repeat(name)))) for name in names])


def _library(kind: type) -> str | None:
    library = kind.__module__.partition(".")[0]
    tables = ("DataFrame", "LazyFrame", "Table", "RecordBatch", "RecordBatchReader")
    return library if library in ("pandas", "polars", "pyarrow") and kind.__name__ in tables else None


def _from_pandas(series: Any) -> Column:
    """For pandas, NaN is a missing value. No conversion here may go through floats, as numpy's does for a null."""
    nulls = series.isna().to_numpy(bool)
    if hasattr(series.dtype, "pyarrow_dtype"):
        return _from_arrow(series.array.__arrow_array__())
    if series.dtype.name.startswith("Sparse"):
        return from_objects([None if null else cell for cell, null in zip(series.array, nulls, strict=True)])
    if series.dtype.kind in "iuf":
        return from_array(series.fillna(0).to_numpy(getattr(series.dtype, "numpy_dtype", None)), nulls)
    if series.dtype.kind == "m":
        return _from_arrow(import_module("pyarrow").array(series))
    if series.dtype.kind in "Mb" or series.dtype.name == "category":
        places, distinct = series.factorize()
        return rows_of(from_objects([*distinct.tolist(), None]), places)  # a null's place is -1
    cells = series.to_numpy(object, copy=True)
    cells[nulls] = None
    return from_objects(cells.tolist())


def _from_polars(series: Any) -> Column:
    if series.dtype.is_float() or (series.dtype.is_integer() and "128" not in str(series.dtype)):
        return from_array(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
    # Python's own dates and times would drop nanoseconds.
    return _from_arrow(series.to_arrow()) if series.dtype.is_temporal() else from_objects(series.to_list())


def _from_arrow(array: Any) -> Column:
    from repairsat.io.arrow.columns import column_of

    return column_of(array)
