"""A table that was only loaded in part, written in another format. It is read and written a batch at a time."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from repairsat.data.database import Database
from repairsat.data.dictionary import Dictionary
from repairsat.data.excerpts import carried_over
from repairsat.data.table import Table
from repairsat.io.edits import Edits, Origin, Part
from repairsat.io.kinds import SPELLED, Kind
from repairsat.io.output.files import write_parts
from repairsat.io.source import BaseSource, reading_of


def write_in_batches(path: Path, kind: Kind, database: Database, relation: str) -> bool:
    """Whether it could: the files of the batches must be such as can be joined."""
    if kind not in _JOINERS:
        return False
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        files: list[Path] = []
        for part in _batches(database, relation):
            files.append(Path(folder, f"{len(files)}{kind.ending}"))
            write_parts(files[-1], kind, [part])
        return _JOINERS[kind](files, path)


def _batches(database: Database, relation: str) -> Iterator[Part]:
    """Each has a dictionary of its own, or the values of all would gather in one. The last holds the new rows."""
    stored, options = database.sources[relation], database.options_of(relation)
    assert isinstance(stored, BaseSource) and stored.excerpt
    excerpt, edits = stored.excerpt, Edits.of(database, relation)
    for numbers in excerpt.scan.batches():
        source, dictionary = excerpt.scan.only(numbers), Dictionary()
        assert source.excerpt
        source.excerpt.styles = reading_of(edits.base).styles
        base, rows = source.called(relation).read(options, dictionary), source.excerpt.rows
        own = np.flatnonzero(np.isin(np.append(excerpt.rows, -1)[edits.base_rows], rows))
        cells = tuple(dictionary.translate(codes[own], database.dictionary) for codes in edits.table.cells)
        table = carried_over(Table(base.columns, cells, base_rows=edits.base_rows[own]), excerpt.rows, base, rows)
        assert table.base_rows is not None
        origin = Origin(source, options, Edits(relation, table, base, table.base_rows, dictionary))
        yield Part(relation, table, dictionary, options=options, origin=origin)
    new = replace(edits.table, cells=tuple(codes[edits.inserted] for codes in edits.table.cells))
    origin = Origin(stored, options, Edits(relation, new, edits.base, np.full(len(new), -1), database.dictionary))
    yield Part(relation, new, database.dictionary, options=options, origin=origin)


def _join_texts(files: Sequence[Path], path: Path) -> bool:
    """A header ends at the first line end that is not inside quotes."""
    with path.open("wb") as joined:
        for at, file in enumerate(files):
            with file.open("rb") as batch:
                header = batch.readline() if at else b""
                while header.count(b'"') % 2:
                    header += batch.readline()
                shutil.copyfileobj(batch, joined)
            file.unlink()
    return True


def _join_parquet(files: Sequence[Path], path: Path) -> bool:
    """Each batch has the narrowest types for its own values. They are widened, unless that would change a value."""
    import pyarrow
    from pyarrow import parquet

    def filled(file: Path) -> pyarrow.Schema:
        table = parquet.read_table(file)
        return pyarrow.schema(field for field in table.schema if table[field.name].null_count < len(table))

    schemas = list(map(parquet.read_schema, files))
    if any(SPELLED.encode() in (schema.metadata or {}) for schema in schemas):
        return False
    try:
        widest = pyarrow.unify_schemas(list(map(filled, files)), promote_options="permissive")
        schema = pyarrow.schema(widest.field(each.name) if each.name in widest.names else each for each in schemas[0])
        with parquet.ParquetWriter(path, schema) as writer:
            for table in filter(len, map(parquet.read_table, files)):
                columns = [
                    pyarrow.nulls(len(cells), field.type) if cells.null_count == len(cells) else cells
                    for cells, field in zip(table.columns, schema, strict=True)
                ]
                changed = (old for old, new in zip(columns, schema, strict=True) if not _widens(old.type, new.type))
                if next(changed, None) is not None:
                    return False
                writer.write_table(pyarrow.table(columns, schema.names).cast(schema))
    except pyarrow.ArrowException:
        return False
    return True


def _widens(old: Any, new: Any) -> bool:
    """Arrow would also make a float of a decimal."""
    return bool(old == new or "decimal" in str(new))


_JOINERS: dict[Kind, Callable[[Sequence[Path], Path], bool]] = {
    Kind.CSV: _join_texts,
    Kind.TSV: _join_texts,
    Kind.PARQUET: _join_parquet,
}
