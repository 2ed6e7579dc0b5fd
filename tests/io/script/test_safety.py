"""A script changes the listed rows and no others, or it changes nothing."""

import pytest

import repairsat
from repairsat import Problem, Spec
from repairsat.errors import DataError, NoRepairError
from repairsat.io import load, repair_script
from tests.io.helpers import bags, duckdb_run, edited, sqlite_file, sqlite_rows

with_actions = pytest.mark.parametrize("store", ["sqlite", "postgres"], indirect=True)


def problem_on(store, setup, **spec):
    return Problem(load(store.create(setup)), Spec(**spec))


def assert_applies(store, repaired, script=None):
    wanted = bags(repaired)
    assert not store.run(script or repair_script(repaired))
    assert bags(load(store.location)) == wanted


def shop(action):
    return f"""
    CREATE TABLE customers (id INTEGER PRIMARY KEY, email TEXT);
    CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER REFERENCES customers (id) {action});
    INSERT INTO customers VALUES (1, 'a'), (2, 'b'), (3, 'c'); INSERT INTO orders VALUES (10, 1), (11, 2), (12, 2);"""


@with_actions
@pytest.mark.parametrize("action", ["ON DELETE CASCADE", "ON DELETE SET NULL", "ON UPDATE CASCADE", ""])
def test_children_that_the_repair_does_not_list(store, action):
    database = load(store.create(shop(action)))
    rule = r"2 rows of orders .*Add the rule `fk orders\(customer\) -> customers\(id\)`"
    for rows in ([0, 2], [0, (1, {"id": 7}), 2]):
        with pytest.raises(DataError, match=rule):
            repair_script(edited(database, "customers", rows))
    assert_applies(store, edited(edited(database, "customers", [0, 2]), "orders", [0, (1, {"customer": 3})]))


@with_actions
@pytest.mark.parametrize("action", ["ON DELETE CASCADE", "ON DELETE SET NULL"])
def test_a_child_that_came_after_the_repair_was_read(store, action):
    script = repair_script(edited(load(store.create(shop(action))), "customers", [0, 1]))
    store.run("INSERT INTO orders VALUES (13, 3);")
    assert "a row of orders is no longer as it was read" in store.run(script)
    assert store.rows("orders")[-1] == (13, 3) and len(store.rows("customers")) == 3


@pytest.mark.parametrize(
    ("table", "rows", "words"),
    [
        ("orders", [0, 1, 2, [13, 9]], "would refer to no row of customers"),
        ("orders", [0, 1, 2, [12, 1]], r"Add the rule `key orders\(id\)`"),
        ("orders", [0, 1, 2, [None, 1]], r"Add the rule `not null orders\(id\)`"),
        ("customers", [0, 2], "2 rows of orders that the repair keeps would lose their parent"),
    ],
)
def test_a_repair_that_breaks_what_the_database_declares(store, table, rows, words):
    with pytest.raises(DataError, match=words):
        repair_script(edited(load(store.create(shop(""))), table, rows))


@with_actions
def test_a_key_that_stays_keeps_its_children(store):
    database = load(
        store.create(
            """CREATE TABLE p (id INTEGER PRIMARY KEY, sku TEXT UNIQUE, name TEXT);
            CREATE TABLE c (sku TEXT REFERENCES p (sku) ON DELETE CASCADE ON UPDATE CASCADE);
            INSERT INTO p VALUES (-1, 'A', 'a'), (2, 'B', 'bad'), (3, 'C', 'c'), (4, 'D', 'd'), (5, 'E', 'e');
            INSERT INTO c VALUES ('A'), ('B'), ('D'), ('D'), ('E');"""
        )
    )
    assert_applies(
        store, edited(database, "p", [[1, "A", "a"], (2, {"sku": "B"}), (3, {"sku": "E"}), (4, {"sku": "D"})])
    )


