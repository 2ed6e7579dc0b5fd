"""From paths, URLs and mappings to a database whose tables are not yet read."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from repairsat.data.database import Database
from repairsat.errors import DataError, suggestion
from repairsat.io import kinds
from repairsat.io.files import InputFile, reading
from repairsat.io.inputs import folders
from repairsat.io.inputs.inventory import Inventory
from repairsat.io.inputs.search import Search
from repairsat.io.source import BaseSource
from repairsat.io.urls import is_url, may_hold_password, without_password

STANDARD_INPUT = ("-", "/dev/stdin")


def load(*data: str | os.PathLike[str] | Mapping[str, Any]) -> Database:
    """Open folders, files, patterns, PostgreSQL URLs, or a mapping from names to DataFrames, Arrow tables or rows.

    A DataFrame may be one of pandas, polars or Spark. "-" is standard input.
    """
    search = Search()
    for item in data:
        if isinstance(item, Mapping):
            search.add([_given(str(name), table) for name, table in item.items()])
        elif not isinstance(item, str | os.PathLike):
            raise DataError(
                f"load takes paths, URLs or a mapping from names to tables, not a {type(item).__name__}. "
                'For one table, write load({"name": table}).'
            )
        elif is_url(str(item)):
            _add_url(search, str(item))
        else:
            _add_path(search, os.fspath(item), is_alone=len(data) == 1)
    inventory = Inventory(search)
    return Database(inventory.listed, inventory, _to_frame)


def _given(name: str, table: Any) -> BaseSource:
    if hasattr(type(table), "localCheckpoint"):
        from repairsat.io.formats.spark import SparkSource

        return SparkSource(name, table)
    from repairsat.io.formats.memory import MemorySource

    return MemorySource(name, table)


def _to_frame(database: Database, relation: str, library: str) -> Any:
    from repairsat.io.frames import to_frame

    return to_frame(database, relation, library)


def _add_path(search: Search, given: str, is_alone: bool) -> None:
    """A file that is loaded alone is surely needed, so its faults are raised at once."""
    path = Path(given)
    if given in STANDARD_INPUT:
        search.add_pipe(InputFile.piped(sys.stdin.buffer, "stdin", "standard input"))
        return
    if may_hold_password(given) and not os.path.exists(path):
        raise DataError("The data is neither a path nor a URL. Write a database as postgresql://USER@HOST/NAME.")
    with reading(path):
        if path.is_dir():
            search.add_folder(path)
        elif path.is_file():
            search.add_file(path, may_fail=not is_alone)
        elif path.is_fifo():
            with path.open("rb") as pipe:
                search.add_pipe(InputFile.piped(pipe, path.name, given))
        elif path.exists():
            raise DataError(f"{path} is a device. Save what it gives to a file, and name that.")
        elif not folders.is_pattern(given):
            nearby = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = suggestion(path.name, nearby)
            raise DataError(f"{path} does not exist.{hint if 'Did you mean' in hint else ''}")
        else:
            search.add_pattern(path)


def _add_url(search: Search, url: str) -> None:
    if found := re.fullmatch(r"(?:sqlite|duckdb):///(.+)", url):
        _add_path(search, found[1], is_alone=True)
        return
    if not re.match(r"postgres(ql)?(\+\w+)?://", url):
        raise DataError(f"{without_password(url)} cannot be read. repairsat reads {kinds.READABLE}.")
    from repairsat.io.formats.postgres import open_postgres

    search.add(open_postgres(re.sub(r"^(\w+)\+\w+", r"\1", url)))
