"""SQLite files."""

from __future__ import annotations

import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from repairsat import limits
from repairsat.data.table import Original, ReadOptions
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.cells import numbers
from repairsat.io.cells.column import from_objects, text_of
from repairsat.io.cells.spelling import Content, as_float, content_of, distinct_values, mapped
from repairsat.io.edits import Edits, Part
from repairsat.io.kinds import Kind
from repairsat.io.schema import Declared, ForeignKey, quote_name
from repairsat.io.source import DatabaseSource, Fetched, in_batches

LOCK_WAIT = 3  # seconds
_SPELLED_TYPE = "DECIMAL_TEXT"  # numbers too long for SQLite, which this type's affinity keeps as text
_PAGES_AT_A_TIME = 4096


@contextmanager
def _faults(message: str) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise DataError(f"{message}: {str(error).rstrip('.')}.") from error


class _Snapshot:
    """A private copy, so that all tables are of one moment and the file is locked only while it is copied."""

    def __init__(self, path: Path) -> None:
        self.connection = sqlite3.connect("", check_same_thread=False)  # a temporary file that removes itself
        weakref.finalize(self, self.connection.close)
        real = path.resolve()
        with real.open("rb") as file:
            logged = file.read(20)[18:19] == b"\2"
        # Opening a database in WAL mode would leave files beside it. With no log there, nobody has it open.
        mode = "immutable=1" if logged and not Path(f"{real}-wal").exists() else "mode=ro"
        with closing(sqlite3.connect(f"{real.as_uri()}?{mode}", uri=True, timeout=LOCK_WAIT)) as live:
            live.execute("BEGIN")
            live.execute("SELECT count(*) FROM sqlite_master").fetchall()  # backup would wait for a lock for ever
            _copy(live, self.connection)

    def all(self, sql: str, *parameters: str) -> list[Any]:
        return self.connection.execute(sql, parameters).fetchall()


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    source.backup(target, pages=_PAGES_AT_A_TIME, progress=lambda *_: limits.check_deadline())