@with_actions
def test_a_child_moves_before_its_parent_goes(store):
    database = load(
        store.create(
            """CREATE TABLE tree (id INTEGER PRIMARY KEY, up INTEGER REFERENCES tree (id) ON DELETE CASCADE);
            INSERT INTO tree VALUES (1, NULL), (2, 1), (3, 2), (4, 3);"""
        )
    )
    assert_applies(store, edited(database, "tree", [0, (2, {"up": 1}), 3]))


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("TEXT", "a", "b"),
        ("VARCHAR(3) NOT NULL CHECK (v LIKE '%@_')", "a@x", "b@y"),
        ("INTEGER NOT NULL", 1, 2),
        ("INTEGER NOT NULL CHECK (v IN (1, 2))", 1, 2),
        ("DATE NOT NULL", "2024-01-01", "2024-01-02"),
    ],
)
def test_two_rows_swap_a_unique_value(store, column, first, second):
    setup = f"""CREATE TABLE t (id INTEGER PRIMARY KEY, v {column} UNIQUE);
        CREATE TABLE c (t INTEGER REFERENCES t (id));
        INSERT INTO t VALUES (1, '{first}'), (2, '{second}'); INSERT INTO c VALUES (1), (2);"""
    assert_applies(store, edited(load(store.create(setup)), "t", [(0, {"v": second}), (1, {"v": first})]))


@with_actions
def test_a_swap_that_only_a_cascade_could_make(store):
    setup = """CREATE TABLE t (id INTEGER PRIMARY KEY, v INTEGER NOT NULL UNIQUE CHECK (v IN (1, 2)));
        CREATE TABLE c (t INTEGER REFERENCES t ON DELETE CASCADE);
        INSERT INTO t VALUES (1, 1), (2, 2); INSERT INTO c VALUES (1);"""
    with pytest.raises(DataError, match="would have to pass to another row"):
        repair_script(edited(load(store.create(setup)), "t", [(0, {"v": 2}), (1, {"v": 1})]))


@pytest.mark.parametrize(
    ("store", "kind", "value", "words"),
    [
        ("postgres", "numeric(6, 2)", "1.2345", "would store '1.2345' as 1.23"),
        ("postgres", "date", "2024-01-02 10:30:00", "would store"),
        ("postgres", "varchar(3)", "long", "would store 'long' as 'lon'"),
        ("postgres", "smallint", 100_000, "out of range"),
        ("postgres", "int CHECK (v > 0)", -1, "it breaks CHECK"),
        ("duckdb", "DECIMAL(6, 2)", "1.2345", "would store"),
        ("duckdb", "DATE", "2024-01-02 10:30:00", "would store"),
        ("duckdb", "FLOAT", 2**24 + 1, "would store"),
        ("duckdb", "INTEGER", "many", "would store 'many' as null"),
        ("sqlite", "REAL", 2**53 + 1, "would store"),
        ("sqlite", "INTEGER", "007", "would store '007' as 7"),
        ("sqlite", "INTEGER CHECK (v > 0)", -1, "it breaks CHECK"),
    ],
    indirect=["store"],
)
def test_a_value_that_its_column_would_change(store, kind, value, words):
    with pytest.raises(DataError, match=f"t cannot hold one of its new rows: .*{words}"):
        repair_script(edited(load(store.create(f"CREATE TABLE t (v {kind})")), "t", [[value]]))


def test_generated_columns(store):
    stored = "" if store.kind == "duckdb" else "STORED"
    setup = f"""CREATE TABLE t (
        id INTEGER PRIMARY KEY, qty INTEGER, total INTEGER GENERATED ALWAYS AS (qty * 10) {stored});
        INSERT INTO t (id, qty) VALUES (1, 1), (2, 50);"""
    database, spec = load(store.create(setup)), {"allow": ["update"], "relations": {"t": {"range": {"qty": [7]}}}}
    with pytest.raises(NoRepairError):
        Problem(database, Spec(hard=["check t: total <= 100"], **spec)).repair()
    with pytest.raises(DataError, match="would break `check t: total != 70` once the database has computed"):
        Problem(database, Spec(hard=["check t: qty < 9", "check t: total != 70"], **spec)).repair().sql()
    repair = Problem(database, Spec(hard=["check t: qty < 9"], **spec)).repair()
    assert_applies(store, repair.database, repair.sql())
    assert store.rows("t") == [(1, 1, 10), (2, 7, 70)]


