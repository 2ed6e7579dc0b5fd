"""Reading a sheet as its owner sees it: with merged cells, leading zeros, and no noise of binary arithmetic."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np
from numpy.typing import NDArray
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from repairsat.data.table import Original, ReadOptions, spec_table
from repairsat.errors import DataError, LimitError, TimeLimitError
from repairsat.io.cells.column import Column, from_objects, value_of
from repairsat.io.cells.numbers import plain, spell
from repairsat.io.files import InputFile
from repairsat.io.header import (
    SAMPLE_ROWS,
    Asides,
    Line,
    find_header,
    repeats_are_no_data,
    repeats_warning,
    same_name,
    starts_with_units,
    totals_verdict,
    units_warning,
)
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched, Reading, renamed
from repairsat.io.workbook.package import Inspection, Package

Area = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell, as row and column from 0
_SAMPLE_BYTES = 512
_SHOWN_DIGITS, _MEANT_DIGITS = 15, 12


class Placement(NamedTuple):
    """Where a table lies on its sheet, counted from 0."""

    rows: NDArray[np.int64]
    first_column: int
    width: int
    body: int  # the row after the header and the units
    asides: Asides


class Workbook:
    def __init__(self, file: InputFile) -> None:
        self.file = file
        with self.faults():
            data = file.on_disk().read_bytes()
            self.package = Package(data, file.location) if data.startswith(b"PK") else None
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @contextmanager
    def faults(self) -> Iterator[None]:
        try:
            yield
        except PasswordError:
            raise self._password() from None
        except (
            CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            ParseError,
            RuntimeError,
            ValueError,
            OverflowError,
        ) as error:
            if "EncryptedPackage".encode("utf-16-le") in self.file.on_disk().read_bytes():
                raise self._password() from None
            start = self.file.start(_SAMPLE_BYTES)
            is_text = start and b"\0" not in start and not start.startswith(b"PK")
            cause = "it is text. If that is delimited, rename it to .csv" if is_text else str(error).rstrip(".")
            raise DataError(f"{self.file.location} cannot be read as a workbook: {cause}.") from error

    def _password(self) -> DataError:
        return DataError(f"{self.file.location} has a password. Save a copy without one.")


def open_file(file: InputFile, kind: Kind) -> list[SheetSource]:
    workbook = Workbook(file)
    names = [sheet.name for sheet in workbook.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [source for name in names if not (source := SheetSource(name, workbook, kind)).is_empty()]


class SheetSource(BaseSource):
    keeps_cells = True

    def __init__(self, name: str, workbook: Workbook, kind: Kind) -> None:
        super().__init__(name, f"{workbook.file.location}, sheet {name}", workbook.file.path)
        self.workbook, self.kind, self.sheet = workbook, kind, name

    def called(self, relation: str) -> BaseSource:
        return renamed(self, relation)

    @cached_property
    def _opened(self) -> tuple[Any, Inspection]:
        with self.workbook.faults():
            inspection = self.workbook.package.inspect(self.sheet) if self.workbook.package else Inspection()
            return self.workbook.book.get_sheet_by_name(self.sheet), inspection

    def is_empty(self) -> bool:
        """An empty sheet is no relation. One that cannot be opened fails only when it is read."""
        try:
            return not self._opened[0].start
        except TimeLimitError:
            raise
        except (DataError, LimitError):
            return False

    def lines(self, options: ReadOptions) -> NDArray[np.int64]:
        placement: Placement = self.fetch(options, None).detail
        return placement.rows + 1

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        sheet, inspection = self._opened
        top, left = sheet.start
        with self.workbook.faults():
            grid, merged = sheet.to_python(), self._merged()
        width = len(grid[0])
        filled = [at for at, row in enumerate(grid) if row.count("") < width]
        coded = _spell_codes(grid, inspection, top, left)
        _fill(grid, merged, across=False)
        lines = [
            Line(top + at + 1, list(map(_caption, grid[at])), after_blank=at > before + 1)
            for before, at in zip(filled[:1] + filled, filled[: SAMPLE_ROWS + (options.header_line or 0)], strict=False)
        ]
        header = find_header(lines, options, model.table.columns if model else None, self.location, self.name)
        known, warnings = _asides_of(model), list(header.warnings)
        sample = [line for line in lines if not header.line or line.number > header.line.number]
        units = sample.pop(0) if header.line and starts_with_units(sample, known) else None
        warnings += [units_warning(self.location, units)] if units else []
        body = (units or header.line).number - top if header.line else 0
        rows, asides, skipped = self._data_rows(grid, [at for at in filled if at >= body], header.line, sample, known)
        merged = [area for area in merged if rows and body <= area[1][0] and area[0][0] <= rows[-1]]
        # A heading that spans the whole table says nothing of each column.
        _fill(grid, [area for area in merged if area[1][1] - area[0][1] + 1 < width], across=True)
        columns = [_column([grid[row][at] for row in rows], spelled=at in coded) for at in range(width)]
        names = list(header.line.cells) if header.line else [""] * width
        if header.line and model:
            stored = map(str, grid[header.line.number - top - 1])
            names = [one if one in model.table.columns else name for one, name in zip(stored, names, strict=True)]
        warnings += [*skipped, *self._doubts(names, columns, merged, options)]
        asides = asides._replace(units=bool(units))
        placement = Placement(np.array(rows, np.int64) + top, left, width, body + top, asides)
        return Fetched(
            names,
            columns,
            lambda row: self._place(rows[row]),
            warnings,
            detail=placement,
            doubted_header=header.doubted,
        )

    def _doubts(
        self, names: Sequence[str], columns: Sequence[Column], merged: Sequence[Area], options: ReadOptions
    ) -> Iterator[str]:
        """Warnings about cells that the sheet's owner may expect to be read otherwise."""
        for cells, example in self._opened[1].nulls.items():
            yield f"{self.location} has {cells}, such as {example}. They are read as null."
        if merged:
            (row, at), _ = min(merged)
            yield (
                f"{self._place(row)} has merged cells, in column {names[at] or at + 1!r}. "
                "Each is read with the value that they show together."
            )
        for name, column in zip(names, columns, strict=True):
            if name.casefold() not in map(str.casefold, options.types) and _has_numbers_as_text(column):
                yield (
                    f"{self.location}: the numbers in column {name!r} are stored as text. To say what they are, "
                    f'set types = {{ "{name}" = "number" }} or "text" in {spec_table(self.name)}.'
                )

    def _place(self, row: int) -> str:
        return f"{self.location}, line {self._opened[0].start[0] + row + 1}"

    def _merged(self) -> list[Area]:
        """Counted from the sheet's first filled cell, and cut off at its last."""
        sheet, package = self._opened[0], self.workbook.package
        areas = sheet.merged_cell_ranges or (package.merged_in_open_document(self.sheet) if package else [])
        (top, left), (bottom, right) = sheet.start, sheet.end
        return [
            ((row - top, column - left), (min(last_row, bottom) - top, min(last_column, right) - left))
            for (row, column), (last_row, last_column) in areas
            if top <= row <= bottom and left <= column <= right
        ]

    def _data_rows(
        self,
        grid: list[list[Any]],
        rows: list[int],
        header: Line | None,
        sample: Sequence[Line],
        known: Asides | None,
    ) -> tuple[list[int], Asides, list[str]]:
        """The rows less repeats of the header and totals, which of those there were, and warnings."""
        warnings, skips_repeats, skips_totals = [], False, False
        if header and (repeats := [row for row in rows if _is_repeat(grid[row], header)]):
            skips_repeats = known.repeats if known else repeats_are_no_data(header, sample)
            warnings.append(repeats_warning(self._place(repeats[0]), len(repeats), skips_repeats))
            rows = sorted(set(rows).difference(repeats)) if skips_repeats else rows
        if rows:
            last = list(map(_caption, grid[rows[-1]]))
            above = [line for line in sample if line.cells not in (last, header and header.cells)]
            skips_totals, verdict = totals_verdict(last, above, known)
            warnings += [f"{self._place(rows[-1])} {verdict}"] if verdict else []
        return rows[: len(rows) - skips_totals], Asides(skips_repeats, skips_totals), warnings


