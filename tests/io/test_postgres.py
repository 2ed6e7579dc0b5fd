"""Reading from a real server, and scripts for it."""

import traceback
from contextlib import nullcontext
from decimal import Decimal

import psycopg
import pytest

from benchmarks.postgres import PASSWORD
from repairsat.errors import DataError
from repairsat.io import load, repair_script
from tests.io import stores
from tests.io.helpers import bags, edited, spec_file


@pytest.mark.parametrize("case", [stores.assert_script_applies, stores.assert_script_fails_whole])
def test_scripts(postgres, case):
    url = postgres.create(stores.SHOP)
    case(url, lambda script: postgres.psql(url, script))


def test_scripts_with_cascades_and_a_cycle_of_references(postgres):
    url = postgres.create(stores.CASCADING + "ALTER TABLE p ADD FOREIGN KEY (favourite) REFERENCES c (id)")
    stores.assert_replacing_a_parent_keeps_its_children(url, lambda script: postgres.psql(url, script))


TYPES = r"""
CREATE SCHEMA other; CREATE TYPE mood AS ENUM ('good'); CREATE DOMAIN amount AS numeric(30, 2);
CREATE TABLE other.t (
  id int GENERATED ALWAYS AS IDENTITY, n amount, f real, flag bool, at timestamptz, code char(4), doc json,
  list int[], raw bytea, m mood, twice int GENERATED ALWAYS AS (id * 2) STORED);
INSERT INTO other.t (n, f, flag, at, code, doc, list, raw, m) VALUES
  (12345678901234567890.5, 0.1, true, '2024-01-01 02:00+02', '12', '{"a": 1}', '{1,2}', '\x00ff', 'good'),
  ('NaN', 1e20, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
CREATE TABLE parts (a int) PARTITION BY LIST (a); CREATE TABLE one PARTITION OF parts FOR VALUES IN (1);
CREATE TABLE two PARTITION OF parts FOR VALUES IN (2); INSERT INTO parts VALUES (1), (2);
CREATE TABLE no_columns ();
CREATE TABLE old (a int); CREATE TABLE heir () INHERITS (old); INSERT INTO old VALUES (1); INSERT INTO heir VALUES (1);
DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Asia/Tokyo''', current_database()); END $$;
"""


def test_types_schemas_and_partitions(postgres):
    url = postgres.create(TYPES)
    database = load(url)
    assert database.relations == ("heir", "old", "other.t", "parts")
    first = [
        1,
        Decimal("12345678901234567890.5"),
        Decimal("0.1"),
        "true",
        "2024-01-01",
        "12",
        '{"a": 1}',
        "{1,2}",
        "\\x00ff",
        "good",
        2,
    ]
    assert database.rows("other.t") == [tuple(first), (2, "NaN", 10**20, *[None] * 7, 4)]
    repaired = edited(database, "other.t", [(0, {"at": "2025-01-01", "code": "abc"}), [7, *first[1:-1], 14]])
    repaired = edited(edited(repaired, "parts", [1]), "old", [])
    assert not postgres.psql(url, repair_script(repaired))
    assert bags(load(url)) == bags(repaired)


def test_tables_are_read_when_needed_and_from_one_moment(postgres):
    url = postgres.create("CREATE TABLE a AS SELECT 1 AS x; CREATE TABLE b AS SELECT 2 AS y; CREATE TABLE c (z int)")
    database = load(url)
    assert database.rows("a") == [(1,)] and database.columns("c") == ("z",)
    postgres.execute(url, "SET lock_timeout = 500; INSERT INTO b VALUES (3); DROP TABLE c, a")
    with pytest.raises(DataError, match="failed while c was read"):
        database.table("c")
    assert database.rows("b") == [(2,)]


def test_commands_fetch_only_the_tables_that_they_need(postgres, command, tmp_path):
    url = postgres.create(
        "CREATE TABLE a AS VALUES (1, 1), (1, 2); CREATE TABLE b AS SELECT 1; CREATE TABLE c (z int CHECK (z > 0))"
    )
    spec = spec_file(tmp_path, "key a(column1)")
    with psycopg.connect(url) as holder:
        holder.execute("LOCK TABLE c")  # a read of c would fail
        assert command("check", spec, url).status == 1
        assert command("repair", spec, url, "--sql", tmp_path / "r.sql", "--removed", tmp_path / "gone").status == 0
        assert command("query", spec, url, "-q", "a(x, _) and b(x)", "--json").json["answers"] == [[1]]


def test_a_locked_table(postgres, monkeypatch):
    monkeypatch.setattr("repairsat.io.formats.postgres.LOCK_WAIT", 0.01)
    url = postgres.create("CREATE TABLE a (x int)")
    with psycopg.connect(url) as holder, pytest.raises(DataError, match=r"while a was read: .*lock timeout"):
        holder.execute("LOCK TABLE a")
        load(url).table("a")


def test_a_lost_connection(postgres):
    url = postgres.create("CREATE TABLE a (x int)")
    database = load(url)
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    postgres.execute(url, f"SELECT pg_terminate_backend(pid, 5000) {others}")
    with pytest.raises(DataError, match=r"^postgresql://tester@/db\d+.* failed while a was read: .*connection"):
        database.table("a")


