import tomllib

import pytest

from tests.io.helpers import duckdb_run, sqlite_file


def rules_of(text):
    return tomllib.loads(text)["constraints"]["hard"]


def left_out(text):
    return [line.partition("# Not translated: ")[2] for line in text.splitlines() if "# Not translated" in line]


DECLARED = """
CREATE TABLE p (
  id INTEGER PRIMARY KEY, "e mail" VARCHAR(40) NOT NULL UNIQUE, kind VARCHAR(5) CHECK (kind IN ('a', 'it''s')),
  price DECIMAL(9, 2) CHECK (price BETWEEN -1.5 AND 1000), name TEXT CHECK (length(name) > 1));
CREATE TABLE c (p INTEGER REFERENCES p, a INTEGER, b INTEGER, CHECK (a IS NULL OR a * 2 < b), UNIQUE (a, b));
CREATE UNIQUE INDEX folded ON p (lower(name));
"""


@pytest.mark.parametrize("store", ["sqlite", "duckdb", "postgres"])
def test_what_a_database_declares(request, command, tmp_path, store):
    data = tmp_path / f"db.{store}"
    if store == "postgres":
        data = request.getfixturevalue("postgres").create(DECLARED)
    else:
        (sqlite_file if store == "sqlite" else duckdb_run)(data, DECLARED)
    text = command("init", data).out
    assert {rule.replace("not null p(id, ", "not null p(") for rule in rules_of(text)} == {
        "key p(id)",
        'key p("e mail")',
        'not null p("e mail")',
        "check p: kind = 'a' or kind = 'it''s'",
        "check p: price >= -1.5 and price <= 1000",
        'SELECT * FROM "p" WHERE NOT (LENGTH("name") > 1)',
        "key c(a, b)",
        "fk c(p) -> p(id)",
        "check c: a is null or a * 2 < b",
    }
    (index,) = left_out(text)
    assert "folded" in index


def test_postgres_domains_types_and_instants(postgres, command, tmp_path):
    url = postgres.create(
        """CREATE DOMAIN code AS text CHECK (VALUE <> 'VALUE'); CREATE TYPE size AS ENUM ('small', 'large');
        CREATE TABLE t (c code, s size CHECK (s <= 'small'), at timestamptz CHECK (at >= '2024-01-01 00:00+00'),
                        mail text CHECK (mail ~ '@'));
        INSERT INTO t VALUES ('x', 'small', '2024-01-01 00:00+00', '@')"""
    )
    command("init", url, "-o", tmp_path / "spec.toml")
    text = (tmp_path / "spec.toml").read_text()
    assert rules_of(text) == ["check t: c != 'VALUE'", "check t: at >= '2024-01-01 00:00:00+00'"]
    assert [reason.rpartition("). ")[2][:20] for reason in left_out(text)] == [
        "A regular expression",
        "It goes by the order",
    ]
    assert "PGPASSWORD" in text and command("check", tmp_path / "spec.toml", url).status == 0


def test_references_that_sqlite_reads_otherwise_are_left_out(command, tmp_path):
    path = sqlite_file(
        tmp_path / "t.db",
        """CREATE TABLE p (id INTEGER PRIMARY KEY, code TEXT COLLATE NOCASE UNIQUE); INSERT INTO p VALUES (1, 'a');
        CREATE TABLE c (exact REFERENCES P, spelled TEXT REFERENCES p, cased REFERENCES p (CODE),
                        lost REFERENCES q (x));
        INSERT INTO c VALUES (1, '1', 'A', NULL), ('dirt', NULL, NULL, NULL)""",
    )
    text = command("init", path).out
    assert [rule for rule in rules_of(text) if rule.startswith("fk")] == ["fk c(exact) -> p(id)"]
    lost, spelled, cased = left_out(text)
    assert lost == "fk c(lost) -> q(x). The data has no relation 'q'."
    assert spelled.startswith("fk c(spelled) -> p(id). It would delete rows") and cased.startswith("fk c(cased)")


def test_plain_files_get_their_columns_and_no_guesses(command, shop):
    assert command("init", shop, "-o", "specs/first.toml").status == 0
    spec = shop.parent / "specs" / "first.toml"
    text = spec.read_text()
    assert tomllib.loads(text) == {"data": "../shop", "copies": "count", "constraints": {"hard": []}}
    assert "# customers(id, name, zip, city)" in text and "key orders" not in text
    assert command("check", spec).status == 0
    assert "--force" in command("init", shop, "-o", spec).err


def test_a_file_that_needs_settling_is_listed_with_its_remedy(command, shop):
    (shop / "said twice.csv").write_text("a,a\n1,2\n")
    run = command("init", shop)
    assert run.status == 0 and "# orders(id" in run.out and '[relations."said twice"]' in run.out


def test_data_with_no_table(command, tmp_path):
    run = command("init", tmp_path)
    assert run.status == 2 and "There is no table in" in run.err
