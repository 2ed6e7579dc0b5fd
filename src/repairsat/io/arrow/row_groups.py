"""A Parquet file, a few rows at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyarrow
from pyarrow import compute, parquet

from repairsat import limits
from repairsat.arrays import Ints, offsets_of
from repairsat.errors import UnscreenableError
from repairsat.io.arrow.source import faults
from repairsat.io.arrow.tables import named_range, taken
from repairsat.io.files import InputFile
from repairsat.io.kinds import SPELLED
from repairsat.threads import in_threads, slices

_BATCH_ROWS, _GROUPS_IN_A_SHARE = 1 << 17, 8


class Layout:
    """What the file's footer says."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._failure = file, f"{file.location} cannot be read as Parquet"
        self.metadata: Any = None
        with faults(self._failure), self._opened("us") as stored:
            self.metadata, self.schema = stored.metadata, stored.schema_arrow
        self._groups = [self.metadata.row_group(at) for at in range(self.metadata.num_row_groups)]
        self.starts = offsets_of(np.array([group.num_rows for group in self._groups], np.int64))  # of the row groups
        self._leaves = list(self.metadata.schema)
        self._in_old_format = {leaf.path for leaf in self._leaves if leaf.physical_type == "INT96"}

    def _opened(self, unit: str) -> Any:
        return parquet.ParquetFile(self._file.on_disk(), metadata=self.metadata, coerce_int96_timestamp_unit=unit)

    @property
    def is_plain(self) -> bool:
        """Whether its columns are just those that pyarrow reads, each by its own type."""
        is_foreign = any(leaf.converted_type == "INTERVAL" for leaf in self._leaves)
        is_foreign = is_foreign or "(Variant" in str(self.metadata.schema)
        return not (is_foreign or named_range(self.schema) or SPELLED.encode() in (self.schema.metadata or {}))

    @cached_property
    def bytes_of_texts(self) -> int:
        texts = [at for at, leaf in enumerate(self._leaves) if leaf.physical_type == "BYTE_ARRAY"]
        return sum(group.column(at).total_uncompressed_size for group in self._groups for at in texts)

    def has_nanoseconds(self, name: str) -> bool:
        """Whether a column of timestamps has digits that the engines would cut off."""
        if self.schema.field(name).type.unit != "ns":
            return False
        with faults(self._failure), self._opened("ns") as stored:
            ticks = (batch[0].cast(pyarrow.int64()) for batch in stored.iter_batches(_BATCH_ROWS, columns=[name]))
            return any(not each.equals(compute.multiply(compute.divide(each, 1000), 1000)) for each in ticks)

    def batches(self, groups: Sequence[int] | None = None) -> Iterator[tuple[int, Any]]:
        """Of these row groups, or of all: the number of a batch's first row, and its rows as a table."""
        with faults(self._failure), self._opened("us") as stored, self._opened("ns") as finer:
            old = [name for name in self.schema.names if name in self._in_old_format]
            for at in range(len(self._groups)) if groups is None else groups:
                size, start = self._groups[at].total_byte_size, int(self.starts[at])
                limits.require("decompressed_bytes", size, f"A row group of {self._file.location} unpacks to bytes:")
                fine = finer.iter_batches(_BATCH_ROWS, [at], old)
                for batch in stored.iter_batches(_BATCH_ROWS, [at]):
                    limits.check_deadline()
                    if old:
                        self._require_microseconds(batch, next(fine))
                    yield start, pyarrow.Table.from_batches([batch], self.schema)
                    start += len(batch)
        self._file.on_disk()  # fails if the file has changed meanwhile

    def _require_microseconds(self, coarse: Any, fine: Any) -> None:
        """The year 9999 wraps around in nanoseconds, and so does the product that it is compared with."""
        for name in fine.schema.names:
            if not fine[name].cast(pyarrow.int64()).equals(compute.multiply(coarse[name].cast(pyarrow.int64()), 1000)):
                raise UnscreenableError(
                    f"{self._file.location} cannot be read a few rows at a time, because its INT96 column {name!r} "
                    "has nanoseconds. Write the file again with the type TIMESTAMP(NANOS)."
                )

    def rows(self, wanted: Ints) -> Any:
        """The table of these rows, whose numbers ascend."""

        def picked(groups: Ints) -> list[Any]:
            return [
                rows_of(batch, wanted[slice(*np.searchsorted(wanted, [start, start + len(batch)]))] - start)
                for start, batch in self.batches(groups.tolist())
            ]

        groups = np.unique(np.searchsorted(self.starts, wanted, "right") - 1)
        shares = [groups[share] for share in slices(len(groups), _GROUPS_IN_A_SHARE)]
        pieces = chain.from_iterable(in_threads(picked, shares, int(self.starts[-1])))
        return pyarrow.concat_tables([pyarrow.Table.from_batches([], self.schema), *pieces])


def rows_of(table: Any, rows: Ints) -> Any:
    return pyarrow.Table.from_arrays([taken(column, rows) for column in table.columns], schema=table.schema)
