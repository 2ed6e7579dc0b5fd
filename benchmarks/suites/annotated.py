"""Repairs of quantities: a large stock table, and a small one that must keep each product's total."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect, expect_equal
from benchmarks.checks import rows_of, tables_in, value_of
from benchmarks.tables import stock

Quantities = Counter[tuple[Any, ...]]  # by (ID, Product, Warehouse)


def stock_tables(selection: Selection) -> Iterator[Case]:
    for rows in selection.sizes([100_000], quick=[1000]):
        yield Case("stock", rows, Dataset.generated(stock.stock, rows), command("repair"), _check_stock)
    for family, write, flags in (
        ("totals-closed", stock.closed_totals, ()),
        ("totals-open", stock.open_totals, ()),
        ("totals-classified", stock.closed_totals, ("--classify",)),
    ):
        for largest in selection.sizes([10**3, 10**6], quick=[10]):
            check = partial(_check_totals, closed=write is stock.closed_totals)
            yield Case(family, largest, Dataset.generated(write, largest), command("repair", *flags), check)


def _check_stock(result: Result) -> Json:
    before, after = _checked_repair(result, moves=1)
    expect(after <= before, "a quantity went up, though only deletions are allowed")
    return {"distance": result.output["distance"]}


def _check_totals(result: Result, closed: bool) -> Json:
    """Each unit that a key drives out is added to another row of its product, so it is paid for twice."""
    before, after = _checked_repair(result, moves=2)
    expect(_totals(before) <= _totals(after), "a product's total fell")
    expect(not closed or after.keys() <= before.keys(), "there is a new row")
    return {"distance": result.output["distance"]}


def _checked_repair(result: Result, moves: int) -> tuple[Quantities, Quantities]:
    """The best that a key can do is to keep its largest row."""
    with tables_in(result.folder) as connection:
        before = Counter({row[:-1]: row[-1] for row in rows_of(connection, "FROM STOCK")})
        driven_out = value_of(
            connection, "SELECT sum(lost) FROM (SELECT sum(qty) - max(qty) AS lost FROM STOCK GROUP BY ID)"
        )
    after = before.copy()
    for change in result.output["changes"]:
        after[tuple(change["row"])] = change["after"]
    expect_equal("the distance", result.output["distance"], moves * driven_out)
    expect_equal("the units changed", (before - after).total() + (after - before).total(), moves * driven_out)
    after = +after
    expect(len({row[0] for row in after}) == len(after), "two rows share a key")
    return before, after


def _totals(quantities: Quantities) -> Counter[str]:
    totals: Counter[str] = Counter()
    for (_, product, _), quantity in quantities.items():
        totals[product] += quantity
    return totals
