"""A repaired table back into the part files that it was read from."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from repairsat.data.table import ReadOptions, Table
from repairsat.errors import DataError
from repairsat.io.cells.column import text_of
from repairsat.io.edits import Edits, Origin, Part, Rows
from repairsat.io.inputs.parts import (
    NULL_PARTITION,
    Piece,
    Pieces,
    columns_of_piece,
    options_of_piece,
    partition_of,
    table_of_piece,
)
from repairsat.io.source import reading_of


class Share(NamedTuple):
    inside: Path
    member: str | None
    part: Part


def split(options: ReadOptions, edits: Edits) -> Iterator[Share]:
    """A row stays in its file. One that is new or has changed its partition joins a file of that partition."""
    how = reading_of(edits.base)
    stored: Pieces = how.detail
    pieces, names = stored.each, [stored.names[position] for position in how.positions]
    keys = {name: names.index(name) for piece in pieces for name in partition_of(piece.source) if name in names}
    homes = np.searchsorted([piece.stop for piece in pieces], edits.base_rows, "right")
    homes[edits.base_rows < 0] = -1
    for column in keys.values():
        homes[edits.changed_cells[column]] = -1
    # By the codes of the keys, the last file of each partition. The widest file is the pattern for a new partition.
    model = max(reversed(pieces), key=lambda piece: len(piece.names))
    home_of = {
        tuple(int(edits.base.cells[column][piece.first]) for column in keys.values()): at
        for at, piece in enumerate(pieces)
        if piece.stop > piece.first and len(piece.names) == len(model.names)
    }
    paths = [_path_of(piece) for piece in pieces]
    for row in np.flatnonzero(homes < 0).tolist():
        codes = [int(edits.table.cells[column][row]) for column in keys.values()]
        if tuple(codes) not in home_of:
            values = dict(zip(keys, map(text_of, edits.dictionary.decode(np.array(codes, np.int32))), strict=True))
            paths += [path] if (path := _in_partition(_path_of(model), values)) not in paths else []
            home_of[tuple(codes)] = paths.index(path)
        homes[row] = home_of[tuple(codes)]
    order = np.argsort(homes, kind="stable")
    borders = np.searchsorted(homes[order], np.arange(len(paths) + 1))
    for at, path in enumerate(paths):
        piece = pieces[at] if at < len(pieces) else model
        part = _part(piece, options, edits, order[borders[at] : borders[at + 1]], list(keys.values()))
        part.is_new_file = at >= len(pieces)
        assert piece.source.inside and piece.source.file_read
        in_archive = piece.source.file_read.member is not None
        yield Share(piece.source.inside, path.as_posix(), part) if in_archive else Share(Path(path), None, part)


def _path_of(piece: Piece) -> PurePath:
    assert piece.source.inside and piece.source.file_read
    return PurePath(piece.source.file_read.member or piece.source.inside)


def _in_partition(path: PurePath, values: dict[str, str | None]) -> PurePath:
    def folder(name: str) -> str:
        key, mark, _ = name.partition("=")
        if not mark or unquote(key) not in values:
            return name
        value = values[unquote(key)]
        return f"{key}={NULL_PARTITION if value is None else quote(value, safe='')}"

    return PurePath(*map(folder, path.parent.parts), path.name)


def _part(piece: Piece, options: ReadOptions, edits: Edits, rows: Rows, keys: list[int]) -> Part:
    columns = columns_of_piece(edits.base, piece)
    lacking = [at for at in range(len(edits.table.columns)) if at not in columns and at not in keys]
    if filled := [edits.table.columns[at] for at in lacking if edits.table.cells[at][rows].any()]:
        raise DataError(
            f"{piece.source.location} has no column {filled[0]!r}, in which the repair puts a value. "
            "Name a format for the output, such as out.parquet/."
        )
    base, old = table_of_piece(edits.base, piece, columns), edits.base_rows[rows]
    base_rows = np.where((piece.first <= old) & (old < piece.stop), old - piece.first, -1)
    table = Table(base.columns, tuple(edits.table.cells[at][rows] for at in columns), base, base_rows)
    own, options = Edits(edits.name, table, base, base_rows, edits.dictionary), options_of_piece(options, piece)
    return Part(edits.name, table, edits.dictionary, piece.source, options, own, Origin(piece.source, options, own))
