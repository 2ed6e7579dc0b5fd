"""DuckDB files."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from repairsat.data.table import Original, ReadOptions
from repairsat.io.edits import Part
from repairsat.io.files import Unchanged
from repairsat.io.formats.duck import SPELLED, Duck, connected
from repairsat.io.kinds import Kind
from repairsat.io.schema import Declared, ForeignKey, quote_name, quote_text
from repairsat.io.source import DatabaseSource, Fetched

_ALIAS = "repairsat_file"


class DuckFile:
    """It is opened anew for each read, because holding it open would lock everyone else out."""

    def __init__(self, path: Path) -> None:
        self.path, self.file = path, Unchanged(path)
        self.log = Path(f"{path.absolute()}.wal")
        self._log_size = self._logged()

    def _logged(self) -> int:
        return self.log.stat().st_size if self.log.exists() else 0

    def checked(self) -> Path:
        if self._logged() != self._log_size:
            raise self.file.changed()
        return self.file.checked()

    @contextmanager
    def opened(self) -> Iterator[Duck]:
        with connected(f"{self.path} cannot be read") as duck:
            _attach(duck, self.checked(), ", READ_ONLY")
            yield duck


def _attach(duck: Duck, path: Path, settings: str = "") -> None:
    duck.run(f"ATTACH {quote_text(str(path))} AS {_ALIAS} (TYPE duckdb{settings}); USE {_ALIAS}")


def _relation_name(schema: str, table: str) -> str:
    return table if schema == "main" else f"{schema}.{table}"


def open_duckdb(path: Path) -> list[DuckdbSource]:
    file = DuckFile(path)
    with file.opened() as duck:
        listed = f"SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = '{_ALIAS}' ORDER BY ALL"
        return [DuckdbSource(file, duck, schema, table) for schema, table in duck.run(listed)]


class DuckdbSource(DatabaseSource):
    kind = Kind.DUCKDB

    def __init__(self, file: DuckFile, duck: Duck, schema: str, table: str) -> None:
        super().__init__(_relation_name(schema, table), str(file.path), file.path)
        self.file = file
        self.sql_name = quote_name(table) if schema == "main" else f"{quote_name(schema)}.{quote_name(table)}"
        mine = (
            f"WHERE (database_name, schema_name, table_name) = ('{_ALIAS}', {quote_text(schema)}, {quote_text(table)})"
        )
        columns = duck.run(
            f"SELECT column_name, data_type, is_generated, comment FROM duckdb_columns() {mine} ORDER BY column_index"
        )
        indexes = duck.run(f"SELECT index_name, is_unique, expressions, sql FROM duckdb_indexes() {mine} ORDER BY ALL")
        ((self.definition, comment),) = duck.run(f"SELECT sql, comment FROM duckdb_tables() {mine}")
        self.spelled = [name for name, _, _, remark in columns if remark == SPELLED]
        self.is_indexed = bool(indexes)
        remarks = [
            (f"TABLE {self.sql_name}", comment),
            *((f"COLUMN {self.sql_name}.{quote_name(row[0])}", row[3]) for row in columns),
        ]
        # With `definition`, these make the table again.
        self.trimmings = [row[3] for row in indexes]
        self.trimmings += [f"COMMENT ON {what} IS {quote_text(remark)};" for what, remark in remarks if remark]
        self._declared = Declared(
            "duckdb",
            columns=tuple(row[0] for row in columns),
            types=tuple(row[1] for row in columns),
            generated=[row[0] for row in columns if row[2]],
        )
        self._add_constraints(duck, schema, mine)
        for index, _, expressions, _ in filter(lambda row: row[1], indexes):
            names = tuple(each.strip("'\"") for each in str(expressions).strip("[]").split(", "))
            if set(names) <= set(self._declared.columns):
                self._declared.unique.append(names)
            else:
                self._declared.others.append(f"the unique index {index}, which has an expression")

    def _add_constraints(self, duck: Duck, schema: str, mine: str) -> None:
        declared = self._declared
        for kind, text, names, parent, parent_names in duck.run(
            "SELECT constraint_type, constraint_text, constraint_column_names, referenced_table, "
            f"referenced_column_names FROM duckdb_constraints() {mine} ORDER BY constraint_index"
        ):
            if kind == "PRIMARY KEY":
                declared.primary_key = tuple(names)
            elif kind == "UNIQUE":
                declared.unique.append(tuple(names))
            elif kind == "FOREIGN KEY":
                declared.foreign_keys.append(
                    ForeignKey(tuple(names), _relation_name(schema, parent), tuple(parent_names))
                )
            elif kind == "NOT NULL":
                declared.not_null += names
            else:
                declared.checks.append(text)

    @property
    def declared(self) -> Declared:
        return self._declared

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        with self.file.opened() as duck:
            return Fetched(self.declared.columns, duck.fetch(self.sql_name, self.spelled))


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    """A copy of the source's file with the repair's script run on it, or a new file."""
    from repairsat.io.script.duckdb import statements
    from repairsat.io.script.steps import Target

    targets = [Target(part.name, part.source, part.edits) for part in parts if isinstance(part.source, DuckdbSource)]
    if file := next((part.source.file for part in parts if isinstance(part.source, DuckdbSource)), None):
        shutil.copyfile(file.checked(), path)
        if file.log.exists():
            shutil.copyfile(file.log, f"{path}.wal")
    with connected(f"{path.name} cannot be written") as duck:
        _attach(duck, path)
        duck.run("BEGIN")
        for statement in statements(targets, (), duck):
            duck.run(statement)
        for part in parts:
            if not part.source:
                query, spelled = duck.new_table(part)
                duck.run(f"CREATE TABLE {quote_name(part.name)} AS {query}")
                for name in spelled:
                    duck.run(f"COMMENT ON COLUMN {quote_name(part.name)}.{quote_name(name)} IS {quote_text(SPELLED)}")
        duck.run(f"COMMIT; CHECKPOINT {_ALIAS}")
