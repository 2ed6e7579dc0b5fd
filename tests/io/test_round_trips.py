"""From a database, through the command, to a repair that is applied or written and then verified."""

import gc
import shutil
import sqlite3
import tomllib
from contextlib import closing

import duckdb
import openpyxl
import pytest

import repairsat
from repairsat.io import write_database
from repairsat.io.schema import quote_name, quote_text
from tests.io.helpers import AWKWARD, FORMATS, bags, contents, spec_file, sqlite_file, sqlite_rows

MUSIC = """
CREATE TABLE artist (id INTEGER PRIMARY KEY, name TEXT NOT NULL, mentor INTEGER REFERENCES artist (id));
CREATE TABLE "Album" (artist INTEGER REFERENCES artist (id), number INTEGER, PRIMARY KEY (artist, number));
CREATE TABLE "play list" (
  artist INTEGER, album INTEGER, price DECIMAL(5, 2) CHECK (price >= 0), note TEXT,
  FOREIGN KEY (artist, album) REFERENCES "Album" (artist, number));
CREATE VIEW names AS SELECT name FROM artist;
INSERT INTO artist VALUES (1, 'Ada', NULL), (2, 'Ben', 1), (3, 'Cleo', 2), (4, 'Dev', 3);
INSERT INTO "Album" VALUES (1, 1), (2, 1), (4, 1), (4, 2);
INSERT INTO "play list" VALUES (1, 1, 0.99, NULL), (4, 2, NULL, NULL), (4, 2, NULL, NULL), (4, NULL, 1, NULL);
""" + "".join(f"""INSERT INTO "play list" VALUES (2, 1, 1.5, {quote_text(text)});""" for text in AWKWARD)
MUSIC_REPAIRED = {"artist": 1, "Album": 1, "play list": 2}
CHINOOK_DAMAGE = 'DELETE FROM "Artist" WHERE "ArtistId" IN (1, 8); DELETE FROM "Customer" WHERE "CustomerId" < 3;'


def sizes(location):
    return {name: rows.total() for name, rows in bags(repairsat.load(location)).items()}


def declared_spec(command, data, spec, foreign_keys):
    assert command("init", data, "-o", spec).status == 0
    assert (
        sum(rule.startswith("fk ") for rule in tomllib.loads(spec.read_text())["constraints"]["hard"]) == foreign_keys
    )
    assert "Not translated" not in spec.read_text() and command("check", spec, data).status == 0
    return spec


def script_of(command, spec, data):
    assert command("check", spec, data).status == 1
    assert command("repair", spec, data, "--sql", spec.with_name("repair.sql")).status == 0
    return spec.with_name("repair.sql").read_text()


def sqlite_round_trip(command, shell, path, damage, foreign_keys):
    spec = declared_spec(command, path, path.with_name("spec.toml"), foreign_keys)
    dirty = shutil.copyfile(sqlite_file(path, damage), path.with_name("dirty.sqlite"))
    assert sqlite_rows(path, "PRAGMA foreign_key_check")
    assert not shell(path, "PRAGMA foreign_keys = ON;\n" + script_of(command, spec, dirty))
    assert not sqlite_rows(path, "PRAGMA foreign_key_check")
    assert command("verify", spec, dirty, "--candidate", path).status == 0


def postgres_round_trip(command, postgres, url, folder, damage, foreign_keys):
    spec = declared_spec(command, url, folder / "spec.toml", foreign_keys)
    postgres.execute(url, f"SET session_replication_role = replica; {damage}")  # as a restore does, with no checks
    name = postgres.execute(url, "SELECT current_database()")[0][0]
    gc.collect()  # closes the connections of earlier commands, for a database in use cannot be copied
    postgres.execute(url, f"CREATE DATABASE {name}_dirty TEMPLATE {name}")
    dirty = postgres.url(f"{name}_dirty")
    assert not postgres.psql(url, script_of(command, spec, dirty))
    for table, definition in postgres.execute(
        url, "SELECT conrelid::regclass, pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'f'"
    ):
        postgres.execute(url, f"ALTER TABLE {table} ADD {definition}")  # the server checks every row again
    assert command("verify", spec, dirty, "--candidate", url).status == 0


