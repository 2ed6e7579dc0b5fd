"""The registry of formats, and how a file's name or first bytes tell them.

A new format is one module and one entry in `Kind`. The module is imported only when a file needs it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from enum import Enum
from importlib import import_module
from pathlib import PurePath
from typing import Any

from repairsat.frozen import frozen
from repairsat.io.packing import without_packing


@frozen
class Format:
    """`reader` and `writer` name functions under `repairsat.io`.

    reader(file, kind) takes an `InputFile` and returns its sources. A database's reader takes just a path.
    writer(path, kind, parts) writes one file, and may return warnings.
    """

    title: str
    endings: tuple[str, ...] = ()
    reader: str = ""
    writer: str = ""
    magic: bytes = b""  # a pattern for the first bytes
    is_text: bool = False
    holds_many: bool = False  # of tables
    is_database: bool = False


_DELIMITED = "formats.delimited:open_file", "formats.delimited:write"
_JSON = "json.reading:open_file", "json.writing:write"
_PARQUET = "arrow.parquet:open_file", "arrow.parquet:write"
_ARROW = "arrow.ipc:open_file", "arrow.ipc:write"
_WORKBOOK = "workbook.reading:open_file", "workbook.writing:write"
_SQLITE = "formats.sqlite:open_sqlite", "formats.sqlite:write"
_DUCKDB = "formats.duckdb_file:open_duckdb", "formats.duckdb_file:write"


class Kind(Enum):
    CSV = Format("CSV", (".csv", ".txt", ".psv"), *_DELIMITED, is_text=True)
    TSV = Format("TSV", (".tsv", ".tab"), *_DELIMITED, is_text=True)
    JSON = Format("JSON", (".json",), *_JSON, rb'(\xef\xbb\xbf)?\s*(\[\s*[{\]]|\{\s*")', is_text=True)
    JSON_LINES = Format("JSON Lines", (".jsonl", ".ndjson"), *_JSON, is_text=True)
    PARQUET = Format("Parquet", (".parquet", ".pq", ".parq"), *_PARQUET, rb"PAR1\x15")
    ARROW = Format("Arrow", (".arrow", ".feather", ".arrows", ".ipc"), *_ARROW, rb"ARROW1\0|FEA1\0|\xff{4}")
    EXCEL = Format("Excel", (".xlsx",), *_WORKBOOK, rb"PK\x03\x04", holds_many=True)
    OTHER_WORKBOOK = Format(
        "other workbook", (".xlsm", ".xlsb", ".xls", ".ods"), _WORKBOOK[0], magic=rb"\xd0\xcf\x11\xe0", holds_many=True
    )
    MARKUP = Format("HTML", (), "formats.markup:open_file", is_text=True)  # only if it is named .xls
    SQLITE = Format(
        "SQLite", (".sqlite", ".sqlite3", ".db", ".db3"), *_SQLITE, rb"SQLite format 3\0", False, True, True
    )
    DUCKDB = Format("DuckDB", (".duckdb", ".ddb"), *_DUCKDB, rb"(?s).{8}DUCK.{0,3}\0", False, True, True)
    POSTGRESQL = Format("PostgreSQL")
    MEMORY = Format("memory")

    @property
    def holds_many(self) -> bool:
        return self.value.holds_many

    @property
    def is_text(self) -> bool:
        return self.value.is_text

    @property
    def reader(self) -> Callable[..., Any]:
        return _function(self.value.reader)

    @property
    def writer(self) -> Callable[..., Any]:
        return _function(self.value.writer)

    @property
    def written_as(self) -> Kind:
        """A format with no writer gives way to Excel's if it holds many tables, and else to CSV."""
        return self if self.value.writer else Kind.EXCEL if self.holds_many else Kind.CSV

    @property
    def ending(self) -> str:
        return self.value.endings[0]


def _function(place: str) -> Callable[..., Any]:
    module, name = place.split(":")
    return getattr(import_module(f"repairsat.io.{module}"), name)


_BY_ENDING = {ending: kind for kind in Kind for ending in kind.value.endings}
READABLE = f"{', '.join(kind.value.title for kind in Kind if kind.value.endings)} files, and postgresql:// URLs"
WRITTEN = ", ".join(kind.ending for kind in Kind if kind.value.writer)
# Any other unknown ending is tried as delimited text.
FOREIGN_ENDINGS = (".xml", ".html", ".toml", ".sql", ".yml", ".yaml", ".pdf", ".orc", ".avro", ".tar", ".tgz", ".7z")
MAGIC_BYTES = 256
SPELLED = "repairsat: numbers and texts"  # in a typed format, marks a text column that stands in for mixed values
# As Spark, Hadoop, Dask, DuckDB, pyarrow, polars, Hive and BigQuery name the files of one table.
_PART = re.compile(r"part[-._](?:[mr]-)?\d|data_\d+\.|[0-9a-f-]{32,}[-_.]|0+\d*(?:_\d+)?(?:\.|\Z)|.*-\d{5}-of-\d{5}")


def stem_of(relation: str) -> str:
    """A relation's name as a file's, with what would leave the folder or hide the file escaped."""
    return re.sub(r"^\.|^~(?=\$)|[/\\\0]", lambda found: f"%{ord(found[0]):02X}", relation)


def relation_of(path: PurePath) -> str:
    return re.sub("^%2E|^%7E|%2F|%5C|%00", lambda found: chr(int(found[0][1:], 16)), without_packing(path).stem)


def ending_of(path: PurePath) -> str:
    """That of the format: .csv for t.CSV.gz."""
    return without_packing(path).suffix.lower()


def is_part(path: PurePath) -> bool:
    return bool(_PART.match(path.name))


def by_name(path: PurePath) -> Kind | None:
    return _BY_ENDING.get(ending_of(path))


def by_content(start: bytes) -> Kind | None:
    return next((kind for kind in Kind if kind.value.magic and re.match(kind.value.magic, start)), None)
