"""Writing some stored rows as they are spelled, with further columns: the removed rows, or those that break rules."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from repairsat.data.database import Database
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import Table
from repairsat.data.values import Value
from repairsat.io.cells.column import text_of
from repairsat.io.edits import Edits, Origin, Part
from repairsat.io.formats.delimited import DelimitedSource
from repairsat.io.output.destination import Destination, File, for_new_tables, named_form, one_file
from repairsat.io.output.files import build, unused_name, write_parts
from repairsat.io.source import BaseSource
from repairsat.io.staging import PathLike, write_bytes

_RULES_COLUMN, _RELATION_COLUMN = "broken_rules", "relation"


class Marked(NamedTuple):
    rows: Sequence[int]  # of the table as it was read; a row may repeat
    marks: Mapping[str, Sequence[Value]]  # by further column, a cell for each of those rows


class _Column(NamedTuple):
    values: Sequence[Value]
    stored: Sequence[Any]  # as `Origin.stored_cells` gives them


def check_removed(database: Database, out: PathLike, force: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_removed` or `write_marked` would refuse."""
    _destination(database.relations, out).check(database, force, inputs)


def write_removed(
    database: Database,
    reasons: Mapping[str, Mapping[int, str]],
    out: PathLike,
    *,
    force: bool = False,
    inputs: Iterable[PathLike] = (),
) -> None:
    """`reasons` maps a relation, and a row of its table as it was read, to the rules that the row broke."""
    marked = {
        name: Marked(sorted(rules), {_RULES_COLUMN: [rules[row] for row in sorted(rules)]})
        for name, rules in reasons.items()
    }
    write_marked(database, [_RULES_COLUMN], marked, out, force=force, inputs=inputs)


def write_marked(
    database: Database,
    further: Sequence[str],
    marked: Mapping[str, Marked],
    out: PathLike,
    *,
    force: bool = False,
    inputs: Iterable[PathLike] = (),
) -> None:
    """`further` names the further columns. A format of one table gets all rows, each with its relation's name."""
    # An earlier run's file must not go on claiming rows, so it is written again, empty.
    every = _destination(database.relations, out)
    stale = [
        name for file in every.files if file.inside and (every.path / file.inside).exists() for name in file.relations
    ]
    relations = [name for name in database.relations if (name in marked and len(marked[name].rows)) or name in stale]
    destination = _destination(relations or ([] if every.is_folder else database.relations[:1]), out)
    destination.check(database, force, inputs)
    is_stacked = len(database.relations) > 1 and not destination.is_folder and named_form(out)[1] is not None

    def write(path: Path, file: File) -> Sequence[str]:
        chosen = {name: marked.get(name, Marked([], dict.fromkeys(further, ()))) for name in file.relations}
        if is_stacked and not file.kind.holds_many:
            parts = [_part("removed", _stacked(database, chosen, further), file)]
            return write_parts(path, file.kind, parts)
        parts = []
        for name, (rows, marks) in chosen.items():
            source, columns = database.sources[name], database.stored_table(name).columns
            added = {unused_name(mark, columns): marks[mark] for mark in further}
            if isinstance(source, DelimitedSource) and source.kind is file.kind:
                write_bytes(path, [source.rows_with(database.options_of(name), rows, added)])
                return ()
            origin, own = _stored_rows(database, name, rows)
            own |= {mark: _Column(cells, cells) for mark, cells in added.items()}
            parts.append(replace(_part(name, own, file), origin=origin))
        return write_parts(path, file.kind, parts)

    build(destination, write)


def _destination(relations: Sequence[str], out: PathLike) -> Destination:
    path, kind, is_folder = named_form(out)
    return one_file(path, kind, relations) if kind and not is_folder else for_new_tables(relations, out)


def _stored_rows(database: Database, relation: str, rows: Sequence[int]) -> tuple[Origin | None, dict[str, _Column]]:
    base, base_rows, source = database.stored_table(relation), np.asarray(rows, np.int64), database.sources[relation]
    table = Table(base.columns, tuple(codes[base_rows] for codes in base.cells))
    edits = Edits(relation, table, base, base_rows, database.dictionary)
    origin = Origin(source, database.options_of(relation), edits) if isinstance(source, BaseSource) else None
    values = list(map(database.dictionary.decode, table.cells))
    stored = origin.stored_cells(range(len(values))) if origin else values
    return origin, dict(zip(table.columns, map(_Column, values, stored), strict=True))


def _stacked(database: Database, marked: Mapping[str, Marked], further: Sequence[str]) -> dict[str, _Column]:
    """The relation's name, the columns of all relations, and the further ones last."""
    tables = {name: _stored_rows(database, name, each.rows)[1] for name, each in marked.items()}
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    relations = [name for name, each in marked.items() for _ in each.rows]
    stacked = {unused_name(_RELATION_COLUMN, names): _Column(relations, relations)}
    for name in names:
        values, stored = list[Value](), list[Any]()
        for relation, table in tables.items():
            nulls = [None] * len(marked[relation].rows)
            own = table.get(name, _Column(nulls, nulls))
            values += own.values
            stored += own.stored
        stacked[name] = _Column(values, stored)
    for mark in further:
        cells = [cell for each in marked.values() for cell in each.marks[mark]]
        stacked[unused_name(mark, names)] = _Column(cells, cells)
    return stacked


def _part(name: str, columns: Mapping[str, _Column], file: File) -> Part:
    """A typed format keeps a spelling such as 1.50 or 31/01/2024 only in a column of texts."""
    dictionary, spelled = Dictionary(), [list(map(text_of, column.stored)) for column in columns.values()]
    cells = [
        dictionary.encode(texts if not file.kind.is_text and _is_respelled(column) else column.values)
        for column, texts in zip(columns.values(), spelled, strict=True)
    ]
    return Part(name, Table(tuple(columns), tuple(cells)), dictionary, spelled=spelled)


def _is_respelled(column: _Column) -> bool:
    return any(
        isinstance(cell, str) and cell.removesuffix(" 00:00:00") != (text_of(value) or "")
        for value, cell in zip(*column, strict=True)
    )
