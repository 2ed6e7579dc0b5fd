"""What a SQLite file declares. Its catalog keeps CHECKs, collations and index expressions only as text."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby
from typing import Any

from repairsat.io.catalog.definitions import Definition, unquoted, without_direction
from repairsat.io.schema import Check, Collation, Declared, Family, Field, ForeignKey, Trigger, Unique, quote_name

COLLATIONS = {"BINARY": Collation.EXACT, "NOCASE": Collation.NO_CASE, "RTRIM": Collation.NO_TRAILING_SPACES}
# SQLite's rules for the affinity of a declared type, in their order.
_AFFINITIES = (
    ("INT", Family.INTEGER),
    ("CHAR|CLOB|TEXT", Family.TEXT),
    ("BLOB|^$|^ANY$", Family.UNTYPED),
    ("REAL|FLOA|DOUB", Family.DOUBLE),
    ("BOOL", Family.INTEGER),  # its affinity is NUMERIC, but it holds 0 and 1
    ("DATE|TIME", Family.UNTYPED),  # NUMERIC too, but it holds texts as often as numbers
    ("", Family.DOUBLE),  # NUMERIC, in which a fraction is a float
)


class Catalog:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection

    def _all(self, sql: str, *parameters: str) -> list[Any]:
        return self.connection.execute(sql, parameters).fetchall()

    def relations(self) -> list[tuple[str, bool]]:
        """The names of the tables and views, and whether each is a view."""
        shadows = {row[1] for row in self._all("PRAGMA table_list") if row[2] == "shadow"}
        listed = "SELECT name, type = 'view' FROM sqlite_master WHERE type = 'view' OR type = 'table' AND rootpage > 0"
        return sorted(
            (name, bool(is_view))
            for name, is_view in self._all(listed)
            if name not in shadows and not name.startswith("sqlite_") and (not is_view or self._compiles(name))
        )

    def _compiles(self, view: str) -> bool:
        """A view outlives the tables that it reads, and may call a function that only its application has."""
        try:
            self.view(view)
        except sqlite3.OperationalError:
            return False
        return True

    def view(self, name: str) -> Declared:
        columns = self._all("SELECT name, type FROM pragma_table_xinfo(?)", name)
        return Declared("sqlite", {name: Field(name, kind, kind, _family(kind)) for name, kind in columns})

    def table(self, name: str) -> Declared:
        definition = self._sql_of(name)
        items, primary_key = Definition(definition, sqlite=True).items(), self._primary_key(name)
        fields = {each.name: each for each in self._fields(name, items)}
        conditions = [str(each.inside()) for item in items for each in item.after("CHECK")]
        return Declared(
            "sqlite",
            fields,
            primary_key,
            uniques=list(self._uniques(name, fields)),
            foreign_keys=[key for key in self.foreign_keys if key.child == name],
            # A pragma can switch CHECKs off, so the stored rows need not meet them.
            checks=[
                Check(text=f"CHECK ({each})", table=quote_name(name), condition=each, enforced=False)
                for each in conditions
            ],
            triggers=list(self._triggers(name)),
            definition=definition,
        )

    def _sql_of(self, name: str) -> str:
        return str(self._all("SELECT sql FROM sqlite_master WHERE name = ? AND type <> 'trigger'", name)[0][0])

    def _primary_key(self, table: str) -> tuple[str, ...]:
        listed = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"
        return tuple(name for (name,) in self._all(listed, table))

    def rowid_column(self, table: str) -> str | None:
        """An INTEGER PRIMARY KEY is the row number itself, so it alone has no index."""
        has_index = self._all("SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'", table)
        return None if has_index else next(iter(self._primary_key(table)), None)

    def _fields(self, table: str, items: list[Definition]) -> Iterator[Field]:
        columns = self._all('SELECT name, type, "notnull", hidden FROM pragma_table_xinfo(?)', table)
        rowid_column = self.rowid_column(table)
        for (name, kind, not_null, is_generated), item in zip(columns, items, strict=False):
            collation = next((unquoted(str(each)).upper() for each in item.after("COLLATE")), "BINARY")
            yield Field(
                name,
                kind,
                kind,
                _family(kind),
                not_null=bool(not_null) or name == rowid_column,
                collation=COLLATIONS.get(collation, Collation.OTHER),
                collate=f"COLLATE {collation}" * (collation != "BINARY"),
                ascii_case=True,
                generated=str(item.after("AS")[0].inside()) if is_generated else None,
            )

    def _uniques(self, table: str, fields: Mapping[str, Field]) -> Iterator[Unique]:
        own = quote_name(table)
        if name := self.rowid_column(table):
            yield Unique(
                text=f"PRIMARY KEY ({name})", table=own, parts=(quote_name(name),), reads=(name,), is_plain=True
            )
        listed = "SELECT name, origin FROM pragma_index_list(?) WHERE \"unique\" ORDER BY origin <> 'pk', seq DESC"
        for index, origin in self._all(listed, table):
            keys = self._all("SELECT name, coll FROM pragma_index_xinfo(?) WHERE key", index)
            written = Definition(self._sql_of(index) if origin == "c" else "", sqlite=True)
            parts = tuple(
                without_direction(written.items()[at]) if name is None else _collated(fields[name], collation)
                for at, (name, collation) in enumerate(keys)
            )
            where = written.rest_after("WHERE")
            is_plain = where is None and all(name is not None for name, _ in keys)
            read = Definition(" ".join([*parts, str(where or "")]), sqlite=True).columns_read(fields)
            yield Unique(
                text=str(written) or f"{'PRIMARY KEY' if origin == 'pk' else 'UNIQUE'} ({', '.join(parts)})",
                table=own,
                where=str(where) if where else None,
                parts=parts,
                reads=tuple(name for name, _ in keys) if is_plain else read,
                is_plain=is_plain,
            )

    @cached_property
    def foreign_keys(self) -> list[ForeignKey]:
        """Of all tables."""
        tables = {name.lower(): name for name, is_view in self.relations() if not is_view}
        return [key for child in tables.values() for key in self._foreign_keys(child, tables)]

    def _foreign_keys(self, child: str, tables: Mapping[str, str]) -> Iterator[ForeignKey]:
        listed = (
            'SELECT id, "table", on_delete, on_update, "from", "to" FROM pragma_foreign_key_list(?) '
            "ORDER BY id DESC, seq"
        )
        for (_, written, on_delete, on_update), group in groupby(self._all(listed, child), lambda row: row[:4]):
            own, theirs = zip(*(row[4:] for row in group), strict=True)
            # SQLite keeps the parent's names as they were typed, in any case.
            parent = tables.get(written.lower(), written)
            stored = {name.lower(): name for (name,) in self._all("SELECT name FROM pragma_table_xinfo(?)", parent)}
            theirs = self._primary_key(parent) if None in theirs else tuple(stored.get(c.lower(), c) for c in theirs)
            yield ForeignKey(
                text=f"FOREIGN KEY ({', '.join(own)}) REFERENCES {parent} ({', '.join(theirs)})",
                table=quote_name(child),
                enforced=False,  # only connections that ask for it have them checked
                child=child,
                columns=own,
                parent=parent,
                parent_table=quote_name(parent),
                parent_columns=theirs,
                on_delete=on_delete,
                on_update=on_update,
                indexed=self._is_indexed(child, own),
            )

    def _is_indexed(self, table: str, columns: tuple[str, ...]) -> bool:
        leading = (
            "SELECT part.name FROM pragma_index_list(?) AS list, pragma_index_info(list.name) AS part "
            "WHERE part.seqno = 0 AND NOT list.partial"
        )
        return len(columns) == 1 and (columns == (self.rowid_column(table),) or columns in self._all(leading, table))

    def _triggers(self, table: str) -> Iterator[Trigger]:
        listed = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE"
        for name, sql in self._all(listed, table):
            words = map(str.upper, Definition(sql, sqlite=True).words)
            yield Trigger(
                name, frozenset([next(word for word in words if word in ("DELETE", "UPDATE", "INSERT"))]), sql
            )


def _family(declared_type: str) -> Family:
    return next(family for pattern, family in _AFFINITIES if re.search(pattern, declared_type.upper()))


def _collated(field: Field, collation: str) -> str:
    """An index may compare a column by another collation than the column's own."""
    clause = f"COLLATE {collation.upper()}"
    return quote_name(field.name) + f" {clause}" * (clause != (field.collate or "COLLATE BINARY"))
