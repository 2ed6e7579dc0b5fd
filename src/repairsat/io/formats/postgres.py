"""PostgreSQL, read in one read-only snapshot. A table is fetched only when it is needed."""

from __future__ import annotations

import re
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from repairsat import limits
from repairsat.data.table import Original, ReadOptions
from repairsat.errors import DataError
from repairsat.io.cells.column import from_number_texts, from_objects
from repairsat.io.kinds import Kind
from repairsat.io.schema import Declared, ForeignKey, quote_name
from repairsat.io.source import DatabaseSource, Fetched, in_batches
from repairsat.io.urls import scrubbed, without_password

# Cells are read as text, and a script finds its rows by that text, so both fix how it is printed.
TEXT_SETTINGS = (
    "SET LOCAL client_encoding = 'UTF8'; SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO, YMD';\n"
    "SET LOCAL IntervalStyle = 'postgres'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex';"
)
LOCK_WAIT, CONNECT_WAIT = 10, 10  # seconds
_NUMBER_TYPES = ("smallint", "integer", "bigint", "numeric", "real", "double precision")
_RELATION_NAME = "CASE WHEN pg_table_is_visible(c.oid) THEN c.relname::text ELSE n.nspname || '.' || c.relname END"
_TABLES = f"""
    SELECT {_RELATION_NAME}, c.oid::bigint, n.nspname, c.relname, c.relkind = 'r' AND c.relhassubclass
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND n.nspname !~ '^(pg_|information_schema$)'
      AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
      AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)
    ORDER BY 1"""
_COLUMNS = """
    SELECT a.attnum, a.attname, format_type(coalesce(nullif(t.typbasetype, 0), t.oid), -1),
           a.attnotnull OR t.typnotnull, a.attgenerated <> '',
           ARRAY(SELECT pg_get_constraintdef(k.oid) FROM pg_constraint k WHERE k.contypid = t.oid AND k.contype = 'c')
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    WHERE a.attrelid = %s AND a.attnum > 0 AND NOT a.attisdropped ORDER BY 1"""
_CONSTRAINTS = f"""
    SELECT k.contype::text, k.conkey, pg_get_constraintdef(k.oid), {_RELATION_NAME},
           ARRAY(SELECT a.attname::text FROM unnest(k.confkey) WITH ORDINALITY AS u(number, place)
                 JOIN pg_attribute a ON a.attrelid = k.confrelid AND a.attnum = u.number ORDER BY u.place)
    FROM pg_constraint k LEFT JOIN pg_class c ON c.oid = k.confrelid LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE k.conrelid = %s AND k.conparentid = 0 ORDER BY k.conkey, k.conname"""
_UNIQUE_INDEXES = """
    SELECT (indkey::int2[])[0:indnkeyatts - 1], indpred IS NOT NULL OR indexprs IS NOT NULL, pg_get_indexdef(indexrelid)
    FROM pg_index WHERE indrelid = %s AND indisunique AND NOT indisprimary ORDER BY 1, 3"""


class _Snapshot:
    def __init__(self, url: str) -> None:
        self._url, self.location = url, without_password(url)
        try:
            import psycopg
        except ImportError:
            raise DataError(
                f"Reading {self.location} needs the PostgreSQL driver: pip install 'repairsat[postgres]'"
            ) from None
        self._errors = (psycopg.Error, UnicodeError)
        if re.search(r"@.*@|://[^@/]*:[^@]*/[^?]*@", url.partition("?")[0]):
            raise DataError(f"{self.location}: write @ as %40 and / as %2F in a user name or a password.")
        with self.faults("cannot be reached"):
            waiting: dict[str, Any] = {} if "connect_timeout=" in url else {"connect_timeout": CONNECT_WAIT}
            self.connection = psycopg.connect(url, **waiting)
            weakref.finalize(self, self.connection.close)
            self.connection.isolation_level, self.connection.read_only = psycopg.IsolationLevel.REPEATABLE_READ, True
            self.connection.execute(f"{TEXT_SETTINGS} SET LOCAL lock_timeout = '{LOCK_WAIT}s'")
            self.connection.execute("SET LOCAL idle_in_transaction_session_timeout = 0")

    @contextmanager
    def faults(self, what: str) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            cause = scrubbed(" ".join(str(error).split()), self._url).rstrip(".")
            error.args = (cause,)  # it stays our error's context, which a logger may print
            limits.check_deadline()
            raise DataError(f"{self.location} {what}: {cause}.") from None

    @contextmanager
    def step(self, what: str) -> Iterator[None]:
        """A failure inside leaves the snapshot usable."""
        with self.faults(what), self.connection.transaction(force_rollback=True):
            if deadline := limits.deadline():
                left = min(max(1, round(1000 * (deadline - time.time())) + 1), 2**31 - 1)
                self.connection.execute(f"SET LOCAL statement_timeout = {left}")
            yield

    def all(self, sql: str, *parameters: int) -> list[Any]:
        with self.step("cannot be read"):
            return self.connection.execute(sql, parameters or None).fetchall()