@pytest.mark.parametrize("copies", ["merge", "count"])
@pytest.mark.parametrize(
    ("rule", "allow"),
    [("check t: id < 2", ["update"]), ({"formula": "fk c(t) -> t(id)", "remedy": "insert"}, ["delete"])],
)
def test_verify_takes_generated_cells_as_the_database_computes_them(store, rule, allow, copies):
    stored = "" if store.kind == "duckdb" else "STORED"
    setup = f"""CREATE TABLE t (id INTEGER, twice INTEGER GENERATED ALWAYS AS (id * 2) {stored});
        CREATE TABLE c (t INTEGER); INSERT INTO t (id) VALUES (1), (5); INSERT INTO c VALUES (1), (-3);"""
    relations = {"t": {"range": {"id": [-3]}}}
    problem = problem_on(store, setup, hard=[rule], allow=allow, copies=copies, relations=relations)
    repaired = problem.repair().database
    rows = repaired.rows("t")
    assert rows[-1] == (-3, -6) and problem.verify(repaired)
    assert not problem.verify(edited(repaired, "t", [*range(len(rows) - 1), [-3, 99]]))


@pytest.mark.parametrize("action", ["ON DELETE CASCADE", ""])
def test_a_sqlite_copy_names_the_references_that_the_repair_leaves_dangling(tmp_path, action):
    path = sqlite_file(tmp_path / "in.db", shop(action) + "INSERT INTO orders VALUES (13, 99);")
    for gone, count in (("b", 1), ("c", 0)):
        problem = Problem(load(path), Spec(hard=[f"check customers: email != '{gone}'"]))
        problem.repair().write(tmp_path / f"{gone}.db")
        assert len(problem.warnings) == count
        assert all(
            "2 rows of orders" in each and "fk orders(customer) -> customers(id)" in each for each in problem.warnings
        )


@pytest.mark.parametrize(
    ("store", "column"),
    [
        ("postgres", "serial"),
        ("postgres", "int GENERATED ALWAYS AS IDENTITY"),
        ("duckdb", "INTEGER DEFAULT nextval('numbers')"),
        ("sqlite", "INTEGER"),
    ],
    indirect=["store"],
)
def test_sequences_move_past_new_keys(store, column):
    insert = "INSERT INTO t (v) VALUES (0);"
    setup = "CREATE SEQUENCE numbers;" * (store.kind == "duckdb") + f"CREATE TABLE t (id {column} PRIMARY KEY, v INT);"
    assert_applies(store, edited(load(store.create(setup + insert)), "t", [(0, {"id": 3}), [5, 1]]))
    assert not store.run(insert) and store.rows("t") == [(3, 0), (5, 1), (6, 0)]


TRIGGERS = {
    "sqlite": "CREATE TRIGGER busy AFTER DELETE ON t BEGIN INSERT INTO u VALUES (9); END",
    "duckdb": "CREATE TRIGGER busy AFTER DELETE ON t FOR EACH STATEMENT INSERT INTO u VALUES (9)",
    "postgres": """CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO u VALUES (9); RETURN NULL; END';
        CREATE TRIGGER busy AFTER DELETE ON t FOR EACH ROW EXECUTE FUNCTION f()""",
}


def test_a_trigger_is_named_and_cannot_change_the_promised_counts(store):
    tables = "".join(f"CREATE TABLE {name} (a INTEGER); INSERT INTO {name} VALUES (1), (2);" for name in "tu")
    problem = problem_on(store, tables + TRIGGERS[store.kind], hard=["check t: a > 1", "check u: a > 1"])
    script = problem.repair().sql()
    assert "will run the trigger busy on t" in problem.warnings[-1] and f"-- {problem.warnings[-1]}" in script
    assert "u would not have the number of rows that the repair promised" in store.run(script)
    assert store.rows("t") == store.rows("u") == [(1,), (2,)]


