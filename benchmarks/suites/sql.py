"""A join and a grouped sum on a million rows, beside the same SQL run by DuckDB on the dirty data."""

from collections.abc import Iterator

from benchmarks import checks, peers
from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect_equal
from benchmarks.suites.workloads import PATH_QUERY, check_path
from benchmarks.tables import keyed

PATH_SQL = "SELECT DISTINCT r.c FROM r JOIN s ON r.b = s.k JOIN t ON s.b = t.k"
GROUPED_SUM = "SELECT shop, SUM(amount) AS total FROM sales GROUP BY shop"
# A key adds to a shop the least or the greatest of its rows' amounts. If it has a row in another shop, it may add 0.
EXACT_RANGES = """
    SELECT shop, sum(if(forced, low, least(low, 0))), sum(if(forced, high, greatest(high, 0))) FROM (
        SELECT shop, count(*) = min(rivals) AS forced, min(amount) AS low, max(amount) AS high
        FROM (SELECT *, count(*) OVER (PARTITION BY id) AS rivals FROM sales) GROUP BY shop, id
    ) GROUP BY shop HAVING bool_or(forced)"""


def against_plain_sql(selection: Selection) -> Iterator[Case]:
    for rows in selection.sizes([10**6], quick=[1000]):
        for family, query in (("path-formula", PATH_QUERY), ("path-sql", PATH_SQL)):
            yield Case(family, rows, Dataset.generated(keyed.keys, rows), command("query", "-q", query), check_path)
        sales, arguments = Dataset.generated(keyed.sales, rows), command("query", "-q", GROUPED_SUM)
        yield Case("grouped-sum", rows, sales, arguments, _check_ranges, [peers.plain_sql(GROUPED_SUM)])


def _check_ranges(result: Result) -> Json:
    found = {(shop, total["min"], total["max"]) for shop, total in result.output["answers"]}
    with checks.tables_in(result.folder) as connection:
        expect_equal("the ranges", found, checks.rows_of(connection, EXACT_RANGES))
    return {"answers": len(found)}
