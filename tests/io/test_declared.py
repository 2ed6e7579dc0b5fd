"""`init` says what the database says: of rows that it has never seen, it accepts and rejects the same."""

import tomllib

import pytest

import repairsat
from repairsat import Problem, Spec
from tests.io.helpers import edited, sqlite_file
from tests.io.stores import insertion
from tests.io.test_init import left_out, rules_of

DAY, NEXT, LATE = "2024-01-01", "2024-01-02", "2024-03-01"
TEN, ELEVEN, NOON = (f"{DAY} {hour}:00:00" for hour in (10, 11, 12))
# Each case is a table, rows that the database accepts, and one more that it then rejects. `$` is the table's name.
EVERYWHERE = [
    ("(a INTEGER, b INTEGER, CHECK ((a IS NULL) <> (b IS NULL)))", [(1, None), (None, 2)], (1, 2)),
    ('("order" INTEGER, "end" INTEGER, CHECK ("order" - ("end" - 1) BETWEEN -1 AND 5))', [(1, 3)], (1, 4)),
    ("(a INTEGER CHECK (a > '0' AND a % 2 = 1))", [(11,)], (2,)),
    ("(s TEXT CHECK (trim(s) <> '' AND length(s) < 3))", [(" a",)], ("  ",)),
    ("(s TEXT, n INTEGER, CHECK (CASE WHEN s = 'x' THEN n > 0 ELSE n IS NULL END))", [("x", 1), ("y", None)], ("y", 1)),
    ("(s TEXT CHECK (s NOT IN ('a', 'it''s') AND s NOT LIKE '%!%%' ESCAPE '!'))", [("b!",)], ("b%",)),
    ("(s TEXT); CREATE UNIQUE INDEX $_s ON $ (lower(s))", [("a",), ("b",)], ("A",)),
]
NOT_IN_SQLITE = [
    ("(a DATE, b DATE, CHECK (b - a <= 30))", [(DAY, NEXT)], (DAY, LATE)),
    ("(a DATE, b DATE, n INTEGER, CHECK (b <= a + n))", [(DAY, NEXT, 1)], (DAY, NEXT, 0)),
    ("(a TIMESTAMP, b TIMESTAMP, CHECK (b <= a + INTERVAL '1 hour'))", [(TEN, ELEVEN)], (TEN, NOON)),
    ("(a TIMESTAMP, b TIMESTAMP, CHECK (b - a <= INTERVAL '1 day'))", [(DAY, NEXT), (TEN, NOON)], (DAY, LATE)),
    ("(a level, b level, CHECK (a <= b))", [("low", "high")], ("high", "low")),
    ("(a BOOLEAN, n DECIMAL(5, 2), CHECK (a OR n * 2 > 0.5))", [("true", 0), ("false", 1)], ("false", 0)),
    ("(a TIME CHECK (a >= '09:00'))", [("09:00:00",)], ("08:59:00",)),
]
NOT_IN_DUCKDB = [
    ("(a INTEGER, gone DATE); CREATE UNIQUE INDEX $_a ON $ (a) WHERE gone IS NULL", [(1, DAY), (1, None)], (1, None)),
    ("(s TEXT CHECK (trim(s) <> ''))", [("\u00a0",)], (" ",)),
    ("(a INTEGER CHECK (a / 2 = 1))", [(3,)], (4,)),
    ("(s TEXT CHECK (s = lower(s)))", [("a",), ("É",)], ("A",)),
]
CASES = {
    "sqlite": [
        *EVERYWHERE,
        *NOT_IN_DUCKDB,
        ("(s TEXT COLLATE NOCASE UNIQUE CHECK (s IN ('open', 'closed')))", [("Open",)], ("OPEN",)),
        ("(s TEXT, UNIQUE (s COLLATE RTRIM))", [("a",)], ("a ",)),
        ("(flag TEXT CHECK (flag IN (0, 1)), f BOOLEAN CHECK (f))", [("1", 1)], ("1", 0)),
        ("([a b] TEXT CHECK ([a b] LIKE 'x%' /* ) */ AND `a b` GLOB '*[^0-9]'))", [("Xa",)], ("x1",)),
    ],
    "duckdb": [
        *EVERYWHERE,
        *NOT_IN_SQLITE,
        ("(s TEXT COLLATE NOCASE UNIQUE CHECK (s IN ('open', 'closed')))", [("Open",), ("open",)], ("shut",)),
        ("(a DATE CHECK (a + INTERVAL 1 MONTH < DATE '2024-03-01'))", [(DAY,)], (LATE,)),
    ],
    "postgres": [
        *EVERYWHERE,
        *NOT_IN_SQLITE,
        *NOT_IN_DUCKDB,
        ("(s citext UNIQUE CHECK (s ~ '^[a-z].$'))", [("A\n",)], ("a\n",)),
        ("(s char(3) CHECK (s IN ('a', 'b ')), t varchar(9) CHECK (t IN ('x', 'y')))", [("b", "x")], ("c", "x")),
        ("(a int, b int, CHECK (num_nonnulls(a, b) = 1))", [(1, None)], (None, None)),
        ("(a int, b int, UNIQUE NULLS NOT DISTINCT (a, b))", [(1, None), (1, 0)], (1, None)),
        ("(a level CHECK (a < 'high'), b positive)", [("low", 1)], ("low", 0)),
        (
            "(r int, a timestamp, b timestamp, EXCLUDE USING gist (r WITH =, tsrange(a, b) WITH &&))",
            [(1, TEN, ELEVEN), (1, ELEVEN, None), (2, TEN, NOON)],
            (1, None, NOON),
        ),
        ("(a date, b date, EXCLUDE USING gist (daterange(a, b, '[]') WITH &&))", [(DAY, NEXT)], (NEXT, LATE)),
        (
            "(r int, during tstzrange, EXCLUDE USING gist (r WITH =, during WITH &&) WHERE (r > 0))",
            [(1, f"[{TEN},{ELEVEN})"), (1, f"[{ELEVEN},)"), (1, "empty"), (0, "(,)"), (0, "(,)")],
            (1, f'["{NOON}+00",)'),
        ),
        (
            "(y int, n int) PARTITION BY LIST (y); CREATE TABLE $_1 PARTITION OF $ (CHECK (n > 0)) FOR VALUES IN (1);"
            "CREATE TABLE $_2 PARTITION OF $ DEFAULT",
            [(1, 1), (2, 0)],
            (1, 0),
        ),
    ],
}
TYPES = {
    "sqlite": "",
    "duckdb": "CREATE TYPE level AS ENUM ('low', 'high');",
    "postgres": """CREATE TYPE level AS ENUM ('low', 'high'); CREATE EXTENSION citext; CREATE EXTENSION btree_gist;
        CREATE DOMAIN whole AS int CHECK (VALUE > 0); CREATE DOMAIN positive AS whole;""",
}