@pytest.mark.parametrize("store", ["duckdb"], indirect=True)
def test_duckdb_keeps_the_triggers_of_a_rebuilt_table_and_fires_none_in_a_copy(store, tmp_path):
    triggers = """CREATE TABLE log (n INT);
        CREATE TRIGGER on_parent AFTER DELETE ON customers FOR EACH STATEMENT INSERT INTO log VALUES (1);
        CREATE TRIGGER on_child AFTER INSERT ON orders FOR EACH STATEMENT INSERT INTO log VALUES (2);"""
    rules = ["check customers: id != 2", "fk orders(customer) -> customers(id)"]
    repair = problem_on(store, shop("") + triggers, hard=rules).repair()
    repair.write(tmp_path / "out.duckdb")
    assert not store.run(repair.sql())
    for path, log in ((tmp_path / "out.duckdb", []), (store.location, [(1,)])):
        assert duckdb_run(path, "FROM log") == log and duckdb_run(path, "FROM orders") == [(10, 1)]
        assert len(duckdb_run(path, "FROM duckdb_triggers()")) == 2


@with_actions
def test_an_index_for_many_deletions_is_gone_afterwards(store):
    numbers = "WITH RECURSIVE n(i) AS (SELECT 4 UNION ALL SELECT i + 1 FROM n WHERE i < 99) SELECT i, 'x' FROM n"
    repaired = edited(
        load(store.create(f"{shop('ON DELETE CASCADE')} INSERT INTO customers {numbers}")), "customers", [0, 1]
    )
    script = repair_script(repaired)
    assert "CREATE INDEX repairsat_index1" in script
    assert_applies(store, repaired, script)
    assert not store.run("CREATE INDEX repairsat_index1 ON orders (customer);")


def test_a_sqlite_copy_has_valid_full_text_indexes(tmp_path):
    path = sqlite_file(
        tmp_path / "t.db",
        """CREATE TABLE docs (id INTEGER PRIMARY KEY, body TEXT); CREATE TABLE log (id);
        CREATE VIRTUAL TABLE outside USING fts5(body, content='docs', content_rowid='id');
        CREATE VIRTUAL TABLE own USING fts5(body);
        CREATE TRIGGER a AFTER INSERT ON docs BEGIN INSERT INTO own (rowid, body) VALUES (new.id, new.body); END;
        CREATE TRIGGER b AFTER DELETE ON docs BEGIN DELETE FROM own WHERE rowid = old.id; END;
        CREATE TRIGGER c AFTER DELETE ON docs BEGIN INSERT INTO log VALUES (old.id); END;
        INSERT INTO docs VALUES (1, 'alpha'), (2, 'beta'); INSERT INTO outside (outside) VALUES ('rebuild');""",
    )
    repairsat.io.write_database(edited(load(path), "docs", [(0, {"body": "gamma"})]), out := tmp_path / "out.db")
    for index in ("outside", "own"):
        assert sqlite_rows(out, f"SELECT rowid, body FROM {index}('alpha OR beta OR gamma')") == [(1, "gamma")]
    assert not sqlite_rows(out, "SELECT * FROM log")


def test_a_new_duckdb_file_has_the_storage_format_of_1_0(tmp_path):
    repairsat.io.write_database(load({"t": {"a": [1]}}), tmp_path / "out.duckdb")
    assert int.from_bytes((tmp_path / "out.duckdb").read_bytes()[12:20], "little") == 64


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
def test_a_foreign_key_on_one_partition(store):
    database = load(
        store.create(
            """CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (year int, p int) PARTITION BY LIST (year);
            CREATE TABLE c1 PARTITION OF c FOR VALUES IN (1); CREATE TABLE c2 PARTITION OF c DEFAULT;
            ALTER TABLE c1 ADD FOREIGN KEY (p) REFERENCES p ON DELETE SET NULL;
            INSERT INTO p VALUES (7); INSERT INTO c VALUES (1, 7), (2, 7)"""
        )
    )
    orphaned = edited(database, "p", [])
    with pytest.raises(DataError, match="SET NULL would reach 1 row of c"):
        repair_script(edited(orphaned, "c", [0]))
    assert_applies(store, edited(orphaned, "c", [1]))
