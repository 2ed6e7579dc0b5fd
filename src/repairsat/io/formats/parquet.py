"""Parquet files, through DuckDB."""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from repairsat import limits
from repairsat.data.table import Original, ReadOptions
from repairsat.io.edits import Edits, Part
from repairsat.io.files import Unchanged
from repairsat.io.formats.duck import SPELLED, Duck, connected, field, file_name, from_text
from repairsat.io.kinds import Kind
from repairsat.io.schema import quote_name, quote_text
from repairsat.io.source import BaseSource, Fetched

_CODECS = {"UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD", "BROTLI", "LZ4_RAW"}


class ParquetSource(BaseSource):
    kind = Kind.PARQUET
    keeps_cells = True

    def __init__(self, name: str, path: Path) -> None:
        super().__init__(name, str(path), path)
        self.file = Unchanged(path)

    def table(self) -> str:
        return f"read_parquet({file_name(self.file.checked())}, hive_partitioning = false)"

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        with connected(f"{self.location} cannot be read") as duck:
            file, table = file_name(self.file.checked()), self.table()
            ((size,),) = duck.run(f"SELECT coalesce(sum(total_uncompressed_size), 0) FROM parquet_metadata({file})")
            limits.require("decompressed_bytes", size, f"{self.location} unpacks to a number of bytes of")
            fetched = Fetched(duck.describe(table)[0], duck.fetch(table, self.spelled(duck)))
        self.file.checked()
        return fetched

    def spelled(self, duck: Duck) -> list[str]:
        metadata = f"parquet_kv_metadata({file_name(self.file.checked())})"
        for (value,) in duck.run(f"SELECT value FROM {metadata} WHERE key = encode({quote_text(SPELLED)})"):
            with suppress(ValueError, TypeError):
                return list(json.loads(value))
        return []


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    (part,) = parts
    source = part.source if isinstance(part.source, ParquetSource) else None
    if source and part.edits and part.edits.is_empty:
        shutil.copyfile(source.file.checked(), path)
        return
    with connected(f"{path.name} cannot be written") as duck:
        settings = ["FORMAT parquet"]
        if source and part.edits:
            query, spelled = _edited(duck, source.table(), part.edits), source.spelled(duck)
            codecs = duck.run(f"SELECT compression FROM parquet_metadata({file_name(source.file.checked())}) LIMIT 1")
            settings += [f"COMPRESSION {codec}" for (codec,) in codecs if codec in _CODECS]
        else:
            query, spelled = duck.new_table(part)
        if spelled:
            settings.append(f"KV_METADATA {{{quote_name(SPELLED)}: {quote_text(json.dumps(spelled))}}}")
        duck.run(f"COPY ({query}) TO {quote_text(str(path))} ({', '.join(settings)})")


def _edited(duck: Duck, table: str, edits: Edits) -> str:
    """A query that takes each cell from the old file, unless it has changed."""
    names, types = duck.describe(table)
    columns, selected = [np.fromiter(map(str, edits.base_rows.tolist()), object)], {}
    for at, name in enumerate(edits.stored_names(names)):
        if (changed := edits.changed_cells[at]).any():
            cells = np.full(len(changed), "", object)
            cells[changed] = list(map(field, edits.new_cells(at, np.flatnonzero(changed))))
            new = from_text(f"plan.c{len(columns) + 1}", types[names.index(name)])
            selected[name] = f"CASE WHEN plan.c{len(columns)} IS NULL THEN old.cells.{quote_name(name)} ELSE {new} END"
            columns += [np.where(changed, "1", "").astype(object), cells]
    listed = ", ".join(f"{selected.get(name, f'old.cells.{quote_name(name)}')} AS {quote_name(name)}" for name in names)
    packed = ", ".join(f"{quote_name(name)} := stored.{quote_name(name)}" for name in names)
    old = f"(SELECT row_number() OVER () - 1 AS place, struct_pack({packed}) AS cells FROM {table} AS stored)"
    return (
        f"SELECT {listed} FROM {duck.texts(columns)} AS plan "
        f"LEFT JOIN {old} AS old ON old.place = CAST(plan.c0 AS BIGINT) ORDER BY plan.position"
    )
