"""Writing a repaired database, query answers and plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from repairsat.data.database import Database
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import Original, Table
from repairsat.data.values import Row, show
from repairsat.errors import DataError
from repairsat.io import packing
from repairsat.io.edits import Edits, Origin, Part
from repairsat.io.files import InputFile
from repairsat.io.inputs.opening import open_file
from repairsat.io.kinds import Kind
from repairsat.io.output.destination import (
    Destination,
    File,
    for_database,
    for_new_tables,
    input_paths,
    named_form,
    one_file,
)
from repairsat.io.output.files import build, unused_name, write_parts
from repairsat.io.source import BaseSource
from repairsat.io.staging import PathLike, as_path, check_target, staged, write_bytes, writing


def check_output(database: Database, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_database` would refuse. `inputs` are further files to protect, such as the spec."""
    for_database(database, out).check(database, force, inputs)


def check_file(database: Database | None, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_text` would refuse."""
    if not _is_stream(as_path(out)):
        check_target(Path(out), None, force, [*(input_paths(database) if database else ()), *map(Path, inputs)])


def check_rows(database: Database, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_rows` would refuse for a table of answers."""
    _for_one_table("answers", out).check(database, force, inputs)


def write_database(
    database: Database, out: PathLike, *, force: bool = False, inputs: Iterable[PathLike] = ()
) -> list[str]:
    """Rows and cells that are unchanged stay as they were stored, if the format is the same. Returns warnings."""
    destination = for_database(database, out)
    destination.check(database, force, inputs)

    def write(path: Path, file: File) -> Sequence[str]:
        parts = _parts(database, file)
        # A version of a table's own file keeps the rows that an excerpt leaves out. Any other file needs them read.
        if converted := [part.name for part in parts if not part.source and database.excerpt(part.name)]:
            from repairsat.io.output.batches import write_in_batches

            if len(parts) == 1 and write_in_batches(path, file.kind, database, converted[0]):
                return ()
            parts = _parts(database.whole(converted), file)
        warnings = write_parts(path, file.kind, parts)
        _read_back(path, file.kind, [part for part in parts if not (part.source and part.source.excerpt)])
        return warnings

    return build(destination, write)


def write_rows(
    name: str,
    columns: Sequence[str],
    rows: Iterable[Row],
    out: PathLike,
    *,
    database: Database,
    force: bool = False,
    inputs: Iterable[PathLike] = (),
) -> None:
    """One new table. With no format in its name, `out` is a CSV file."""
    destination = _for_one_table(name, out)
    destination.check(database, force, inputs)
    dictionary, rows = Dictionary(), list(rows)
    if not columns:  # the answer to a Boolean query
        columns, rows = ["holds"], [("true" if rows else "false",)]
    names: list[str] = []
    for column in columns:
        names.append(unused_name(column, names))
    table = Table(tuple(names), tuple(dictionary.encode([row[at] for row in rows]) for at in range(len(names))))
    build(destination, lambda path, file: write_parts(path, file.kind, [Part(name, table, dictionary)]))


def write_text(
    text: str | Iterable[str],
    out: PathLike,
    *,
    database: Database | None,
    force: bool = False,
    inputs: Iterable[PathLike] = (),
) -> None:
    check_file(database, out, force, inputs)
    path, chunks = Path(out), map(str.encode, [text] if isinstance(text, str) else text)
    if _is_stream(path):
        with writing(path):
            write_bytes(path, chunks)
        return
    with staged(path) as built:
        write_bytes(built, chunks)


def _is_stream(path: Path) -> bool:
    """A pipe or a terminal cannot be renamed onto, and holds nothing to lose."""
    with writing(path):
        return path.is_fifo() or path.is_char_device()


def _parts(database: Database, file: File) -> list[Part]:
    """The tables that came from the first source file of the same format are edits to that file."""
    if share := file.share:
        return [share if share.source and share.source.kind is file.kind else replace(share, source=None, edits=None)]
    sources = {name: source for name in file.relations if isinstance(source := database.sources[name], BaseSource)}
    edited = next((source.path for source in sources.values() if source.path and source.kind is file.kind), None)
    parts = []
    for name in file.relations:
        part = Part(name, database.table(name), database.dictionary, options=database.options_of(name))
        if source := sources.get(name):
            part.origin = Origin(source, part.options, Edits.of(database, name))
            if edited and source.path == edited and source.kind is file.kind:
                part.source, part.edits = source, part.origin.edits
        parts.append(part)
    return parts


def _read_back(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    """A typed column may round or convert a new cell, and a sheet has no empty text. That must not pass unseen."""
    risky = [
        part
        for part in parts
        if (part.edits.changed_rows.any() and not kind.is_text if part.edits else kind is Kind.EXCEL)
    ]
    sources = {source.name: source for source in open_file(InputFile(path))} if risky else {}
    for part in risky:
        names = [part.source.name] if part.source else []
        name = next(each for each in (part.name, *names, *sources) if each in sources)
        how = part.edits.base.reading if part.edits else None
        model = Original(Table(part.table.columns, part.table.cells, reading=how), part.options)
        back = sources[name].read(part.options, part.dictionary, model)
        generated = getattr(getattr(part.source, "declared", None), "generated", ())
        for column, wanted, found in zip(back.columns, part.table.cells, back.cells, strict=True):
            size = len(part.dictionary)
            lost = np.flatnonzero(np.bincount(wanted, minlength=size) > np.bincount(found, minlength=size))
            if len(lost) and column not in generated:
                (value,) = part.dictionary.decode(lost[:1])
                raise DataError(
                    f"{path.name} cannot hold {show(value)[:60]} in the column {column!r} of {part.name}: "
                    "it would read back as something else. Write another format, such as a folder of CSV files."
                )


def _for_one_table(name: str, out: PathLike) -> Destination:
    path, kind, is_folder = named_form(out)
    return (
        for_new_tables([name], out) if kind or is_folder or packing.is_zip(path) else one_file(path, Kind.CSV, [name])
    )