def test_sqlite(command, sqlite_shell, tmp_path):
    path = sqlite_file(tmp_path / "music.sqlite", MUSIC)
    sqlite_round_trip(command, sqlite_shell, path, "DELETE FROM artist WHERE id = 2", foreign_keys=3)
    assert sizes(path) == MUSIC_REPAIRED


def test_postgres(command, postgres, tmp_path):
    url = postgres.create(MUSIC)
    postgres_round_trip(command, postgres, url, tmp_path, "DELETE FROM artist WHERE id = 2", foreign_keys=3)
    assert sizes(url) == MUSIC_REPAIRED


@pytest.fixture
def chinook(shared, tmp_path):
    return shutil.copyfile(shared / "data" / "chinook" / "chinook.sqlite", tmp_path / "chinook.sqlite")


def test_chinook_in_sqlite(command, sqlite_shell, chinook):
    sqlite_round_trip(command, sqlite_shell, chinook, CHINOOK_DAMAGE, foreign_keys=11)
    assert sqlite_rows(chinook, "SELECT (SELECT count(*) FROM Album), count(*) FROM Invoice") == [(342, 398)]


def test_chinook_in_postgres(command, postgres, chinook, tmp_path):
    url = postgres.create("")
    postgres.copy_from_sqlite(chinook, url)
    postgres_round_trip(command, postgres, url, tmp_path, CHINOOK_DAMAGE, foreign_keys=11)
    assert postgres.execute(url, 'SELECT (SELECT count(*) FROM "Album"), count(*) FROM "Invoice"') == [(342, 398)]


SHOP = """
CREATE TABLE customers (id INTEGER PRIMARY KEY, zip TEXT, city TEXT, since DATE);
CREATE TABLE orders (id DECIMAL(18, 0), customer INTEGER, total DECIMAL(9, 2), placed TIMESTAMP);
INSERT INTO customers VALUES (1, '01907', 'Köln', '2020-01-31'), (2, '01907', 'Köln', '2024-06-01'),
  (3, '01907', 'Koln', NULL), (4, 'N1', 'it''s', '2019-12-01');
INSERT INTO orders VALUES (101, 1, 25.5, '2024-01-01 10:30:00'), (102, 2, 0.1, '2024-02-01 00:00:00'),
  (103, 3, 7, NULL), (104, 9, -1, '2024-03-01 08:00:00'), (105, 4, NULL, '2019-12-01 00:00:01');
"""
SHOP_RULES = ("fd customers: zip -> city", "fk orders(customer) -> customers(id)")
SHOP_QUERY = "SELECT o.id, zip, total, placed FROM orders o JOIN customers c ON customer = c.id WHERE placed > since"


@pytest.fixture
def shop_in(request, tmp_path):
    """The same database in any format."""

    def convert(form):
        if form == "postgres":
            return request.getfixturevalue("postgres").create(SHOP)
        write_database(repairsat.load(sqlite_file(tmp_path / "source.db", SHOP)), f"{tmp_path}/{form}")
        return tmp_path / form

    return convert


@pytest.mark.parametrize("form", [*FORMATS, "postgres"])
def test_every_format_gives_the_same_repair_and_answers(command, shop_in, tmp_path, form):
    data, spec, repaired = shop_in(form), spec_file(tmp_path, *SHOP_RULES), tmp_path / "repaired"
    changes = command("repair", spec, data, "-o", repaired, "--json").json["changes"]
    assert [(change["relation"], change["row"]) for change in changes] == [
        ("customers", [3, "01907", "Koln", None]),
        ("orders", [103, 3, 7, None]),
        ("orders", [104, 9, -1, "2024-03-01 08:00:00"]),
    ]
    assert command("query", spec, data, "-q", SHOP_QUERY, "--json").json["answers"] == [
        [101, "01907", 25.5, "2024-01-01 10:30:00"],
        [105, "N1", None, "2019-12-01 00:00:01"],
    ]
    assert command("verify", spec, data, "--candidate", repaired).status == 0
    assert command("repair", spec, repaired, "-o", tmp_path / "again", "--json").json["changes"] == []
    assert contents(repairsat.load(tmp_path / "again")) == contents(repairsat.load(repaired))


