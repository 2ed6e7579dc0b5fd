"""Writing a repaired database, query answers, removed rows and plain text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from repairsat import limits
from repairsat.data.database import Database
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import Original, Table
from repairsat.data.values import Row, show
from repairsat.errors import DataError
from repairsat.io import kinds
from repairsat.io.destination import Destination, File, for_database, for_new_tables, input_paths, named_form
from repairsat.io.edits import Edits, Part
from repairsat.io.formats.delimited import DelimitedSource
from repairsat.io.kinds import Kind
from repairsat.io.loading import file_sources
from repairsat.io.source import BaseSource
from repairsat.io.staging import PathLike, as_path, check_target, staged, write_bytes, writing
from repairsat.io.text.writing import text_with_column

_WRITERS = {
    Kind.CSV: "delimited",
    Kind.TSV: "delimited",
    Kind.JSON_LINES: "jsonl",
    Kind.PARQUET: "parquet",
    Kind.SQLITE: "sqlite",
    Kind.DUCKDB: "duckdb_file",
    Kind.EXCEL: "excel_writer",
}
_RULES_COLUMN, _RELATION_COLUMN = "broken_rules", "relation"


def check_output(database: Database, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_database` would refuse. `inputs` are further files to protect, such as the spec."""
    for_database(database, out).check(database, force, inputs)


def check_file(database: Database | None, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_text` would refuse."""
    if not _is_stream(as_path(out)):
        check_target(Path(out), None, force, [*(input_paths(database) if database else ()), *map(Path, inputs)])


def check_removed(database: Database, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_removed` would refuse."""
    _quarantine(database, database.relations, out).check(database, force, inputs)


def check_rows(database: Database, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_rows` would refuse for a table of answers."""
    _for_one_table("answers", out).check(database, force, inputs)


def write_database(database: Database, out: PathLike, *, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Rows and cells that are unchanged stay as they were stored, if the format is the same."""
    destination = for_database(database, out)
    destination.check(database, force, inputs)
    parts = [_parts(database, file) for file in destination.files]
    with staged(destination.path) as built:
        for path, file, tables in zip(_paths(destination, built), destination.files, parts, strict=True):
            _write(path, file.kind, tables)
            _read_back(path, file.kind, tables)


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
        names.append(_unused(column, names))
    table = Table(tuple(names), tuple(dictionary.encode([row[at] for row in rows]) for at in range(len(names))))
    with staged(destination.path) as built:
        _write(_paths(destination, built)[0], destination.files[0].kind, [Part(name, table, dictionary)])


def write_removed(
    database: Database,
    reasons: Mapping[str, Mapping[int, str]],
    out: PathLike,
    *,
    force: bool = False,
    inputs: Iterable[PathLike] = (),
) -> None:
    """`reasons` maps a relation, and a row of its table as it was read, to the rules that the row broke."""
    # An earlier run's file must not go on claiming rows, so it is written again, empty.
    every = _quarantine(database, database.relations, out)
    stale = [
        name for file in every.files if file.inside and (every.path / file.inside).exists() for name in file.relations
    ]
    relations = [name for name in database.relations if reasons.get(name) or name in stale]
    destination = _quarantine(database, relations or ([] if every.is_folder else database.relations[:1]), out)
    destination.check(database, force, inputs)
    with staged(destination.path) as built:
        for path, file in zip(_paths(destination, built), destination.files, strict=True):
            removed = {name: dict(sorted(reasons.get(name, {}).items())) for name in file.relations}
            tables = {name: _removed_table(database, name, rows) for name, rows in removed.items()}
            source = database.sources[file.relations[0]] if tables else None
            if len(database.relations) > 1 and not destination.is_folder and not file.kind.holds_many:
                tables = {"removed": _stacked(tables, database.dictionary)}
            elif isinstance(source, DelimitedSource) and source.kind is file.kind:
                ((name, rows),) = removed.items()
                grid, encoding, _, _ = source.grid(database.options_of(name))
                text = text_with_column(grid, list(rows), tables[name].columns[-1], list(rows.values()))
                write_bytes(path, [encoding.encode(text)])
                continue
            _write(path, file.kind, [Part(name, table, database.dictionary) for name, table in tables.items()])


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


def _paths(destination: Destination, built: Path) -> list[Path]:
    paths = [built / file.inside if file.inside else built for file in destination.files]
    for folder in {built, *(path.parent for path in paths)} if destination.is_folder else ():
        folder.mkdir(parents=True, exist_ok=True)
    return paths


def _write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    limits.check_deadline()
    import_module(f"repairsat.io.formats.{_WRITERS[kind]}").write(path, kind, parts)


def _parts(database: Database, file: File) -> list[Part]:
    """The tables that came from the first source file of the same format are edits to that file."""
    sources, parts = database.sources, []
    alike = [
        source
        for name in file.relations
        if isinstance(source := sources[name], BaseSource) and source.kind is file.kind
    ]
    for name in file.relations:
        part, source = (
            Part(name, database.table(name), database.dictionary, options=database.options_of(name)),
            sources[name],
        )
        if isinstance(source, BaseSource) and source in alike and source.path == alike[0].path:
            part.source, part.edits = source, Edits.of(database, name)
        parts.append(part)
    return parts


def _read_back(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    """A typed column may round or convert a new cell, and a sheet has no empty text. That must not pass unseen."""
    risky = [
        part
        for part in parts
        if (part.edits.changed_rows.any() and not kind.is_text if part.edits else kind is Kind.EXCEL)
    ]
    sources = {source.name: source for source in file_sources(path)} if risky else {}
    for part in risky:
        name = kinds.relation_of(path) if not kind.holds_many else part.source.name if part.source else part.name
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
    return for_new_tables([name], out) if kind or is_folder else Destination(path, [File(Kind.CSV, [name])], False)


def _quarantine(database: Database, relations: Sequence[str], out: PathLike) -> Destination:
    path, kind, is_folder = named_form(out)
    if kind and not is_folder:
        return Destination(path, [File(kind, list(relations))], is_folder=False)
    return for_new_tables(relations, out)


def _removed_table(database: Database, relation: str, reasons: Mapping[int, str]) -> Table:
    table, rows = database.stored_table(relation), list(reasons)
    cells = (*(column[rows] for column in table.cells), database.dictionary.encode_texts(list(reasons.values())))
    return Table((*table.columns, _unused(_RULES_COLUMN, table.columns)), cells)


def _stacked(tables: Mapping[str, Table], dictionary: Dictionary) -> Table:
    """For a format of one table: each row with its relation's name, under the columns of all, the rules last."""
    names = list(dict.fromkeys(name for table in tables.values() for name in table.columns[:-1]))
    blocks = []
    for relation, table in tables.items():
        own, nulls = dict(zip(table.columns[:-1], table.cells, strict=False)), np.zeros(len(table), np.int32)
        blocks.append([nulls + dictionary.code(relation), *(own.get(name, nulls) for name in names), table.cells[-1]])
    columns = (_unused(_RELATION_COLUMN, names), *names, _unused(_RULES_COLUMN, names))
    return Table(columns, tuple(map(np.concatenate, zip(*blocks, strict=True))))


def _unused(name: str, taken: Sequence[str]) -> str:
    folded = {each.casefold() for each in taken}
    return next(
        each for at in range(1, len(taken) + 2) if (each := f"{name}_{at}" if at > 1 else name).casefold() not in folded
    )
