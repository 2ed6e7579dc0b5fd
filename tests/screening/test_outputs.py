"""What is written of a screened table is what would be written of the whole."""

import pandas
import pyarrow
import pytest
from pyarrow import parquet

import repairsat
from tests.io.conftest import postgres, store  # noqa: F401 - fixtures
from tests.screening.compare import rows_left_out, screening
from tests.screening.stores import in_duckdb, in_parquet

SPEC = repairsat.Spec(
    hard=[
        "key orders(id)",
        {"formula": "fk orders(customer) -> customers(id)", "remedy": "insert"},
        {"formula": "fk orders(weight) -> customers(id)", "remedy": "set null"},
    ],
    relations={"orders": {"prefer": ["price desc"]}},
)


def shop():
    """Order 7 is there twice, order 30 lacks its customer, and order 50 its weight. Only late rows have cents."""
    rows = [{"id": id, "customer": id % 5, "weight": id % 2, "price": id + 0.5 * (id > 60)} for id in range(80)]
    rows[30]["customer"], rows[50]["weight"] = 9, 8
    orders = pyarrow.Table.from_pylist([*rows, rows[7] | {"price": 0.0}])
    return {"orders": orders, "customers": pyarrow.table({"id": range(5), "name": list("abcde")})}


def both_repairs(data, spec=SPEC):
    whole = repairsat.Problem(repairsat.load(data), spec).repair()
    with screening():
        problem = repairsat.Problem(repairsat.load(data), spec)
        screened = problem.repair()
    assert rows_left_out(problem) > 40 and screened.changes == whole.changes and screened.rows == whole.rows
    return whole, screened


@pytest.mark.parametrize(
    ("source", "out"),
    [
        *(("files", out) for out in ("same", "out.csv/", "out.sqlite")),
        *(("parts", out) for out in ("same", "out.parquet/")),
        *(("duckdb", out) for out in ("out.duckdb", "out.parquet/")),
    ],
)
def test_each_output_has_all_the_rows(source, out, tmp_path):
    if source == "duckdb":
        data = in_duckdb(shop(), tmp_path / "shop.duckdb")
    else:
        data = in_parquet(shop(), tmp_path / "shop", parts=source == "parts")
    written = []
    for name, repair in zip(("whole", "screened"), both_repairs(data), strict=True):
        with screening():
            repair.write(f"{tmp_path}/{name}-{out}")
        repair.write_removed(tmp_path / f"{name}.csv")
        back = repairsat.Problem(repairsat.load(f"{tmp_path}/{name}-{out}"), SPEC).repair().database
        tables = [sorted(back.rows(each), key=repr) for each in ("orders", "customers")]
        written.append((tables, (tmp_path / f"{name}.csv").read_text()))
    assert written[0] == written[1] and list(map(len, written[1][0])) == [80, 6]


@pytest.mark.parametrize("old_timestamps", [False, True])
def test_a_parquet_file_keeps_its_order_types_and_index(old_timestamps, tmp_path):
    frame = shop()["orders"].to_pandas().assign(kind=pandas.Categorical(["x", "y", "x"] * 27), items=[[1, 2]] * 81)
    frame["seen"] = pandas.date_range("2024-01-31", periods=81, freq="h", unit="us")
    options = {"row_group_size": 25, "compression": "zstd", "use_deprecated_int96_timestamps": old_timestamps}
    frame.to_parquet(tmp_path / "orders.parquet", **options)
    spec = repairsat.Spec(hard=["key orders(id)"], relations={"orders": {"prefer": ["seen desc"]}})
    with screening():
        both_repairs(tmp_path / "orders.parquet", repairsat.Spec(hard=["check orders: price > 0"]))
        repairsat.Problem(repairsat.load(tmp_path / "orders.parquet"), spec).repair().write(tmp_path / "out.parquet")
    wanted = pandas.read_parquet(tmp_path / "orders.parquet").drop(7).reset_index(drop=True)
    pandas.testing.assert_frame_equal(pandas.read_parquet(tmp_path / "out.parquet"), wanted)
    stored = parquet.read_metadata(tmp_path / "out.parquet")
    assert (stored.num_row_groups, stored.row_group(0).column(0).compression) == (4, "ZSTD")


def test_the_repaired_database_has_all_the_rows(tmp_path):
    data = in_parquet(shop(), tmp_path / "shop")
    whole, screened = both_repairs(data)
    assert screened.database.rows("orders") == whole.database.rows("orders")
    assert screened.database.to_arrow("customers") == whole.database.to_arrow("customers")
    with screening():
        assert repairsat.Problem(screened.database, SPEC).repair().rows["orders"] == repairsat.RowCount(80, 80)
        assert repairsat.Problem(repairsat.load(data), SPEC).verify(screened.database)


@pytest.mark.parametrize("store", ["duckdb", "postgres"], indirect=True)
def test_the_script_applies(store):  # noqa: F811
    values = {name: ", ".join(str(tuple(row.values())) for row in table.to_pylist()) for name, table in shop().items()}
    location = store.create(
        "CREATE TABLE orders (id int, customer int, weight int, price numeric(5, 1));"
        "CREATE TABLE customers (id int PRIMARY KEY, name text);"
        + "".join(f"INSERT INTO {name} VALUES {rows};" for name, rows in values.items())
    )
    whole, screened = both_repairs(location)
    wanted = sorted(whole.database.rows("orders"))
    assert not store.run(screened.sql())
    assert store.rows("orders") == wanted and store.rows("customers")[-1] == (9, None)
