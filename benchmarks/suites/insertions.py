"""A foreign key into a wide table, repaired by inserting the missing rows."""

from collections.abc import Iterator
from functools import partial

from benchmarks.cases import Case, Dataset, Result, Selection, command, expect, expect_equal
from benchmarks.checks import rows_of, tables_in
from benchmarks.tables import keyed


def foreign_key(selection: Selection) -> Iterator[Case]:
    for family, write in (("padded", keyed.dangling_orders_padded), ("unpadded", keyed.dangling_orders)):
        for rows in selection.sizes([10_000], quick=[500]):
            check = partial(_check, padded=family == "padded")
            yield Case(family, rows, Dataset.generated(write, rows), command("repair"), check)


def _check(result: Result, padded: bool) -> None:
    changes = result.output["changes"]
    expect_equal("the distance", result.output["distance"], keyed.MISSING_CUSTOMERS)
    expect_equal("the number of changes", len(changes), keyed.MISSING_CUSTOMERS)
    with tables_in(result.folder) as connection:
        missing = rows_of(
            connection, "SELECT 'customers', customer, 1 FROM orders EXCEPT SELECT 'customers', id, 1 FROM customers"
        )
    expect_equal("the insertions", {(each["relation"], each["row"][0], each["after"]) for each in changes}, missing)
    nulls = {cell is None for change in changes for cell in change["row"][1:]}
    expect(nulls == {padded}, "new rows must hold nulls with padding, and none without")
