"""SQL queries and aggregate ranges, beside the same SQL run by DuckDB on the dirty data."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from benchmarks import checks, peers
from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect, expect_equal
from benchmarks.checks import Connection, rows_of
from benchmarks.suites.workloads import PATH_QUERY, check_path
from benchmarks.tables import keyed, orders

PATH_SQL = "SELECT DISTINCT r.c FROM r JOIN s ON r.b = s.k JOIN t ON s.b = t.k"
REVENUE = "l_extendedprice * (1 - l_discount)"
URGENT = "o_orderpriority IN ('1-URGENT', '2-HIGH')"

Cells = tuple[Any, ...]


@dataclass(frozen=True)
class Sums:
    """A query whose outputs are its grouping columns and then its sums. The sum of 1 is written COUNT(*)."""

    groups: Sequence[str]
    terms: Sequence[str]
    tables: Sequence[str]
    where: str = ""

    @property
    def sql(self) -> str:
        sums = ("COUNT(*)" if term == "1" else f"SUM({term})" for term in self.terms)
        outputs = [*self.groups, *(f"{each} AS total{number}" for number, each in enumerate(sums, 1))]
        where = self.where and f" WHERE {self.where}"
        grouping = f" GROUP BY {', '.join(self.groups)}" if self.groups else ""
        return f"SELECT {', '.join(outputs)} FROM {', '.join(self.tables)}{where}{grouping}"


GROUPED_SUM = Sums(["shop"], ["amount"], ["sales"])
TPCH = {
    "q1": Sums(
        ["l_returnflag", "l_linestatus"],
        ["l_quantity", "l_extendedprice", REVENUE, f"{REVENUE} * (1 + l_tax)", "1"],
        ["lineitem"],
        "l_shipdate <= DATE '1998-09-02'",
    ),
    "q3": Sums(
        ["l_orderkey", "o_orderdate", "o_shippriority"],
        [REVENUE],
        ["customer", "orders", "lineitem"],
        "c_mktsegment = 'BUILDING' AND c_custkey = o_custkey AND l_orderkey = o_orderkey"
        " AND o_orderdate < DATE '1995-03-15' AND l_shipdate > DATE '1995-03-15'",
    ),
    "q6": Sums(
        [],
        ["l_extendedprice * l_discount"],
        ["lineitem"],
        "l_shipdate >= DATE '1994-01-01' AND l_shipdate < DATE '1995-01-01'"
        " AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24",
    ),
    "q10": Sums(
        ["c_custkey", "c_name", "c_acctbal", "n_name"],
        [REVENUE],
        ["customer", "orders", "lineitem", "nation"],
        "c_custkey = o_custkey AND l_orderkey = o_orderkey AND c_nationkey = n_nationkey"
        " AND o_orderdate >= DATE '1993-10-01' AND o_orderdate < DATE '1994-01-01' AND l_returnflag = 'R'",
    ),
    "q12": Sums(
        ["l_shipmode"],
        [f"CASE WHEN {URGENT} THEN 1 ELSE 0 END", f"CASE WHEN {URGENT} THEN 0 ELSE 1 END"],
        ["orders", "lineitem"],
        "o_orderkey = l_orderkey AND l_shipmode IN ('MAIL', 'SHIP') AND l_commitdate < l_receiptdate"
        " AND l_shipdate < l_commitdate AND l_receiptdate >= DATE '1994-01-01' AND l_receiptdate < DATE '1995-01-01'",
    ),
}


def against_plain_sql(selection: Selection) -> Iterator[Case]:
    for rows in selection.sizes([10**6], quick=[1000]):
        for family, query in (("path-formula", PATH_QUERY), ("path-sql", PATH_SQL)):
            yield Case(family, rows, Dataset.generated(keyed.keys, rows), command("query", "-q", query), check_path)
        yield _sums_case("grouped-sum", rows, Dataset.generated(keyed.sales, rows), GROUPED_SUM, {"sales": "id"})
    for name, sums in TPCH.items():
        keys = {table: orders.KEYS[table] for table in sums.tables}
        for lines in selection.sizes([60_000, 600_000], quick=[4000]):
            yield _sums_case(f"tpch-{name}", lines, Dataset.generated(orders.order_data, lines), sums, keys)


def _sums_case(family: str, size: int, dataset: Dataset, sums: Sums, keys: dict[str, str]) -> Case:
    check = partial(_check_ranges, sums, keys)
    return Case(family, size, dataset, command("query", "-q", sums.sql), check, [peers.plain_sql(sums.sql)])


def _check_ranges(sums: Sums, keys: dict[str, str], result: Result) -> Json:
    """Exact for one table. Over joins, the groups are only bounded, and each range must hold two repairs' values."""
    width = len(sums.groups)
    ranges = _by_group(width, result.output["answers"])
    with checks.tables_in(result.folder) as connection:
        if len(sums.tables) == 1:
            found = {
                (*group, *(each[end] for each in cells for end in ("min", "max"))) for group, cells in ranges.items()
            }
            expect_equal("the ranges", found, _exact_ranges(connection, sums, keys[sums.tables[0]]))
        with checks.keeping(connection, keys, checks.UNDISPUTED_ROWS):
            untouched = _by_group(width, rows_of(connection, sums.sql))
        expect(untouched.keys() <= ranges.keys(), "a group that no conflict touches is missing")
        for repair in (checks.FIRST_ROWS, checks.LAST_ROWS):
            with checks.keeping(connection, keys, repair):
                values = _by_group(width, rows_of(connection, sums.sql))
            for group, cells in ranges.items():
                expect(group in values, f"the group {group} is not in every repair")
                for cell, value in zip(cells, values[group], strict=True):
                    expect(cell["min"] <= value <= cell["max"], f"a repair gives {value} for {group}, outside {cell}")
    return {"answers": len(ranges)}


def _by_group(width: int, rows: Iterable[Sequence[Any]]) -> dict[Cells, Sequence[Any]]:
    return {tuple(str(cell) if isinstance(cell, date) else cell for cell in row[:width]): row[width:] for row in rows}


def _exact_ranges(connection: Connection, sums: Sums, key: str) -> set[Cells]:
    """A key adds to a group the least or greatest of its rows' terms; a row that does not count there offers 0."""
    groups = "".join(f"{group}, " for group in sums.groups)
    ends = [
        f"if(forced, {end}({term}), {bound}({end}({term}), 0)) AS {end}{number}"
        for number, term in enumerate(sums.terms)
        for end, bound in (("min", "least"), ("max", "greatest"))
    ]
    totals = ", ".join(f"sum({end}{number})" for number in range(len(sums.terms)) for end in ("min", "max"))
    return rows_of(
        connection,
        f"""
        SELECT {groups} {totals} FROM (
            SELECT {groups} count(*) = min(rivals) AS forced, {", ".join(ends)}
            FROM (SELECT *, count(*) OVER (PARTITION BY {key}) AS rivals FROM {sums.tables[0]})
            WHERE {sums.where or "true"} GROUP BY {groups} {key}
        ) GROUP BY ALL HAVING bool_or(forced)""",
    )
