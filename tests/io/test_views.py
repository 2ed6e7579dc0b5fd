"""Views, and names with and without their schema."""

import pytest

import repairsat
from repairsat import Problem, Spec
from repairsat.errors import DataError, NoRepairError, SpecError
from repairsat.names import matching_relations
from tests.io.helpers import duckdb_run, sqlite_file

VIEWS = """
CREATE TABLE people (id INTEGER, active INTEGER); INSERT INTO people VALUES (1, 1), (2, 0);
CREATE TABLE orders (id INTEGER, person INTEGER); INSERT INTO orders VALUES (10, 1), (11, 2);
CREATE VIEW current AS SELECT id FROM people WHERE active = 1;
CREATE VIEW doubled AS SELECT 100 * id AS n FROM people;
"""


def test_a_view_is_a_frozen_relation(store):
    database = repairsat.load(store.create(VIEWS))
    assert (database.relations, database.views) == (("orders", "people"), ("current", "doubled"))
    problem = Problem(database, Spec(hard=["fk orders(person) -> current(id)"], allow=["insert", "delete"]))
    (repair,) = problem.repairs()
    assert [(change.relation, change.row) for change in repair.changes] == [("orders", (11, 2))]
    assert list(problem.certain_answers("SELECT n FROM doubled")) == [(100,), (200,)]
    assert problem.warnings[-1].startswith("current, doubled: a view keeps the rows that it has now")
    assert list(problem.certain_answers("doubled(n)", (200,))) == [(200,)]
    assert list(problem.certain_answers("not people(x, _)")) == [(0,), (10,), (11,)]
    assert not store.run(repair.sql()) and store.rows("orders") == [(10, 1)]
    with pytest.raises(NoRepairError):
        Problem(database, Spec(hard=["check current: id > 1"])).repair()
    with pytest.raises(SpecError, match="current is a view"):
        Problem(database, Spec(relations={"current": {"allow": ["delete"]}}))


@pytest.mark.parametrize("out", ["out/", "out.sqlite"])
def test_a_view_is_not_written_and_a_broken_one_is_no_obstacle(tmp_path, out):
    database = repairsat.load(sqlite_file(tmp_path / "t.db", VIEWS + "CREATE VIEW broken AS SELECT * FROM gone"))
    problem = Problem(database, Spec(hard=["check people: id > 1"]))
    problem.repair().write(f"{tmp_path}/{out}")
    written = repairsat.load(tmp_path / out)
    assert written.relations == ("orders", "people") and problem.verify(written).is_repair


def test_duckdb_views_that_name_their_file_or_have_lost_their_table(tmp_path):
    duckdb_run(
        tmp_path / "shop.duckdb",
        """CREATE SCHEMA shop; CREATE TABLE shop.shop.t AS VALUES (1), (2); CREATE TABLE gone (x INT);
        CREATE TABLE u AS VALUES (3); CREATE VIEW v AS FROM shop.main.u;
        CREATE VIEW broken AS FROM gone; DROP TABLE gone""",
    )
    database = repairsat.load(tmp_path / "shop.duckdb")
    assert database.rows("v") == [(3,)]
    with pytest.raises(DataError, match="gone"):
        database.rows("broken")
    duckdb_run(tmp_path / "shop.duckdb", Problem(database, Spec(hard=["check t: col0 > 1"])).repair().sql())
    assert duckdb_run(tmp_path / "shop.duckdb", "FROM shop.shop.t") == [(2,)]


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("orders", ["orders"]),
        ("Items", ["sales.items"]),
        ("shop.sales.items", ["sales.items"]),
        ("shop.main.orders", ["orders"]),
        ("public.orders", ["orders"]),
        ("sales.orders", []),
        ("other.items", []),
        ("notes", ["sales.notes", "staff.notes"]),
    ],
)
def test_names_with_and_without_a_schema(name, found):
    assert matching_relations(name, ["orders", "old.orders", "sales.items", "sales.notes", "staff.notes"]) == found


def test_a_bare_name_in_rules_settings_and_queries(postgres):
    url = postgres.create(
        """CREATE SCHEMA a; CREATE SCHEMA b; CREATE TABLE a.t AS SELECT * FROM (VALUES (1, 'x'), (1, '-')) v(k, s);
        CREATE TABLE a.twice (x int); CREATE TABLE b.twice (x int)"""
    )
    problem = Problem(repairsat.load(url), Spec(hard=["not null t(s)"], relations={"t": {"nulls": ["-"]}}))
    assert list(problem.certain_answers("SELECT * FROM t")) == [(1, "x")]
    assert repairsat.load(url).rows("t") == [(1, "x"), (1, "-")] and problem.explain_row("t", (1, "x"))
    with pytest.raises(SpecError, match=r"could be 'a.twice' or 'b.twice'. Write it with its schema"):
        problem.certain_answers("twice(x)")