def open_postgres(url: str) -> list[PostgresSource]:
    snapshot = _Snapshot(url)
    return [PostgresSource(snapshot, *row) for row in snapshot.all(_TABLES)]


def is_number(kind: str) -> bool:
    return kind in _NUMBER_TYPES


def _on_column(domain_check: str, column: str) -> str:
    """A domain's CHECK calls the column VALUE."""
    return re.sub(r"('[^']*')|\bVALUE\b", lambda found: found[1] or quote_name(column), domain_check)


class PostgresSource(DatabaseSource):
    kind = Kind.POSTGRESQL
    on_demand = True

    def __init__(self, snapshot: _Snapshot, name: str, oid: int, schema: str, table: str, inherited: bool) -> None:
        super().__init__(name, snapshot.location)
        self.snapshot, self.oid = snapshot, oid
        self.sql_name = f"{quote_name(schema)}.{quote_name(table)}"
        self.only = "ONLY " * inherited  # the tables that inherit from this one are relations of their own

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        declared = self.declared
        cells = ", ".join(f"t.{quote_name(name)}::text" for name in declared.columns)
        order = ", ".join(f"t.{quote_name(name)}" for name in declared.primary_key) or "t.tableoid, t.ctid"
        makers = [from_number_texts if is_number(kind) else from_objects for kind in declared.types]
        with (
            self.snapshot.step(f"failed while {self.name} was read"),
            self.snapshot.connection.cursor("rows") as cursor,
        ):
            cursor.execute(f"SELECT {cells} FROM {self.only}{self.sql_name} AS t ORDER BY {order}")
            columns = in_batches(cursor.fetchmany, makers)
        return Fetched(declared.columns, columns)

    @cached_property
    def declared(self) -> Declared:
        columns = self.snapshot.all(_COLUMNS, self.oid)
        names = {number: name for number, name, *_ in columns}
        declared = Declared(
            "postgres",
            columns=tuple(names.values()),
            types=tuple(row[2] for row in columns),
            not_null=[row[1] for row in columns if row[3]],
            generated=[row[1] for row in columns if row[4]],
            checks=[_on_column(check, row[1]) for row in columns for check in row[5]],
        )
        for kind, numbers, definition, parent, parent_columns in self.snapshot.all(_CONSTRAINTS, self.oid):
            if kind == "p":
                declared.primary_key = tuple(map(names.__getitem__, numbers))
            elif kind == "f":
                declared.foreign_keys.append(
                    ForeignKey(tuple(map(names.__getitem__, numbers)), parent, tuple(parent_columns))
                )
                if "MATCH FULL" in definition and len(numbers) > 1:
                    declared.others.append(f"MATCH FULL in {definition}")
            elif kind == "c":
                declared.checks.append(definition)
            elif kind == "x":
                declared.others.append(definition)
        for numbers, irregular, definition in self.snapshot.all(_UNIQUE_INDEXES, self.oid):
            if not irregular:
                declared.unique.append(tuple(map(names.__getitem__, numbers)))
            if irregular or "NULLS NOT DISTINCT" in definition:
                declared.others.append(definition)
        return declared
