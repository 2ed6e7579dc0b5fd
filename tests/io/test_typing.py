import datetime
from decimal import Decimal

import numpy as np
import pandas
import polars
import pyarrow
import pytest

from repairsat import Problem, Spec
from repairsat.data.table import ReadOptions
from repairsat.errors import DataError, SpecError
from repairsat.io import load
from tests.io.helpers import read


def column(tmp_path, cells, **options):
    text = "a,b\n" + "".join(f'"{cell}",x\n' for cell in cells)
    return [row[0] for row in read(tmp_path, text, **options).rows("t")]


def test_each_cell_of_a_text_file_is_typed_by_itself(tmp_path):
    numbers = ["1907", "-3", "0.50", "0", "-0", "12345678901234567890", "0.1234567890123456789012345678901234"]
    texts = ["01907", "1e5", "NaN", "+1", ".5", "5.", "1.2.3", "-", "1-", "true", "１２", "1 2", "9" * 1001]
    assert column(tmp_path, [*numbers, *texts, ""]) == [*map(Decimal, numbers), *texts, None]


def test_types_and_nulls_override(tmp_path):
    assert column(tmp_path, ["1.50", "-0", "2024-01-01T00:00"], types={"A": "text"}) == [
        "1.50",
        "-0",
        "2024-01-01T00:00",
    ]
    spelled = ["007", "1e3", "1,234.5", "(7)", "7-", "−7", " +.5", "１２", "-$5", "3 €", "7.5%", "N/A"]
    wanted = [7, 1000, Decimal("1234.5"), -7, -7, -7, Decimal("0.5"), 12, -5, 3, Decimal("0.075"), None]
    assert column(tmp_path, spelled, types={"a": "number"}, nulls=("N/A",)) == wanted
    assert column(tmp_path, ["45322", "20240131", "31/1/24"], types={"a": "date"}) == ["2024-01-31"] * 3
    assert column(tmp_path, ["-999", "1", "NULL"], nulls=("-999", "NULL")) == [None, 1, None]


@pytest.mark.parametrize(
    ("kind", "cell"), [("number", "1,5"), ("number", "(1"), ("number", "e5"), ("number", "1$2"), ("date", "2024-02-30")]
)
def test_a_cell_that_defies_its_type_is_refused(tmp_path, kind, cell):
    with pytest.raises(DataError, match=f"line 3: column 'a' has .*no {kind}"):
        column(tmp_path, ["", cell], types={"a": kind})


def test_types_suggests_the_column(tmp_path):
    with pytest.raises(SpecError, match="Did you mean 'price'"):
        read(tmp_path, "price\n1\n", types={"prise": "text"})


@pytest.mark.parametrize("cells", [["01/02/2024", "03/04/2024"], ["13/02/2024", "02/13/2024"], ["31/01/24", "1/2/24"]])
def test_dates_of_unknown_order_stay_text_and_say_so(tmp_path, cells):
    database = read(tmp_path, "a\n" + "\n".join(cells))
    assert database.rows("t") == [(cell,) for cell in cells]
    assert "date_order" in database.warnings[0]
    with pytest.raises(DataError, match=r"line 2.*date_order"):
        database.require_settled("t", "a")


def test_the_order_of_dates_comes_from_the_spec_or_another_column(tmp_path):
    assert column(tmp_path, ["01/02/24 1:05 PM"], date_order="mdy") == ["2024-01-02 13:05:00"]
    assert read(tmp_path, "a,b\n01/02/2024,25/12/2024\n").rows("t") == [("2024-02-01", "2024-12-25")]


@pytest.mark.parametrize(
    "cell",
    [
        "Wednesday, January 31, 2024",
        "Wed 31 Jan 2024",
        "31st of January 2024",
        "January 31st, 2024",
        "31JAN2024",
        "31JAN2024:00:00:00",
        "31. Januar 2024",
        "Mi., 31.01.2024",
        "31 janv. 2024",
        "31 de enero de 2024",
        "31. 1. 2024",
        "2024-Jan-31",
        "2024年1月31日",
        "30/01/2024 24:00",
        "Tue, 30 Jan 2024 23:00:00 -0100",
        "31/Jan/2024:00:00:00 +0000",
        "Wed Jan 31 00:00:00 UTC 2024",
        "Jan 31, 2024 at 12:00\u202fa.m.",
    ],
)
def test_the_usual_spellings_of_a_date(tmp_path, cell):
    assert column(tmp_path, [cell]) == ["2024-01-31"]


def test_a_column_that_spells_one_value_in_two_ways(tmp_path):
    assert column(tmp_path, ["1.1", "1.10", "1.2.1", "2"]) == ["1.1", "1.10", "1.2.1", "2"]
    assert column(tmp_path, ["1.1", "1.10", "NA"]) == [Decimal("1.1"), Decimal("1.1"), "NA"]
    assert column(tmp_path, ["True", "TRUE", "false"]) == ["true", "true", "false"]
    assert column(tmp_path, ["9:00", "09:00"]) == ["09:00:00", "09:00:00"]
    assert column(tmp_path, ["True", "9:00"]) == ["True", "9:00"]


@pytest.mark.parametrize(("cell", "words"), [("1e5", "To read a number"), ("?", "set nulls"), (" x", "has spaces")])
def test_a_warning_finds_one_cell_among_many(tmp_path, cell, words):
    cells = [f"x{at}" if at % 2 else str(at) for at in range(4000)]
    (warning,) = read(tmp_path, "a,b\n" + "".join(f"x,{each}\n" for each in [*cells[:7], cell, *cells[7:]])).warnings
    assert "line 9" in warning and words in warning