def open_sqlite(path: Path) -> list[SqliteSource]:
    with _faults(f"{path} cannot be read"):
        snapshot = _Snapshot(path)
        shadows = {row[1] for row in snapshot.all("PRAGMA table_list") if row[2] == "shadow"}
        tables = snapshot.all("SELECT name, sql FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
    return [
        SqliteSource(name, path, snapshot, sql)
        for name, sql in sorted(tables)
        if name not in shadows and not name.startswith("sqlite_")
    ]


class SqliteSource(DatabaseSource):
    kind = Kind.SQLITE

    def __init__(self, name: str, path: Path, snapshot: _Snapshot, definition: str) -> None:
        super().__init__(name, str(path), path)
        self.snapshot, self.definition, self.sql_name = snapshot, definition, quote_name(name)

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        names = self.declared.columns
        with _faults(f"{self.location}: the table {self.name} cannot be read"):
            cursor = self._in_order(", ".join(map(quote_name, names)))
            columns = in_batches(cursor.fetchmany, [from_objects] * len(names))
        for column, declared_type in zip(columns, self.declared.types, strict=True):
            column.spelled = declared_type == _SPELLED_TYPE
        return Fetched(names, columns)

    @cached_property
    def identity(self) -> list[str]:
        """The quoted columns that tell any two rows apart."""
        taken = {name.lower() for name in self.declared.columns}
        for alias in (name for name in ("rowid", "_rowid_", "oid") if name not in taken):
            try:
                self.snapshot.all(f"SELECT {alias} FROM {self.sql_name} LIMIT 0")
            except sqlite3.OperationalError:  # WITHOUT ROWID
                break
            return [alias]
        return list(map(quote_name, self.declared.primary_key or self.declared.columns))

    def identities(self, rows: Sequence[int]) -> list[Any]:
        every = self._in_order(", ".join(self.identity)).fetchall()
        return [every[row] for row in rows]

    def _in_order(self, columns: str) -> sqlite3.Cursor:
        order = ", ".join(f"{name} COLLATE BINARY" if name[0] == '"' else name for name in self.identity)
        return self.snapshot.connection.execute(f"SELECT {columns} FROM {self.sql_name} ORDER BY {order}")

    @cached_property
    def declared(self) -> Declared:
        with _faults(f"{self.location}: the table {self.name} cannot be read"):
            columns = self.snapshot.all('SELECT name, type, "notnull", hidden FROM pragma_table_xinfo(?)', self.name)
            declared = Declared(
                "sqlite",
                columns=tuple(row[0] for row in columns),
                types=tuple(row[1] for row in columns),
                primary_key=self._primary_key(self.name),
                not_null=[row[0] for row in columns if row[2]],
                generated=[row[0] for row in columns if row[3]],
                checks=[self.definition],
            )
            self._add_unique(declared)
            self._add_foreign_keys(declared)
        return declared

    def matches_loosely(self, key: ForeignKey) -> bool:
        # A + drops a column's affinity. A foreign key goes by the parent's affinity and collation.
        pairs = [
            (f"parent.{quote_name(theirs)}", f"+child.{quote_name(own)}")
            for own, theirs in zip(key.columns, key.parent_columns, strict=False)
        ]
        joined = " AND ".join(f"{theirs} = {own}" for theirs, own in pairs)
        differing = " OR ".join(f"+{theirs} <> {own} COLLATE BINARY" for theirs, own in pairs)
        tables = f"{self.sql_name} AS child JOIN {quote_name(key.parent)} AS parent"
        try:
            return bool(self.snapshot.all(f"SELECT 1 FROM {tables} ON {joined} WHERE {differing} LIMIT 1"))
        except sqlite3.OperationalError:  # the parent is not there
            return False

    def _primary_key(self, table: str) -> tuple[str, ...]:
        return tuple(
            row[0] for row in self.snapshot.all("SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", table)
        )

    def _add_unique(self, declared: Declared) -> None:
        listed = 'SELECT name, partial, origin FROM pragma_index_list(?) WHERE "unique" ORDER BY seq DESC'
        for index, partial, origin in self.snapshot.all(listed, self.name):
            keys = self.snapshot.all("SELECT name, coll FROM pragma_index_xinfo(?) WHERE key", index)
            names = tuple(name for name, _ in keys)
            if partial or None in names:
                declared.others.append(f"the unique index {index}, which has a condition or an expression")
                continue
            if origin != "pk":
                declared.unique.append(names)
            if any(collation.upper() != "BINARY" for _, collation in keys):
                declared.others.append(f"the collation of the key on {', '.join(names)}: texts are compared exactly")

    def _add_foreign_keys(self, declared: Declared) -> None:
        listed = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id DESC, seq'
        for (_, written), group in groupby(self.snapshot.all(listed, self.name), lambda row: row[:2]):
            own, theirs = zip(*(row[2:] for row in group), strict=True)
            # SQLite keeps these names as they were typed, in any case.
            found = self.snapshot.all("SELECT name FROM sqlite_master WHERE name = ? COLLATE NOCASE", written)
            parent = found[0][0] if found else written
            stored = {
                row[0].lower(): row[0] for row in self.snapshot.all("SELECT name FROM pragma_table_xinfo(?)", parent)
            }
            theirs = (
                self._primary_key(parent)
                if None in theirs
                else tuple(stored.get(name.lower(), name) for name in theirs)
            )
            declared.foreign_keys.append(ForeignKey(own, parent, theirs))


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    """A copy of the source's file with the edits made, or a new file."""
    snapshot = next((part.source.snapshot for part in parts if isinstance(part.source, SqliteSource)), None)
    with _faults(f"{path.name} cannot be written"), closing(sqlite3.connect(path, isolation_level=None)) as out:
        if snapshot:
            _copy(snapshot.connection, out)
        out.execute("PRAGMA foreign_keys = OFF")
        out.execute("BEGIN")
        # The result is to be the repair and nothing else, so no trigger may fire.
        triggers = out.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        for name, _ in triggers:
            out.execute(f"DROP TRIGGER {quote_name(name)}")
        for part in parts:
            limits.check_deadline()
            with _faults(f"{path.name} cannot hold the table {part.name}"):
                if not isinstance(part.source, SqliteSource):
                    _create(out, part)
                elif part.edits and not part.edits.is_empty:
                    _apply(out, part.source, part.edits)
        for _, definition in triggers:
            out.execute(definition)
        out.execute("COMMIT")


def _apply(out: sqlite3.Connection, source: SqliteSource, edits: Edits) -> None:
    """An updated row is deleted and inserted again under its rowid, so that two rows may swap a unique value."""
    declared, identity = source.declared, source.identity
    gone = source.identities([*edits.base_rows[edits.updated].tolist(), *edits.deleted.tolist()])
    matching = " AND ".join(f"{name} IS ?" for name in identity)
    out.executemany(f"DELETE FROM {source.sql_name} WHERE {matching}", gone)
    written = [at for at, name in enumerate(edits.stored_names(declared.columns)) if name not in declared.generated]
    names = [quote_name(edits.stored_names(declared.columns)[at]) for at in written]
    is_alias = (
        len(declared.primary_key) == 1
        and declared.types[declared.columns.index(declared.primary_key[0])].upper() == "INTEGER"
    )
    for rows, keeps_rowid in ((edits.updated, identity[0][0] != '"' and not is_alias), (edits.inserted, False)):
        cells = [list(map(parameter, edits.new_cells(at, rows))) for at in written]
        cells += [[rowid for (rowid,) in gone[: len(rows)]]] if keeps_rowid else []
        listed = ", ".join(names + identity * keeps_rowid)
        insert = f"INSERT OR ABORT INTO {source.sql_name} ({listed}) VALUES ({', '.join('?' * len(cells))})"
        out.executemany(insert, zip(*cells, strict=True))


def parameter(cell: Any) -> Any:
    """A number that is neither a 64-bit integer nor a float goes as text."""
    if isinstance(cell, Decimal | int) and not (type(cell) is int and -(2**63) <= cell < 2**63):
        near = as_float(cell)
        return numbers.spell(cell) if near is None else near
    return cell


def _create(out: sqlite3.Connection, part: Part) -> None:
    definitions, columns = [], []
    for name, codes in zip(part.table.columns, part.table.cells, strict=True):
        declared_type = _column_type(distinct_values(codes, part.dictionary)[0])
        definitions.append(f"{quote_name(name)} {declared_type}".strip())
        columns.append(mapped(codes, part.dictionary, text_of if declared_type == _SPELLED_TYPE else parameter))
    out.execute(f"CREATE TABLE {quote_name(part.name)} ({', '.join(definitions)})")
    insert = f"INSERT INTO {quote_name(part.name)} VALUES ({', '.join('?' * len(columns))})"
    out.executemany(insert, zip(*map(np.ndarray.tolist, columns), strict=True))


def _column_type(values: Sequence[Value]) -> str:
    content = content_of(values)
    if content not in (Content.NUMBERS, Content.MIXED):
        return "TEXT"
    stored = {type(parameter(value)) for value in values if value is not None and not isinstance(value, str)}
    if str in stored:
        return _SPELLED_TYPE
    if content is Content.MIXED or any(isinstance(value, int) and abs(value) >= 2**63 for value in values):
        return ""  # with no type, SQLite converts nothing
    return "INTEGER" if stored == {int} else "NUMERIC"
