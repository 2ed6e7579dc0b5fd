"""Stock tables: quantities as annotations, under a key that some rows break."""

from pathlib import Path

import numpy as np
from numpy.random import default_rng

from benchmarks.tables.files import Column, write_columns, write_spec
from benchmarks.tables.keyed import REPEATED

ROWS_A_PRODUCT = 5
TOTALS_ROWS = 1000
PROOF_ROWS = 12


def stock(folder: Path, rows: int) -> None:
    _write(folder, _ids(rows), 10**6)


def open_totals(folder: Path, largest: int) -> None:
    _write(folder, _ids(TOTALS_ROWS), largest, '"STOCK(_, p, _)"')


def closed_totals(folder: Path, largest: int) -> None:
    _write(folder, _ids(TOTALS_ROWS), largest, '"STOCK(_, p, _)", "not STOCK(x, y, z)"')


def paired_stock(folder: Path, largest: int) -> None:
    """A few rows, two to a key: the total weight grows while the instance does not."""
    _write(folder, np.arange(PROOF_ROWS) // 2, largest)


def _ids(rows: int) -> Column:
    """A product's first row is in no conflict, so that there is always a row to take up the product's total."""
    random = default_rng(3)
    ids = np.arange(rows)
    others = random.permutation(ids[ids % ROWS_A_PRODUCT != 0])
    repeats = round(rows * REPEATED)
    ids[others[:repeats]] = random.choice(others[repeats:], repeats)
    return ids


def _write(folder: Path, ids: Column, largest: int, never_lose: str = "") -> None:
    places = np.arange(len(ids))
    quantities = 1 + (default_rng(8).random(len(ids)) * largest).astype(np.int64)
    select = f"ID, 'p' || place // {ROWS_A_PRODUCT} AS Product, 'w' || place % {ROWS_A_PRODUCT} AS Warehouse, qty"
    write_columns(folder / "STOCK.csv", {"ID": ids, "place": places, "qty": quantities}, select)
    allow = 'allow = ["insert", "delete"]\n' if never_lose else ""
    write_spec(
        folder,
        ["key STOCK(ID)"],
        before=f'semiring = "natural"\n{allow}\n[relations.STOCK]\nannotation = "qty"',
        after=never_lose and f"[queries]\nnever_lose = [{never_lose}]",
    )
