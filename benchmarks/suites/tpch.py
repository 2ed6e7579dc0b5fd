"""TPC-H's 22 queries as published, beside DuckDB running the same text and ignoring the conflicts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

from benchmarks import checks, peers
from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect, expect_equal
from benchmarks.tables import tpch

FLOAT_ERROR = 1e-11  # of DuckDB's quotients


def published_queries(selection: Selection) -> Iterator[Case]:
    """The size is the scale factor in thousandths."""
    queries = {
        path.stem: path.read_text().strip().rstrip(";") for path in sorted(selection.public("tpch").glob("*.sql"))
    }
    for kind, write, check, sizes in (
        ("clean", tpch.tpch_clean, _check_equal, [10]),
        ("dirty", tpch.tpch_dirty, _check_in_repairs, [10, 100]),
    ):
        for size in selection.sizes(sizes, quick=[2]):
            for name, sql in queries.items():
                dataset, arguments = Dataset.generated(write, size), command("query", "-q", sql)
                yield Case(
                    f"{kind}-{name}", size, dataset, arguments, partial(check, sql), [peers.plain_sql(sql)], repeats=1
                )


def _check_equal(sql: str, result: Result) -> Json:
    answers = result.output["answers"]
    with checks.tables_in(result.folder) as connection:
        rows = connection.execute(sql).fetchall()
    expect_equal("the number of answers", len(answers), len(rows))
    expect(
        all(cell["min"] == cell["max"] for row in answers for cell in row if isinstance(cell, dict)), "a range is wide"
    )
    _expect_among(answers, rows)
    return {"answers": len(answers)}


def _check_in_repairs(sql: str, result: Result) -> Json:
    """Two of the repairs must give each certain answer, with values within its ranges."""
    answers = result.output["answers"]
    expect_equal("the status", result.output["status"], "ok")
    with checks.tables_in(result.folder) as connection:
        for repair in (checks.FIRST_ROWS, checks.LAST_ROWS):
            with checks.keeping(connection, tpch.KEYS, repair):
                _expect_among(answers, connection.execute(sql).fetchall())
    return {"answers": len(answers)}


def _expect_among(answers: Sequence[Sequence[Any]], rows: Sequence[Sequence[Any]]) -> None:
    plain = [at for at, cell in enumerate(answers[0] if answers else ()) if not isinstance(cell, dict)]
    by_key = defaultdict(list)
    for row in rows:
        by_key[tuple(_comparable(row[at]) for at in plain)].append(row)
    for answer in answers:
        found = by_key[tuple(_comparable(answer[at]) for at in plain)]
        expect(any(all(map(_admits, answer, row)) for row in found), f"DuckDB does not give {answer}, but {found}")


def _comparable(cell: Any) -> Any:
    return str(cell) if isinstance(cell, date | str | None) else float(cell)


def _admits(cell: Any, value: Any) -> bool:
    if not isinstance(cell, dict):
        return True  # it was part of the key
    if value is None or cell["min"] is None:
        return value is None and (cell["min"] is None or cell["min"] != cell["max"])
    error = abs(float(value)) * FLOAT_ERROR
    return float(cell["min"]) - error <= float(value) <= float(cell["max"]) + error
