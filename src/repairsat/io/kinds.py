"""The formats, and how a file's name or first bytes tell them."""

from __future__ import annotations

import re
from enum import Enum
from pathlib import PurePath


class Kind(Enum):
    """A format, with the endings of its files."""

    CSV = (".csv",)
    TSV = (".tsv", ".tab")
    JSON_LINES = (".jsonl", ".ndjson")
    PARQUET = (".parquet", ".pq")
    SQLITE = (".sqlite", ".sqlite3", ".db", ".db3")
    DUCKDB = (".duckdb", ".ddb")
    EXCEL = (".xlsx",)
    OTHER_WORKBOOK = (".xlsm", ".xlsb", ".xls", ".ods")  # read only
    POSTGRESQL = ("postgresql://", "postgres://")
    MEMORY = ()

    @property
    def holds_many(self) -> bool:
        return self in (Kind.SQLITE, Kind.DUCKDB, Kind.EXCEL, Kind.OTHER_WORKBOOK)

    @property
    def is_text(self) -> bool:
        return self in (Kind.CSV, Kind.TSV, Kind.JSON_LINES)


_BY_ENDING = {ending: kind for kind in Kind for ending in kind.value}
MAGIC_BYTES = 16


def is_gzipped(path: PurePath) -> bool:
    return path.suffix.lower() == ".gz"


def without_gzip(path: PurePath) -> PurePath:
    return path.with_suffix("") if is_gzipped(path) else path


def stem_of(relation: str) -> str:
    """A relation's name as a file's, with what would leave the folder or hide the file escaped."""
    return re.sub(r"^\.|^~(?=\$)|[/\\\0]", lambda found: f"%{ord(found[0]):02X}", relation)


def relation_of(path: PurePath) -> str:
    return re.sub("^%2E|^%7E|%2F|%5C|%00", lambda found: chr(int(found[0][1:], 16)), without_gzip(path).stem)


def by_name(path: PurePath) -> Kind | None:
    kind = _BY_ENDING.get(without_gzip(path).suffix.lower())
    return kind if kind and (kind.is_text or not is_gzipped(path)) else None


def by_content(start: bytes) -> Kind | None:
    if start.startswith(b"SQLite format 3\0"):
        return Kind.SQLITE
    if start[8:12] == b"DUCK" and b"\0" in start:
        return Kind.DUCKDB
    if start.startswith(b"PAR1\x15"):
        return Kind.PARQUET
    return Kind.EXCEL if start.startswith(b"PK\x03\x04") else None
