"""SQLite files."""

from __future__ import annotations

import sqlite3
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from repairsat import limits
from repairsat.data.table import Original, ReadOptions
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.catalog.full_text import FullTextIndexes
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.catalog.sqlite import Catalog
from repairsat.io.cells import numbers
from repairsat.io.cells.column import from_objects, text_of
from repairsat.io.cells.spelling import Content, as_float, content_of, distinct_values, mapped
from repairsat.io.edits import Edits, Part
from repairsat.io.formats.sqlite_orphans import new_orphans
from repairsat.io.kinds import Kind
from repairsat.io.schema import Declared, ForeignKey, quote_name
from repairsat.io.source import Fetched, in_batches

LOCK_WAIT = 3  # seconds
_SPELLED_TYPE = "DECIMAL_TEXT"  # numbers too long for SQLite, which this type's affinity keeps as text
_ROWID_NAMES = ("rowid", "_rowid_", "oid")  # a column of the same name hides each
_PAGES_AT_A_TIME, _STEPS_AT_A_TIME = 4096, 1_000_000


@contextmanager
def _faults(message: str) -> Iterator[None]:
    limits.check_deadline()
    try:
        yield
    except sqlite3.Error as error:
        limits.check_deadline()
        if str(error) == "interrupted":  # sqlite3 swallows what the progress handler raises
            raise KeyboardInterrupt from None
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
        self.catalog = Catalog(self.connection)
        # A view may take for ever. Any call into Python also lets Ctrl-C through.
        self.connection.set_progress_handler(_is_late, _STEPS_AT_A_TIME)


def _is_late() -> bool:
    deadline = limits.deadline()
    return deadline is not None and time.time() > deadline


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    source.backup(target, pages=_PAGES_AT_A_TIME, progress=lambda *_: limits.check_deadline())


def open_sqlite(path: Path) -> list[SqliteSource]:
    with _faults(f"{path} cannot be read"):
        snapshot = _Snapshot(path)
        return [SqliteSource(name, path, snapshot, is_view) for name, is_view in snapshot.catalog.relations()]


class SqliteSource(DatabaseSource):
    kind = Kind.SQLITE

    def __init__(self, name: str, path: Path, snapshot: _Snapshot, is_view: bool) -> None:
        super().__init__(name, str(path), path)
        self.snapshot, self.sql_name = snapshot, quote_name(name)
        self.is_view = self.on_demand = is_view
        self._failure = f"{self.location}: the {'view' if is_view else 'table'} {name} cannot be read"

    @cached_property
    def declared(self) -> Declared:
        catalog = self.snapshot.catalog
        with _faults(self._failure):
            return catalog.view(self.name) if self.is_view else catalog.table(self.name)

    @property
    def references(self) -> list[ForeignKey]:
        return [key for key in self.snapshot.catalog.foreign_keys if key.parent == self.name]

    def ask(self, query: str) -> list[Any]:
        with _faults(self._failure):
            return self.snapshot.connection.execute(query).fetchall()

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        fields = self.declared.fields
        with _faults(self._failure):
            cursor = self._in_order(", ".join(map(quote_name, fields)))
            columns = in_batches(cursor.fetchmany, [from_objects] * len(fields))
        for column, each in zip(columns, fields.values(), strict=True):
            column.spelled = each.type == _SPELLED_TYPE
        return Fetched(tuple(fields), columns)

    @cached_property
    def identity(self) -> list[str]:
        """What tells any two rows apart: a name of the rowid, or else quoted columns."""
        taken = {name.lower() for name in self.declared.columns}
        for alias in (name for name in _ROWID_NAMES if name not in taken):
            try:
                self.snapshot.connection.execute(f"SELECT {alias} FROM {self.sql_name} LIMIT 0")
            except sqlite3.OperationalError:  # WITHOUT ROWID
                break
            return [alias]
        return list(map(quote_name, self.declared.primary_key or self.declared.columns))

    def identities(self, rows: Sequence[int]) -> list[Any]:
        every = self._in_order(", ".join(self.identity)).fetchall()
        return [every[row] for row in rows]

    def _in_order(self, columns: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {self.sql_name}"
        if not self.is_view:
            order = (name if name in _ROWID_NAMES else f"{name} COLLATE BINARY" for name in self.identity)
            query += f" ORDER BY {', '.join(order)}"
        return self.snapshot.connection.execute(query)


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> list[str]:
    """A copy of the source's file with the edits made, or a new file. Returns warnings."""
    snapshot = next((part.source.snapshot for part in parts if isinstance(part.source, SqliteSource)), None)
    with _faults(f"{path.name} cannot be written"), closing(sqlite3.connect(path, isolation_level=None)) as out:
        if snapshot:
            _copy(snapshot.connection, out)
        out.execute("PRAGMA foreign_keys = OFF")
        out.execute("BEGIN")
        changed = [
            (part.source, part.edits)
            for part in parts
            if isinstance(part.source, SqliteSource) and part.edits and not part.edits.is_empty
        ]
        with _without_triggers(out, changed):
            for source, edits in changed:
                with _faults(f"{path.name} cannot hold the table {edits.name}"):
                    _apply(out, source, edits)
            for part in parts:
                if not isinstance(part.source, SqliteSource):
                    with _faults(f"{path.name} cannot hold the table {part.name}"):
                        _create(out, part)
        out.execute("COMMIT")
        if not snapshot:
            return []
        names = {source.name for source, _ in changed}
        keys = [key for key in snapshot.catalog.foreign_keys if names & {key.child, key.parent}]
        return list(new_orphans(snapshot.connection, out, keys))


@contextmanager
def _without_triggers(out: sqlite3.Connection, changed: Sequence[tuple[SqliteSource, Edits]]) -> Iterator[None]:
    """The tables are to hold the repair and nothing else. Only full-text indexes are kept in step."""
    full_text = FullTextIndexes(out)
    firing = {
        trigger.name
        for source, edits in changed
        for trigger in full_text.triggers_to_fire(source.declared, has_updates=bool(len(edits.updated)))
    }
    triggers = out.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
    silenced = {name: definition for name, definition in triggers if name not in firing}
    for name in silenced:
        out.execute(f"DROP TRIGGER {quote_name(name)}")
    yield
    full_text.rebuild([source.name for source, _ in changed])
    for definition in silenced.values():
        out.execute(definition)


def _apply(out: sqlite3.Connection, source: SqliteSource, edits: Edits) -> None:
    """An updated row is deleted and inserted again under its rowid, so that two rows may swap a unique value."""
    declared, identity = source.declared, source.identity
    gone = source.identities([*edits.base_rows[edits.updated].tolist(), *edits.deleted.tolist()])
    matching = " AND ".join(f"{name} IS ?" for name in identity)
    out.executemany(f"DELETE FROM {source.sql_name} WHERE {matching}", gone)
    stored = edits.stored_names(declared.columns)
    written = [at for at, name in enumerate(stored) if declared.fields[name].generated is None]
    names = [quote_name(stored[at]) for at in written]
    has_hidden_rowid = identity[0] in _ROWID_NAMES and source.snapshot.catalog.rowid_column(source.name) is None
    for rows, keeps_rowid in ((edits.updated, has_hidden_rowid), (edits.inserted, False)):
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
