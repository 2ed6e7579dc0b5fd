"""Spark DataFrames."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.database import Database
from repairsat.data.table import Original, ReadOptions, Table
from repairsat.errors import DataError
from repairsat.io.arrow.columns import column_of, is_string
from repairsat.io.arrow.row_groups import rows_of
from repairsat.io.arrow.tables import edited_table
from repairsat.io.edits import Edits
from repairsat.io.engines.duckdb import as_arrow
from repairsat.io.engines.spark import FrameScan, SparkEngine, run_job, spark_faults
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched, reading_of


class SparkSource(BaseSource):
    kind = Kind.MEMORY

    def __init__(self, name: str, frame: Any) -> None:
        super().__init__(name, f"The DataFrame {name}")
        if frame.isStreaming:
            raise DataError(f"{self.location} is a stream, which has no fixed rows. Give a DataFrame of a snapshot.")
        self.frame, self._failure = frame, f"{self.location} cannot be read"
        self.numbered: Callable[[], Any] = cache(self._numbered)  # shared by the copies of this source

    def _numbered(self) -> Any:
        """With the columns c0, c1 and so on, and r. A DataFrame may give other rows each time that it is computed, so
        the executors keep these. If one is lost, the next job fails."""
        cells = self.frame.toDF(*(f"c{at}" for at in range(len(self.frame.columns))))
        job = cells.selectExpr("*", "monotonically_increasing_id() AS r").localCheckpoint
        return run_job(self.frame.sparkSession, job, self._failure)

    def scan(self, spark: Any) -> FrameScan:
        return FrameScan(self, SparkEngine(self.frame.sparkSession))

    def arrow_table(self) -> Any:
        if self.excerpt and self.excerpt.fetched is not None:
            return self.excerpt.fetched
        chosen = self._joined(self.excerpt.rows, "semi") if self.excerpt else self.numbered()
        table = run_job(self.frame.sparkSession, chosen.toArrow, self._failure)
        table = rows_of(table.drop_columns("r"), np.argsort(np.asarray(table["r"]))).rename_columns(self.frame.columns)
        if self.excerpt:
            self.excerpt.fetched = table
        return table

    def _joined(self, rows: Ints, how: str) -> Any:
        with spark_faults(self._failure):
            return self.numbered().join(self.frame.sparkSession.createDataFrame(as_arrow(rows)), "r", how)

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        table = self.arrow_table()
        return Fetched(table.schema.names, list(map(column_of, table.columns)), detail=table.schema)

    def stores_strings(self, table: Table, column: int) -> bool:
        how = reading_of(table)
        return is_string(how.detail.types[how.positions[column]])

    def repaired(self, edits: Edits) -> Any:
        """Only the changed rows travel to the cluster."""
        if edits.is_empty:
            return self.numbered().drop("r").toDF(*self.frame.columns)
        numbers = self.excerpt.rows if self.excerpt else self.scan(None).in_order(None)
        gone = numbers[np.concatenate([edits.deleted, edits.base_rows[edits.updated]])]
        arriving = rows_of(edited_table(self.arrow_table(), edits), np.concatenate([edits.updated, edits.inserted]))
        kept = self._joined(gone, "anti").drop("r").toDF(*self.frame.columns)
        with spark_faults(f"{self.location} cannot take the changed rows"):
            return kept.union(self.frame.sparkSession.createDataFrame(arriving, kept.schema)) if len(arriving) else kept


def to_spark(database: Database, relation: str) -> Any:
    if isinstance(source := database.sources[relation], SparkSource):
        return source.repaired(Edits.of(database, relation))
    from pyspark.sql import SparkSession

    if (spark := SparkSession.getActiveSession()) is None:
        raise DataError("This needs a Spark session. Start one with SparkSession.builder.getOrCreate().")
    with spark_faults(f"{relation} cannot be made a Spark DataFrame"):
        return spark.createDataFrame(database.to_arrow(relation))
