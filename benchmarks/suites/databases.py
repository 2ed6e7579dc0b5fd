"""Reading PostgreSQL beside reading the same rows from a CSV file, and applying scripts of two sizes."""

import json
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from benchmarks.cases import Batch, Json, Selection, expect, expect_equal
from benchmarks.process import Run, run_process
from benchmarks.runner import our_command

DATABASES = ("sqlite", "duckdb", "postgres")
_WIDE = """
    CREATE TABLE big (id bigint PRIMARY KEY, k int, email text, amount numeric(10, 2), at timestamptz, tag uuid);
    INSERT INTO big
    SELECT g, g - (g % 100 = 0)::int, 'user' || g || '@x.org', g % 100000 / 100.0,
           timestamptz '2024-01-01 00:00+00' + g * interval '1.001 s', md5(g::text)::uuid
    FROM generate_series(1, {rows}) AS g"""
# Every fourth order goes, and each has a line. As is usual, no index finds the lines of an order.
_SHOP = """
    CREATE TABLE orders (id INTEGER PRIMARY KEY, buyer TEXT, total INTEGER);
    CREATE TABLE lines (order_id INTEGER REFERENCES orders (id), item TEXT);
    INSERT INTO orders SELECT n, 'buyer ' || n % 97, n % 4 FROM ({numbers}) AS numbers;
    INSERT INTO lines SELECT id, 'item ' || id % 89 FROM orders;"""
_RUN_IN_DUCKDB = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute(open(sys.argv[2]).read())"


def reading_and_applying(selection: Selection) -> Iterator[Batch]:
    for rows in selection.sizes([10**6], quick=[2_000]):
        yield Batch("read-postgres", rows, partial(_read, rows))
    for kind in DATABASES:
        for deletions in selection.sizes([40_000, 400_000], quick=[200]):
            yield Batch(f"apply-{kind}", deletions, partial(_apply, kind, deletions))


def _finished(command: Sequence[str], limit: float) -> Run:
    run = run_process(command, limit)
    expect(run.exit_status == 0, f"exit status {run.exit_status} after {run.seconds:.0f} s: {run.stderr[-300:]}")
    return run


def _repair(folder: Path, data: str, rules: Sequence[str], limit: float, *options: str) -> Run:
    (folder / "spec.toml").write_text(f"[constraints]\nhard = {json.dumps(rules)}\n")
    return _finished(our_command(["repair", "{folder}/spec.toml", data, *options], folder), limit)


def _read(rows: int, limit: float) -> Json:
    import psycopg

    from benchmarks.postgres import ScratchServer

    with ScratchServer() as server, tempfile.TemporaryDirectory() as name:
        folder, url = Path(name), server.create(_WIDE.format(rows=rows))
        server.execute(url, "VACUUM ANALYZE")
        export = "COPY big TO STDOUT (FORMAT csv, HEADER)"
        with psycopg.connect(url) as connection, connection.cursor().copy(export) as copy:
            (folder / "big.csv").write_bytes(b"".join(copy))
        sides = {"postgres": url, "csv": str(folder / "big.csv")}
        figures = {}
        for side, data in sides.items():
            run = _repair(folder, data, ["key big(k)"], limit, "--json")
            expect_equal(f"the distance from {side}", json.loads(run.stdout)["distance"], rows // 100)
            figures[f"{side}_seconds"] = run.seconds
    return figures


class _Store(NamedTuple):
    data: str
    client: Callable[[Path], list[str]]  # the command that runs a script
    ask: Callable[[str], list[Any]]


@contextmanager
def _store(kind: str, folder: Path, orders: int) -> Iterator[_Store]:
    path = str(folder / f"shop.{kind}")
    counting = f"WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < {orders}) SELECT n FROM s"
    series = f"SELECT n FROM generate_series(1, {orders}) AS s(n)"
    with ExitStack() as stack:
        if kind == "sqlite":
            connection = stack.enter_context(closing(sqlite3.connect(path)))
            connection.executescript(_SHOP.format(numbers=counting))
            shell = [shutil.which("sqlite3") or "sqlite3", "-bail", path, "PRAGMA foreign_keys = ON"]
            yield _Store(path, lambda script: [*shell, f".read {script}"], lambda sql: list(connection.execute(sql)))
        elif kind == "duckdb":
            _in_duckdb(path, _SHOP.format(numbers=series))
            python = [sys.executable, "-c", _RUN_IN_DUCKDB, path]
            yield _Store(path, lambda script: [*python, str(script)], partial(_in_duckdb, path))
        else:
            from benchmarks.postgres import ScratchServer

            server = stack.enter_context(ScratchServer())
            url = server.create(_SHOP.format(numbers=series) + "ANALYZE")
            psql = [str(server.programs / "psql"), "-Xq", "-v", "ON_ERROR_STOP=1", url, "-f"]
            yield _Store(url, lambda script: [*psql, str(script)], partial(server.execute, url))


def _in_duckdb(path: str, sql: str) -> list[Any]:
    with duckdb.connect(path) as connection:
        return connection.execute(sql).fetchall()


def _apply(kind: str, deletions: int, limit: float) -> Json:
    with tempfile.TemporaryDirectory() as name, _store(kind, Path(name), 2 * deletions) as store:
        script, rules = Path(name, "repair.sql"), ["check orders: total > 0", "fk lines(order_id) -> orders(id)"]
        writing = _repair(Path(name), store.data, rules, limit, "--sql", str(script))
        applying = _finished(store.client(script), limit)
        left = store.ask("SELECT count(*), min(total), (SELECT count(*) FROM lines) FROM orders")
        expect_equal("the rows left", left, [(3 * deletions // 2, 1, 3 * deletions // 2)])
    return {"writing_seconds": writing.seconds, "applying_seconds": applying.seconds}
