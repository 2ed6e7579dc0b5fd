"""Parquet, Arrow and frames keep their types, and no number passes through a float."""

import datetime
import subprocess
import sys
import uuid
from decimal import Decimal

import pandas
import polars
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import repairsat
from repairsat.io import load, write_database
from tests.io.helpers import duckdb_run, edited, problem_of, verified

BIG = 1234567890123456789
UUIDS = [uuid.UUID(int=at) for at in range(3)]
# By column: its type, two stored cells, a new value, and that value as a cell.
COLUMNS = {
    "wide": (pa.decimal256(76, 38), [Decimal(f"{BIG}0001.12"), Decimal(f"{BIG}0001.13")], Decimal("1e-30"), None),
    "price": (pa.decimal128(9, 2), [Decimal("-1.50"), None], 7, None),
    "unsigned": (pa.uint64(), [2**64 - 1, 2**64 - 2], 2**63, None),
    "wait": (
        pa.duration("ms"),
        [datetime.timedelta(days=1), datetime.timedelta(seconds=-1.5)],
        "26:00:00",
        datetime.timedelta(hours=26),
    ),
    "at": (pa.timestamp("ns", "Europe/Berlin"), [1, 2], "1970-01-01 00:00:01", 10**9),
    "AT": (pa.time64("us"), [datetime.time(9), datetime.time(0, 0, 10)], "17:30:00", datetime.time(17, 30)),
    "size": (pa.dictionary(pa.int8(), pa.string(), ordered=True), ["S", "L"], "XL", None),
    "view": (pa.string_view(), ["a", None], "b", None),
    "blob": (pa.binary(2), [b"ab", b"cd"], "\\x00ff", b"\0\xff"),
    "id": (pa.uuid(), [each.bytes for each in UUIDS[:2]], str(UUIDS[2]), UUIDS[2].bytes),
    "map": (pa.map_(pa.string(), pa.int64()), [{"a": BIG}, None], '{"b":2}', {"b": 2}),
    "nested": (pa.list_(pa.struct({"x": pa.int64()})), [[{"x": BIG}, {"x": None}], []], '[{"x":1}]', [{"x": 1}]),
}
SCHEMA = pa.schema(
    [pa.field(name, each[0], metadata={"unit": name}) for name, each in COLUMNS.items()], {"owner": "me"}
)
TABLE = pa.table([pa.array(cells, kind) for kind, cells, _, _ in COLUMNS.values()], SCHEMA)
FORMS = {"parquet": (pq.write_table, pq.read_table), "feather": (pa.feather.write_feather, pa.feather.read_table)}


@pytest.mark.parametrize(
    ("source", "target"), [(one, other) for one in FORMS for other in FORMS] + [("memory", "memory")]
)
def test_every_type_and_all_metadata_stay(tmp_path, source, target):
    stored = TABLE
    if source != "memory":
        FORMS[source][0](TABLE, tmp_path / f"t.{source}")
        stored = FORMS[source][1](tmp_path / f"t.{source}")
    database = load({"t": TABLE} if source == "memory" else tmp_path)
    assert all(one != other for one, other in zip(*database.rows("t"), strict=True))
    repaired = edited(database, "t", [1, 0, [new for _, _, new, _ in COLUMNS.values()]])
    if target == "memory":
        written = repaired.to_arrow("t")
    else:
        write_database(repaired, tmp_path / f"out.{target}")
        written = FORMS[target][1](tmp_path / f"out.{target}")
    assert (
        written.schema.equals(stored.schema, check_metadata=source == target)
        and written.schema.metadata[b"owner"] == b"me"
    )
    for name, (kind, cells, new, cell) in COLUMNS.items():
        assert written[name].to_pylist() == pa.array([*cells[::-1], new if cell is None else cell], kind).to_pylist()


@pytest.mark.parametrize(
    "index", [pandas.Index(list("xyz"), name="name"), pandas.RangeIndex(5, 8, name="id"), pandas.Index([7, 5, 9])]
)
def test_pandas_finds_its_index_and_types(tmp_path, index):
    sizes = pandas.Categorical(["S", "S", "L"], ["S", "M", "L"], ordered=True)
    frame = pandas.DataFrame({"k": pandas.array([1, 1, None], "Int32"), "n": [1, 2, 3], "size": sizes}, index)
    frame.to_parquet(tmp_path / "t.parquet", compression="zstd")
    verified(problem_of(tmp_path / "t.parquet", "check t: n <> 2"), tmp_path / "out.parquet")
    pandas.testing.assert_frame_equal(pandas.read_parquet(tmp_path / "out.parquet"), frame.iloc[[0, 2]])
    assert pq.read_metadata(tmp_path / "out.parquet").row_group(0).column(0).compression == "ZSTD"


