"""Tables whose keys and foreign keys are broken."""

from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng

from benchmarks.tables.files import Column, write_columns, write_spec

REPEATED = 0.05  # the share of rows that repeat a key
DANGLING = 0.01  # the share of references to no row
CHAIN = {"regions": 0.01, "customers": 0.09, "orders": 0.3, "items": 0.6}  # shares of the rows, parents first
CHAIN_LINKS = {"customers": "region", "orders": "customer", "items": "order_id"}


def repeating_keys(random: Generator, rows: int) -> Column:
    """Keys from 0 up in random order. Each repeat picks its key at random, so most groups are pairs."""
    repeats = round(rows * REPEATED)
    return random.permutation(np.concatenate([np.arange(rows - repeats), random.integers(0, rows - repeats, repeats)]))


def _one_hot_key(random: Generator, rows: int) -> Column:
    return random.permutation(np.maximum(np.arange(rows) - rows // 10 + 1, 0))


def keys(folder: Path, rows: int) -> None:
    random = default_rng(1)
    _write_path_tables(folder, random, [repeating_keys(random, rows // 3) for _ in "rst"])


def hot_key(folder: Path, rows: int) -> None:
    random = default_rng(5)
    _write_path_tables(folder, random, [_one_hot_key(random, rows // 3) for _ in "rst"])


def _write_path_tables(folder: Path, random: Generator, key_columns: list[Column]) -> None:
    """b mostly names a key of the next table. A value of c has about four rows, so some answers are uncertain."""
    for name, k in zip("rst", key_columns, strict=True):
        b, c = random.integers(0, len(k), len(k)), random.integers(0, len(k) // 4 + 1, len(k))
        write_columns(folder / f"{name}.csv", {"k": k, "b": b, "c": c})
    write_spec(folder, [f"key {name}(k)" for name in "rst"])


def chain(folder: Path, rows: int) -> None:
    """Items of orders of customers in regions. A dangling row takes all the rows below it along."""
    random = default_rng(4)
    rules, parent, parent_keys = [], "", 0
    for name, share in CHAIN.items():
        count = max(round(rows * share), 1)
        columns = {"id": repeating_keys(random, count)}
        rules.append(f"key {name}(id)")
        if parent:
            dangles = random.random(count) < DANGLING
            columns[CHAIN_LINKS[name]] = random.integers(0, parent_keys, count) + dangles * parent_keys
            rules.append(f"fk {name}({CHAIN_LINKS[name]}) -> {parent}(id)")
        write_columns(folder / f"{name}.csv", columns | {"detail": random.integers(0, 1000, count)})
        parent, parent_keys = name, int(columns["id"].max()) + 1
    write_spec(folder, rules)


def sales(folder: Path, rows: int) -> None:
    """Amounts, refunds among them, in 1,000 shops."""
    random = default_rng(7)
    shops, cents = random.integers(0, 1000, rows), random.integers(-5_000, 100_000, rows)
    columns = {"id": repeating_keys(random, rows), "shop": shops, "cents": cents}
    write_columns(folder / "sales.csv", columns, "id, shop, cents * 0.01 AS amount")
    write_spec(folder, ["key sales(id)"])
