"""Screening on a cluster of two executor processes. `make spark` runs this, since it needs Java."""

import datetime
import json
import os
import subprocess
import sys

import pyarrow
import pytest
from pyspark.sql import SparkSession

import repairsat
from tests.screening.cases import random_case
from tests.screening.compare import assert_same, screening
from tests.screening.odd_cells import CHECKS, assert_check_is_screened, odd_cells
from tests.screening.stores import in_parquet
from tests.seeds import scaled

SEEDS = scaled(4)
CLUSTER = "local-cluster[2,1,1024]"
os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_SCALA_VERSION": "2.13"}


@pytest.fixture(scope="module")
def spark():
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "America/New_York",  # no result may depend on it
        "spark.sql.adaptive.enabled": "false",  # these two only save time on tiny tables
        "spark.sql.codegen.wholeStage": "false",
    }
    session = SparkSession.builder.master(CLUSTER).config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(scope="module")
def odd_frame(spark):
    return spark.createDataFrame(odd_cells()).coalesce(1)


@pytest.mark.parametrize("given", ["files", "frames"])
def test_screening_changes_no_result(given, spark, tmp_path):
    first, left_out = 3000 if given == "files" else 4000, []
    for seed in range(first, first + SEEDS):
        print("seed", seed)
        case, out = random_case(seed), tmp_path / f"out{seed}"
        if given == "files":
            data = in_parquet(case.tables, tmp_path / f"data {seed}", parts=seed % 3 == 1, beside_csv=seed % 2 == 1)
            left_out.append(assert_same(case, data, out, thorough=False, spark=spark))
        else:
            frames = {name: spark.createDataFrame(table) for name, table in case.tables.items()}
            whole = {name: frame.toArrow() for name, frame in frames.items()}
            left_out.append(assert_same(case, frames, out, whole=whole, thorough=False))
    assert sum(rows >= 20 for rows in left_out) >= SEEDS / 2, left_out


@pytest.mark.parametrize("check", CHECKS)
def test_spark_passes_every_row_that_breaks_a_check(check, odd_frame):
    assert_check_is_screened(check, {"t": odd_frame}, {"t": odd_frame.toArrow()})


def test_there_are_two_executor_processes(spark):
    def process(_):
        import os
        import time

        time.sleep(0.5)  # or one executor may take every task
        return [os.environ["SPARK_LOCAL_DIRS"]]

    assert len(set(spark.sparkContext.parallelize(range(6), 6).flatMap(process).collect())) == 2


def test_a_repair_comes_back_as_a_frame_with_its_schema(spark):
    noon = datetime.datetime(2024, 1, 31, 12, tzinfo=datetime.UTC)
    rows = [(at, at % 50, noon, [at], "NEW" if at else "new") for at in range(200)]
    rows += [(7, 7, noon - datetime.timedelta(days=1), [], "old"), (200, 99, noon, None, "orphan")]
    schema = "id int, customer bigint, `last.seen` timestamp, items array<int>, status string collate utf8_lcase"
    orders, customers = spark.createDataFrame(rows, schema), spark.range(50)
    spec = repairsat.Spec(
        hard=["key orders(id)", {"formula": "fk orders(customer) -> customers(id)", "remedy": "set null"}],
        relations={"orders": {"prefer": ['"last.seen" desc']}},
    )
    with screening():
        problem = repairsat.Problem(repairsat.load({"orders": orders, "customers": customers}), spec)
        repaired = problem.repair().database.to_spark("orders")
        assert problem.certain_answers("SELECT id FROM orders WHERE status = 'new'") == [(0,)]
    assert repaired.schema == orders.schema
    found, wanted = repaired.orderBy("id").collect(), orders.filter("status <> 'old'").orderBy("id").collect()
    assert found == [*wanted[:-1], (200, None, *wanted[-1][2:])]


def test_a_spec_that_cannot_be_screened_is_solved_on_the_driver(spark):
    frame = spark.createDataFrame(pyarrow.table({"zip": [1, 1, 1], "city": ["Ulm", "Ulm", "Uml"], "id": [1, 2, 3]}))
    spec = repairsat.Spec(hard=["fd t: zip -> city"], allow=["update"])
    problem = repairsat.Problem(repairsat.load({"t": frame}), spec)
    assert {row.city for row in problem.repair().database.to_spark("t").collect()} == {"Ulm"}
    assert "because it allows updates of t. So all the rows are loaded" in problem.warnings[0]


def test_the_command_starts_its_own_session(tmp_path):
    data = in_parquet({"t": pyarrow.table({"id": [*range(5000), 7], "n": range(5001)})}, tmp_path / "data")
    command = [sys.executable, "-m", "repairsat", "repair", data, "--rule", "key t(id)", "--json"]
    run = subprocess.run([*command, "--spark", CLUSTER, "-o", tmp_path / "out"], capture_output=True, check=True)
    assert json.loads(run.stdout)["rows"] == {"t": {"before": 5001, "after": 5000}}
    assert len(repairsat.load(tmp_path / "out").rows("t")) == 5000