@pytest.mark.parametrize("secret", ["hunter2", "hun%zzter2", "hunter2@hunter3", "hunter2/hunter3", "hunter2 hunter3"])
def test_no_message_holds_a_password(postgres, secret):
    in_query = postgres.url("postgres").replace(":s3cret-word", "") + f"&password={secret}"
    for url in (postgres.url("postgres", secret), in_query):
        with pytest.raises(DataError) as caught:
            load(url)
        shown = "".join(traceback.format_exception(caught.value))
        assert "tester" in shown and "hun" not in shown and "ter2" not in shown


def test_no_command_prints_or_writes_the_password(postgres, command, tmp_path):
    url = postgres.create("CREATE TABLE a AS VALUES (1, 1), (1, 2)")
    spec, broken, out = spec_file(tmp_path, "key a(column1)"), tmp_path / "broken.toml", tmp_path / "out"
    broken.write_text(f"data = {url}")
    for status, *arguments in [
        (0, "init", url, "-o", out / "spec.toml"),
        (0, "repair", spec, url, "--sql", out / "r.sql", "--report", out / "r.html"),
        (2, "repair", spec, url, "-o", url),
        (2, "check", spec, url.replace("/db", "/absent")),
        (2, "check", spec, f"host={postgres.folder} password={PASSWORD}"),
        (2, "check", spec, f"jdbc:{url}"),
        (2, "check", spec, url.replace("://", ":/")),
        (2, "check", url, spec),
        (2, "check", broken),
    ]:
        run = command(*arguments)
        assert run.status == status and PASSWORD not in run.out + run.err and "bug" not in run.err
    assert [PASSWORD in path.read_text() for path in out.iterdir()] == [False] * 3


def test_texts_that_copy_escapes(postgres):
    texts = ["\\N", "a\tb", "two\nlines\r", "back\\n", "", None, "é" * 300]
    url = postgres.create("CREATE TABLE t (s text)")
    with psycopg.connect(url) as connection:
        connection.cursor().executemany("INSERT INTO t VALUES (%s)", zip(texts))
    assert load(url).rows("t") == list(zip(texts))


def test_a_view_that_fails_halfway_is_no_short_table(postgres, monkeypatch):
    monkeypatch.setattr("repairsat.io.formats.postgres_copy._BLOCK_BYTES", 1000)
    numbers = "FROM generate_series(1, 30000) AS n"
    database = load(
        postgres.create(f"CREATE VIEW v AS SELECT 1 / (n - 29000) {numbers}; CREATE VIEW w AS SELECT n {numbers}")
    )
    with pytest.raises(DataError, match="division by zero"):
        database.rows("v")
    assert database.rows("w") == list(zip(range(1, 30001)))


ANALYST = f"DO $$ BEGIN CREATE ROLE analyst LOGIN PASSWORD '{PASSWORD}'; EXCEPTION WHEN duplicate_object THEN END $$;"


@pytest.mark.parametrize(("policy", "is_hidden"), [("id = 1", True), ("true", False)])
def test_row_level_security(postgres, policy, is_hidden):
    url = postgres.create(
        f"""{ANALYST} CREATE TABLE t AS SELECT generate_series(1, 2) AS id; GRANT SELECT ON t TO analyst;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING ({policy})"""
    )
    assert load(url).rows("t") == [(1,), (2,)]
    with pytest.raises(DataError, match="row-level security may hide rows of t") if is_hidden else nullcontext():
        assert load(url.replace("tester", "analyst")).rows("t") == [(1,), (2,)]


@pytest.mark.parametrize(
    "change",
    [
        "TRUNCATE t; INSERT INTO t VALUES (1)",
        "ALTER TABLE t RENAME TO old; ALTER TABLE spare RENAME TO t",
        "ALTER TABLE t DETACH PARTITION part",
        "ALTER TABLE t RENAME TO old; CREATE TABLE t AS SELECT 1 AS id; CREATE OR REPLACE VIEW v AS TABLE t",
    ],
)
def test_a_table_that_is_replaced_during_the_run_never_looks_empty(postgres, change):
    url = postgres.create(
        """CREATE TABLE t (id int) PARTITION BY LIST (id); CREATE TABLE part PARTITION OF t DEFAULT;
        INSERT INTO t VALUES (1); CREATE VIEW v AS TABLE t; CREATE TABLE other AS SELECT 1 AS x;
        CREATE TABLE spare (id int)"""
    )
    database = load(url)
    postgres.execute(url, f"{change}; CREATE INDEX ON other (x)")
    for name in ("t", "v"):
        with pytest.raises(DataError, match="was truncated, rewritten or replaced during the run"):
            database.rows(name)
    assert database.rows("other") == [(1,)]


def test_a_view_on_a_table_that_the_user_cannot_reach(postgres):
    url = postgres.create(
        f"""{ANALYST} CREATE SCHEMA private; CREATE TABLE private."T" AS SELECT 1 AS x;
        CREATE VIEW v AS TABLE private."T"; GRANT SELECT ON v TO analyst"""
    )
    assert load(url.replace("tester", "analyst")).rows("v") == [(1,)]
