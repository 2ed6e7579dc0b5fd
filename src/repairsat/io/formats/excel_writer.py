"""Writing .xlsx workbooks."""

from __future__ import annotations

import datetime
import io
import re
import shutil
import warnings
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.worksheet.cell_range import CellRange

from repairsat import limits
from repairsat.errors import DataError
from repairsat.io.cells import numbers
from repairsat.io.cells.spelling import as_float, is_date, mapped
from repairsat.io.edits import Edits, Part
from repairsat.io.formats.excel import Placement, SheetSource
from repairsat.io.kinds import Kind
from repairsat.io.source import reading_of

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_EXCEL_DIGITS = 15
_FIRST_DATE = "1900-03-01"  # Excel has no earlier dates, or counts them wrongly
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)|\A\s(?=\s*\Z)")
_ELSEWHERE = "Write another format, such as .sqlite or a folder of CSV files."


def check_sheet_names(names: Sequence[str]) -> None:
    for name in names:
        if not re.fullmatch(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')", name):
            raise DataError(f"A sheet cannot be named {name!r}: up to 31 characters, none of []:*?/\\. {_ELSEWHERE}")
    if len({name.casefold() for name in names}) < len(names):
        raise DataError(f"Two sheets cannot have names that differ only in case. {_ELSEWHERE}")


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    """The source's workbook with its rows moved, or a new one."""
    check_sheet_names([part.name for part in parts if not part.source])
    for part in parts:
        if len(part.table) >= _MOST_ROWS or len(part.table.columns) > _MOST_COLUMNS:
            raise DataError(f"{part.name} has more rows or columns than a sheet can hold. {_ELSEWHERE}")
    original = next((part.source.workbook for part in parts if isinstance(part.source, SheetSource)), None)
    if original and all(part.source and (not part.edits or part.edits.is_empty) for part in parts):
        shutil.copyfile(original.file.checked(), path)
        return
    book = _loaded(original.file.read_bytes()) if original else openpyxl.Workbook(write_only=True)
    try:
        for part in parts:
            if not part.source:
                _fill(book.create_sheet(part.name), part)
            elif part.edits and not part.edits.is_empty:
                _edit(book[part.source.name], part.edits)
        book.save(path)
    except BaseException:
        _abandon(book)
        raise


def _abandon(book: Any) -> None:
    """A half-written sheet would print a traceback when it is collected."""
    for sheet in book.worksheets if book.write_only else ():
        with suppress(Exception):
            sheet.close()


def _loaded(data: bytes) -> openpyxl.Workbook:
    """With each formula's value in its place: moving rows would leave the formula pointing at the wrong ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    for sheet in book.worksheets:
        for row in sheet.iter_rows():
            for cell in row:
                if type(cell.value) is float:
                    _put_number(cell, repr(cell.value))
    return book


def _put_number(cell: Any, digits: str) -> None:
    cell.value = digits  # openpyxl would round a float to 16 digits
    cell.data_type = "n"


def _put(cell: Any, stored: Any) -> Any:
    if isinstance(stored, int | Decimal) and not isinstance(stored, bool):
        near = as_float(stored)
        exact = near is not None and (isinstance(stored, Decimal) or abs(stored) < 10**_EXCEL_DIGITS)
        stored = near if exact else numbers.spell(stored)
    if isinstance(stored, float):
        _put_number(cell, repr(stored).removesuffix(".0"))
    elif isinstance(stored, str):
        escaped = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", stored)
        if len(escaped) > _LONGEST_TEXT:
            raise DataError(f"A cell of a sheet holds at most {_LONGEST_TEXT:,} characters. {_ELSEWHERE}")
        cell.value = escaped
        cell.data_type = "s"  # a text that starts with = is no formula
    else:
        cell.value = stored
    return cell


def _as_date(value: Any) -> Any:
    """A date that a sheet would give back to the second. Anything else stays."""
    if isinstance(value, str) and len(value) in (10, 19) and value >= _FIRST_DATE and is_date(value):
        return datetime.date.fromisoformat(value) if len(value) == 10 else datetime.datetime.fromisoformat(value)
    return value


def _fill(sheet: Any, part: Part) -> None:
    sheet.append([_put(WriteOnlyCell(sheet), name) for name in part.table.columns])
    columns = [mapped(codes, part.dictionary, _as_date) for codes in part.table.cells]
    for row in zip(*columns, strict=True):
        limits.check_deadline()
        sheet.append([None if stored is None else _put(WriteOnlyCell(sheet), stored) for stored in row])


def _edit(sheet: Any, edits: Edits) -> None:
    """The rows take the places of the old ones from the top, so blank rows and whatever is above stay put."""
    how = reading_of(edits.base)
    placement: Placement = how.detail
    columns = range(placement.first_column + 1, placement.first_column + placement.width + 1)
    old_places = (placement.rows + 1).tolist()
    after = old_places[-1] + 1 if old_places else placement.body + 1
    places = [*old_places, *range(after, after + len(edits.table))][: len(edits.table)]
    for merged in [each for each in sheet.merged_cells.ranges if each.max_row > placement.body]:
        sheet.unmerge_cells(merged.coord)
    old = [[copy(sheet.cell(row, column)) for column in columns] for row in old_places]
    for place, row in zip(places, edits.base_rows.tolist(), strict=True):
        limits.check_deadline()
        for column, was in zip(columns, old[row] if old else (), strict=False):  # a new row is styled as the last
            cell = sheet.cell(place, column)
            cell.value, cell.data_type, cell._style = was.value, was.data_type, copy(was._style)
            cell.hyperlink, cell.comment = (copy(was.hyperlink), copy(was.comment)) if row >= 0 else (None, None)
    for at, position in enumerate(how.positions):
        rows = np.flatnonzero(edits.changed_cells[at])
        has_dates = not how.styles[at].date_example and how.styles[at].type != "text"
        for row, stored in zip(rows.tolist(), edits.new_cells(at, rows), strict=True):
            cell = sheet.cell(places[row], columns[position])
            is_flag = cell.data_type == "b" and stored in ("true", "false")
            _put(cell, stored == "true" if is_flag else _as_date(stored) if has_dates else stored)
    last = places[-1] if places else placement.body
    if last < after - 1:
        sheet.delete_rows(last + 1, after - 1 - last)
    for area in (*sheet.tables.values(), *(table.autoFilter for table in sheet.tables.values()), sheet.auto_filter):
        if area and area.ref and (cells := CellRange(area.ref)).max_row == after - 1:
            cells.max_row = max(last, cells.min_row + 1)
            area.ref = cells.coord
