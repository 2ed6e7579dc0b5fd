"""How many wrong cells a repair by updates puts right: precision, recall and F1 against the truth."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path

from benchmarks import checks
from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect_equal
from benchmarks.checks import Connection
from benchmarks.suites.public import HOSPITAL_ROWS, copy_files, hospital_dependencies
from benchmarks.tables import tax

Cells = Mapping[tuple[int, str], str]  # by row number and column; a null is ""

GENERATED = [
    ("typos", tax.typos, 5000),
    ("swaps", tax.swaps, 5000),
    ("blanks", tax.blanks, 5000),
    ("mixed", tax.typos_and_swaps, 100_000),
]


def against_truth(selection: Selection) -> Iterator[Case]:
    for family, write, size in GENERATED:
        for rows in selection.sizes([size], quick=[300]):
            check = partial(_check_tax, required=tax.DEPENDENT_COLUMNS if write is tax.blanks else [])
            yield Case(family, rows, Dataset.generated(write, rows), command("repair"), check)
    dataset = Dataset("hospital-updates", partial(_write_hospital, selection.public("hospital")))
    yield Case("hospital", HOSPITAL_ROWS, dataset, command("repair"), _check_hospital)


def scores(changed: Cells, wrong: Cells) -> Json:
    """`changed` holds the new value of each changed cell, and `wrong` the true value of each wrong one."""
    right = sum(wrong.get(cell) == value for cell, value in changed.items())
    return {
        "wrong_cells": len(wrong),
        "changed_cells": len(changed),
        "precision": right / max(len(changed), 1),
        "recall": right / max(len(wrong), 1),
        "f1": 2 * right / max(len(changed) + len(wrong), 1),
    }


def _write_hospital(source: Path, folder: Path) -> None:
    copy_files(source, folder)
    (folder / "spec.toml").write_text(f"{tax.UPDATES}\n\n{(source / 'spec.toml').read_text()}")


def _check_tax(result: Result, required: Iterable[str]) -> Json:
    with checks.tables_in(result.folder) as connection:
        _, changed = _update(connection, "tax", result)
        checks.expect_dependencies(connection, "tax", tax.DEPENDENCIES)
        for column in required:
            checks.expect_no_rows(connection, f"blanks left in {column}", f"FROM tax WHERE {column} IS NULL")
    return scores(changed, read_truth(result.folder / tax.TRUTH))


def _check_hospital(result: Result) -> Json:
    with checks.tables_in(result.folder) as connection:
        before, changed = _update(connection, "hospital", result)
        checks.expect_dependencies(connection, "hospital", hospital_dependencies(result.folder))
    # As in the published scores for this table, an empty cell does not count as wrong.
    wrong = {
        cell: true for cell, true in read_truth(result.folder / "truth.txt").items() if before[cell] not in ("", true)
    }
    expect_equal("the wrong cells in the truth table", len(wrong), 509)
    return scores(changed, wrong)


def _update(connection: Connection, table: str, result: Result) -> tuple[Cells, Cells]:
    """Apply the repair. Returns all cells as they were, and the changed ones as they are now."""
    before = _cells(connection, table)
    checks.apply_changes(connection, result.output["changes"])
    after = _cells(connection, table)
    expect_equal("the cells left", len(after), len(before))
    changed = {cell: value for cell, value in after.items() if value != before[cell]}
    expect_equal("the distance", result.output["distance"], len(changed))
    return before, changed


def _cells(connection: Connection, table: str) -> Cells:
    columns = connection.table(table).columns
    rows = connection.execute(f"SELECT rowid, * FROM {table}").fetchall()
    return {
        (row, column): _spelled(value) for row, *values in rows for column, value in zip(columns, values, strict=True)
    }


def _spelled(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return "" if value is None else str(value)


def read_truth(path: Path) -> Cells:
    with path.open(newline="", encoding="utf-8") as file:
        return {(int(row["tid"]), row["attribute"]): row["correct_val"] for row in csv.DictReader(file)}
