"""What DuckDB files and Parquet share: a safe connection, and tables into and out of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

from repairsat.data.values import Value
from repairsat.errors import DataError, LimitError
from repairsat.io.cells.column import Column, from_array, from_number_texts, from_objects, text_of
from repairsat.io.cells.spelling import Content, as_float, content_of, distinct_values
from repairsat.io.edits import Part
from repairsat.io.engines.waiting import interruptible
from repairsat.io.formats import duck_instances
from repairsat.io.kinds import SPELLED as SPELLED
from repairsat.io.schema import quote_name, quote_text
from repairsat.io.text.writing import joined_rows, quoted

_MOST_DECIMAL_DIGITS = 38
_ARRAYS = re.compile(r"U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE")
_LONG_NUMBERS = re.compile(r"U?HUGEINT|BIGNUM|DECIMAL\(\d+,\d+\)")


class Duck:
    """A connection, with a folder for its temporary files."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: Path) -> None:
        self.connection, self.folder, self._files = connection, folder, 0

    def run(self, sql: str) -> list[Any]:
        return self._result(lambda: self.connection.execute(sql).fetchall())

    def arrow_table(self, sql: str) -> Any:
        return self._result(lambda: self.connection.sql(sql).to_arrow_table())

    def arrays(self, sql: str) -> dict[str, Any]:
        return self._result(lambda: self.connection.execute(sql).fetchnumpy())

    def _result(self, query: Callable[[], Any]) -> Any:
        return interruptible(query, self.connection.interrupt)

    def describe(self, table: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The columns' names and types."""
        rows = self.run(f"DESCRIBE SELECT * FROM {table}")
        return tuple(row[0] for row in rows), tuple(row[1] for row in rows)

    def fetch(self, table: str, spelled: Collection[str]) -> list[Column]:
        columns = []
        for name, kind in zip(*self.describe(table), strict=True):
            cell = quote_name(name) if _ARRAYS.fullmatch(kind) else as_text(quote_name(name), kind)
            (array,) = self.arrays(f"SELECT {cell} FROM {table}").values()
            nulls = np.ma.getmaskarray(array)
            if _ARRAYS.fullmatch(kind):
                columns.append(from_array(np.ma.filled(array, 0), nulls))
                continue
            texts = np.ma.asarray(array).tolist()  # with None for each null
            columns.append(from_number_texts(texts) if is_number(kind) else from_objects(texts))
            columns[-1].spelled = name in spelled
        return columns

    def texts(self, columns: Sequence[Any]) -> str:
        """SQL for a table of `position` and the texts c0, c1 and so on, from cells that `field` has spelled."""
        self._files += 1
        path = self.folder / f"rows{self._files}.csv"
        positions = np.fromiter(map(str, range(len(columns[0]))), object)
        with path.open("wb") as file:
            file.writelines(joined_rows([positions, *(np.asarray(column, object) for column in columns)], ","))
        types = ", ".join(["position: 'BIGINT'", *(f"c{at}: 'VARCHAR'" for at in range(len(columns)))])
        longest = sum(4 * max(map(len, column), default=0) + 1 for column in columns) + 2**21
        return (
            f"read_csv({file_name(path)}, columns = {{{types}}}, auto_detect = false, header = false, delim = ',', "
            f"quote = '\"', escape = '\"', new_line = '\\n', allow_quoted_nulls = false, max_line_size = {longest}, "
            "parallel = false, hive_partitioning = false)"
        )

    def new_table(self, part: Part) -> tuple[str, list[str]]:
        """A query for the part's rows in the narrowest types that hold them, and the columns that are SPELLED."""
        columns, selected, spelled = [], [], []
        for at, (name, codes) in enumerate(zip(part.table.columns, part.table.cells, strict=True)):
            values, places = distinct_values(codes, part.dictionary)
            kind = _column_type(values)
            columns.append(np.fromiter(map(field, values), object, len(values))[places])
            selected.append(f"CAST(c{at} AS {kind or 'VARCHAR'}) AS {quote_name(name)}")
            spelled += [name] * (kind is None)
        return f"SELECT {', '.join(selected)} FROM {self.texts(columns)}", spelled


@contextmanager
def connected(message: str) -> Iterator[Duck]:
    """`message` starts the error that any fault of DuckDB's becomes."""
    try:
        with duck_instances.connection() as (connection, folder):
            connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            yield Duck(connection, Path(folder))
    except duckdb.OutOfMemoryException as error:
        raise LimitError(f"{message}: DuckDB ran out of memory. Give it more with --memory SIZE.") from error
    except duckdb.Error as error:
        raise DataError(f"{message}: {str(error).splitlines()[0].rstrip('.')}.") from error


def file_name(path: Path) -> str:
    """A path for DuckDB's readers, which take it as a pattern."""
    return quote_text(re.sub(r"[*?\[]", r"[\g<0>]", str(path.absolute())))


def is_number(kind: str) -> bool:
    return bool(_ARRAYS.fullmatch(kind) or _LONG_NUMBERS.fullmatch(kind))


def as_text(cell: str, kind: str) -> str:
    if kind == "BLOB":
        return f"'\\x' || lower(hex({cell}))"
    return f"CAST(to_json({cell}) AS VARCHAR)" if _is_json(kind) else f"CAST({cell} AS VARCHAR)"


def from_text(text: str, kind: str) -> str:
    if kind == "BLOB":
        return f"unhex(substr({text}, 3))"
    return f"CAST(CAST({text} AS JSON) AS {kind})" if _is_json(kind) else f"CAST({text} AS {kind})"


def _is_json(kind: str) -> bool:
    """Whether it is a list or a struct that JSON holds exactly. It is then spelled as in every other format."""
    leaves = re.sub(r'STRUCT\((?:"[^"]*"|\w+) |, (?:"[^"]*"|\w+) |\[\d*\]|\)', " ", kind).split()
    return leaves != [kind] and all(
        _ARRAYS.fullmatch(leaf) or leaf in ("VARCHAR", "BOOLEAN", "DATE") for leaf in leaves
    )


def field(cell: Any) -> str:
    text = text_of(cell)
    return "" if text is None else quoted(text)


def _column_type(values: Sequence[Value]) -> str | None:
    content = content_of(values)
    if content is not Content.NUMBERS:
        return {Content.DATES: "DATE", Content.TIMES: "TIMESTAMP", Content.TEXTS: "VARCHAR"}.get(content)
    numbers = [value for value in values if isinstance(value, int | Decimal)]
    scale = max((-int(each.as_tuple().exponent) for each in numbers if isinstance(each, Decimal)), default=0)
    largest = max(int(max(numbers)), -int(min(numbers)))
    if not scale and largest < 2**63:
        return "BIGINT"
    digits = len(str(largest)) + scale
    if digits <= _MOST_DECIMAL_DIGITS:
        return f"DECIMAL({18 if digits <= 18 else _MOST_DECIMAL_DIGITS}, {scale})"
    return "DOUBLE" if None not in map(as_float, numbers) else None
