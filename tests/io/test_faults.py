"""Finding the inputs, protecting them, and failing whole."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from repairsat import limits
from repairsat.data.table import ReadOptions
from repairsat.errors import DataError, LimitError, TimeLimitError
from repairsat.io import check_output, load, write_database, write_text
from repairsat.io.formats import sqlite
from repairsat.io.formats.duck import connected
from tests.io.helpers import edited, spec_file, sqlite_file


@pytest.fixture
def shop(tmp_path):
    folder = tmp_path / "shop"
    folder.mkdir()
    for name, text in {
        "a.csv": "x\n1\n2\n",
        "B.TSV": "y\n3\n",
        "notes.txt": "z\n4\n",
        "Thumbs.db": "?",
        ".a.csv": "",
    }.items():
        (folder / name).write_text(text)
    return folder


def listing(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


def test_a_folder_gives_its_data_files(shop):
    sqlite_file(shop / "more.db", "CREATE TABLE c (z)")
    database = load(shop, shop / "a.csv")
    assert database.relations == ("B", "a", "c")
    options = {"N": ReadOptions(file="notes.txt"), "first": ReadOptions(file="a.csv"), "b": ReadOptions(nulls=("3",))}
    named = database.with_options(options).with_options(options)
    assert {name: named.rows(name) for name in named.relations} == {
        "B": [(None,)],
        "c": [],
        "N": [(4,)],
        "first": [(1,), (2,)],
    }
    with pytest.raises(DataError, match=r"no 'b.csv'"):
        database.with_options({"a": ReadOptions(file="b.csv")})


def test_a_repair_survives_other_options(shop):
    assert edited(load(shop), "a", [1]).with_options({"a": ReadOptions(nulls=("?",))}).rows("a") == [(2,)]


def test_bad_inputs_fail_at_once(shop):
    with pytest.raises(DataError, match=r"does not exist. Did you mean 'a.csv'"):
        load(shop / "aa.csv")
    with pytest.raises(DataError, match=r"^mysql://me@host/db cannot be read"):
        load("mysql://me:secret@host/db")
    (shop / "a.jsonl").write_text("{}")
    with pytest.raises(DataError, match="both hold a relation 'a'"):
        load(shop).rows("a")


@pytest.mark.parametrize("ending", ["sqlite", "duckdb", "parquet", "xlsx"])
def test_a_damaged_file_is_named(shop, tmp_path, ending):
    path = tmp_path / f"a.{ending}"
    write_database(load(shop / "a.csv"), path)
    for content in (path.read_bytes()[:150], b"x,y\n1,2\n" * 200):
        path.write_bytes(content)
        with pytest.raises(DataError, match=f"a.{ending} cannot be read"):
            load(path).table("a")


@pytest.mark.parametrize("ending", ["parquet", "xlsx"])
def test_packed_formats_have_a_limit(shop, tmp_path, ending):
    write_database(load(shop / "a.csv"), tmp_path / f"a.{ending}")
    with limits.Limits(decompressed_bytes=5).applied(), pytest.raises(LimitError, match="decompressed_bytes"):
        load(tmp_path / f"a.{ending}").table("a")


def test_an_unreadable_input(shop):
    (shop / "gone.csv").symlink_to(shop / "nowhere")
    with pytest.raises(DataError, match=r"gone.csv cannot be read: No such file"):
        load(shop).rows("gone")


def test_an_input_that_may_not_be_read(shop, command, monkeypatch):
    def refuse(path):  # permissions do not bind root
        raise PermissionError(13, "Permission denied")

    spec = spec_file(shop, "key a(x)")
    monkeypatch.setattr(Path, "read_bytes", refuse)
    run = command("check", spec, shop / "a.csv")
    assert run.status == 2 and "a.csv cannot be read: Permission denied" in run.err


def test_a_duckdb_file_that_another_process_has_open(tmp_path):
    with duckdb.connect(tmp_path / "t.duckdb"):
        errors = python("import sys, repairsat; repairsat.load(sys.argv[1])", tmp_path / "t.duckdb").stderr
    assert "t.duckdb cannot be read: IO Error: Could not set lock" in errors


def test_a_locked_database(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_WAIT", 0)
    with closing(sqlite3.connect(sqlite_file(tmp_path / "t.db", "CREATE TABLE t (a)"))) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with pytest.raises(DataError, match=r"t.db cannot be read: database is locked"):
            load(tmp_path / "t.db")


def test_a_logged_database_is_read_whole_and_left_alone(tmp_path):
    path = sqlite_file(tmp_path / "t.db", "PRAGMA journal_mode = wal; CREATE TABLE t (a); INSERT INTO t VALUES (1)")
    before = listing(tmp_path)
    assert load(path).rows("t") == [(1,)] and listing(tmp_path) == before
    with closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.execute("INSERT INTO t VALUES (2)")
        database = load(path)
        writer.execute("INSERT INTO t VALUES (3)")
        write_database(database, tmp_path / "out" / "t.db")
    assert load(tmp_path / "out").rows("t") == [(1,), (2,)]


def test_an_input_that_changed_since_it_was_read(shop, tmp_path):
    repaired = edited(load(shop), "a", [1])
    (shop / "a.csv").write_text("x\n0\n1\n2\n")
    with pytest.raises(DataError, match="has changed since"):
        write_database(repaired, tmp_path / "out")
    assert os.listdir(tmp_path) == ["shop"]


def test_refusals_leave_everything_as_it_was(shop, tmp_path):
    (tmp_path / "link").symlink_to(shop)
    (tmp_path / "taken.sqlite").write_text("mine")
    (tmp_path / "holder").mkdir()
    (tmp_path / "holder" / "a.csv").hardlink_to(shop / "a.csv")
    database, before = load(shop), listing(tmp_path)
    for out, force, words in [
        ("shop", True, "is an input"),
        ("link", True, "is an input"),
        ("holder", True, "a.csv is an input"),
        ("taken.sqlite", False, "--force"),
        ("shop/notes.txt/out", False, "not a folder"),
        ("out.csv", False, "can hold one relation"),
        ("out.xml", False, "does not write .xml"),
    ]:
        for attempt in (check_output, write_database):
            with pytest.raises(DataError, match=words):
                attempt(database, tmp_path / out, force=force)
    with pytest.raises(DataError, match="is an input"):
        write_text("", tmp_path / "taken.sqlite", database=database, force=True, inputs=[tmp_path / "taken.sqlite"])
    with pytest.raises(DataError, match="never writes to a live database, so not to postgresql://me@host/db"):
        check_output(database, "postgresql://me:secret@host/db")
    assert listing(tmp_path) == before


def test_force_replaces_only_the_outputs_own_files(shop, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    write_database(load(shop), out)
    write_database(edited(load(shop), "a", [0]), out, force=True)
    assert listing(out) == {"a.csv": b"x\n1\n", "B.TSV": b"y\n3\n"}
    (out / "mine.txt").write_text("keep")
    write_database(edited(load(shop), "a", [1]), out, force=True)
    assert listing(out) == {"a.csv": b"x\n2\n", "B.TSV": b"y\n3\n", "mine.txt": b"keep"}
    assert sorted(os.listdir(tmp_path)) == ["out", "shop"]


FULL_DISK = """
import resource, sys
from repairsat.errors import DataError
from repairsat.io import load, write_database
database = load({"t": {"a": [f"{n * n:x} row" for n in range(3000)]}})
resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
for out in ("out", "t.sqlite", "t.parquet", "t.duckdb", "t.xlsx", "t.jsonl"):
    try:
        write_database(database, f"{sys.argv[1]}/{out}", force=True)
    except DataError as error:
        print(error)