def broken_rules(database, text):
    settings = tomllib.loads(text)
    spec = Spec(hard=settings["constraints"]["hard"], copies="count", relations=settings.get("relations", {}))
    return [rule.name for rule in Problem(database, spec).check().rules if not rule.holds]


def test_rules_from_empty_tables_judge_new_rows_as_the_database_does(store):
    cases = {f"t{at:02}": case for at, case in enumerate(CASES[store.kind])}
    tables = (
        f"CREATE TABLE {name} {case[0]};".replace("$ ", f"{name} ").replace("$_", f"{name}_")
        for name, case in cases.items()
    )
    text = repairsat.starter_spec(store.create(TYPES[store.kind] + "".join(tables)))
    assert not left_out(text)
    assert not store.run("".join(insertion(name, row) for name, (_, accepted, _) in cases.items() for row in accepted))
    store.run("".join(insertion(name, rejected) for name, (_, _, rejected) in cases.items()))
    database = repairsat.load(store.location)
    assert not broken_rules(database, text)
    for name, (_, accepted, rejected) in cases.items():
        assert len(database.rows(name)) == len(accepted)
        database = edited(database, name, [*range(len(accepted)), list(rejected)])
    broken = broken_rules(database, text)
    assert [case[0] for name, case in cases.items() if not any(name in rule for rule in broken)] == []


