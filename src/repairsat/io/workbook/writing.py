"""Writing .xlsx workbooks: the one that was read with its edits, or a new one."""

from __future__ import annotations

import re
import shutil
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell

from repairsat import limits
from repairsat.errors import DataError
from repairsat.io.cells.spelling import mapped
from repairsat.io.edits import Part
from repairsat.io.kinds import Kind
from repairsat.io.source import reading_of
from repairsat.io.workbook.cells import ELSEWHERE, as_date, storable
from repairsat.io.workbook.editing import Outcome, write_edited
from repairsat.io.workbook.package import Package
from repairsat.io.workbook.reading import SheetSource, Workbook

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_MOST_NAMED = 10


def check_sheet_names(names: Sequence[str]) -> None:
    for name in names:
        if not re.fullmatch(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')", name):
            raise DataError(f"A sheet cannot be named {name!r}: up to 31 characters, none of []:*?/\\. {ELSEWHERE}")
    if len({name.casefold() for name in names}) < len(names):
        raise DataError(f"Two sheets cannot have names that differ only in case. {ELSEWHERE}")


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> list[str]:
    new = [part for part in parts if not part.source]
    check_sheet_names([part.name for part in new])
    for part in parts:
        if len(part.table) >= _MOST_ROWS or len(part.table.columns) > _MOST_COLUMNS:
            raise DataError(f"{part.name} has more rows or columns than a sheet can hold. {ELSEWHERE}")
    original = next((part.source.workbook for part in parts if isinstance(part.source, SheetSource)), None)
    outcome = _write_version(path, original, parts) if original else Outcome()
    if original and new:
        package = Package(path.read_bytes(), path.name)
        outcome = Outcome(outcome.frozen + [cell for sheet in package.sheets for cell in package.formula_cells(sheet)])
    if new or not original:
        _add_sheets(path, _with_values_only(path, parts) if original else openpyxl.Workbook(write_only=True), new)
    return _warnings(path.name, outcome, parts)


def _write_version(path: Path, original: Workbook, parts: Sequence[Part]) -> Outcome:
    edits = {part.source.name: part.edits for part in parts if part.source and part.edits and not part.edits.is_empty}
    stored = original.file.on_disk()
    if not edits:
        shutil.copyfile(stored, path)
        return Outcome()
    if not original.package or not edits.keys() <= original.package.sheets.keys():
        raise DataError(f"{original.file.location} is no .xlsx file inside, so it cannot be changed. {ELSEWHERE}")
    return write_edited(path, original.package, edits)


def _warnings(name: str, outcome: Outcome, parts: Sequence[Part]) -> list[str]:
    found, frozen = [], list(outcome.frozen)
    for part in parts:
        source = part.origin.source if part.origin else None
        if not isinstance(source, SheetSource) or part.spelled:
            continue
        package = source.workbook.package
        if part.source and part.edits and not part.edits.is_empty and reading_of(part.edits.base).detail.asides.totals:
            found.append(f"{name} keeps the row of totals in {source.name} with its values from before the repair.")
        elif not part.source and package and package.book:
            frozen += package.formula_cells(source.name)
        elif not part.source:
            found.append(f"{name} holds only the values of {source.workbook.file.location}. Any formula is frozen.")
    if frozen:
        found.append(f"{name} has values in place of these formulas, which are frozen: {_listed(frozen)}.")
    if stale := set(outcome.stale).difference(frozen):
        found.append(
            f"{name} keeps formulas that read changed rows: {_listed(stale)}. They, and those that read them, hold "
            "their old values until a spreadsheet opens the file and computes them again."
        )
    return list(dict.fromkeys(found))


def _listed(cells: Iterable[str]) -> str:
    """Such as `t!C2:C9, sum!A2`: neighbours in a column are one range."""
    ranges: list[list[Any]] = []
    places = {(found[1], int(found[2])) for cell in cells if (found := re.fullmatch(r"(?s)(.*![A-Z]+)(\d+)", cell))}
    for column, row in sorted(places):
        if ranges and ranges[-1][0] == column and ranges[-1][2] == row - 1:
            ranges[-1][2] = row
        else:
            ranges.append([column, row, row])
    shown = [
        f"{column}{top}" + f":{column.rpartition('!')[2]}{bottom}" * (top < bottom) for column, top, bottom in ranges
    ]
    return ", ".join(shown[:_MOST_NAMED]) + f" and {len(shown) - _MOST_NAMED:,} more" * (len(shown) > _MOST_NAMED)


def _with_values_only(path: Path, parts: Sequence[Part]) -> openpyxl.Workbook:
    """openpyxl keeps either a formula or its value, and without the value the table could not be read again."""
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(file, data_only=True)
    for part in parts:  # among other relations, Sheet1 can no longer answer to the name of its file
        if part.source and part.name not in book.sheetnames:
            check_sheet_names([part.name])
            book[part.source.name].title = part.name
    for sheet in book.worksheets:
        for row in sheet.iter_rows():
            for cell in row:
                if type(cell.value) is float:
                    _put(cell, cell.value)
    return book


def _add_sheets(path: Path, book: Any, parts: Sequence[Part]) -> None:
    try:
        check_sheet_names([*book.sheetnames, *(part.name for part in parts)])
        for part in parts:
            _fill(book.create_sheet(part.name), part)
        book.save(path)
    except BaseException:
        for sheet in book.worksheets if book.write_only else ():
            with suppress(Exception):  # a half-written sheet would print a traceback when it is collected
                sheet.close()
        raise


def _fill(sheet: Any, part: Part) -> None:
    sheet.append([_put(WriteOnlyCell(sheet), name) for name in part.table.columns])
    columns = [mapped(codes, part.dictionary, as_date) for codes in part.table.cells]
    for row in zip(*columns, strict=True):
        limits.check_deadline()
        sheet.append([None if stored is None else _put(WriteOnlyCell(sheet), stored) for stored in row])


def _put(cell: Any, stored: Any) -> Any:
    stored = storable(stored)
    if isinstance(stored, float):
        cell.value, cell.data_type = repr(stored).removesuffix(".0"), "n"  # openpyxl would round it to 16 digits
    elif isinstance(stored, str):
        cell.value, cell.data_type = stored, "s"  # a text that starts with = is no formula
    else:
        cell.value = stored
    return cell
