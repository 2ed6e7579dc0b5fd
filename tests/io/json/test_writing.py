"""JSON output keeps its text, or else gives each column one type."""

import datetime
import json

import pyarrow
import pyarrow.parquet
import pytest

from repairsat.io import load, write_database
from tests.io.helpers import contents, duckdb_run, edited, read, sqlite_file


def converted(database, path):
    write_database(database, path)
    assert contents(load(path).like(database)) == contents(database)
    text = path.read_text()
    return json.loads(text) if path.suffix == ".json" else list(map(json.loads, text.splitlines()))


def test_an_array_keeps_its_text(tmp_path):
    items = ['{\n  "a": 1.50\n }', '{ "a":2, "b":"x" }', '{"a": 3e0, "b": "y"}']
    database = read(tmp_path, '{"next": null, "rows": [\n ' + ",\n ".join(items) + "\n]}\n", "t.json")
    for at, (rows, wanted) in enumerate([([0, (2, {"b": 7})], [items[0], '{"a": 3e0, "b": "7"}']), ([], [])]):
        write_database(edited(database, "t", rows), tmp_path / f"{at}.json")
        assert (tmp_path / f"{at}.json").read_text() == '{"next": null, "rows": [\n ' + ",\n ".join(wanted) + "\n]}\n"
    assert database.place("t", 1).endswith("line 5")


@pytest.mark.parametrize("out", ["out.json", "out.jsonl"])
def test_a_text_files_columns_get_one_type(tmp_path, out):
    text = "zip,at,ok,n\n01234,2024-02-01T01:00:00+01:00,true,1.50\n10115,2024-01-31T14:30:00+01:00,,2\n"
    assert converted(read(tmp_path, text), tmp_path / out) == [
        {"zip": "01234", "at": "2024-02-01T01:00:00+01:00", "ok": True, "n": 1.5},
        {"zip": "10115", "at": "2024-01-31T14:30:00+01:00", "ok": None, "n": 2},
    ]


ROWS = [
    {"ok": True, "tags": ["a", "b, c"], "point": {"x": 1, "y": [2]}, "word": "true", "text": "[1]"},
    {"ok": False, "tags": [], "point": None, "word": "false", "text": None},
]


@pytest.mark.parametrize("form", ["parquet", "json", "duckdb", "arrow table"])
def test_booleans_and_lists_stay_and_so_do_strings(tmp_path, form):
    path = tmp_path / f"t.{form}"
    (tmp_path / "t.json").write_text(json.dumps(ROWS))
    pyarrow.parquet.write_table(table := pyarrow.Table.from_pylist(ROWS), tmp_path / "t.parquet")
    if form == "duckdb":
        duckdb_run(path, f"CREATE TABLE t AS FROM '{tmp_path}/t.parquet'")
    assert converted(load({"t": table} if form == "arrow table" else path), tmp_path / "out.jsonl") == ROWS


def test_a_midnight_keeps_its_time(tmp_path):
    moments = [datetime.datetime(2024, 1, 1), datetime.datetime(2024, 1, 1, 5)]
    for at, data in enumerate(
        [{"t": {"at": moments}}, sqlite_file(tmp_path / "t.db", "CREATE TABLE t AS SELECT '2024-01-01 00:00:00' AS at")]
    ):
        assert converted(load(data), tmp_path / f"{at}.jsonl")[0] == {"at": "2024-01-01 00:00:00"}
