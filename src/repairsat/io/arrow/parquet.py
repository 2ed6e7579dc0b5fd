"""Parquet files.

pyarrow takes INTERVAL for 12 bytes and VARIANT for a struct. DuckDB reads such a column as text, and writes its file.
"""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow
from pyarrow import parquet, types

from repairsat import limits
from repairsat.io.arrow.row_groups import Layout, rows_of
from repairsat.io.arrow.source import ArrowSource, faults, table_of
from repairsat.io.arrow.tables import resized
from repairsat.io.edits import Edits, Part
from repairsat.io.files import InputFile
from repairsat.io.kinds import Kind
from repairsat.io.schema import quote_name, quote_text

if TYPE_CHECKING:
    from repairsat.io.engines.scan import Scan

_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "LZO": "SNAPPY"}  # those that the writer calls otherwise, or lacks
_MOST_ROWS_IN_A_GROUP = 1 << 20
_DUCKDB_TYPE = b"repairsat: DuckDB type"  # in a field's metadata, what its texts stand for


def open_file(file: InputFile, kind: Kind) -> list[ParquetSource]:
    return [ParquetSource(file, kind)]


class ParquetSource(ArrowSource):
    @cached_property
    def layout(self) -> Layout:
        return Layout(self.file)

    def scan(self, spark: Any) -> Scan | None:
        from repairsat.io.engines.parquet import scan_of

        return scan_of(self, [self], spark)

    def stored_table(self, path: Path) -> Any:
        if excerpt := self.excerpt:
            excerpt.fetched = self.layout.rows(excerpt.rows) if excerpt.fetched is None else excerpt.fetched
            return excerpt.fetched
        with parquet.ParquetFile(path, coerce_int96_timestamp_unit="us") as file:
            size = sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups))
            limits.require("decompressed_bytes", size, f"{self.location} unpacks to a number of bytes of")
            table, leaves, outline = file.read(), list(file.schema), str(file.schema)
        names = table.schema.names
        intervals = [leaf.path for leaf in leaves if leaf.converted_type == "INTERVAL"]
        variants = re.findall(r"(?m)^  \w+ group field_id=\S+ (.*) \(Variant", outline)
        # DuckDB's writer would not know that a time had a zone.
        foreign = intervals + [leaf.path for leaf in leaves if (intervals or variants) and _is_zoned_time(leaf)]
        for at, name in enumerate(names):
            if name in variants or any(f"{leaf}.".startswith(f"{name}.") for leaf in foreign):
                table = table.set_column(at, *_as_text(path, name))
        for name in {leaf.path for leaf in leaves if leaf.physical_type == "INT96"}.intersection(names):
            table = _with_nanoseconds(table, path, name)
        return table


def _is_zoned_time(leaf: Any) -> bool:
    return "Time(isAdjustedToUTC=true" in str(leaf.logical_type)


def _with_nanoseconds(table: Any, path: Path, name: str) -> Any:
    """Spark's old timestamps have nanoseconds. They are read so only if no year, such as 9999, would wrap around."""
    with parquet.ParquetFile(path) as file:
        fine = file.read([name])[0]
    coarse = table[name]
    fits = fine.cast(coarse.type, safe=False).equals(coarse)
    return (
        table.set_column(table.schema.names.index(name), table.field(name).with_type(fine.type), fine)
        if fits
        else table
    )


def _as_text(path: Path, name: str) -> tuple[Any, Any]:
    """A column's field and its cells."""
    from repairsat.io.formats.duck import connected, file_name

    stored = f"(SELECT {quote_name(name)} AS cell FROM read_parquet({file_name(path)}, hive_partitioning = false))"
    with connected(f"{path} cannot be read") as duck:
        (kind,) = duck.describe(stored)[1]
        texts = duck.arrow_table(f"SELECT cell::{'JSON' if kind == 'VARIANT' else 'VARCHAR'}::VARCHAR FROM {stored}")[0]
    return pyarrow.field(name, texts.type, metadata={_DUCKDB_TYPE: kind}), texts


