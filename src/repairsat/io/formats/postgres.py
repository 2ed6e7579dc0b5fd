"""PostgreSQL, read in one read-only snapshot. A table is fetched only when it is needed."""

from __future__ import annotations

import re
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from repairsat import limits
from repairsat.data.table import Original, ReadOptions
from repairsat.errors import DataError
from repairsat.io.catalog.postgres import Catalog, Relation
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.engines.postgres import PostgresEngine, PostgresScan
from repairsat.io.formats.postgres_copy import copied_columns
from repairsat.io.kinds import Kind
from repairsat.io.schema import NUMBERS, Declared, Family, ForeignKey, quote_name
from repairsat.io.source import Fetched
from repairsat.io.urls import scrubbed, without_password

if TYPE_CHECKING:
    from psycopg import Connection

# Cells are read as text, and a script finds its rows by that text, so both fix how it is printed.
TEXT_SETTINGS = (
    "SET LOCAL client_encoding = 'UTF8'; SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO, YMD';\n"
    "SET LOCAL IntervalStyle = 'postgres'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex';"
)
LOCK_WAIT, CONNECT_WAIT = 10, 10  # seconds
# A cast to text costs time, and for these it changes nothing.
_PRINTED_AS_CAST = (*NUMBERS, Family.DATE, Family.TIMESTAMP, Family.TIME, Family.ENUM)
# With row security off, a policy that would filter rows is an error. A scan by one process from a table's start gives
# the rows in their stored order.
_READER_SETTINGS = (
    "SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL row_security = off; SET LOCAL jit = off;"
    "SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0;"
)
_POLICIES = """
    SELECT polpermissive, pg_get_expr(polqual, polrelid) IS NOT DISTINCT FROM 'true' FROM pg_policy
    WHERE polrelid = %(oid)s AND polcmd IN ('r', '*')
      AND EXISTS (SELECT FROM unnest(polroles) AS r(role) WHERE role = 0 OR pg_has_role(role, 'USAGE'))"""
# TRUNCATE and a rewriting ALTER TABLE give a table a new file, in which an older snapshot sees no rows. pg_class is
# read from the snapshot, while the functions tell how things are now. Our locks name all that a query has read, even
# through a view.
_REPLACED = """
    SELECT l.relation::regclass::text FROM pg_locks l
    LEFT JOIN pg_class c ON c.oid = l.relation LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE l.pid = pg_backend_pid() AND l.relation >= 16384 AND pg_index_has_property(l.relation, 'index_scan') IS NULL
      AND (c.oid IS NULL OR pg_relation_filenode(c.oid) <> c.relfilenode
           OR (pg_identify_object(c.tableoid, c.oid, 0)).identity <> format('%I.%I', n.nspname, c.relname)
           OR c.relkind = 'p' AND EXISTS (
               SELECT FROM pg_inherits
               WHERE inhparent = c.oid AND inhrelid NOT IN (SELECT relid FROM pg_partition_tree(c.oid))))"""

# The server's own estimates, which unlike a count or a size on disk take no lock.
_STORAGE = """
    SELECT coalesce(pg_partition_root(oid), oid)::bigint, array_agg(oid::bigint ORDER BY oid),
           sum(greatest(reltuples, pg_stat_get_live_tuples(oid)))::bigint
    FROM pg_class WHERE relkind IN ('r', 'f') AND current_setting('server_encoding') = 'UTF8'
    GROUP BY 1 HAVING bool_and(relkind = 'r')"""


class Storage(NamedTuple):
    """Of a table whose rows are all on this server's disk."""

    partitions: list[int]
    rows: int


class Snapshot:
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
            self.connection = psycopg.connect(url, prepare_threshold=None, **waiting)  # as poolers need
            weakref.finalize(self, self.connection.close)
            self.connection.isolation_level, self.connection.read_only = psycopg.IsolationLevel.REPEATABLE_READ, True
            self.connection.execute(f"{TEXT_SETTINGS} {_READER_SETTINGS} SET LOCAL lock_timeout = '{LOCK_WAIT}s'")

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

    @contextmanager
    def reading(self, what: str) -> Iterator[Connection[Any]]:
        with self.step(what):
            yield self.connection
            for (table,) in self.connection.execute(_REPLACED):
                raise DataError(
                    f"{self.location}: {table} was truncated, rewritten or replaced during the run, so it cannot be "
                    "read as it was at the start. Run again."
                )

    @cached_property
    def storage(self) -> dict[int, Storage]:
        with self.step("cannot be read"):
            return {oid: Storage(*rest) for oid, *rest in self.connection.execute(_STORAGE)}

    def catalog(self, what: str) -> Catalog:
        from psycopg.rows import namedtuple_row

        def rows(query: str, oid: int) -> list[Any]:
            with self.step(what):
                return self.connection.cursor(row_factory=namedtuple_row).execute(query, {"oid": oid}).fetchall()

        return Catalog(rows)


