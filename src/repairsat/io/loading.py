"""From paths, URLs and mappings to a database whose tables are not yet read."""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from repairsat.data.database import Database
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import ReadOptions, Table
from repairsat.data.values import Value
from repairsat.errors import DataError

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")


def _typed(text: str) -> Value:
    return Decimal(text) if _NUMBER.fullmatch(text) else text or None


@dataclass
class _Rows:
    name: str
    location: str
    rows: Any
    on_demand: bool = False

    def columns(self, options: ReadOptions) -> tuple[str, ...]:
        return self.read(options, Dictionary()).columns

    def lines(self, options: ReadOptions) -> None:
        return None

    def read(self, options: ReadOptions, dictionary: Dictionary) -> Table:
        rows: list[Any]
        if isinstance(self.rows, Path):
            with self.rows.open(newline="", encoding="utf-8-sig") as file:
                rows = [row for row in csv.reader(file) if row]
            names = options.columns or tuple(rows.pop(0))
            rows = [[_typed(cell) for cell in row] for row in rows]
        else:
            rows = list(self.rows)
            if rows and isinstance(rows[0], Mapping):
                names, rows = tuple(rows[0]), [list(row.values()) for row in rows]
            else:
                names = options.columns or tuple(f"column{at + 1}" for at in range(len(rows[0])))
        return Table(names, tuple(dictionary.encode([row[at] for row in rows]) for at in range(len(names))))


def load(*data: Any) -> Database:
    """Open folders, files or a mapping from names to tables."""
    sources = []
    for item in data:
        if isinstance(item, Mapping):
            sources += [_Rows(name, name, rows) for name, rows in item.items()]
        elif not Path(item).exists():
            raise DataError(f"{item} does not exist.")
        else:
            files = sorted(Path(item).glob("*.csv")) if Path(item).is_dir() else [Path(item)]
            sources += [_Rows(file.stem, str(file), file) for file in files]
    return Database(sources)
