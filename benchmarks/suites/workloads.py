"""Five workloads from thousands to millions of rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import checks, peers
from benchmarks.cases import Case, Dataset, Json, Peer, Result, Selection, command, expect, expect_equal
from benchmarks.checks import Connection, count_of, rows_of, tables_in
from benchmarks.tables import keyed, tax

PATH_QUERY = "(c) := r(_, b, c) and s(b, e, _) and t(e, _, _)"
JOIN_QUERY = "(c) := r(_, b, c) and s(_, b, _)"
CHAIN_QUERY = "(o, d) := orders(o, c, _) and customers(c, r, _) and regions(r, d)"

# c is certain if some key of r has only rows with that c, each of which leads to t whichever row of s is kept.
PATH_REWRITING = """
WITH safe AS (SELECT k FROM s GROUP BY k HAVING bool_and(b IN (SELECT k FROM t)))
SELECT DISTINCT min(c) FROM r GROUP BY k HAVING min(c) = max(c) AND bool_and(b IN (SELECT k FROM safe))
"""
PATH_KEYS = dict.fromkeys("rst", "k")

CLINGO_ROWS = 10**5  # clingo passes the time limit on more
TO_A_MILLION = (10**4, 10**5, 10**6)


def check_path(result: Result) -> Json:
    with tables_in(result.folder) as connection:
        expect_equal("the answers", result.answers, rows_of(connection, PATH_REWRITING))
    return {"answers": len(result.output["answers"])}


def _check_join(result: Result) -> Json:
    """There is no rewriting, so past clingo's sizes the answers are only bounded, from below and from above."""
    answers, join = result.answers, "SELECT DISTINCT c FROM r WHERE b IN (SELECT b FROM s)"
    with tables_in(result.folder) as connection:
        with checks.keeping(connection, PATH_KEYS, checks.UNDISPUTED_ROWS):
            expect(rows_of(connection, join) <= answers, "an answer that no conflict touches is missing")
        for repair in (checks.FIRST_ROWS, checks.LAST_ROWS):
            with checks.keeping(connection, PATH_KEYS, repair):
                expect(answers <= rows_of(connection, join), "a certain answer fails in a repair")
    return {"answers": len(answers)}


def _check_key_repair(result: Result) -> Json:
    with tables_in(result.folder) as connection:
        surplus = _distinct_rows(connection, "rst") - sum(
            count_of(connection, f"SELECT DISTINCT k FROM {name}") for name in "rst"
        )
        expect_equal("the distance", result.output["distance"], surplus)
        figures = _apply_deletions(connection, result)
        for table, key in PATH_KEYS.items():
            checks.expect_key(connection, table, key)
    return figures


def _check_tax_repair(result: Result) -> Json:
    with tables_in(result.folder) as connection:
        # Deleting every row with a wrong cell is a way out, so no repair may cost more.
        wrong_rows = connection.read_csv(str(result.folder / tax.TRUTH)).select("tid").distinct()
        expect(result.output["distance"] <= len(wrong_rows), "the repair deletes more rows than are wrong")
        figures = _apply_deletions(connection, result)
        checks.expect_dependencies(connection, "tax", tax.DEPENDENCIES)
        undercutting = """
            SELECT 1 FROM tax QUALIFY rate < max(rate)
            OVER (PARTITION BY state ORDER BY salary RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)"""
        checks.expect_no_rows(connection, "rows that pay a lower rate on a higher salary", undercutting)
    return figures


def _check_chain_repair(result: Result) -> Json:
    with tables_in(result.folder) as connection:
        rows = _distinct_rows(connection, keyed.CHAIN)
        figures = _apply_deletions(connection, result)
        expect_equal("rows left without a parent", _delete_orphans(connection), 0)
        for table in keyed.CHAIN:
            checks.expect_key(connection, table, "id")
    with tables_in(result.folder) as connection:
        _delete_orphans(connection)
        kept = sum(count_of(connection, f"SELECT DISTINCT id FROM {table}") for table in keyed.CHAIN)
    expect_equal("the distance", result.output["distance"], rows - kept)
    return figures


def _check_chain_query(result: Result) -> Json:
    """A repair keeps any one row of each key that is not an orphan, so an answer is certain if all its paths agree."""
    agreed = """
        SELECT orders.id, min(regions.detail) FROM orders
        JOIN customers ON customer = customers.id JOIN regions ON region = regions.id
        GROUP BY ALL HAVING min(regions.detail) = max(regions.detail)"""
    with tables_in(result.folder) as connection:
        _delete_orphans(connection)
        expect_equal("the answers", result.answers, rows_of(connection, agreed))
    return {"answers": len(result.output["answers"])}


def _distinct_rows(connection: Connection, tables: Iterable[str]) -> int:
    return sum(count_of(connection, f"SELECT DISTINCT * FROM {table}") for table in tables)


def _apply_deletions(connection: Connection, result: Result) -> Json:
    expect_equal("the number of changes", len(result.output["changes"]), result.output["distance"])
    checks.apply_changes(connection, result.output["changes"])
    return {"distance": result.output["distance"]}


def _delete_orphans(connection: Connection) -> int:
    return sum(
        checks.value_of(connection, f"DELETE FROM {child} WHERE {link} NOT IN (SELECT id FROM {parent})")
        for parent, (child, link) in zip(keyed.CHAIN, keyed.CHAIN_LINKS.items(), strict=False)
    )


class Workload(NamedTuple):
    name: str
    write: Callable[[Path, int], None]
    query: str | None  # None: the task is `repair`
    check: Callable[[Result], Json]
    peers: Sequence[Peer]
    sizes: Sequence[int] = TO_A_MILLION  # rows in all tables together


_REWRITING = peers.rewriting(PATH_REWRITING)
_WHOLE_RATES = {"tax": "* REPLACE ((rate::DECIMAL(9, 2) * 100)::INT AS rate)"}  # ASP compares only whole numbers

WORKLOADS = [
    Workload(
        "1-path",
        keyed.keys,
        PATH_QUERY,
        check_path,
        [_REWRITING, peers.clingo("answers", "keys", "path")],
        (*TO_A_MILLION, 3 * 10**6, 10**7),
    ),
    Workload("2-join", keyed.keys, JOIN_QUERY, _check_join, [peers.clingo("answers", "keys", "join")]),
    Workload("3-tax-repair", tax.tax, None, _check_tax_repair, [peers.clingo("repair", "tax", columns=_WHOLE_RATES)]),
    Workload("4-chain-repair", keyed.chain, None, _check_chain_repair, [peers.clingo("repair", "chain")]),
    Workload(
        "4-chain-query", keyed.chain, CHAIN_QUERY, _check_chain_query, [peers.clingo("answers", "chain", "chain-query")]
    ),
    Workload("5-hot-key-query", keyed.hot_key, PATH_QUERY, check_path, [_REWRITING], (*TO_A_MILLION, 10**7)),
    Workload("5-hot-key-repair", keyed.hot_key, None, _check_key_repair, [], (*TO_A_MILLION, 10**7)),
]


def at_scale(selection: Selection) -> Iterator[Case]:
    for workload in WORKLOADS:
        arguments = command("query", "-q", workload.query) if workload.query else command("repair")
        for rows in selection.sizes(workload.sizes, quick=[1000]):
            beside = [peer for peer in workload.peers if peer is _REWRITING or rows <= CLINGO_ROWS]
            yield Case(workload.name, rows, Dataset.generated(workload.write, rows), arguments, workload.check, beside)