def test_a_lone_table_verifies_under_another_file_name(command, tmp_path):
    (tmp_path / "t.csv").write_text("a;b\n1;0,5\n1;2\n")
    spec = spec_file(tmp_path, "key t(a)")
    for out in (tmp_path / "fixed.csv", tmp_path / "fixed.parquet"):
        assert command("repair", spec, tmp_path / "t.csv", "-o", out).status == 0
        assert command("verify", spec, tmp_path / "t.csv", "--candidate", out).status == 0


def test_removed_rows_name_the_rules_that_they_broke(command, shop_in, tmp_path):
    run = command("repair", spec_file(tmp_path, *SHOP_RULES), shop_in("out.sqlite"), "--removed", tmp_path / "gone")
    removed = repairsat.load(tmp_path / "gone")
    assert run.status == 0 and removed.columns("orders")[-2:] == ("placed", "broken_rules")
    assert removed.rows("customers") == [(3, "01907", "Koln", None, SHOP_RULES[0])]
    assert [(row[0], row[-1]) for row in removed.rows("orders")] == [(103, SHOP_RULES[1]), (104, SHOP_RULES[1])]


CORRECTIONS = """
[relations.customers]
allow = ["update", "insert"]
update_columns = ["city"]
range = { id = [9], zip = ["N2"], city = ["Köln"], since = ["2025-01-01"] }
[relations.orders]
allow = []
"""


@pytest.mark.parametrize("form", ["out.sqlite", "out.duckdb", "postgres"])
def test_a_script_updates_and_inserts(request, command, shop_in, tmp_path, form):
    data = shop_in(form)
    script = script_of(command, spec_file(tmp_path, *SHOP_RULES, settings=CORRECTIONS), data)
    if form == "postgres":
        assert not request.getfixturevalue("postgres").psql(data, script)
    elif form == "out.sqlite":
        assert not request.getfixturevalue("sqlite_shell")(data, script)
    else:
        with duckdb.connect(data) as connection:
            connection.execute(script)
    assert repairsat.load(data).rows("customers")[2:] == [
        (3, "01907", "Köln", None),
        (4, "N1", "it's", "2019-12-01"),
        (9, "N2", "Köln", "2025-01-01"),
    ]


@pytest.mark.parametrize("out", ["answers.csv", "answers.jsonl", "answers.parquet", "answers.xlsx", "answers.sqlite"])
def test_answers_are_written(command, shop_in, tmp_path, out):
    query = "SELECT id, total, placed FROM orders WHERE id < 104"
    assert (
        command("query", spec_file(tmp_path, *SHOP_RULES), shop_in("out"), "-q", query, "-o", tmp_path / out).status
        == 0
    )
    written = repairsat.load(tmp_path / out)
    assert written.columns("answers") == ("id", "total", "placed")
    assert [tuple(map(str, row)) for row in written.rows("answers")] == [
        ("101", "25.5", "2024-01-01 10:30:00"),
        ("102", "0.1", "2024-02-01"),
    ]


def test_text_stays_text(command, sqlite_shell, tmp_path):
    table, column, path = "t'; DROP TABLE t; --\x1b(0", '=a"\n.print x\x1b[2J', tmp_path / "t.sqlite"
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(f"CREATE TABLE {quote_name(table)} ({quote_name(column)} TEXT, ok CHECK (ok = 1))")
        connection.execute("PRAGMA ignore_check_constraints = ON")
        rows = [(text, ok) for text in AWKWARD for ok in (0, 1)]
        connection.executemany(f"INSERT INTO {quote_name(table)} VALUES (?, ?)", rows)
    spec, script = tmp_path / "spec.toml", tmp_path / "r.sql"
    runs = [command("init", path, "-o", spec), command("init", path), command("check", spec)]
    runs.append(command("repair", spec, "--sql", script, "--removed", tmp_path / "gone.csv"))
    runs.append(command("query", spec, "-q", f"SELECT * FROM {quote_name(table)}", "-o", tmp_path / "a.xlsx"))
    assert [run.status for run in runs] == [0, 0, 1, 0, 0]
    assert not any("\x1b" in run.out + run.err for run in runs)
    assert [row[0] for row in repairsat.load(tmp_path / "gone.csv").rows("gone")] == AWKWARD
    assert {row[0].data_type for row in openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows} == {"s"}
    assert not sqlite_shell(path, script.read_text())
    assert repairsat.load(path).rows(table) == [(text, 1) for text in AWKWARD]
