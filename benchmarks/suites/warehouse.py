"""Tables too large to load, repaired within a memory limit or on Spark, beside SQL that only finds the wrong rows."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import Case, Dataset, Json, Peer, Result, Selection, expect_equal
from benchmarks.peers import HERE
from benchmarks.tables.warehouse import Warehouse

ENGINES = {
    "DuckDB": ("--memory", "2GB"),
    "Spark": ("--spark", "local-cluster[2,1,2048]"),  # two executor processes, each with one core and 2 GB
}


def beyond_memory(selection: Selection) -> Iterator[Case]:
    for rows in selection.sizes([10**7, 10**8], quick=[10**4]):
        yield _case("duckdb", "DuckDB", Warehouse.of(rows))
    sizes = selection.sizes([10**6, 10**7], quick=[10**4])
    for rows in sizes:
        yield _case("spark", "Spark", Warehouse.of(rows))
    # If the driver's memory follows the conflicts, it is here what it is with a tenth of the rows.
    yield _case("spark-cleaner", "Spark", Warehouse(sizes[-1], Warehouse.of(sizes[-1] // 10).wrong))


def _case(family: str, engine: str, tables: Warehouse) -> Case:
    dataset = Dataset(f"warehouse-{tables.rows}-{tables.wrong}", tables.write, cached=True)
    arguments = ("repair", "{folder}/spec.toml", "{folder}", *ENGINES[engine], "--json")
    peer = Peer(engine, partial(_peer_command, engine), _findings)
    return Case(family, tables.rows, dataset, arguments, partial(_check, tables), [peer])


def _peer_command(engine: str, folder: Path) -> list[str]:
    return [sys.executable, str(HERE / "violations.py"), str(folder), *ENGINES[engine]]


def _findings(stdout: str) -> Json:
    """One row must go for each id among the rows that break a rule."""
    return {"distance": len({row[0] for row in json.loads(stdout)})}


def _check(tables: Warehouse, result: Result) -> Json:
    changes = result.output["changes"]
    expect_equal("the status", result.output["status"], "ok")
    expect_equal("the distance", result.output["distance"], tables.wrong)
    expect_equal("the number of changes", len(changes), tables.wrong)
    deleted = {(change["relation"], change["row"][0], change["after"]) for change in changes}
    expect_equal("the deletions", deleted, {("orders", id_, 0) for id_ in tables.wrong_ids()})
    return {"distance": tables.wrong}
