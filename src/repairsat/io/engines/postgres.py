"""PostgreSQL as the engine for its tables, in the read-only snapshot that they are read in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from repairsat.arrays import Ints
from repairsat.frozen import frozen
from repairsat.io.engines import scan
from repairsat.io.engines.engine import Engine
from repairsat.io.engines.scan import Scan, StoredColumn
from repairsat.io.schema import Family, Field, quote_name

if TYPE_CHECKING:
    from psycopg import Connection

    from repairsat.io.formats.postgres import PostgresSource, Snapshot

# A row's number is its place on disk, which holds still within a snapshot: the partition, the block, and the slot.
_BLOCK, _PARTITION = 16, 48  # the lowest bit of each
_SETTINGS = (
    "SET LOCAL standard_conforming_strings = on; SET LOCAL max_parallel_workers_per_gather TO DEFAULT;"
    "SELECT set_config('work_mem', '64MB', true) WHERE pg_size_bytes(current_setting('work_mem')) < 64 * 2^20"
)
_DIGITS = {"smallint": 5, "integer": 10, "bigint": 19}


@dataclass
class PostgresSession:
    connection: Connection[Any]

    def listing(self, rows: Ints) -> str:
        return f"SELECT unnest({_array(rows)}) AS r"

    def integers(self, sql: str) -> list[Ints]:
        cursor = self.connection.execute(sql)
        return list(np.array(cursor.fetchall(), np.int64).reshape(-1, len(cursor.description or ())).T)


@frozen
class PostgresEngine(Engine):
    snapshot: Snapshot
    dialect, title, takes_tables = "postgres", "PostgreSQL", False

    @contextmanager
    def session(self) -> Iterator[PostgresSession]:
        with self.snapshot.reading("failed while its tables were screened") as connection:
            connection.execute(_SETTINGS)
            yield PostgresSession(connection)

    def adapted(self, tree: Any) -> Any:
        """A join on IS NOT DISTINCT FROM compares every pair of rows. Arrays treat nulls alike, and can be hashed."""
        from sqlglot import exp

        for same in list(tree.find_all(exp.NullSafeEQ)):
            if same.find_ancestor(exp.Join, exp.Select, exp.Case).key == "join":
                sides = (exp.Array(expressions=[each]) for each in (same.left, same.right))
                same.replace(next(sides).eq(next(sides)))
        return tree


class PostgresScan(Scan):
    source: PostgresSource
    span = 2048 << _BLOCK

    @property
    def shape(self) -> tuple[int, int]:
        """The server may not have counted a new table yet. Its planner then goes by the size on disk."""
        return self.source.storage.rows or self._planned_rows, len(self.source.stored_columns)

    @cached_property
    def _planned_rows(self) -> int:
        ((plans,),) = self.source.ask(f"EXPLAIN (FORMAT JSON) SELECT FROM {self.source.own_rows}")
        return int(plans[0]["Plan"]["Plan Rows"])

    @cached_property
    def columns(self) -> list[StoredColumn]:
        return list(map(_column, self.source.declared.fields.values()))

    @property
    def _number(self) -> str:
        number = f"((t.ctid::text::point)[0]::bigint << {_BLOCK}) + (t.ctid::text::point)[1]::bigint"
        if len(partitions := self.source.storage.partitions) == 1:
            return number
        place = f"array_position({_array(np.array(partitions))}, t.tableoid::bigint) - 1"
        return f"(({place})::bigint << {_PARTITION}) + {number}"

    def numbered(self, session: PostgresSession) -> tuple[str, str]:
        self.source.require_all_rows(session.connection)
        return self._number, f"{self.source.own_rows} AS t"

    def _numbers(self, rest: str) -> Ints:
        with self.engine.session() as session:
            number, table = self.numbered(session)  # type: ignore[arg-type]
            return session.integers(f"SELECT {number} FROM {table} {rest}")[0]

    def _sample(self) -> Ints:
        """Of ten times as many rows, in whole blocks."""
        share = min(1, 10 * scan.SAMPLE_ROWS / max(self.shape[0], 1))
        rows = self._numbers(f"TABLESAMPLE SYSTEM ({100 * share:.12f}) REPEATABLE (0)")
        return np.sort(rows)[:: 1 + len(rows) // scan.SAMPLE_ROWS]

    def in_order(self, rows: Ints | None) -> Ints:
        return self._numbers(self.restriction(rows) + self.source.order)

    def restriction(self, rows: Ints | None) -> str:
        """A WHERE clause that fetches these rows without a scan."""
        if rows is None:
            return ""
        places = ",".join(f'"{_place(row)}"' for row in rows.tolist())
        return f"WHERE t.ctid = ANY('{{{places}}}'::tid[]) AND {self._number} IN (SELECT unnest({_array(rows)})) "

    def _between(self, start: int, stop: int) -> Ints:
        partition = self.source.storage.partitions[start >> _PARTITION]
        return self._numbers(
            f"WHERE t.tableoid = {partition} AND t.ctid >= '{_place(start)}' AND t.ctid < '{_place(stop)}'"
        )


def _place(row: int) -> str:
    return f"({row % 2**_PARTITION >> _BLOCK},{row % 2**_BLOCK})"


def _array(numbers: Ints) -> str:
    return f"'{{{','.join(map(str, numbers.tolist()))}}}'::bigint[]"


def _column(field: Field) -> StoredColumn:
    cell, family = f"t.{quote_name(field.name)}", field.family
    if family is Family.INTEGER:
        return StoredColumn(f"{cell}::bigint", family, _DIGITS[field.type])
    if family is Family.DECIMAL:
        size = re.fullmatch(r"numeric\((\d+),(\d+)\)", field.full_type)
        digits, scale = map(int, size.groups()) if size and int(size[1]) >= int(size[2]) else (None, 0)
        return StoredColumn(f"{cell}::numeric", family, digits, scale or 0, is_finite=False)
    if family is Family.TIMESTAMP:
        return StoredColumn(f"{cell}::timestamp", family)
    if family in (Family.DOUBLE, Family.SINGLE, Family.DATE, Family.BOOLEAN):
        return StoredColumn(f"{cell}::{field.type}", family)
    if family is Family.ENUM or field.type == "uuid":
        family = Family.TEXT
    return StoredColumn(f'{cell}::text COLLATE "C"', Family.SPELLED if family is Family.TIME else family)
