"""Each way to store one table is read, repaired, written in the same form and verified."""

import bz2
import gzip
import io
import lzma
import os
import sys
import threading
import zipfile

import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest

import repairsat
from repairsat.io import load
from tests.io.helpers import problem_of, saved, sqlite_file, verified

CSV = "id,n\n1,a\n1,b\n2,c\n"
RECORDS = ['{"id": 1, "n": "a"}', '{"id": 1, "n": "b"}', '{"id": 2, "n": "c"}']
TABLE = pyarrow.table({"id": [1, 1, 2], "n": ["a", "b", "c"]})
ROWS = [(1, "a"), (1, "b"), (2, "c")]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written(write, table=TABLE):
    buffer = io.BytesIO()
    write(table, buffer)
    return buffer.getvalue()


def as_stream(table, buffer):
    with pyarrow.ipc.new_stream(buffer, table.schema) as writer:
        writer.write_table(table)


PARQUET = written(pyarrow.parquet.write_table)
HTML = "<html><table><tr><th>id<th>n<tr><td rowspan=2>1<td>a</tr><tr><td> b </td></tr><tr><td>2<td><b>c</b></table>"
CELLS = "".join(
    f"<Row><Cell><Data>{a}</Data></Cell><Cell><Data>{b}</Data></Cell></Row>" for a, b in [("id", "n"), *ROWS]
)
FILES = {
    "t.csv.bz2": bz2.compress(CSV.encode()),
    "t.csv.xz": lzma.compress(CSV.encode()),
    "t.csv.zst": pyarrow.compress(CSV.encode(), "zstd", asbytes=True),
    "t.csv.zip": zipped({"t.csv": CSV, "__MACOSX/._t.csv": "?"}),
    "t.zip": zipped({"export/data.tsv": CSV.replace(",", "\t"), "README.txt": "Hello, you.\nThis is data.\n"}),
    "t.parquet.zip": zipped({"t.parquet": PARQUET}),
    "t.parquet.gz": gzip.compress(PARQUET),
    "t.json": f"[{','.join(RECORDS)}]",
    "t.json.gz": gzip.compress("\n".join(RECORDS).encode()),
    "T.JSON": '{"count": 3, "links": [], "data": [\n' + ",\n".join(RECORDS) + "\n]}",
    "t.feather": written(pyarrow.feather.write_feather),
    "t.arrow": written(as_stream),
    "t.txt": CSV.replace(",", "|").encode("utf-16"),
    "t.xls": CSV.replace(",", "\t"),
    "T.xls": HTML,
    "t.XLS": f'<?xml version="1.0"?><Workbook><Worksheet><Table>{CELLS}</Table></Worksheet></Workbook>',
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("alone", [True, False])
def test_a_file_is_read_repaired_and_verified(tmp_path, name, alone):
    folder = saved(tmp_path / "in", {name: FILES[name]})
    problem = problem_of(folder / name if alone else folder, "key t(id)")
    repair = verified(problem, tmp_path / "out")
    assert [change.row for change in repair.changes] == [(1, "b")] and not problem.warnings
    assert load(tmp_path / "out").rows("t") == [(1, "a"), (2, "c")]
    is_markup = name in ("T.xls", "t.XLS")
    assert os.listdir(tmp_path / "out") == [f"{name[0]}.csv" if is_markup else name]


@pytest.mark.parametrize("name", ["t.csv.xz", "t.zip", "t.parquet.gz", "t.json", "t.json.gz", "t.arrow", "t.txt"])
def test_standard_input_takes_the_name_that_the_spec_uses(tmp_path, monkeypatch, name):
    content = (saved(tmp_path, {name: FILES[name], "c.csv": "id\n1\n"}) / name).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    problem = problem_of(["-", tmp_path / "c.csv"], "fk orders(id) -> c(id)")
    assert verified(problem, tmp_path / "out").database.rows("orders") == ROWS[:2]


def test_a_named_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "63")
    threading.Thread(target=pipe.write_text, args=[CSV], daemon=True).start()
    assert len(verified(problem_of(pipe, "key t(id)"), tmp_path / "fixed.csv").changes) == 1


@pytest.mark.parametrize("out", ["out", "out.zip", "out.sqlite"])
def test_an_archive_of_several_tables(tmp_path, out):
    database = sqlite_file(tmp_path / "more.db", "CREATE TABLE c (id); INSERT INTO c VALUES (1)").read_bytes()
    parts = {"feed/u/k=1/part-0.csv": "id\n2\n", "feed/u/k=2/part-0.csv": "id\n1\n", "feed/u/_SUCCESS": ""}
    saved(
        tmp_path, {"in/feed.zip": zipped({"feed/t.txt": CSV, "feed/more.db": database, **parts}), "in/z.csv": "z\n1\n"}
    )
    problem = problem_of(tmp_path / "in", "fk t(id) -> c(id)", "fk u(id) -> c(id)")
    assert [change.row for change in verified(problem, tmp_path / out).changes] == [(2, "c"), (2, 1)]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("t.csv.zst", FILES["t.csv.zst"][:-4], "cut-off zstd"),
        ("t.csv.bz2", FILES["t.csv.bz2"][:-9], "cut-off bzip2"),
        ("t.csv.xz", FILES["t.csv.xz"][:-30], "cut-off xz"),
        ("t.zip", FILES["t.zip"][:-30], "cut-off zip"),
        ("t.feather", FILES["t.feather"][:-30], "cannot be read as Arrow"),
        ("t.json", '{"0": {"id": 1, "n": "a"}}', 'orient="records"'),
        ("t.json", "[[1, 2]]", "line 1 is not an object"),
        ("t.json", '[\n{"a": 1},\n{"a": 2}', "line 3 is not JSON"),
        ("t.xls", "<html><p>Please log in</p></html>", "text in HTML or XML, and has no tables"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_says_why(tmp_path, name, content, words):
    with pytest.raises(repairsat.DataError, match=words):
        problem_of(saved(tmp_path, {name: content}), "key t(id)")


@pytest.mark.parametrize("name", ["t.csv.bz2", "t.csv.zst", "t.csv.zip", "t.parquet.gz", "t.feather"])
def test_the_limit_on_unpacking_holds(tmp_path, name):
    with repairsat.Limits(decompressed_bytes=9).applied(), pytest.raises(repairsat.LimitError, match="unpacks"):
        load(saved(tmp_path, {name: FILES[name]})).rows("t")