def _asides_of(model: Original | None) -> Asides | None:
    """What was skipped in the table that this one is a version of."""
    if not model:
        return None
    how = model.table.reading
    return how.detail.asides if isinstance(how, Reading) and isinstance(how.detail, Placement) else Asides()


def _is_repeat(row: Sequence[Any], header: Line) -> bool:
    return all(same_name(_caption(cell), name) for cell, name in zip(row, header.cells, strict=True))


def _fill(grid: list[list[Any]], merged: Sequence[Area], across: bool) -> None:
    """A merged area stores its value only in its first cell."""
    for (top, left), (bottom, right) in merged:
        for row in grid[top : bottom + 1]:
            width = right - left + 1 if across else 1
            row[left : left + width] = [grid[top][left]] * width


def _spell_codes(grid: list[list[Any]], inspection: Inspection, top: int, left: int) -> set[int]:
    """1234 in the format 00000 shows as 01234, as a CSV file would hold it. Returns the columns with such cells."""
    columns = set()
    for (row, column), code in inspection.codes.items():
        row, column = row - top, column - left
        number = grid[row][column] if 0 <= row < len(grid) and 0 <= column < len(grid[row]) else None
        if type(number) in (int, float) and number is not None and number >= 0 and number == int(number):
            digits = str(int(number)).zfill(code.count("0"))
            following = iter(digits[-code.count("0") :])
            grid[row][column] = digits[: -code.count("0")] + "".join(
                next(following) if mark == "0" else mark for mark in code
            )
            columns.add(column)
    return columns


def without_noise(number: float) -> float:
    """=1.1*3 is stored as 3.3000000000000003 and shown as 3.3. A number that needs all its digits keeps them."""
    if number.is_integer():
        return number
    shown = float(f"{number:.{_SHOWN_DIGITS}g}")
    return shown if shown != number and shown == float(f"{number:.{_MEANT_DIGITS}g}") else number


def _has_numbers_as_text(column: Column) -> bool:
    cells = [cell for cell in column.distinct[:SAMPLE_ROWS] if cell is not None]
    is_text = not column.numbers and not column.spelled
    return is_text and bool(cells) and all(type(cell) is str and plain(cell) is not None for cell in cells)


def _caption(cell: Any) -> str:
    value = value_of(cell)
    return (value.strip() if isinstance(value, str) else spell(value)) if value is not None else ""


def _column(cells: list[Any], spelled: bool) -> Column:
    column = from_objects([without_noise(cell) if type(cell) is float else cell for cell in cells])
    column.distinct = [None if cell == "" else cell for cell in column.distinct]
    column.lacks_empty_text, column.spelled = True, spelled
    return column