def open_postgres(url: str) -> list[PostgresSource]:
    snapshot = Snapshot(url)
    return [PostgresSource(snapshot, relation) for relation in snapshot.catalog("cannot be read").relations()]


class PostgresSource(DatabaseSource):
    kind = Kind.POSTGRESQL
    on_demand = True

    def __init__(self, snapshot: Snapshot, relation: Relation) -> None:
        super().__init__(relation.name, snapshot.location)
        self._snapshot, self._relation = snapshot, relation
        self.sql_name = f"{quote_name(relation.schema)}.{quote_name(relation.table)}"
        self.is_view = relation.kind not in ("r", "p")
        self._failure = f"failed while {self.name} was read"

    @property
    def own_rows(self) -> str:
        """The tables that inherit from this one are relations of their own."""
        return "ONLY " * (self._relation.kind == "r" and self._relation.has_heirs) + self.sql_name

    @property
    def stored_columns(self) -> tuple[str, ...]:
        return tuple(self._relation.columns)

    @property
    def generated_positions(self) -> list[int]:
        return list(map(self._relation.columns.index, self._relation.generated))

    @cached_property
    def declared(self) -> Declared:
        return self._snapshot.catalog(self._failure).table(self._relation.oid, self.own_rows)

    @cached_property
    def references(self) -> list[ForeignKey]:
        return self._snapshot.catalog(self._failure).references(self._relation.oid)

    def ask(self, query: str) -> list[Any]:
        with self._snapshot.reading(self._failure) as connection:
            return connection.execute(query).fetchall()

    @property
    def storage(self) -> Storage:
        return self._snapshot.storage[self._relation.oid]

    def scan(self, spark: Any) -> PostgresScan | None:
        is_stored = self._relation.oid in self._snapshot.storage
        return PostgresScan(self, PostgresEngine(self._snapshot)) if is_stored else None

    @property
    def order(self) -> str:
        """The clause that puts the rows of the table `t` in the order in which they are read."""
        order = [f"t.{quote_name(name)}" for name in self.declared.primary_key]
        return f"ORDER BY {', '.join(order or ['t.tableoid', 't.ctid'])}"

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        fields = self.declared.fields
        cells = [
            f"t.{quote_name(name)}" + "::text" * (each.family not in _PRINTED_AS_CAST) for name, each in fields.items()
        ]
        query = f"SELECT {', '.join(cells)} FROM {self.own_rows} AS t "
        if self.excerpt and isinstance(self.excerpt.scan, PostgresScan):
            query += self.excerpt.scan.restriction(self.excerpt.rows) + self.order
        elif self.declared.primary_key or self._relation.kind == "p":
            query += self.order
        with self._snapshot.reading(self._failure) as connection:
            self.require_all_rows(connection)
            columns = copied_columns(connection, query, [each.family in NUMBERS for each in fields.values()])
        return Fetched(tuple(fields), columns)

    def require_all_rows(self, connection: Connection[Any]) -> None:
        """A hidden parent would make its children look dangling."""
        given = {"oid": self._relation.oid}
        if connection.execute("SELECT 1 WHERE row_security_active(%(oid)s::oid)", given).fetchone():
            policies = connection.execute(_POLICIES, given).fetchall()
            # One permissive policy must pass every row, and no restrictive one may filter any.
            if (True, True) not in policies or (False, False) in policies:
                raise DataError(
                    f"{self.location}: row-level security may hide rows of {self.name} from this user, and a repair "
                    "of the rest could delete valid rows. Connect as the table's owner, or as a role with BYPASSRLS."
                )
            connection.execute("SET LOCAL row_security = on")
