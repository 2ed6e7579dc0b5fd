"""A table as a pandas or polars DataFrame, or as an Arrow table."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from typing import Any, Literal

import numpy as np

from repairsat.data.database import Database
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.cells.column import text_of
from repairsat.io.cells.spelling import Content, as_float, content_of, distinct_values
from repairsat.io.edits import Edits
from repairsat.io.formats.memory import FrameColumns
from repairsat.io.source import Reading

_Type = Literal["integer", "float", "decimal", "boolean", "date", "datetime", "text", "mixed"]
_MOST_DECIMAL_DIGITS = 38


def to_frame(database: Database, relation: str, library: str) -> Any:
    try:
        module = import_module(library)
    except ImportError:
        raise DataError(f"This needs {library}. Install it with: pip install {library}") from None
    edits, columns = Edits.of(database, relation), {}
    for at, (name, codes) in enumerate(zip(edits.table.columns, edits.table.cells, strict=True)):
        column, rows = _given_column(edits, at, library), edits.origin_rows(at, np.arange(len(codes)))
        if column is None or (rows < 0).any():
            values, rows = distinct_values(codes, database.dictionary)
            column = _NEW_COLUMN[library](module, *_typed(values))
        columns[name] = column.gather(rows) if library == "polars" else column.take(rows)
    if library == "pandas":
        return module.DataFrame({name: column.reset_index(drop=True) for name, column in columns.items()})
    return module.DataFrame(columns) if library == "polars" else module.table(columns)


def _given_column(edits: Edits, at: int, library: str) -> Any:
    """The column that was loaded, if it came from this library: taking its cells keeps its type."""
    how = edits.base.reading
    if isinstance(how, Reading) and isinstance(how.detail, FrameColumns) and how.detail.library == library:
        return how.detail.columns[how.positions[at]]
    return None


def _typed(values: list[Value]) -> tuple[_Type, list[Any]]:
    """The most usual type that holds every value exactly, and the cells in that type."""

    def cells(convert: Callable[[Any], Any]) -> list[Any]:
        return [None if value is None else convert(value) for value in values]

    content, numbers = content_of(values), [value for value in values if isinstance(value, int | Decimal)]
    if content is Content.DATES:
        return "date", cells(datetime.date.fromisoformat)
    if content is Content.TIMES:
        return "datetime", cells(datetime.datetime.fromisoformat)
    if content is Content.TEXTS:
        is_flag = any(values) and set(values) <= {"true", "false", None}
        return ("boolean", cells("true".__eq__)) if is_flag else ("text", values)
    if content is Content.MIXED:
        return "mixed", values
    if all(isinstance(number, int) for number in numbers):
        if all(-(2**63) <= number < 2**63 for number in numbers):
            return "integer", values
    elif None not in map(as_float, numbers):
        return "float", cells(float)
    whole_digits = max(Decimal(number).adjusted() + 1 for number in numbers)
    if max(whole_digits, 0) + _scale(numbers) <= _MOST_DECIMAL_DIGITS:
        return "decimal", cells(Decimal)
    return "mixed", values


def _scale(cells: list[Any]) -> int:
    return max((-int(cell.as_tuple().exponent) for cell in cells if isinstance(cell, Decimal)), default=0)


def _pandas_column(pandas: Any, kind: _Type, cells: list[Any]) -> Any:
    types = {"float": "float64", "date": "datetime64[us]", "datetime": "datetime64[us]", "text": None}
    types |= {"integer": "Int64", "boolean": "boolean"} if None in cells else {"integer": "int64", "boolean": "bool"}
    return pandas.Series(cells, dtype=types.get(kind, "object"))


def _polars_column(polars: Any, kind: _Type, cells: list[Any]) -> Any:
    if kind in ("text", "mixed"):
        return polars.Series(list(map(text_of, cells)), dtype=polars.String)
    return polars.Series(cells, dtype=polars.Decimal(scale=_scale(cells)) if kind == "decimal" else None)


def _arrow_column(pyarrow: Any, kind: _Type, cells: list[Any]) -> Any:
    if kind in ("text", "mixed"):
        return pyarrow.array(list(map(text_of, cells)), pyarrow.string())
    return pyarrow.array(cells)


_NEW_COLUMN = {"pandas": _pandas_column, "polars": _polars_column, "pyarrow": _arrow_column}
