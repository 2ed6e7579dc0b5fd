"""One table in several files. A folder such as `year=2024` adds a column to the files in it, as in Hive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from repairsat import limits
from repairsat.data.table import Original, ReadOptions, Table
from repairsat.errors import DataError
from repairsat.io import kinds
from repairsat.io.cells.column import Column, concatenated
from repairsat.io.files import InputFile
from repairsat.io.inputs.opening import kind_of, members_of, open_file
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched, Reading, RowsByColumn, Spellings, reading_of, renamed, rows_of

if TYPE_CHECKING:
    from repairsat.io.engines.scan import Scan

NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_MOST_WARNINGS = 5


class Piece(NamedTuple):
    """One file's share of the table."""

    source: BaseSource
    names: Sequence[str]  # its own stored columns
    detail: Any
    first: int  # its rows in the table are first, ..., stop - 1
    stop: int


class Pieces(NamedTuple):
    names: Sequence[str]  # the stored columns of all, and then the partitions' keys
    each: Sequence[Piece]


class PartsSource(BaseSource):
    """`files` maps each part to its place in an output folder. They are opened when the table is first read."""

    def __init__(self, name: str, location: str, files: dict[InputFile, Path]) -> None:
        super().__init__(name, location)
        self.files = files

    @cached_property
    def kind(self) -> Kind:  # type: ignore[override]
        return self.parts[0].kind

    @property
    def keeps_cells(self) -> bool:  # type: ignore[override]
        return self.parts[0].keeps_cells

    @cached_property
    def parts(self) -> list[BaseSource]:
        parts: list[BaseSource] = []
        for file, inside in self.files.items():
            limits.check_deadline()
            members = None if file.member else members_of(file.path)
            for each in [file] if members is None else members:
                if not each.start(1) and not kind_of(each).is_text:
                    continue  # Hadoop leaves files of no bytes
                sources = open_file(each)
                if len(sources) > 1 or any(source.kind.value.is_database for source in sources):
                    raise DataError(f"{each.location} is a part of {self.name}, so it must be a file of one table.")
                for source in sources:
                    source.inside = inside
                parts += sources
        if not parts:
            raise DataError(f"{self.location} has no file with a table in it.")
        if other := next((part for part in parts if part.kind.value.reader != parts[0].kind.value.reader), None):
            raise DataError(f"{parts[0].location} and {other.location} differ in format, so they are not one table.")
        return parts

    def called(self, relation: str) -> BaseSource:
        return renamed(self, relation) if self.parts else self  # opened first, so that the copy shares them

    def scan(self, spark: Any) -> Scan | None:
        if self.kind is not Kind.PARQUET:
            return None
        from repairsat.io.arrow.parquet import ParquetSource
        from repairsat.io.engines.parquet import scan_of

        return scan_of(self, [part for part in self.parts if isinstance(part, ParquetSource)], spark)

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        keys = list(dict.fromkeys(key for part in self.parts for key in partition_of(part)))
        if options.columns:
            options = replace(options, columns=tuple(name for name in options.columns if name not in keys))
        every = [
            part.called(self.name).fetch(options, model and _model_of_part(model, part, keys)) for part in self.parts
        ]
        starts = np.cumsum([0, *(len(each.columns[0].places) if each.columns else 0 for each in every)]).tolist()
        pieces = [
            Piece(part, _numbered(each.names), each.detail, first, stop)
            for part, each, first, stop in zip(self.parts, every, starts, starts[1:], strict=False)
        ]
        stored, warnings = self._stored_names(pieces, keys)
        names = [*stored, *(key for key in keys if key not in stored)] if stored else []
        columns = [
            _joined([_column_of(name, piece, each) for piece, each in zip(pieces, every, strict=True)])
            for name in names
        ]
        places = [each.place_of_row for each in every]

        def place_of_row(row: int) -> str:
            at = int(np.searchsorted(starts, row, "right")) - 1
            return (places[at] or self.parts[at].called(self.name).place_of_row)(row - starts[at])

        return replace(
            next((each for each in every if each.names), every[0]),
            names=[name.partition("\0")[0] for name in names],
            columns=columns,
            place_of_row=place_of_row,
            warnings=[*warnings, *[warning for each in every for warning in each.warnings][:_MOST_WARNINGS]],
            detail=Pieces(names, pieces),
        )

    def _stored_names(self, pieces: Sequence[Piece], keys: Sequence[str]) -> tuple[Sequence[str], list[str]]:
        """The columns of all parts, and a warning if some part lacks one. Later exports often add a column."""
        names = list(dict.fromkeys(name for piece in pieces for name in piece.names))
        if self.kind in (Kind.JSON, Kind.JSON_LINES):  # there, a missing key is an ordinary null
            return names, []
        widest = max(pieces, key=lambda piece: len(piece.names))
        for piece in pieces:
            if not set(piece.names) <= set(widest.names):
                shown = [f"{each.source.location} has {', '.join(each.names[:8])}" for each in (widest, piece)]
                raise DataError(
                    f"The parts of {self.name} differ in their columns: {' but '.join(shown)}. "
                    "Name only the files of one table in `file`, or set `columns` if they have no header."
                )
        for piece in pieces:
            if piece.stop > piece.first and (lacking := set(names).difference(piece.names, keys)):
                return widest.names, [f"{piece.source.location} has no column {min(lacking)!r}. It is read as null."]
        return widest.names, []

    def spellings(self, options: ReadOptions, table: Table, wanted: RowsByColumn) -> Spellings | None:
        if not self.kind.is_text:
            return None
        how, cells = reading_of(table), {at: np.full(len(rows), None, object) for at, rows in wanted.items()}
        for piece in how.detail.each:
            own = {at: (piece.first <= rows) & (rows < piece.stop) for at, rows in wanted.items()}
            stored = [at for at in columns_of_piece(table, piece) if at in own and own[at].any()]
            for at in wanted:
                cells[at][own[at]] = partition_of(piece.source).get(how.detail.names[how.positions[at]])
            if stored:
                rows = dict(enumerate(wanted[at][own[at]] - piece.first for at in stored))
                alone = table_of_piece(table, piece, stored)
                for at, spelled in piece.source.spellings(options_of_piece(options, piece), alone, rows).items():
                    cells[stored[at]][own[stored[at]]] = spelled
        return {at: list(spelled) for at, spelled in cells.items()}

    def stores_strings(self, table: Table, column: int) -> bool:
        return any(
            piece.source.stores_strings(table_of_piece(table, piece, [column]), 0)
            for piece in reading_of(table).detail.each[:1]
            if column in columns_of_piece(table, piece)
        )

    def arrow_table(self) -> Any:
        """Without the partitions' keys, whose type no file states."""
        tables = [part.arrow_table() for part in self.parts]
        if tables[0] is None:
            return None
        from repairsat.io.arrow.tables import stacked

        return stacked(tables)


