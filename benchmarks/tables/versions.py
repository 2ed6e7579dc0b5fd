"""Customers of whom several versions are stored, each with the time of its update."""

from pathlib import Path

import numpy as np

from benchmarks.tables.files import write_columns, write_spec


def versions(folder: Path, rows: int) -> None:
    """A third of the rows are older or newer versions of another. No two have the same time."""
    random = np.random.default_rng(rows)
    customers = 2 * rows // 3
    ids = np.concatenate([np.arange(customers), random.integers(customers, size=rows - customers)])
    columns = {
        "id": random.permutation(ids),
        "town": random.integers(5000, size=rows),
        "second": 30 * random.permutation(rows),
    }
    select = "id, 'town ' || town AS city, TIMESTAMP '2024-01-01' + to_seconds(second) AS updated_at"
    write_columns(folder / "customers.csv", columns, select)
    write_spec(folder, ["key customers(id)"], before='[relations.customers]\nprefer = ["updated_at desc"]')
