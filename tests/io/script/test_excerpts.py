"""A script is right even if only some of a table's rows were loaded."""

import pytest

from repairsat.errors import DataError
from repairsat.io import load, repair_script
from tests.io.helpers import edited


def excerpt(store, setup, others):
    """The table t as `setup` fills it, while the database that answers questions also has the rows `others`."""
    database = load(store.create(setup))
    database.table("t")
    whole = load(store.create(setup + others))
    database.sources["t"].ask = whole.sources["t"].ask
    return database


def test_a_new_row_takes_a_unique_value_of_a_row_that_was_not_loaded(store):
    setup = "CREATE TABLE t (id INTEGER PRIMARY KEY, email TEXT UNIQUE); INSERT INTO t VALUES (1, 'a');"
    database = excerpt(store, setup, "INSERT INTO t VALUES (2, 'b');")
    with pytest.raises(DataError, match=r"Add the rule `key t\(email\)`"):
        repair_script(edited(database, "t", [0, [3, "b"]]))
    assert not store.run(repair_script(edited(database, "t", [[3, "a"], [4, "c"]])))
    assert store.rows("t") == [(2, "b"), (3, "a"), (4, "c")]


def test_a_swap_parks_no_row_on_a_value_that_was_not_loaded(store):
    setup = "CREATE TABLE t (id INTEGER PRIMARY KEY, v INTEGER NOT NULL UNIQUE); INSERT INTO t VALUES (1, 1), (2, 2);"
    database = excerpt(store, setup, "INSERT INTO t VALUES (3, 3);")
    assert not store.run(repair_script(edited(database, "t", [(0, {"v": 2}), (1, {"v": 1})])))
    assert store.rows("t") == [(1, 2), (2, 1), (3, 3)]


@pytest.mark.parametrize("store", ["duckdb"], indirect=True)
def test_a_rebuilt_hierarchy_is_deeper_than_its_loaded_rows(store):
    setup = """CREATE TABLE t (id INTEGER PRIMARY KEY, up INTEGER REFERENCES t (id), mentor INTEGER REFERENCES t (id));
        INSERT INTO t VALUES (1, NULL, NULL), (2, NULL, NULL);"""
    others = [(3, 1, None), (4, 1, 3), (5, 4, 1)]
    inserts = "".join(f"INSERT INTO t VALUES {row};".replace("None", "NULL") for row in others)
    assert not store.run(repair_script(edited(excerpt(store, setup, inserts), "t", [0, [6, 5, None]])))
    assert store.rows("t") == [(1, None, None), *others, (6, 5, None)]


@pytest.mark.parametrize("store", ["duckdb"], indirect=True)
def test_a_cycle_in_a_rebuilt_hierarchy_changes_nothing(store):
    setup = """CREATE TABLE t (id INTEGER PRIMARY KEY, up INTEGER REFERENCES t (id));
        INSERT INTO t VALUES (1, NULL); INSERT INTO t VALUES (2, 1);"""
    assert store.run(repair_script(edited(load(store.create(setup)), "t", [(0, {"up": 2}), 1, [3, None]])))
    assert store.rows("t") == [(1, None), (2, 1)]


@pytest.mark.parametrize("store", ["sqlite", "duckdb"], indirect=True)
def test_a_unique_value_changes_only_its_case(store):
    setup = "CREATE TABLE t (name TEXT COLLATE NOCASE UNIQUE); INSERT INTO t VALUES ('Ann');"
    assert not store.run(repair_script(edited(load(store.create(setup)), "t", [(0, {"name": "ann"})])))
    assert store.rows("t") == [("ann",)]