"""


def test_a_full_disk_leaves_the_old_output(tmp_path):
    (tmp_path / "t.jsonl").write_text("old")
    run = python(FULL_DISK, tmp_path)
    messages = run.stdout.splitlines()
    assert not run.stderr
    assert len(messages) == 6 and "out cannot be written: File too large" in messages[0]
    assert os.listdir(tmp_path) == ["t.jsonl"] and listing(tmp_path) == {"t.jsonl": b"old"}


KILLED = """
import os, signal, sys
from repairsat.io import write_text
def text():
    yield "x" * 100_000
    os.kill(os.getpid(), signal.SIGKILL)
write_text(text(), sys.argv[1], database=None)
"""


def test_a_kill_leaves_no_output(tmp_path):
    assert python(KILLED, tmp_path / "out.csv").returncode == -signal.SIGKILL
    assert load(tmp_path).relations == () and not (tmp_path / "out.csv").exists()


ENDLESS = "SELECT sum(hash(i)) FROM range(50000000000) AS t(i)"


def test_duckdb_stops_for_the_deadline():
    watch = limits.Watch(deadline=time.time() + 0.1)
    with limits.watching(watch), pytest.raises(TimeLimitError), connected("Failed") as duck:
        duck.run(ENDLESS)


def test_duckdb_stops_for_ctrl_c(monkeypatch):
    def press_ctrl_c(jobs, seconds):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr("repairsat.io.engines.waiting.wait", press_ctrl_c)
    with connected("Failed") as duck:
        with pytest.raises(KeyboardInterrupt):
            duck.run(ENDLESS)
        assert duck.run("SELECT 1") == [(1,)]
    assert not duck.folder.exists()


def test_duckdb_keeps_to_the_memory_limit():
    with limits.Limits(memory=10**7).applied(), pytest.raises(LimitError, match="memory"), connected("Failed") as duck:
        duck.run("SELECT list(i) FROM range(100000000) AS t(i)")


def test_text_files_import_no_heavy_library(shop):
    code = "import sys, repairsat.io as io; io.load(sys.argv[1]).table('a'); print(*sys.modules)"
    imported = set(python(code, shop).stdout.split())
    assert "numpy" in imported and not imported & {"duckdb", "openpyxl", "psycopg", "pandas", "sqlglot", "sqlite3"}


def test_a_missing_driver_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(DataError, match=r"pip install 'repairsat\[postgres\]'"):
        load(f"postgresql:///db?host={tmp_path}")
