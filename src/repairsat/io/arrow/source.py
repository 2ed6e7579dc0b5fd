"""What Parquet and Arrow files share."""

from __future__ import annotations

import json
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow

from repairsat import limits
from repairsat.data.table import Original, ReadOptions, Table
from repairsat.errors import DataError
from repairsat.io.arrow.columns import column_of, is_string
from repairsat.io.arrow.tables import MisfitError, edited_table, with_named_index
from repairsat.io.cells.column import Column
from repairsat.io.edits import Part
from repairsat.io.kinds import SPELLED
from repairsat.io.source import Fetched, FileSource, reading_of


class ArrowSource(FileSource):
    keeps_cells = True

    @abstractmethod
    def stored_table(self, path: Path) -> Any: ...

    def arrow_table(self) -> Any:
        with faults(f"{self.location} cannot be read as {self.kind.value.title}"):
            table = with_named_index(self.stored_table(self.file.on_disk()))
        self.file.on_disk()  # fails if the file has changed meanwhile
        return table

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        table, columns = self.arrow_table(), list[Column]()
        marked: list[str] = []
        with suppress(ValueError, TypeError, KeyError):
            marked = list(json.loads(table.schema.metadata[SPELLED.encode()]))
        for name, array in zip(table.schema.names, table.columns, strict=True):
            limits.check_deadline()
            with faults(f"{self.location}: the column {name!r} of type {array.type} cannot be read"):
                columns.append(replace(column_of(array), spelled=name in marked))
        return Fetched(table.schema.names, columns, detail=table.schema)

    def stores_strings(self, table: Table, column: int) -> bool:
        how = reading_of(table)
        return is_string(how.detail.types[how.positions[column]])


@contextmanager
def faults(message: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise DataError(f"{message}: {str(error).splitlines()[0].rstrip('.')}.") from error


def table_of(part: Part) -> Any:
    """In the types and with the metadata of the part's origin if it has them, and else in the narrowest types."""
    stored = part.origin.source.arrow_table() if part.origin else None
    if not part.origin or stored is None:
        return _new_table(part, list(range(len(part.table.columns))))
    try:
        table = edited_table(stored, part.origin.edits)
    except MisfitError:
        if part.source:
            raise
        table = edited_table(stored, part.origin.edits, lambda column: _new_table(part, [column])[0])
    if part.source:
        return table
    # A converted table has the relation's columns: under the spec's names, and with those that no file stores.
    positions = [*reading_of(part.origin.edits.base).positions, *[table.num_columns] * len(part.table.columns)]
    further = [at for at in range(len(part.table.columns)) if positions[at] >= table.num_columns]
    new = _new_table(part, further) if further else None
    chosen = [
        (new.field(further.index(at)), new[further.index(at)])
        if new is not None and at in further
        else (table.field(positions[at]).with_name(name), table[positions[at]])
        for at, name in enumerate(part.table.columns)
    ]
    fields, arrays = zip(*chosen, strict=True)
    metadata = {**(new.schema.metadata or {} if new is not None else {}), **(table.schema.metadata or {})}
    return pyarrow.Table.from_arrays(list(arrays), schema=pyarrow.schema(fields, metadata or None))


def _new_table(part: Part, columns: list[int]) -> Any:
    """Typed as a new table of a DuckDB file is."""
    from repairsat.io.formats.duck import connected

    names = tuple(part.table.columns[at] for at in columns)
    some = Table(tuple(f"c{at}" for at in columns), tuple(part.table.cells[at] for at in columns))
    with connected(f"{part.name} cannot be written") as duck:
        query, spelled = duck.new_table(Part(part.name, some, part.dictionary))
        table = duck.arrow_table(query).rename_columns(names)
    marked = [names[some.columns.index(name)] for name in spelled]
    return table.replace_schema_metadata({SPELLED: json.dumps(marked)} if marked else None)
