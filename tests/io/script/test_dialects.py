import random
import sqlite3
import struct
from contextlib import closing

import pytest

from repairsat.errors import DataError
from repairsat.io import load, repair_script
from tests.io import stores
from tests.io.helpers import bags, duckdb_run, edited, sqlite_file, sqlite_rows


@pytest.fixture(params=["shell", "shell with foreign keys", "executescript"])
def sqlite_client(request, tmp_path):
    path = tmp_path / "db.sqlite"

    def executescript(script):
        with closing(sqlite3.connect(path)) as connection:
            try:
                connection.executescript("PRAGMA foreign_keys = ON;" + script)
            except sqlite3.Error as error:
                connection.commit()  # a careless caller must find nothing to commit
                return str(error)

    if request.param == "executescript":
        return path, executescript
    shell = request.getfixturevalue("sqlite_shell")
    return path, lambda script: shell(path, "PRAGMA foreign_keys = ON;\n" * ("keys" in request.param) + script)


@pytest.mark.parametrize("case", [stores.assert_script_applies, stores.assert_script_fails_whole])
def test_sqlite(sqlite_client, case):
    path, run = sqlite_client
    case(sqlite_file(path, stores.SHOP), run)


def test_sqlite_with_cascades(sqlite_client):
    path, run = sqlite_client
    stores.assert_replacing_a_parent_keeps_its_children(sqlite_file(path, stores.CASCADING), run)


@pytest.mark.parametrize("store", ["duckdb"], indirect=True)
@pytest.mark.parametrize("case", [stores.assert_script_applies, stores.assert_script_fails_whole])
def test_duckdb(store, case):
    case(store.create(stores.SHOP), store.run)


def test_a_duckdb_column_that_hides_the_row_numbers(tmp_path):
    duckdb_run(tmp_path / "t.duckdb", "CREATE TABLE t (RowId INT, a INT); INSERT INTO t VALUES (1, 1), (1, 2)")
    with pytest.raises(DataError, match="The column rowid of t"):
        repair_script(edited(load(tmp_path / "t.duckdb"), "t", [0]))


def test_sqlite_finds_rows_of_any_storage_class(tmp_path, sqlite_shell):
    chance = random.Random(0)
    cells = [struct.unpack("d", chance.randbytes(8))[0] for _ in range(20)] + [chance.random() for _ in range(200)]
    cells += [float("inf"), 2**63 - 1, -(2**63), b"\0", "1", 1, "a", "A", "\0", "\n" * 3000]
    path = sqlite_file(tmp_path / "t.db", "CREATE TABLE t (rowid COLLATE NOCASE)")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.executemany("INSERT INTO t VALUES (?)", zip(cells))
    assert not sqlite_shell(path, repair_script(edited(load(path), "t", [cells.index("A")])))
    assert sqlite_rows(path, "SELECT * FROM t") == [("A",)]


def test_a_wide_table(tmp_path):
    names = [f"c{at}" for at in range(1200)]
    path = sqlite_file(tmp_path / "t.db", f"CREATE TABLE t ({', '.join(names)}); INSERT INTO t (c0) VALUES (1), (2)")
    sqlite_file(path, repair_script(edited(load(path), "t", [1])))
    assert sqlite_rows(path, "SELECT c0 FROM t") == [(2,)]


def test_files_get_a_script_for_sqlite_in_the_order_of_the_specs_references(tmp_path):
    database = load({"a": {"id": [1, 2]}, "b": {"a": [1, 2]}, "c": {"b": [1, 2]}})
    for name in database.relations:
        database = edited(database, name, [0, [3]])
    script = repair_script(database, [("b", "a"), ("c", "b")])
    for statement, order in (("DELETE FROM", "cba"), ("INSERT INTO", "abc")):
        assert sorted("abc", key=lambda name: script.index(f'{statement} "{name}"')) == list(order)
    tables = "".join(
        f"CREATE TABLE {name} ({column}); INSERT INTO {name} VALUES (1), (2);"
        for name, column in zip("abc", ["id", "a", "b"], strict=True)
    )
    assert bags(load(sqlite_file(tmp_path / "t.db", tables + script))) == bags(database)


def test_a_script_is_for_one_database(tmp_path):
    one, other = (sqlite_file(tmp_path / f"{n}.db", f"CREATE TABLE {n} (x); INSERT INTO {n} VALUES (1)") for n in "ab")
    database = load(one, other)
    assert "DELETE" not in repair_script(database)
    with pytest.raises(DataError, match="only one database"):
        repair_script(edited(edited(database, "a", []), "b", []))
