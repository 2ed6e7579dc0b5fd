"""Workbooks: each sheet is a relation."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from repairsat import limits
from repairsat.data.table import Original, ReadOptions, spec_table
from repairsat.errors import DataError, LimitError
from repairsat.io.cells.column import Column, from_objects, value_of
from repairsat.io.cells.numbers import plain, spell
from repairsat.io.files import Unchanged
from repairsat.io.header import SAMPLE_ROWS, Line, find_header, total_warnings
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched

_BLOCK = 1 << 22
_CELL_BYTES = 32  # what the reader allocates for each cell of a sheet's rectangle, filled or not
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="(\w+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*(?:/>|>[^<]*</f>))?<v>([^<]*)')
_UNCOMPUTED_CELL = re.compile(rb'<c r="(\w+)"(?![^<>]* t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_FAR_CELL = re.compile(rb'c r="([A-Z]{2,3})(\d{4,})"[^<>/]*>')


class Placement(NamedTuple):
    """Where a table lies on its sheet, counted from 0."""

    rows: NDArray[np.int64]
    first_column: int
    width: int
    body: int  # the row after the header


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path, self.file = path, Unchanged(path)
        self.warnings: dict[str, str] = {}  # one of each kind
        if zipfile.is_zipfile(path):
            with self._faults(), zipfile.ZipFile(self.file.checked()) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.require("decompressed_bytes", size, f"{path} unpacks to a number of bytes of")
                for member in archive.namelist():
                    if re.search(r"worksheets/[^/]*\.xml$", member):
                        self._inspect(archive, member)

    def _inspect(self, archive: zipfile.ZipFile, member: str) -> None:
        """Look for what the reader would pass over or not survive."""
        with archive.open(member) as file:
            while block := file.read(_BLOCK):
                limits.check_deadline()
                if b't="e"' in block and (found := _ERROR_CELL.search(block)):
                    self._warn("error cells", f"{found[2].decode(errors='replace')} in {found[1].decode()}")
                if b"<f>" in block and (found := _UNCOMPUTED_CELL.search(block)):
                    self._warn("formulas that no spreadsheet has computed", found[1].decode())
                for letters, row in _FAR_CELL.findall(block)[-1:]:
                    column = sum(26**at * (letter - 64) for at, letter in enumerate(reversed(letters)))
                    area = column * int(row)
                    if area * _CELL_BYTES > 2**30 and area > archive.getinfo(member).file_size:
                        raise LimitError(f"{self.path} has a stray cell at {(letters + row).decode()}. Delete it.")

    def _warn(self, cells: str, example: str) -> None:
        self.warnings.setdefault(cells, f"{self.path} has {cells}, such as {example}. They are read as null.")

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, zipfile.BadZipFile, RuntimeError, ValueError, OverflowError) as error:
            raise DataError(f"{self.path} cannot be read as a workbook: {str(error).rstrip('.')}.") from error

    @contextmanager
    def opened(self) -> Iterator[CalamineWorkbook]:
        with self._faults(), CalamineWorkbook.from_filelike(io.BytesIO(self.file.read_bytes())) as book:
            yield book


def open_workbook(path: Path, kind: Kind) -> list[SheetSource]:
    workbook = Workbook(path)
    with workbook.opened() as book:
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        # An empty sheet is no relation.
        return [
            SheetSource(name, workbook, kind, sheet) for name in names if (sheet := book.get_sheet_by_name(name)).start
        ]


class SheetSource(BaseSource):
    keeps_cells = True

    def __init__(self, name: str, workbook: Workbook, kind: Kind, sheet: Any) -> None:
        super().__init__(name, f"{workbook.path}, sheet {name}", workbook.path)
        self.workbook, self.kind, self._sheet = workbook, kind, sheet

    def lines(self, options: ReadOptions) -> NDArray[np.int64]:
        placement: Placement = self.fetch(options, None).detail
        return placement.rows + 1

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        top, left = self._sheet.start
        grid = self._sheet.to_python()
        width = len(grid[0])
        filled = [at for at, row in enumerate(grid) if row.count("") < width]
        lines = [
            Line(top + at + 1, list(map(_caption, grid[at])), after_blank=at > before + 1)
            for before, at in zip(filled[:1] + filled, filled[: SAMPLE_ROWS + (options.header_line or 0)], strict=False)
        ]
        header = find_header(lines, options, model.table.columns if model else None, self.location, self.name)
        body = header.line.number - top if header.line else 0
        rows = np.array([at for at in filled if at >= body], np.int64)
        columns = [_column([grid[row][at] for row in rows.tolist()]) for at in range(width)]
        names = list(header.line.cells) if header.line else [""] * width
        if header.line and model:
            stored = map(str, grid[body - 1])
            names = [one if one in model.table.columns else name for one, name in zip(stored, names, strict=True)]
        warnings = [*header.warnings, *self.workbook.warnings.values()]
        if len(rows) > 2 and width > 1:
            warnings += total_warnings(str(grid[rows[-1]][0]), lambda: f"{self.location}, line {rows[-1] + top + 1}")
        warnings += [
            f"{self.location}: the numbers in column {name!r} are stored as text, so they equal no number. "
            f'Set types = {{ "{name}" = "number" }} or "text" in {spec_table(self.name)}.'
            for name, column in zip(names, columns, strict=True)
            if name.casefold() not in map(str.casefold, options.types) and _has_numbers_as_text(column)
        ]
        placement = Placement(rows + top, left, width, body + top)
        return Fetched(
            names, columns, lambda row: f"{self.location}, line {rows[row] + top + 1}", warnings, detail=placement
        )


def _has_numbers_as_text(column: Column) -> bool:
    cells = [cell for cell in column.distinct[:SAMPLE_ROWS] if cell is not None]
    return not column.numbers and bool(cells) and all(type(cell) is str and plain(cell) is not None for cell in cells)


def _caption(cell: Any) -> str:
    value = value_of(cell)
    return (value.strip() if isinstance(value, str) else spell(value)) if value is not None else ""


def _column(cells: list[Any]) -> Column:
    column = from_objects(cells)
    column.distinct = [None if cell == "" else cell for cell in column.distinct]
    column.lacks_empty_text = True
    return column
