"""Spark as the engine for its DataFrames and for Parquet files."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from repairsat.arrays import Ints
from repairsat.errors import DataError, SpecError
from repairsat.frozen import frozen
from repairsat.io.engines.duckdb import as_arrow
from repairsat.io.engines.engine import Engine
from repairsat.io.engines.scan import Scan, StoredColumn
from repairsat.io.engines.waiting import interruptible
from repairsat.io.schema import Family

if TYPE_CHECKING:
    from repairsat.io.formats.spark import SparkSource

_FAMILIES = {
    "double": Family.DOUBLE,
    "float": Family.SINGLE,
    "string": Family.TEXT,
    "varchar": Family.TEXT,
    "date": Family.DATE,
    "timestamp_ntz": Family.TIMESTAMP,
    "boolean": Family.BOOLEAN,
}
_DIGITS = {"byte": 3, "short": 5, "integer": 10, "long": 19}


def spark_session(given: Any) -> Any:
    """For the address of a master. A session is taken as it is."""
    if not isinstance(given, str):
        if not type(given).__module__.startswith("pyspark") or not hasattr(given, "createDataFrame"):
            raise SpecError(f"`spark` takes a SparkSession or the address of a master, not {type(given).__name__}.")
        return given
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise SpecError("--spark needs PySpark. Install repairsat with its extra: repairsat[spark].") from None
    if given.startswith("local-cluster"):  # its workers would look for this in a folder that pip does not install
        os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")
    quiet = {"spark.ui.showConsoleProgress": "false", "spark.log.level": "OFF"}
    with spark_faults(f"Spark cannot be started with the master {given!r}"):
        return SparkSession.builder.master(given).appName("repairsat").config(map=quiet).getOrCreate()


@contextmanager
def spark_faults(message: str) -> Iterator[None]:
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        yield
    except (PySparkException, Py4JError) as error:
        cause = str(getattr(error, "java_exception", error)).strip().partition("\n")[0].rstrip(".")
        advice = " It needs Java 17 or later." * ("JAVA_GATEWAY" in cause)
        raise DataError(f"{message}: {cause}.{advice}") from error


def run_job(spark: Any, job: Callable[[], Any], message: str) -> Any:
    """A deadline or Ctrl-C cancels the job, and no other in the same session."""
    tag = f"repairsat-{uuid.uuid4().hex}"

    def tagged() -> Any:
        spark.addTag(tag)
        return job()

    with spark_faults(message):
        return interruptible(tagged, lambda: spark.interruptTag(tag))


class SparkQuery:
    def __init__(self, spark: Any, stack: ExitStack) -> None:
        self._spark, self._stack = spark, stack

    def table_of(self, data: Any) -> str:
        """The name under which a DataFrame or an Arrow table can be read."""
        name = f"repairsat_{uuid.uuid4().hex}"
        (data if hasattr(data, "sparkSession") else self._spark.createDataFrame(data)).createTempView(name)
        self._stack.callback(self._spark.catalog.dropTempView, name)
        return name

    def listing(self, rows: Ints) -> str:
        return f"SELECT r FROM {self.table_of(as_arrow(rows))}"

    def integers(self, sql: str) -> list[Ints]:
        table = run_job(self._spark, lambda: self._spark.sql(sql).toArrow(), "Spark cannot screen the tables")
        return [np.asarray(column, np.int64) for column in table.columns]


@frozen
class SparkEngine(Engine):
    spark: Any
    dialect, title = "spark", "Spark"

    @contextmanager
    def session(self) -> Iterator[SparkQuery]:
        with spark_faults("Spark cannot screen the tables"), ExitStack() as stack:
            yield SparkQuery(self.spark, stack)


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def spark_column(cell: str, kind: Any) -> StoredColumn:
    name = kind.typeName()
    if name in _DIGITS:
        return StoredColumn(cell, Family.INTEGER, _DIGITS[name])
    if name == "decimal":
        return StoredColumn(cell, Family.DECIMAL, kind.precision, kind.scale)
    if name == "timestamp":  # a cast would give the time in the session's zone
        since = f"unix_micros({cell}) * INTERVAL '0.000001' SECOND"
        return StoredColumn(f"TIMESTAMP_NTZ '1970-01-01 00:00:00' + {since}", Family.TIMESTAMP)
    if name in ("double", "float"):  # by a file's least and greatest values, which leave NaN out, it would skip rows
        return StoredColumn(f"nanvl({cell}, CAST('NaN' AS {name}))", _FAMILIES[name])
    if name == "binary":
        return StoredColumn(f"hex({cell})", Family.SPELLED)
    if (family := _FAMILIES.get(name, Family.OTHER)) in (Family.TEXT, Family.OTHER):
        return StoredColumn(f"CAST({cell} AS STRING COLLATE UTF8_BINARY)", family)
    return StoredColumn(cell, family)


class FrameScan(Scan):
    source: SparkSource

    @cached_property
    def columns(self) -> list[StoredColumn]:
        return [spark_column(f"c{at}", each.dataType) for at, each in enumerate(self.source.frame.schema)]

    def numbered(self, session: SparkQuery) -> tuple[str, str]:
        return "r", session.table_of(self.source.numbered())
