"""The bulk reader against Python's csv module and a cell-by-cell typing, with blocks that rows straddle."""

import csv
import io
import random
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from repairsat import threads
from repairsat.errors import RepairsatError
from repairsat.io import load, write_database
from repairsat.io.cells import spans
from repairsat.io.text import grid, scan
from tests.io.helpers import contents, edited, read
from tests.seeds import scaled

pytestmark = pytest.mark.fuzz
seeded = settings(derandomize=True, deadline=None, max_examples=scaled(150), suppress_health_check=list(HealthCheck))


def typed(cell):
    return Decimal(cell) if re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", cell) else cell or None


def random_cell(chance):
    letters = chance.choice(["0123456789", "0019.-", "ab", 'x",;\t|\r\n é'])
    return "".join(chance.choices(letters, k=chance.choice([0, 1, 1, 2, 3, 4, 9, 10, 18, 19, 25, 300])))


@pytest.mark.parametrize("weak_hash", [False, True])
def test_the_reader_agrees_with_the_csv_module(tmp_path, monkeypatch, weak_hash):
    chance = random.Random(weak_hash)
    if weak_hash:
        monkeypatch.setattr(spans, "_MIXER", np.uint64(0))
    for _ in range(scaled(60)):
        monkeypatch.setattr(scan, "BLOCK", chance.choice([7, 64, 1 << 20]))
        monkeypatch.setattr(grid, "NUMBER_ROWS", chance.choice([3, 1 << 15]))
        monkeypatch.setattr(grid, "TEXT_ROWS", chance.choice([5, 1 << 18]))
        names = tuple("abcd"[: chance.randint(2, 4)])
        rows = [["k", *(random_cell(chance) for _ in names[1:])] for _ in range(chance.choice([0, 1, 5, 20, 150]))]
        text = io.StringIO()
        quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=chance.choice(",;\t|"), quoting=quoting).writerows([names, *rows])
        if rows and all(cell.startswith(" ") for row in rows for cell in row[1:] if cell):
            continue  # that is the padded dialect
        database = read(tmp_path, text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert database.columns("t") == names and len(database.rows("t")) == len(rows)
        for found, cells in zip(zip(*database.rows("t"), strict=True), zip(*rows, strict=True), strict=True):
            assert list(found) in (list(map(typed, cells)), [cell or None for cell in cells])  # or a column of codes


PIECES = [*'a1,,;\t|""\n\n\r -.é', "0", "234", "sep=", "1/2/2024", "25/1/2024", "2024-01-02T03:04", "b c"]
junk = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)


@seeded
@given(content=junk.map(str.encode) | st.binary(max_size=20), name=st.sampled_from(["t.csv", "t.tsv", "t.jsonl"]))
def test_any_file_is_refused_or_comes_back_byte_for_byte(tmp_path_factory, content, name):
    folder = tmp_path_factory.mktemp("any")
    try:
        database = read(folder, content, name)
    except RepairsatError as error:
        assert name in str(error)
        return
    write_database(database, folder / "out")
    assert (folder / "out" / name).read_bytes() == content
    fewer = edited(database, "t", range(1, len(database.table("t"))))
    write_database(fewer, folder / "fewer")
    assert contents(load(folder / "fewer").like(database)) == contents(fewer)


values = st.none() | st.integers() | st.decimals(-1000, 1000, places=3) | junk


@seeded
@given(
    rows=st.lists(st.tuples(values, values), max_size=4), out=st.sampled_from(["t.csv", "t.tsv", "t.jsonl", "t.sqlite"])
)
def test_any_table_reads_back_equal(tmp_path_factory, rows, out):
    assume(("", "") not in rows and not ((None, None) in rows and "" in dict(rows)))  # text files spell these as nulls
    for column in zip(*rows, strict=True) if out == "t.sqlite" else ():  # a long number makes its column such text
        assume("" not in column or not any(isinstance(cell, int) and abs(cell) >= 2**63 for cell in column))
    database = load({"t": {"a": ["first", *(row[0] for row in rows)], "b;": [None, *(row[1] for row in rows)]}})
    path = tmp_path_factory.mktemp("table") / out
    write_database(database, path)
    assert contents(load(path).like(database)) == contents(database)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_that_is_read_in_threads_gives_the_same_rows_warnings_and_errors(tmp_path, monkeypatch, line_end):
    lines = ["id,city", *(f"{at},town {at % 7}" for at in range(90))]
    lines[20], lines[40], lines[60] = "", ",", "id,city"

    def outcome():
        database = read(tmp_path, line_end.join(lines).encode())
        rows = database.rows("t")
        with pytest.raises(RepairsatError, match="line 92 has 3 cells"):
            read(tmp_path, line_end.join([*lines, "1,2,3", *lines[1:], "4"]).encode()).rows("t")
        return rows, database.warnings

    whole = outcome()
    monkeypatch.setattr(threads, "FEWEST_ROWS", 0)
    monkeypatch.setattr(scan, "BLOCK", 16)
    monkeypatch.setattr(grid, "NUMBER_ROWS", 9)
    monkeypatch.setattr(grid, "TEXT_ROWS", 11)
    assert outcome() == whole
