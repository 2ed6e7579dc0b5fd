"""TPC-H's tables from tpchgen-cli, clean or with rows that repeat a key. A size is the scale factor in thousandths."""

import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.cases import MissingDataError
from benchmarks.tables.files import write_spec
from benchmarks.tables.keyed import REPEATED

KEYS = {
    "region": "r_regionkey",
    "nation": "n_nationkey",
    "supplier": "s_suppkey",
    "customer": "c_custkey",
    "part": "p_partkey",
    "partsupp": "ps_partkey, ps_suppkey",
    "orders": "o_orderkey",
    "lineitem": "l_orderkey, l_linenumber",
}


def tpch_clean(folder: Path, thousandths: int) -> None:
    program = shutil.which("tpchgen-cli", path=Path(sys.executable).parent) or shutil.which("tpchgen-cli")
    if not program:
        raise MissingDataError("tpchgen-cli was not found; install it with: pip install tpchgen-cli")
    subprocess.run([program, "csv", "-s", str(thousandths / 1000), f"--output-dir={folder}"], check=True)
    write_spec(folder, [f"key {name}({key})" for name, key in KEYS.items()])


def tpch_dirty(folder: Path, thousandths: int) -> None:
    """Each added row has the key of one row and the other values of another."""
    tpch_clean(folder, thousandths)
    random = np.random.default_rng(9)
    with duckdb.connect() as connection:
        for name, key in KEYS.items():
            path = str(folder / f"{name}.csv")
            connection.execute("CREATE OR REPLACE TABLE t AS FROM read_csv(?, all_varchar = true)", [path])
            table = connection.table("t")
            keyed, other = random.integers(0, len(table), (2, round(len(table) * REPEATED)))
            connection.register("picks", {"place": np.arange(len(keyed)), "keyed": keyed, "other": other})
            cells = ", ".join(f"{'a' if column in key.split(', ') else 'b'}.{column}" for column in table.columns)
            connection.execute(
                f"INSERT INTO t SELECT {cells} FROM picks JOIN t a ON a.rowid = keyed JOIN t b ON b.rowid = other"
                " WHERE keyed <> other ORDER BY place"
            )
            table.write_csv(path)
