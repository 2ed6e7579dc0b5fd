"""From paths, URLs and mappings to a database whose tables are not yet read."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from repairsat.data.database import Database
from repairsat.errors import DataError, suggestion
from repairsat.io import kinds
from repairsat.io.files import reading
from repairsat.io.formats.delimited import DelimitedSource
from repairsat.io.formats.memory import MemorySource
from repairsat.io.frames import to_frame
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource
from repairsat.io.urls import is_url, may_hold_password, without_password

_READABLE = "CSV, TSV, JSON Lines, Parquet, Excel, SQLite and DuckDB files, and postgresql:// URLs"
_NOT_READ = (".json", ".zip", ".xml", ".toml", ".sql", ".bz2", ".xz", ".zst", ".feather", ".arrow")


def load(*data: str | os.PathLike[str] | Mapping[str, Any]) -> Database:
    """Open folders, files, PostgreSQL URLs, or a mapping from names to DataFrames, Arrow tables or rows."""
    sources: dict[str, BaseSource] = {}
    folders: list[Path] = []
    for item in data:
        for source in _sources(item, folders):
            first = sources.setdefault(source.name, source)
            if first is not source and not (first.path and source.path and first.path.samefile(source.path)):
                raise DataError(
                    f"{first.location} and {source.location} both hold a relation {source.name!r}. "
                    "Move or rename one, or name the files to read."
                )
    return Database(sources.values(), _Finder(list(sources.values()), folders), to_frame)


def _sources(item: object, folders: list[Path]) -> Sequence[BaseSource]:
    if isinstance(item, Mapping):
        return [MemorySource(str(name), table) for name, table in item.items()]
    if not isinstance(item, str | os.PathLike):
        raise DataError(
            f"load takes paths, URLs or a mapping from names to tables, not a {type(item).__name__}. "
            'For one table, write load({"name": table}).'
        )
    if is_url(str(item)):
        return _url_sources(str(item))
    path = Path(item)
    if may_hold_password(str(item)) and not os.path.exists(path):
        raise DataError("The data is neither a path nor a URL. Write a database as postgresql://USER@HOST/NAME.")
    with reading(path):
        if path.is_dir():
            folders.append(path)
            return _folder_sources(path)
        if not path.exists():
            nearby = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = suggestion(path.name, nearby)
            raise DataError(f"{path} does not exist.{hint if 'Did you mean' in hint else ''}")
        return file_sources(path)


def _url_sources(url: str) -> Sequence[BaseSource]:
    if found := re.fullmatch(r"(?:sqlite|duckdb):///(.+)", url):
        return _sources(found[1], [])
    if not re.match(r"postgres(ql)?(\+\w+)?://", url):
        raise DataError(f"{without_password(url)} cannot be read. repairsat reads {_READABLE}.")
    from repairsat.io.formats.postgres import open_postgres

    return open_postgres(re.sub(r"^(\w+)\+\w+", r"\1", url))


def _folder_sources(folder: Path) -> list[BaseSource]:
    sources: list[BaseSource] = []
    for path in sorted(folder.iterdir()):
        # Hidden files, and the lock files of an open workbook, are no data. Nor is every file that ends in .db.
        if kinds.by_name(path) and not path.name.startswith((".", "~$")) and not path.is_dir():
            with reading(path):
                if path.suffix.lower() != ".db" or _by_content(path):
                    sources += file_sources(path)
    for source in sources:
        source.folder = folder
    return sources


def _by_content(path: Path) -> Kind | None:
    if not path.is_file():
        path.stat()  # a dangling link fails here
        raise DataError(f"{path} is a pipe or a device. Save what it gives to a file, and name that.")
    with path.open("rb") as file:
        return kinds.by_content(file.read(kinds.MAGIC_BYTES))


def file_sources(path: Path) -> Sequence[BaseSource]:
    named, name = kinds.by_name(path), kinds.relation_of(path)
    if not named and kinds.without_gzip(path).suffix.lower() in _NOT_READ:
        raise DataError(f"{path} is not in a format that repairsat reads: {_READABLE}.")
    found = _by_content(path)
    kind = named if named is Kind.OTHER_WORKBOOK else found or named or Kind.CSV
    if kind is Kind.JSON_LINES:
        from repairsat.io.formats.jsonl import JsonLinesSource

        return [JsonLinesSource(name, path)]
    if kind is Kind.PARQUET:
        from repairsat.io.formats.parquet import ParquetSource

        return [ParquetSource(name, path)]
    if kind is Kind.SQLITE:
        from repairsat.io.formats.sqlite import open_sqlite

        return open_sqlite(path)
    if kind is Kind.DUCKDB:
        from repairsat.io.formats.duckdb_file import open_duckdb

        return open_duckdb(path)
    if kind in (Kind.EXCEL, Kind.OTHER_WORKBOOK):
        from repairsat.io.formats.excel import open_workbook

        return open_workbook(path, kind)
    return [DelimitedSource(name, path, kind)]


class _Finder:
    """Finds the table that `file = "..."` means: among those loaded, or else under a loaded folder."""

    def __init__(self, sources: list[BaseSource], folders: list[Path]) -> None:
        self.sources, self.folders = sources, folders

    def __call__(self, file: str, relation: str) -> BaseSource | None:
        wanted = Path(file)
        paths = [path for folder in self.folders if os.path.isfile(path := folder / wanted)]
        if paths:
            held = [source for source in self.sources if source.path == paths[0]] or self._open(paths[0], wanted)
        else:
            tail = -len(wanted.parts)
            held = [source for source in self.sources if source.path and source.path.parts[tail:] == wanted.parts]
        if len(held) == 1:
            return held[0]
        # A database file has no `file` inside it, so the relation's own name decides there.
        tables = held or [source for source in self.sources if source.kind.holds_many or source.on_demand]
        if not held and any(source.name.casefold() == file.casefold() for source in self.sources):
            return None
        return next((source for source in tables if source.name.casefold() == relation.casefold()), None)

    def _open(self, path: Path, wanted: Path) -> Sequence[BaseSource]:
        with reading(path):
            opened = file_sources(path)
        for source in opened:
            source.folder = next(folder for folder in self.folders if folder / wanted == path)
            if not wanted.is_absolute() and ".." not in wanted.parts:
                source.inside = wanted
        self.sources += opened
        return opened
