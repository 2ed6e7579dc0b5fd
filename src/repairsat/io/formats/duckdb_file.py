"""DuckDB files."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from repairsat.data.table import Original, ReadOptions
from repairsat.io.catalog.duckdb import Catalog, Place, relation_name
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.edits import Part
from repairsat.io.engines.duckdb import DuckdbScan, DuckEngine, as_arrow
from repairsat.io.files import Unchanged
from repairsat.io.formats.duck import SPELLED, Duck, connected
from repairsat.io.kinds import Kind
from repairsat.io.schema import Declared, ForeignKey, quote_name, quote_text
from repairsat.io.script.changes import Target
from repairsat.io.script.duckdb import DIALECT, statements
from repairsat.io.script.plan import Plan
from repairsat.io.source import Fetched

# By default DuckDB writes files that no earlier release opens.
_NEW_FILE = ", STORAGE_VERSION 'v1.0.0'"
_SIZES = "SELECT schema_name, table_name, estimated_size FROM duckdb_tables() WHERE database_name = current_database()"


class DuckFile:
    """It is opened anew for each read, because holding it open would lock everyone else out."""

    def __init__(self, path: Path) -> None:
        self.path, self.file = path, Unchanged(path)
        self.log = Path(f"{path.absolute()}.wal")
        self._log_size = self._logged()
        self.sizes: dict[Place, int] = {}  # about how many rows each table has

    def _logged(self) -> int:
        return self.log.stat().st_size if self.log.exists() else 0

    def checked(self) -> Path:
        if self._logged() != self._log_size:
            raise self.file.changed()
        return self.file.checked()

    @contextmanager
    def opened(self) -> Iterator[Duck]:
        with connected(f"{self.path} cannot be read") as duck:
            _attach(duck, self.checked(), self.path, ", READ_ONLY")
            yield duck


def _attach(duck: Duck, path: Path, named_after: Path, settings: str) -> None:
    """Under the name that DuckDB itself would give it: dbt's views refer to their tables as `shop.main.orders`."""
    name = next(filter(None, named_after.name.split(".")), "file")
    alias = quote_name(f"{name}_db" if name.lower() in ("main", "temp", "system", "memory") else name)
    duck.run(f"ATTACH {quote_text(str(path))} AS {alias} (TYPE duckdb{settings}); USE {alias}.main")


def open_duckdb(path: Path) -> list[DuckdbSource]:
    file = DuckFile(path)
    with file.opened() as duck:
        catalog = Catalog(duck)
        file.sizes = {(schema, table): rows for schema, table, rows in duck.run(_SIZES)}
    sources = [DuckdbSource(file, catalog, place) for place in (*catalog.tables, *catalog.views)]
    tables = sources[: len(catalog.tables)]
    for source in tables:
        source.tables = tables
    return sources


class DuckdbSource(DatabaseSource):
    kind = Kind.DUCKDB

    def __init__(self, file: DuckFile, catalog: Catalog, place: Place) -> None:
        super().__init__(relation_name(*place), str(file.path), file.path)
        self.file, self._catalog, self.place = file, catalog, place
        self.sql_name = catalog.sql_name(place)
        self.is_view = self.on_demand = place in catalog.views

    @cached_property
    def declared(self) -> Declared:
        return self._catalog.view(self.place) if self.is_view else self._catalog.table(self.place)

    @property
    def references(self) -> list[ForeignKey]:
        return [key for key in self._catalog.foreign_keys if key.parent == self.name]

    def ask(self, query: str) -> list[Any]:
        with self.file.opened() as duck:
            return duck.run(query)

    @property
    def spelled(self) -> list[str]:
        return [name for name, text in self._catalog.remarks_on_columns(self.place).items() if text == SPELLED]

    def scan(self, spark: Any) -> DuckdbScan | None:
        has_numbers = not self.is_view and "rowid" not in map(str.lower, self.stored_columns)
        return DuckdbScan(self, DuckEngine()) if has_numbers else None

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        with self.file.opened() as duck:
            table = self.sql_name
            if self.is_view:  # columns are fetched one by one, and a view may order its rows differently each time
                table = "repairsat_view"
                duck.run(f"CREATE TEMP TABLE {table} AS FROM {self.sql_name}")
            elif self.excerpt:
                table, rows = "repairsat_excerpt", self.excerpt.rows
                duck.connection.register("repairsat_rows", as_arrow(rows))
                among = f"rowid BETWEEN {rows[0]} AND {rows[-1]}" if len(rows) else "false"
                chosen = f"WHERE {among} AND rowid IN (FROM repairsat_rows) ORDER BY rowid"
                duck.run(f"CREATE TEMP TABLE {table} AS FROM {self.sql_name} {chosen}")
            return Fetched(duck.describe(table)[0], duck.fetch(table, self.spelled))


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    """A copy of the source's file with the repair's script run on it, or a new file."""
    targets = [
        Target(part.name, part.source, part.edits)
        for part in parts
        if isinstance(part.source, DuckdbSource) and part.edits and not part.edits.is_empty
    ]
    plan = Plan.of(DIALECT, targets, ())
    if file := next((part.source.file for part in parts if isinstance(part.source, DuckdbSource)), None):
        shutil.copyfile(file.checked(), path)
        if file.log.exists():
            shutil.copyfile(file.log, f"{path}.wal")
    with connected(f"{path.name} cannot be written") as duck:
        _attach(duck, path, file.path if file else path, "" if file else _NEW_FILE)
        duck.run("BEGIN")
        for statement in statements(plan, duck) if plan.rounds else ():
            duck.run(statement)
        for part in parts:
            if not part.source:
                query, spelled = duck.new_table(part)
                duck.run(f"CREATE TABLE {quote_name(part.name)} AS {query}")
                for name in spelled:
                    duck.run(f"COMMENT ON COLUMN {quote_name(part.name)}.{quote_name(name)} IS {quote_text(SPELLED)}")
        duck.run("COMMIT; CHECKPOINT")
