"""Frames into a problem, and its repair and answers back into frames."""

import datetime
import sys
from decimal import Decimal

import pandas
import polars
import pyarrow
import pytest

import repairsat
from tests.io.helpers import contents, edited

GIVEN = pyarrow.table(
    {
        "zip": pyarrow.array([1, 1, 1, 2], pyarrow.int16()),
        "city": pyarrow.array(["Berlni", "Berlin", "Berlin", "Bonn"]).dictionary_encode(),
        "seen": pyarrow.array([0, 1000, 2000, None], pyarrow.timestamp("ms", "Europe/Berlin")),
        "share": pyarrow.array([0.1, None, 2, 3], pyarrow.float32()),
    }
)
LIBRARIES = {"to_pandas": pyarrow.Table.to_pandas, "to_polars": polars.from_arrow, "to_arrow": lambda table: table}
SPEC = {"hard": ["fd t: zip -> city"]}


@pytest.mark.parametrize("method", LIBRARIES)
@pytest.mark.parametrize("allow", ["delete", "update"])
def test_a_repaired_frame_keeps_its_types(method, allow):
    relations = {"t": {"update_columns": ["city"]}}
    spec = repairsat.Spec(**SPEC, allow=[allow], relations=relations if allow == "update" else {})
    repair = repairsat.Problem(repairsat.load({"t": LIBRARIES[method](GIVEN)}), spec).repair()
    wanted = GIVEN.slice(1) if allow == "delete" else GIVEN.set_column(1, "city", GIVEN["city"].take([1, 1, 2, 3]))
    assert getattr(repair.database, method)("t").equals(LIBRARIES[method](wanted))


PLAIN = {
    "whole": [2**60 + 1, None],
    "float": [Decimal("0.1"), 2],
    "long": [Decimal("12345678901234567890.5"), Decimal("0.001")],
    "text": ["007", None],
    "flag": ["true", None],
    "day": ["2024-01-02", None],
    "moment": ["2024-01-02", "1500-01-02 03:04:05.25"],
    "nothing": [None, None],
}


@pytest.mark.parametrize("method", LIBRARIES)
def test_any_table_goes_into_a_frame_and_back_equal(method):
    database = repairsat.load({"t": PLAIN, "empty": {"a": []}})
    frames = {name: getattr(database, method)(name) for name in database.relations}
    assert contents(repairsat.load(frames)) == contents(database)


def test_columns_get_their_usual_types():
    database = repairsat.load({"t": PLAIN | {"mixed": [1, "a"], "huge": [10**50, None]}})
    assert database.to_arrow("t").to_pylist()[0] == {
        "whole": 2**60 + 1,
        "float": 0.1,
        "long": Decimal("12345678901234567890.5"),
        "text": "007",
        "flag": True,
        "day": datetime.date(2024, 1, 2),
        "moment": datetime.datetime(2024, 1, 2),
        "nothing": None,
        "mixed": "1",
        "huge": str(10**50),
    }
    assert database.to_polars("t")["mixed"].to_list() == ["1", "a"]
    assert database.to_pandas("t")["mixed"].tolist() == [1, "a"]


def test_a_new_value_retypes_only_its_column():
    frame = edited(repairsat.load({"t": GIVEN}), "t", [(0, {"zip": 70_000})]).to_arrow("t")
    assert frame["zip"].to_pylist() == [70_000] and frame.schema.types[1:] == GIVEN.schema.types[1:]


def test_answers_go_into_frames():
    problem = repairsat.Problem(repairsat.load({"t": GIVEN.to_pandas()}), repairsat.Spec(**SPEC))
    answers, wanted = problem.certain_answers("SELECT zip, city FROM t"), {"zip": [1, 2], "city": ["Berlin", "Bonn"]}
    assert answers.to_pandas().equals(pandas.DataFrame(wanted)) and answers.to_polars().equals(polars.DataFrame(wanted))


def test_a_stream_serves_more_than_one_spec():
    database = repairsat.load({"t": GIVEN.to_reader()})
    assert len(database.rows("t")) == 4
    spec = repairsat.Spec(**SPEC, relations={"t": {"nulls": ["?"]}})
    assert len(repairsat.Problem(database, spec).repair().database.rows("t")) == 3


def test_a_missing_library_or_relation_is_named(monkeypatch):
    database = repairsat.load({"stock": [(1,)]})
    with pytest.raises(repairsat.DataError, match="Did you mean 'stock'"):
        database.to_pandas("stok")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(repairsat.DataError, match="pip install pyarrow"):
        database.to_arrow("stock")
