"""Order data with the columns and value ranges that TPC-H's queries 1, 3, 6, 10 and 12 read."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng

from benchmarks.tables.files import Column, write_columns, write_spec
from benchmarks.tables.keyed import REPEATED

KEYS = {
    "nation": "n_nationkey",
    "customer": "c_custkey",
    "orders": "o_orderkey",
    "lineitem": "l_orderkey, l_linenumber",
}
NATIONS = 25
LINES_AN_ORDER = 4
FIRST_DAY = "DATE '1992-01-01'"

CUSTOMER = """c_custkey, 'Customer#' || c_custkey AS c_name, c_nationkey, balance * 0.01 AS c_acctbal,
    ['AUTOMOBILE', 'BUILDING', 'FURNITURE', 'HOUSEHOLD', 'MACHINERY'][segment] AS c_mktsegment"""
ORDERS = f"""o_orderkey, o_custkey, {FIRST_DAY} + day::INT AS o_orderdate, 0 AS o_shippriority,
    ['1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECIFIED', '5-LOW'][priority] AS o_orderpriority"""
LINEITEM = f"""l_orderkey, l_linenumber, l_quantity, l_quantity * price * 0.01 AS l_extendedprice,
    discount * 0.01 AS l_discount, tax * 0.01 AS l_tax,
    {FIRST_DAY} + shipped::INT AS l_shipdate, {FIRST_DAY} + promised::INT AS l_commitdate,
    l_shipdate + transit::INT AS l_receiptdate,
    if(l_receiptdate > DATE '1995-06-17', 'N', ['R', 'A'][returned]) AS l_returnflag,
    if(l_shipdate > DATE '1995-06-17', 'O', 'F') AS l_linestatus,
    ['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK'][mode] AS l_shipmode"""


def order_data(folder: Path, lines: int) -> None:
    random = default_rng(9)
    orders = -(-lines // LINES_AN_ORDER)
    customers = orders // 10 + 1
    customer = {
        "c_custkey": np.arange(customers),
        "c_nationkey": random.integers(0, NATIONS, customers),
        "balance": random.integers(-99_999, 1_000_000, customers),
        "segment": random.integers(1, 6, customers),
    }
    order = {
        "o_orderkey": np.arange(orders),
        "o_custkey": random.integers(0, customers, orders),
        "day": random.integers(0, 2406, orders),
        "priority": random.integers(1, 6, orders),
    }
    order_of_line, number = np.divmod(np.arange(lines), LINES_AN_ORDER)
    line = {
        "l_orderkey": order_of_line,
        "l_linenumber": number + 1,
        "l_quantity": random.integers(1, 51, lines),
        "price": random.integers(90_000, 200_000, lines),
        "discount": random.integers(0, 11, lines),
        "tax": random.integers(0, 9, lines),
        "shipped": order["day"][order_of_line] + random.integers(1, 122, lines),
        "promised": order["day"][order_of_line] + random.integers(30, 91, lines),
        "transit": random.integers(1, 31, lines),
        "returned": random.integers(1, 3, lines),
        "mode": random.integers(1, 8, lines),
    }
    write_columns(folder / "nation.csv", {"n_nationkey": np.arange(NATIONS)}, "*, 'Nation#' || n_nationkey AS n_name")
    for name, columns, select in (
        ("customer", customer, CUSTOMER),
        ("orders", order, ORDERS),
        ("lineitem", line, LINEITEM),
    ):
        write_columns(folder / f"{name}.csv", _with_repeats(random, columns, KEYS[name].split(", ")), select)
    write_spec(folder, [f"key {name}({key})" for name, key in KEYS.items()])


def _with_repeats(random: Generator, columns: dict[str, Column], key: Sequence[str]) -> dict[str, Column]:
    """Add rows that have the key of one row and the other values of another."""
    rows = len(columns[key[0]])
    keyed, other = random.integers(0, rows, (2, round(rows * REPEATED)))
    return {name: np.concatenate([cells, cells[keyed if name in key else other]]) for name, cells in columns.items()}
