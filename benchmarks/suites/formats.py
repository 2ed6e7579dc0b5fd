"""Repairing one table in CSV and in Parquet, beside the last release."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import default_rng

from benchmarks.cases import Case, Dataset, Result, Selection, command, expect_equal
from benchmarks.release import released

_REPEATS = 100  # rows that repeat the key of the next one


def _orders(rows: int) -> Any:
    import pyarrow

    random, ids = default_rng(1), np.arange(rows)
    ids[: 2 * _REPEATS : 2] += 1
    columns = {
        "id": ids,
        "line": np.arange(rows),
        "customer": np.char.add("name ", random.integers(0, rows // 5, rows).astype(str)),
        "total": random.integers(0, 10**5, rows) / 100,
        "day": pyarrow.array(random.integers(18_000, 19_000, rows, np.int32)).cast(pyarrow.date32()),
    }
    return pyarrow.table(columns)


def _saved(folder: Path, name: str, write: Callable[[Any, Path], object], rows: int) -> None:
    write(_orders(rows), folder / name)
    (folder / "spec.toml").write_text('[constraints]\nhard = ["key orders(id)"]\n')


def orders_in_csv(folder: Path, rows: int) -> None:
    from pyarrow.csv import write_csv

    _saved(folder, "orders.csv", write_csv, rows)


def orders_in_parquet(folder: Path, rows: int) -> None:
    from pyarrow.parquet import write_table

    _saved(folder, "orders.parquet", write_table, rows)


def _check(result: Result) -> None:
    expect_equal("the distance", result.output["distance"], _REPEATS)


def beside_the_release(selection: Selection) -> Iterator[Case]:
    for family, write in (("csv", orders_in_csv), ("parquet", orders_in_parquet)):
        for rows in selection.sizes([1000, 10**6], quick=[1000]):  # the small size times the start
            arguments = command("repair")
            yield Case(family, rows, Dataset.generated(write, rows), arguments, _check, peers=[released(arguments)])