def files_of(source: object) -> list[InputFile]:
    if isinstance(source, PartsSource):
        return list(source.files)
    return [source.file_read] if isinstance(source, BaseSource) and source.file_read else []


def partition_of(part: BaseSource) -> dict[str, str | None]:
    """What the folders above a part say of its rows."""
    assert part.inside and part.file_read
    pairs = [name.partition("=") for name in PurePath(part.file_read.member or part.inside).parent.parts]
    return {unquote(key): None if value == NULL_PARTITION else unquote(value) for key, mark, value in pairs if mark}


def columns_of_piece(table: Table, piece: Piece) -> list[int]:
    """Those of the table that the piece's file stores."""
    how = reading_of(table)
    return [at for at, position in enumerate(how.positions) if how.detail.names[position] in piece.names]


def table_of_piece(table: Table, piece: Piece, columns: Sequence[int]) -> Table:
    """Some columns of the piece's rows, as if its file had been read alone."""
    how, rows = reading_of(table), np.arange(piece.first, piece.stop)
    own = replace(
        how,
        kind=piece.source.kind,
        styles=[how.styles[at] for at in columns],
        positions=[piece.names.index(how.detail.names[how.positions[at]]) for at in columns],
        columns=[rows_of(how.columns[at], rows) for at in columns] if how.columns else (),
        detail=piece.detail,
    )
    return Table(
        tuple(table.columns[at] for at in columns), tuple(table.cells[at][rows] for at in columns), reading=own
    )


def options_of_piece(options: ReadOptions, piece: Piece) -> ReadOptions:
    keys = set(partition_of(piece.source)).difference(piece.names)
    return replace(
        options,
        columns=options.columns and tuple(name for name in options.columns if name not in keys),
        types={name: kind for name, kind in options.types.items() if name in piece.names},
    )


def _model_of_part(model: Original, part: BaseSource, keys: Sequence[str]) -> Original:
    """A part of a candidate is laid out as the original's part of the same name, or else as its first."""
    table, how = model.table, model.table.reading
    if isinstance(how, Reading) and isinstance(how.detail, Pieces):
        assert part.file_read
        name, filled = part.file_read.name, [piece for piece in how.detail.each if piece.names]
        alike = [piece for piece in filled if piece.source.file_read and piece.source.file_read.name == name]
        for piece in (alike or filled)[:1]:
            return Original(table_of_piece(table, piece, columns_of_piece(table, piece)), model.options)
    stored = [name for name in table.columns if name not in keys]
    return Original(Table(tuple(stored), tuple(map(table.column, stored))), model.options)


def _numbered(names: Sequence[str]) -> list[str]:
    """Parts are matched by their columns' names, so a name that repeats or is empty gets its position added."""
    return [name if name and names.count(name) == 1 else f"{name}\0{at}" for at, name in enumerate(names)]


def _column_of(name: str, piece: Piece, fetched: Fetched) -> Column:
    if name in piece.names:
        return fetched.columns[piece.names.index(name)]
    cell = partition_of(piece.source).get(name)
    return Column([cell], np.zeros(piece.stop - piece.first, np.int32), spelled=cell is not None)


def _joined(columns: Sequence[Column]) -> Column:
    whole = concatenated(columns)
    marks = [column.quoted for column in columns if column.quoted is not None]
    return replace(
        max(columns, key=lambda column: len(column.places)),
        distinct=whole.distinct,
        places=whole.places,
        numbers=whole.numbers,
        spelled=any(column.spelled for column in columns),
        quoted=np.concatenate(marks) if len(marks) == len(columns) else None,
        quoted_numbers=any(column.quoted_numbers for column in columns),
        lacks_empty_text=any(column.lacks_empty_text for column in columns),
    )


def parts_at(name: str, location: str, paths: Sequence[Path], root: Path) -> PartsSource:
    """An output folder holds the parts as `root` does. Those from elsewhere go in a folder of the relation's name."""
    inside = all(path.is_relative_to(root) and ".." not in path.relative_to(root).parts for path in paths)
    if inside:
        return PartsSource(name, location, {InputFile(path): path.relative_to(root) for path in paths})
    shared = next(each for each in paths[0].parents if all(path.is_relative_to(each) for path in paths))
    folder = Path(kinds.stem_of(name))
    return PartsSource(name, location, {InputFile(path): folder / path.relative_to(shared) for path in paths})
