"""Checks of repairs and answers in plain SQL, which owe nothing to repairsat's own reading of the data."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from benchmarks.cases import Json, expect_equal
from benchmarks.tables.files import write_rows

Connection = duckdb.DuckDBPyConnection


@contextmanager
def tables_in(folder: Path) -> Iterator[Connection]:
    """A database with a table for each CSV file. Decimals are exact, and rowid is a row's place in its file."""
    with duckdb.connect() as connection:
        for path in folder.glob("*.csv"):
            options = "header = true, auto_type_candidates = ['BIGINT', 'DECIMAL(15, 2)', 'DATE']"
            # A typo may stand anywhere, so the types of a small file are taken from all of it.
            sample = -1 if path.stat().st_size < 2**27 else 2**16
            source = f"read_csv(?, {options}, sample_size = {sample})"
            connection.execute(f"CREATE TABLE {path.stem} AS FROM {source}", [str(path)])
        yield connection


def rows_of(connection: Connection, sql: str) -> set[tuple[Any, ...]]:
    return set(connection.execute(sql).fetchall())


def value_of(connection: Connection, sql: str) -> Any:
    return connection.execute(sql).fetchall()[0][0]


def count_of(connection: Connection, sql: str) -> int:
    return int(value_of(connection, f"SELECT count(*) FROM ({sql})"))


def expect_no_rows(connection: Connection, what: str, sql: str) -> None:
    expect_equal(what, count_of(connection, sql), 0)


def apply_changes(connection: Connection, changes: Sequence[Json]) -> None:
    """Make the deletions and updates of a repair. An updated row keeps its rowid."""
    for table in {change["relation"] for change in changes}:
        columns = [f'"{name}"' for name in connection.table(table).columns]
        own = [change for change in changes if change["relation"] == table]
        _load_changes(connection, table, own)
        same = " AND ".join(f"{table}.{column} IS NOT DISTINCT FROM changes.{column}" for column in columns)
        expect_equal(
            f"changed rows that {table} has",
            count_of(connection, f"FROM changes SEMI JOIN {table} ON {same}"),
            len(own),
        )
        connection.execute(f"DELETE FROM {table} USING changes WHERE {same} AND NOT updated")
        assignments = ", ".join(f'{column} = "new {column[1:]}' for column in columns)
        connection.execute(f"UPDATE {table} SET {assignments} FROM changes WHERE {same} AND updated")


def _load_changes(connection: Connection, table: str, changes: Iterable[Json]) -> None:
    names = connection.table(table).columns
    new_columns = ", ".join(f'"{name}" AS "new {name}"' for name in names)
    connection.execute(
        f"CREATE OR REPLACE TABLE changes AS SELECT *, {new_columns}, true AS updated FROM {table} LIMIT 0"
    )
    rows = ([*each["row"], *(each.get("new_row") or each["row"]), bool(each.get("new_row"))] for each in changes)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "changes.csv")
        write_rows(path, connection.table("changes").columns, rows)
        connection.execute("COPY changes FROM ? (HEADER, AUTO_DETECT false)", [str(path)])


def expect_key(connection: Connection, table: str, key: str) -> None:
    repeated = f"SELECT {key} FROM (SELECT DISTINCT * FROM {table}) GROUP BY ALL HAVING count(*) > 1"
    expect_no_rows(connection, f"groups that break the key of {table}", repeated)


def expect_dependencies(connection: Connection, table: str, dependencies: Iterable[tuple[str, str]]) -> None:
    for left, right in dependencies:
        known = " AND ".join(f"{column} IS NOT NULL" for column in left.split(","))
        broken = f"SELECT {left} FROM {table} WHERE {known} GROUP BY ALL HAVING count(DISTINCT {right}) > 1"
        expect_no_rows(connection, f"groups that break {left} -> {right}", broken)


@contextmanager
def keeping(connection: Connection, keys: dict[str, str], condition: str) -> Iterator[None]:
    """For the length of the block, tables hold only the rows that meet a condition over `same_key`, a window."""
    connection.begin()
    for table, key in keys.items():
        kept = f"SELECT rowid FROM {table} WINDOW same_key AS (PARTITION BY {key}) QUALIFY {condition}"
        connection.execute(f"DELETE FROM {table} WHERE rowid NOT IN ({kept})")
    yield
    connection.rollback()


FIRST_ROWS = "rowid = min(rowid) OVER same_key"  # one repair of the keys
LAST_ROWS = "rowid = max(rowid) OVER same_key"  # and another
UNDISPUTED_ROWS = "count(*) OVER same_key = 1"  # rows that every repair keeps
