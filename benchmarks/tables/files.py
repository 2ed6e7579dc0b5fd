"""Write generated tables and their specs."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import duckdb
from numpy.typing import NDArray

Column = NDArray[Any]


def write_spec(folder: Path, hard: Iterable[str], before: str = "", after: str = "") -> None:
    rules = "".join(f"  {json.dumps(rule)},\n" for rule in hard)
    parts = (before, f"[constraints]\nhard = [\n{rules}]", after)
    (folder / "spec.toml").write_text("\n\n".join(part.strip() for part in parts if part) + "\n")


def write_rows(path: Path, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_columns(path: Path, columns: Mapping[str, Column], select: str = "*") -> None:
    """Write integer columns, or what the SQL list `select` makes of them."""
    with duckdb.connect() as connection:
        connection.register("generated", dict(columns))
        connection.sql(f"SELECT {select} FROM generated").write_csv(str(path))
