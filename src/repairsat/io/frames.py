"""A table as a pandas, polars or Spark DataFrame, or as an Arrow table."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from repairsat.data.database import Database
from repairsat.data.dictionary import Codes, Dictionary
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.cells.column import text_of
from repairsat.io.cells.spelling import Content, as_float, content_of, distinct_values
from repairsat.io.edits import Edits
from repairsat.io.formats.memory import FrameColumns, MemorySource
from repairsat.io.source import Reading, reading_of

_Type = Literal["integer", "float", "decimal", "boolean", "date", "datetime", "text", "mixed"]
_MOST_DECIMAL_DIGITS = 38


def to_frame(database: Database, relation: str, library: str) -> Any:
    try:
        module = import_module(library)
    except ImportError:
        raise DataError(f"This needs {library}. Install it with: pip install {library}") from None
    if library == "pyspark":
        from repairsat.io.formats.spark import to_spark

        return to_spark(database, relation)
    database = database.whole([relation])
    edits, source = Edits.of(database, relation), database.sources[relation]

    def retyped(at: int) -> Any:
        values, rows = distinct_values(edits.table.cells[at], database.dictionary)
        return _taken(_NEW_COLUMN[library](module, *_typed(values)), rows, library)

    names = edits.table.columns
    if library == "pyarrow" and isinstance(source, MemorySource) and source.library == library:
        from repairsat.io.arrow.tables import edited_table

        table = edited_table(source.arrow_table(), edits, retyped)
        if tuple(table.schema.names) == names:  # renaming would drop the metadata
            return table
        return table.select(reading_of(edits.base).positions).rename_columns(names)
    given = [_in_given_type(module, edits, at) for at in range(len(names))]
    columns = {name: retyped(at) if given[at] is None else given[at] for at, name in enumerate(names)}
    if library == "pandas":
        return module.DataFrame({name: column.reset_index(drop=True) for name, column in columns.items()})
    return module.DataFrame(columns) if library == "polars" else module.table(columns)


def arrow_column(codes: Codes, dictionary: Dictionary) -> tuple[Any, bool]:
    """In the most usual type that holds its values, and whether that is a text that stands in for mixed ones."""
    values, rows = distinct_values(codes, dictionary)
    kind, cells = _typed(values)
    return _arrow_column(import_module("pyarrow"), kind, cells).take(rows), kind == "mixed"


def _taken(column: Any, rows: NDArray[Any], library: str) -> Any:
    return column.gather(rows) if library == "polars" else column.take(rows)


def _in_given_type(module: Any, edits: Edits, at: int) -> Any:
    """The column in the type that it was loaded in, if that is of this library and holds its new values."""
    how, library = edits.base.reading, module.__name__
    if not (isinstance(how, Reading) and isinstance(how.detail, FrameColumns) and how.detail.library == library):
        return None
    column, rows = how.detail.columns[how.positions[at]], edits.origin_rows(at, np.arange(len(edits.table)))
    codes, places = np.unique(edits.table.cells[at][rows < 0], return_inverse=True)
    rows[rows < 0] = len(column) + places
    if len(codes):
        extended = _extended_pandas if library == "pandas" else _extended_polars
        column = extended(module, column, edits.dictionary.decode(codes))
    return None if column is None else _taken(column, rows, library)


def _extended_pandas(pandas: Any, column: Any, values: list[Value]) -> Any:
    """The column with these values after its own, or None if its type cannot hold them."""
    import pyarrow

    from repairsat.io.arrow.tables import fitted

    try:
        if (new := fitted(values, pyarrow.array(column.dropna()[:1]).type)) is None:
            return None
        cells = new.to_pylist()
        if column.dtype.name == "category":
            column = column.cat.add_categories(
                [each for each in cells if each is not None and each not in column.cat.categories]
            )
        added = pandas.Series(pandas.array(cells, dtype=column.dtype), dtype=column.dtype)
    except (pyarrow.ArrowException, TypeError, ValueError, OverflowError):
        return None
    keeps_nulls = added.isna().tolist() == [value is None for value in values]  # a plain bool makes False of None
    return pandas.concat([column, added]) if keeps_nulls else None


def _extended_polars(polars: Any, column: Any, values: list[Value]) -> Any:
    from repairsat.io.arrow.tables import fitted

    if column.dtype == polars.Object or "Int128" in str(column.dtype):  # Arrow has neither
        return None
    if (new := fitted(values, column.clear().to_arrow().type)) is None:
        return None
    try:
        return polars.concat([column, polars.Series(column.name, new).cast(column.dtype)])
    except polars.exceptions.PolarsError:  # an Enum takes no new value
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