def test_a_stray_date_or_a_version_is_no_date(tmp_path):
    for cells in (["x", "y", "25/12/2024"], ["1.2.10", "3.4.11"]):
        assert column(tmp_path, cells) == cells


def test_a_database_is_read_as_its_rules_call_for_and_keeps_its_cells(tmp_path, store):
    location = store.create(
        "CREATE TABLE t (id INTEGER, zip TEXT, amount TEXT, opens TIME, paid BOOLEAN);"
        "INSERT INTO t VALUES (1, '01234', '5.50', '09:00:00', true), (2, '10115', '1e1', '17:00:00', false),"
        " (3, '10115', '-1.0', '09:00:00', true);"
    )
    (tmp_path / "p.csv").write_text("zip,paid\n01234,True\n10115,FALSE\n10115,true\n")
    rules = ["fk t(zip, paid) -> p(zip, paid)", "check t: amount > 0 and opens <= '5:00 PM'"]
    before, repair = store.rows("t"), Problem(load(location, tmp_path / "p.csv"), Spec(hard=rules)).repair()
    assert [change.row[0] for change in repair.changes] == [3]
    assert not store.run(repair.sql())
    assert store.rows("t") == before[:2]


ZONED = datetime.datetime(2024, 1, 2, 1, 30, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
CELLS = {
    "whole": [2**60 + 1, None],
    "float": [0.1 + 0.2, 1e-7],
    "text": ["12", None],
    "flag": [True, None],
    "day": [datetime.date(2024, 1, 2), None],
    "moment": [ZONED, None],
    "exact": [Decimal("1.50"), None],
    "blob": [b"\x00\xff", None],
}
VALUES = [
    (
        2**60 + 1,
        Decimal("0.30000000000000004"),
        "12",
        "true",
        "2024-01-02",
        "2024-01-01 23:30:00",
        Decimal("1.5"),
        "\\x00ff",
    ),
    (None, Decimal("1e-7"), None, None, None, None, None, None),
]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pandas.DataFrame(CELLS | {"whole": pandas.array(CELLS["whole"], "Int64")}),
        lambda: pyarrow.table(CELLS).to_pandas(types_mapper=pandas.ArrowDtype),
        lambda: polars.DataFrame(CELLS),
        lambda: polars.LazyFrame(CELLS),
        lambda: pyarrow.table(CELLS),
        lambda: CELLS,
        lambda: (dict(zip(CELLS, row, strict=True)) for row in zip(*CELLS.values(), strict=True)),
    ],
)
def test_tables_in_memory_agree(make):
    database = load({"t": make()})
    assert (database.columns("t"), database.rows("t")) == (tuple(CELLS), VALUES)


def test_parquet_agrees_with_them(tmp_path):
    polars.DataFrame(CELLS).write_parquet(tmp_path / "t [1]*.parquet")
    assert load(tmp_path).rows("t [1]*") == VALUES


def test_floats_mean_their_shortest_spelling():
    random = np.random.default_rng(0)
    floats = [*random.random(300), *np.round(random.random(300) * 1e6, 3), 1e22, 1e15, 123456789012345.6, 5e-20]
    assert load({"t": {"a": list(map(float, floats))}}).rows("t") == [(Decimal(repr(float(x))),) for x in floats]
    frame = pandas.DataFrame({"a": np.array([0.1, np.nan, np.inf], np.float32)}).rename_axis("at")
    assert load({"t": frame}).rows("t") == [(0, Decimal("0.1")), (1, None), (2, "Infinity")]


def test_plain_rows():
    database = load({"t": [(1, True), (1.0, 1)], "single": ["x", 2], "none": []})
    assert (database.columns("t"), database.rows("t")) == (("column1", "column2"), [(1, "true"), (1, 1)])
    assert database.rows("single") == [("x",), (2,)]
    named = database.with_options({"t": ReadOptions(columns=("a", "b")), "none": ReadOptions(columns=("c",))})
    assert (named.columns("t"), named.columns("none")) == (("a", "b"), ("c",))
    with pytest.raises(DataError, match="row 2 has 1 cells"):
        load({"t": [(1, 2), (3,)]}).table("t")
    with pytest.raises(DataError, match="DataFrame"):
        load({"t": "t.csv"})


def test_json_lines(tmp_path):
    lines = '\ufeff{"a": 1.10, "b": "1"}\r\n\r\n{"c": [1, {"x": 0.5}], "a": 12345678901234567890.123, "b": false}'
    database = read(tmp_path, lines, "t.jsonl")
    assert database.rows("t") == [
        (Decimal("1.1"), "1", None),
        (Decimal("12345678901234567890.123"), "false", '[1,{"x":0.5}]'),
    ]
    assert database.place("t", 1).endswith("line 3")


@pytest.mark.parametrize("line", ["[1]", '{"a": 1', '{"a": 1e99999}', "[" * 5000, '{"a": 1} {"a": 2}'], ids=range(5))
def test_a_bad_json_line_is_named(tmp_path, line):
    with pytest.raises(DataError, match=r"t.jsonl, line 2"):
        read(tmp_path, '{"a": 0}\n' + line, "t.jsonl")
