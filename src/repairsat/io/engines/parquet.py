"""A table in one or more Parquet files, for DuckDB or Spark to scan. Its rows are numbered through all the files."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

import numpy as np
import pyarrow

from repairsat.arrays import NONE, Ints, concatenate, offsets_of
from repairsat.io.arrow.parquet import ParquetSource
from repairsat.io.cells import numbers
from repairsat.io.engines import scan
from repairsat.io.engines.arrow_types import family_of
from repairsat.io.engines.duckdb import DuckEngine, DuckSession, stored_column
from repairsat.io.engines.memory import bytes_for
from repairsat.io.engines.scan import Scan, StoredColumn
from repairsat.io.engines.spark import SparkEngine, SparkQuery, quoted, run_job, spark_column
from repairsat.io.inputs.parts import PartsSource, partition_of
from repairsat.io.schema import Family, quote_name
from repairsat.io.source import BaseSource

_ENGINES_OWN = {"", "file_row_number", "file_index", "_metadata"}  # a stored column would hide the engine's
_SAMPLED_GROUPS = 8


def scan_of(source: BaseSource, files: Sequence[ParquetSource], spark: Any) -> ParquetScan | None:
    """None if an engine would not see the columns that we read."""
    found = ParquetScan(source, files, spark)
    folded = {name.casefold() for name in found.names}
    is_plain = len(folded) == len(found.names) and folded.isdisjoint(_ENGINES_OWN)
    types = {(field.name, field.type) for file in files for field in file.layout.schema}
    kinds = {(name, family_of(kind)) for name, kind in types if not pyarrow.types.is_null(kind)}
    stored = {name for name, _ in types}
    agree = len(kinds) == len(dict(kinds)) and stored <= set(found.names) and stored.isdisjoint(found.keys)
    return found if is_plain and agree and all(file.layout.is_plain for file in files) else None


class ParquetScan(Scan):
    """A folder such as `year=2024` adds a column, whose cells the engine gets as a list with one for each file."""

    def __init__(self, source: BaseSource, files: Sequence[ParquetSource], spark: Any) -> None:
        super().__init__(source, SparkEngine(spark) if spark else DuckEngine())
        self.files = files
        partitions = [partition_of(file) if isinstance(source, PartsSource) else {} for file in files]
        self.keys = {key: [each.get(key) for each in partitions] for own in partitions for key in own}
        self.stored = max((file.layout.schema.names for file in files), key=len)
        self.names = [*self.stored, *self.keys]
        self.starts = offsets_of(np.array([file.layout.starts[-1] for file in files], np.int64))
        self.size = int(self.starts[-1])

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, len(self.names)

    @property
    def bytes_in_memory(self) -> int:
        return bytes_for(*self.shape) + sum(file.layout.bytes_of_texts for file in self.files)

    @cached_property
    def columns(self) -> list[StoredColumn]:
        return [*map(self._stored_column, self.stored), *map(self._key_column, range(len(self.keys)))]

    def _stored_column(self, name: str) -> StoredColumn:
        files = [file for file in self.files if name in file.layout.schema.names]
        kinds = [file.layout.schema.field(name).type for file in files]
        family, digits, scale = family_of(next((kind for kind in kinds if kind != pyarrow.null()), kinds[0]))
        if isinstance(self.engine, SparkEngine):
            column = spark_column(quoted(name), self._frame.schema[name].dataType)
        else:
            column = stored_column(quote_name(name), family, digits, scale)
        is_cut = family is Family.TIMESTAMP and any(file.layout.has_nanoseconds(name) for file in files)
        is_misread = column.family is not family and family is not Family.INTEGER  # Spark has no unsigned integers
        return StoredColumn(column.sql, Family.OTHER) if is_cut or is_misread else column

    @cached_property
    def _key_cells(self) -> list[Any]:
        """They are spelled as in a text file, so 2024 is a number."""
        arrays = []
        for texts in self.keys.values():
            are_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts if text is not None)
            arrays.append(pyarrow.array(texts, pyarrow.string()).cast("int64" if are_whole else "string"))
        return arrays

    def _key_column(self, at: int) -> StoredColumn:
        cells = self._key_cells[at]
        family, digits, _ = family_of(cells.type)
        if family is Family.TEXT and any(not t or numbers.loose(t) is not None for t in cells.drop_null().to_pylist()):
            family = Family.OTHER
        return StoredColumn(f"repairsat_key{at}", family, digits)

    def numbered(self, session: DuckSession | SparkQuery) -> tuple[str, str]:
        paths = [file.file.on_disk() for file in self.files]  # fails if one has changed
        if isinstance(session, SparkQuery):
            row, file, names = "repairsat_row", "repairsat_file", self._names_in_spark
            numbered = ["*", f"_metadata.row_index AS {row}", f"_metadata.file_path AS {file}"]
            table = session.table_of(self._frame.selectExpr(*numbered))
        else:
            from repairsat.io.formats.duck import file_name

            row, file, names = "file_row_number", "file_index", pyarrow.array(range(len(paths)), pyarrow.uint64())
            listed = ", ".join(map(file_name, paths))
            # A file's least and greatest values leave NaN out, so they must not be used to skip floats.
            table = f"read_parquet([{listed}], hive_partitioning = false, union_by_name = true, can_have_nan = true)"
        if len(paths) == 1 and not self.keys:
            return row, table
        given = [names, pyarrow.array(self.starts[:-1].tolist(), pyarrow.int64()), *self._key_cells]
        columns = ["repairsat_name", "repairsat_start", *(f"repairsat_key{at}" for at in range(len(self.keys)))]
        files = session.table_of(pyarrow.Table.from_arrays(given, columns))
        return f"repairsat_start + {row}", f"{table} JOIN {files} ON {file} = repairsat_name"

    @cached_property
    def _frame(self) -> Any:
        assert isinstance(self.engine, SparkEngine)
        spark, paths = self.engine.spark, [file.file.on_disk() for file in self.files]
        is_uniform = all(file.layout.schema == self.files[0].layout.schema for file in self.files)
        # With this option Spark takes no columns from the folders' names.
        reader = spark.read.options(recursiveFileLookup=True, mergeSchema=not is_uniform)
        patterns = ["file://" + re.sub(r"[*?\[\]{}\\]", r"\\\g<0>", str(path)) for path in paths]
        return run_job(spark, lambda: reader.parquet(*patterns), f"Spark cannot read {self.source.location}")

    @cached_property
    def _names_in_spark(self) -> Any:
        """For each file. One with no rows has none."""
        if len(self.files) == 1 and not self.keys:
            return None
        job = self._frame.select("_metadata.file_path").distinct().collect
        found = run_job(self._frame.sparkSession, job, f"Spark cannot read {self.source.location}")
        by_path = {Path(unquote(urlparse(name).path)).resolve(): name for (name,) in found}
        names = [by_path[file.file.on_disk().resolve()] if file.layout.starts[-1] else "" for file in self.files]
        return pyarrow.array(names, pyarrow.string())

    @cached_property
    def _borders(self) -> Ints:
        """Where each row group starts, and where the last one ends."""
        starts = (start + file.layout.starts for start, file in zip(self.starts, self.files, strict=False))
        return np.unique(concatenate(starts))

    def _sample(self) -> Ints:
        """From the start of a few row groups, since a row can only be reached by unpacking those before it."""
        groups = list(pairwise(self._borders.tolist()))
        chosen = [
            groups[at] for at in np.unique(np.linspace(0, len(groups) - 1, _SAMPLED_GROUPS).astype(int)) if groups
        ]
        count = max(scan.SAMPLE_ROWS // max(len(chosen), 1), 1)
        spread = (np.linspace(start, min(stop, start + scan.BATCH_ROWS) - 1, count) for start, stop in chosen)
        return np.unique(concatenate(rows.astype(np.int64) for rows in spread))

    def in_order(self, rows: Ints | None) -> Ints:
        return np.arange(self.size) if rows is None else rows

    def batches(self) -> Iterator[Ints]:
        for start, stop in pairwise(self._borders.tolist()):
            for first in range(start, stop, scan.BATCH_ROWS):
                yield np.arange(first, min(first + scan.BATCH_ROWS, stop))

    def place(self, row: int) -> str:
        return f"row {row + 1}"

    def only(self, rows: Ints, typical: Ints | None = NONE) -> BaseSource:
        source = super().only(rows, typical)
        if isinstance(source, PartsSource):
            assert source.excerpt
            shares = np.split(source.excerpt.rows, np.searchsorted(source.excerpt.rows, self.starts[1:-1]))
            source.parts = [
                ParquetScan(file, [file], None).only(own - start)
                for file, own, start in zip(self.files, shares, self.starts, strict=False)
            ]
        return source