@pytest.mark.parametrize(
    ("store", "columns", "reason"),
    [
        ("sqlite", "a REAL, b REAL, CHECK (a + 0.1 = b)", "floating point"),
        ("sqlite", "a TEXT CHECK (a > 0)", "different types"),
        ("sqlite", "a TEXT CHECK (a NOT LIKE 'é%')", "only of the letters a to z"),
        ("sqlite", "a BLOB CHECK (length(a) = 2)", "the type BLOB"),
        ("duckdb", "a INTERVAL, b INTERVAL, CHECK (a < b)", "the type INTERVAL"),
        ("duckdb", "a TEXT COLLATE NOACCENT CHECK (a = 'e')", "collation"),
        ("postgres", "a real CHECK (a > 0.1)", "the rounding"),
        ("postgres", 'a text COLLATE "en-x-icu", b text, CHECK (a < b)', "orders texts by a collation"),
        ("postgres", r"a text CHECK (a ~ '\mx')", "means something else"),
        ("postgres", "a box, EXCLUDE USING gist (a WITH &&)", "the type box"),
    ],
    indirect=["store"],
)
def test_what_is_not_modelled_is_listed_whatever_the_data(store, columns, reason):
    text = repairsat.starter_spec(store.create(f"CREATE TABLE t ({columns})"))
    (listed,) = left_out(text)
    assert reason in listed and not rules_of(text)


def test_the_data_decides_where_types_cannot(tmp_path):
    path = sqlite_file(
        tmp_path / "t.db",
        """CREATE TABLE t (
          at TEXT CHECK (length(at) = 19), n INTEGER CHECK (n > 0), s TEXT COLLATE NOCASE UNIQUE,
          dirty INTEGER CHECK (dirty > 0 AND typeof(dirty) = 'integer'));
        PRAGMA ignore_check_constraints = ON;
        INSERT INTO t VALUES ('2024-01-01 00:00:00', 'many', 'é', 1), (NULL, 1, 'É', -1)""",
    )
    text = repairsat.starter_spec(path)
    assert rules_of(text) == ["key t(s)", "check t: length(at) = 19", "check t: dirty > 0"]
    assert tomllib.loads(text)["relations"] == {"t": {"types": {"at": "text"}}}
    key, check, part = left_out(text)
    assert "As `key t(lower(s))` it finds 1 fault" in key and "where the database finds no faults" in check
    assert "typeof" in part and broken_rules(repairsat.load(path), text) == ["check t: dirty > 0"]


def test_sqlite_references_go_by_the_parents_affinity_and_collation(tmp_path):
    path = sqlite_file(
        tmp_path / "t.db",
        """CREATE TABLE p (id INTEGER PRIMARY KEY, code TEXT COLLATE NOCASE UNIQUE); INSERT INTO p VALUES (1, 'a');
        CREATE TABLE c (exact REFERENCES P, spelled TEXT REFERENCES p, cased REFERENCES p (CODE),
                        lost REFERENCES q (x));
        INSERT INTO c VALUES (1, '1', 'A', NULL), ('dirt', 'dirt', 'dirt', NULL)""",
    )
    text = repairsat.starter_spec(path, out=tmp_path / "spec.toml")
    assert left_out(text) == ["FOREIGN KEY (lost) REFERENCES q (x). There is no table q that may be read."]
    problem = Problem(repairsat.load(path), Spec.load(tmp_path / "spec.toml"))
    assert [rule.violations for rule in problem.check().rules if rule.name.startswith("fk")] == [1, 1, 1]
    assert problem.repair().database.rows("c") == [(1, "1", "A", None)]


def test_foreign_keys_take_their_remedies_and_none_vanishes(postgres):
    url = postgres.create(
        """CREATE TABLE p (id int PRIMARY KEY, n int, UNIQUE (id, n));
        CREATE TABLE c (a int REFERENCES p ON DELETE CASCADE, b int REFERENCES p ON DELETE SET NULL, n int, late int,
                        FOREIGN KEY (a, n) REFERENCES p (id, n) MATCH FULL);
        INSERT INTO c (late) VALUES (7); ALTER TABLE c ADD FOREIGN KEY (late) REFERENCES p NOT VALID;
        CREATE TABLE pay (p int, year int) PARTITION BY LIST (year);
        CREATE TABLE pay1 PARTITION OF pay FOR VALUES IN (1); ALTER TABLE pay1 ADD FOREIGN KEY (p) REFERENCES p"""
    )
    text = repairsat.starter_spec(url)
    assert [rule for rule in rules_of(text) if " p(" not in str(rule)[:12]] == [
        {"formula": "fk c(a) -> p(id)", "remedy": "delete"},
        "fk c(a, n) -> p(id, n)",
        "check c: a is null and n is null or a is not null and n is not null",
        {"formula": "fk c(b) -> p(id)", "remedy": "set null"},
        "fk c(late) -> p(id)",
        "fk pay(p) -> p(id) where year is not null and year = 1",
    ]
    assert broken_rules(repairsat.load(url), text) == ["fk c(late) -> p(id)"]
