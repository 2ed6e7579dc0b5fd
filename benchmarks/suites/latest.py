"""Keep the latest version of each row and write the table, as DuckDB does with a window."""

import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.cases import Case, Dataset, Json, Peer, Result, Selection, expect_equal
from benchmarks.checks import count_of
from benchmarks.tables.versions import versions

_LATEST = "FROM '{folder}/customers.csv' QUALIFY row_number() OVER (PARTITION BY id ORDER BY updated_at DESC) = 1"
_RUN = "import duckdb, sys; print(duckdb.execute(sys.argv[1]).fetchall())"
_OUT = "{folder}/aside/latest.csv"


def _window(folder: Path) -> list[str]:
    return [sys.executable, "-c", _RUN, f"COPY ({_LATEST.format(folder=folder)}) TO 'latest.csv'"]


def _check(result: Result) -> Json:
    ours, theirs = (each.format(folder=result.folder) for each in (f"FROM '{_OUT}'", _LATEST))
    with duckdb.connect() as connection:
        for one, other in ((ours, theirs), (theirs, ours)):
            expect_equal("rows that only one side keeps", count_of(connection, f"({one}) EXCEPT ALL ({other})"), 0)
        return {"rows kept": count_of(connection, ours)}


def _with_room_for_output(folder: Path, rows: int) -> None:
    versions(folder, rows)
    (folder / "aside").mkdir()


def keep_latest(selection: Selection) -> Iterator[Case]:
    arguments = ("repair", "{folder}/spec.toml", "-o", _OUT, "--force")
    for rows in selection.sizes([10**4, 10**6], quick=[1000]):
        dataset = Dataset(
            f"versions-{rows}", lambda folder, rows=rows: _with_room_for_output(folder, rows), cached=True
        )
        yield Case("keep-latest", rows, dataset, arguments, _check, [Peer("DuckDB", _window, lambda _: {})])