def test_the_types_of_other_writers_stay(tmp_path):
    cells = "n, INTERVAL 1 MONTH + INTERVAL (n) HOUR AS wait, '{}'::JSON AS j, uuid() AS u, 1.5::DECIMAL(4, 1) AS d"
    cells += ", [INTERVAL 1 DAY] AS waits, {'a': 1}::VARIANT AS v, '08:00:00+00'::TIMETZ AS z, 'infinity'::DATE AS e"
    duckdb_run(":memory:", f"COPY (SELECT {cells} FROM range(2) AS t(n)) TO '{tmp_path}/duck.parquet'")
    days = [datetime.datetime(9999, 12, 31), datetime.datetime(2024, 1, 1)]
    pq.write_table(pa.table({"n": [1, 0], "day": days}), tmp_path / "spark.parquet", flavor="spark", store_schema=False)
    verified(problem_of(tmp_path, "check duck: n > 0", "check spark: n > 0"), tmp_path / "out")
    for name in ("duck", "spark"):
        for query in (
            "DESCRIBE FROM '{}'",
            "SELECT t::VARCHAR FROM '{}' AS t WHERE n = 1",
        ):
            old, new = (
                duckdb_run(":memory:", query.format(folder / f"{name}.parquet"))
                for folder in (tmp_path, tmp_path / "out")
            )
            assert [row[:2] for row in old] == [row[:2] for row in new]


def test_a_required_column_takes_no_null(tmp_path):
    pq.write_table(pa.table([[1]], pa.schema([pa.field("a", pa.int64(), nullable=False)])), tmp_path / "t.parquet")
    with pytest.raises(repairsat.DataError, match="cannot hold null in the column 'a'"):
        write_database(edited(load(tmp_path), "t", [[None]]), tmp_path / "out.parquet")


IDS = [BIG, BIG + 1, None]
FRAMES = {
    "category": lambda: pandas.DataFrame({"id": pandas.Categorical(IDS)}),
    "nullable": lambda: pandas.DataFrame({"id": pandas.array(IDS, "UInt64")}),
    "object": lambda: pandas.DataFrame({"id": pandas.Series(IDS, dtype=object)}),
    "arrow": lambda: pandas.DataFrame({"id": pandas.array(IDS, "int64[pyarrow]")}),
    "arrow dictionary": lambda: pa.table({"id": pa.array(IDS).dictionary_encode()}).to_pandas(
        types_mapper=pandas.ArrowDtype
    ),
    "polars": lambda: polars.DataFrame({"id": IDS}, {"id": polars.UInt64}),
    "polars decimal": lambda: polars.DataFrame({"id": IDS}).cast(polars.Decimal(30, 2)),
}


@pytest.mark.parametrize("form", FRAMES)
def test_long_numbers_in_a_frame_keep_their_digits_and_type(form):
    frame = FRAMES[form]()
    database = load({"t": frame})
    assert database.rows("t") == [(each,) for each in IDS]
    repaired = edited(database, "t", [1, 2, [BIG + 2]])
    back = repaired.to_polars("t") if "polars" in form else repaired.to_pandas("t")
    assert load({"t": back}).rows("t") == [(BIG + 1,), (None,), (BIG + 2,)]
    assert str(back["id"].dtype) == str(frame["id"].dtype)


def test_a_new_null_keeps_the_zone_and_never_becomes_false():
    frame = pandas.DataFrame({"at": pandas.to_datetime([1], utc=True).tz_convert("Asia/Tokyo"), "ok": [True]})
    back = edited(load({"t": frame}), "t", [0, [None, None]]).to_pandas("t")
    assert back["at"].dtype == frame["at"].dtype and back.isna().values.tolist() == [[False, False], [True, True]]


def test_reading_parquet_imports_neither_pandas_nor_duckdb(tmp_path):
    pq.write_table(TABLE.select(["price", "unsigned", "at", "size"]), tmp_path / "t.parquet")
    code = "import sys, repairsat; repairsat.load(sys.argv[1]).rows('t'); print(*sys.modules)"
    imported = set(
        subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True).stdout.split()
    )
    assert "pyarrow" in imported and not imported & {"pandas", "duckdb"}