def _typed_cell(duck: Any, field: Any) -> str:
    """The type is parsed first, because a file's metadata could hold any SQL."""
    name, kind = quote_name(field.name), (field.metadata or {}).get(_DUCKDB_TYPE, b"").decode()
    return f"{name}{'::JSON' * (kind == 'VARIANT')}::{duck.connection.sqltype(kind)} AS {name}" if kind else name


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    (part,) = parts
    source = part.source if isinstance(part.source, ParquetSource) else None
    is_excerpt = bool(source and source.excerpt and not part.is_new_file)
    if source and part.edits and part.edits.is_empty and not part.is_new_file:
        shutil.copyfile(source.file.on_disk(), path)
        return
    table = table_of(part)
    if any(types.is_interval(field.type) or _DUCKDB_TYPE in (field.metadata or {}) for field in table.schema):
        _write_by_duckdb(path, table)
        return
    with faults(f"{path.name} cannot be written"):
        settings = _settings(parquet.read_metadata(source.file.on_disk())) if source else {}
        if source and part.edits and is_excerpt:
            _write_with_the_rest(path, source, part.edits, table, settings)
        else:
            parquet.write_table(table, path, **settings)


def _write_with_the_rest(path: Path, source: ParquetSource, edits: Edits, table: Any, settings: dict[str, Any]) -> None:
    """`table` is the repair of an excerpt. The file's other rows pass through, a batch at a time."""
    assert source.excerpt
    loaded, group_rows = source.excerpt.rows, settings.pop("row_group_size", None) or _MOST_ROWS_IN_A_GROUP
    size = source.excerpt.size + len(table) - len(loaded)
    schema = table.schema.with_metadata(resized(source.layout.schema, size) or {})
    deleted, updated, waiting = loaded[edits.deleted], loaded[edits.base_rows[edits.updated]], list[Any]()
    with parquet.ParquetWriter(path, schema, **settings) as writer:
        for start, batch in source.layout.batches():
            if sum(map(len, waiting)) + len(batch) > min(group_rows, _MOST_ROWS_IN_A_GROUP) and waiting:
                writer.write_table(pyarrow.concat_tables(waiting))
                waiting = []
            gone, own = (slice(*np.searchsorted(each, [start, start + len(batch)])) for each in (deleted, updated))
            order = np.arange(len(batch))
            order[updated[own] - start] = len(batch) + np.arange(own.stop - own.start)
            both = pyarrow.concat_tables([batch, rows_of(table, edits.updated[own])])
            waiting.append(rows_of(both, np.delete(order, deleted[gone] - start)))
        writer.write_table(pyarrow.concat_tables([*waiting, rows_of(table, edits.inserted)]))


def _settings(stored: Any) -> dict[str, Any]:
    """What makes the writer lay out its file as the one that was read."""
    leaves = list(stored.schema)
    timestamps = [leaf for leaf in leaves if leaf.physical_type == "INT96" or leaf.logical_type.type == "TIMESTAMP"]
    settings: dict[str, Any] = {
        "use_compliant_nested_type": not any(".list.item" in leaf.path for leaf in leaves),
        "use_deprecated_int96_timestamps": bool(timestamps)
        and all(leaf.physical_type == "INT96" for leaf in timestamps),
        "store_decimal_as_integer": any(
            leaf.logical_type.type == "DECIMAL" and leaf.physical_type.startswith("INT") for leaf in leaves
        ),
    }
    if any(map(_is_zoned_time, leaves)):
        settings["write_time_adjusted_to_utc"] = True
    if stored.num_row_groups and leaves:
        first = stored.row_group(0)
        settings["compression"] = _CODECS.get(first.column(0).compression, first.column(0).compression)
        settings["row_group_size"] = max(first.num_rows, 1) if stored.num_row_groups > 1 else None
    return settings


def _write_by_duckdb(path: Path, table: Any) -> None:
    from repairsat.io.formats.duck import connected

    # Arrow's own record of the schema would contradict the file.
    pairs = [
        f"{quote_text(key.decode(errors='replace'))}: {quote_text(value.decode(errors='replace'))}"
        for key, value in (table.schema.metadata or {}).items()
        if key != b"ARROW:schema"
    ]
    metadata = f", KV_METADATA {{{', '.join(pairs)}}}" if pairs else ""
    with connected(f"{path.name} cannot be written") as duck:
        duck.connection.register("repaired", table)
        cells = ", ".join(_typed_cell(duck, field) for field in table.schema)
        duck.run(f"COPY (SELECT {cells} FROM repaired) TO {quote_text(str(path))} (FORMAT parquet{metadata})")
