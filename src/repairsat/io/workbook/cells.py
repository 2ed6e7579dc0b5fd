"""The rows of a sheet's XML, and values as a sheet stores them.

The rows are cut out with patterns. A tree of a million cells would take gigabytes, and a parser would respell the XML.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter

from repairsat import limits
from repairsat.errors import DataError
from repairsat.io.cells import numbers
from repairsat.io.cells.spelling import as_float, is_date
from repairsat.io.workbook.package import column_number
from repairsat.io.workbook.reading import without_noise

ELSEWHERE = "Write another format, such as .sqlite or a folder of CSV files."
_LONGEST_TEXT, _EXCEL_DIGITS = 32_767, 15
_FIRST_DATE = "1900-03-01"  # Excel has no earlier dates, or counts them wrongly
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)|\A\s(?=\s*\Z)")
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_PLACE = re.compile(r"""\sr\s*=\s*["']([A-Z]*)(\d+)["']""")
_SHEET_DATA = re.compile(r"<(\w+:|)sheetData\s*/?>")


class Cell(NamedTuple):
    attributes: str = ""  # all but its place, as they are spelled
    content: str = ""


@dataclass
class Row:
    attributes: str = ""
    cells: dict[int, Cell] = field(default_factory=dict)  # by column, from 1


def element(prefix: str, name: str) -> re.Pattern[str]:
    """Its groups are the attributes and the content."""
    return re.compile(rf"<{prefix}{name}((?:\s[^>]*?)?)(?:/>|>(.*?)</{prefix}{name}>)", re.DOTALL)


def attributes_of(spelled: str) -> dict[str, str]:
    return {name: double or single for name, double, single in _ATTRIBUTE.findall(spelled)}


def spelled_attributes(attributes: dict[str, str | None] | dict[str, str]) -> str:
    return "".join(f' {name}="{value}"' for name, value in attributes.items() if value is not None)


class SheetXml:
    """`rows` are by number. `frame` is the rest of the XML, around an empty <sheetData/>."""

    def __init__(self, xml: str) -> None:
        opening = _SHEET_DATA.search(xml)
        self.prefix = opening[1] if opening else ""
        self.rows: dict[int, Row] = {}
        self.frame = xml
        if not opening or opening[0].endswith("/>"):
            return
        closing = xml.index(f"</{self.prefix}sheetData>")
        self.frame = f"{xml[: opening.end() - 1]}/>{xml[xml.index('>', closing) + 1 :]}"
        cells, number = element(self.prefix, "c"), 0
        for found in element(self.prefix, "row").finditer(xml, opening.end(), closing):
            limits.check_deadline()
            place = _PLACE.search(found[1])  # a row or cell that does not say where it is follows the one before
            number, column = int(place[2]) if place else number + 1, 0
            row = self.rows[number] = Row(_PLACE.sub("", found[1]))
            for attributes, content in cells.findall(found[2] or ""):
                place = _PLACE.search(attributes)
                column = column_number(place[1]) if place else column + 1
                row.cells[column] = Cell(attributes.replace(place[0], "") if place else attributes, content)

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row].cells.get(column, Cell()) if row in self.rows else Cell()

    def put(self, row: int, column: int, cell: Cell) -> None:
        self.rows.setdefault(row, Row()).cells[column] = cell

    def text(self) -> str:
        tag = f"{self.prefix}sheetData"
        return _SHEET_DATA.sub(lambda _: f"<{tag}>{''.join(self._spelled_rows())}</{tag}>", self.frame, count=1)

    def _spelled_rows(self) -> Iterator[str]:
        prefix = self.prefix
        for number, row in sorted(self.rows.items()):
            yield f'<{prefix}row r="{number}"{row.attributes}>'
            for column, (attributes, content) in sorted(row.cells.items()):
                yield f'<{prefix}c r="{get_column_letter(column)}{number}"{attributes}>{content}</{prefix}c>'
            yield f"</{prefix}row>"


def storable(stored: Any) -> Any:
    """A number as a float, or as a text if a sheet would not give its digits back. A text with Excel's escapes."""
    if isinstance(stored, int | Decimal) and not isinstance(stored, bool):
        near = as_float(stored)
        exact = near is not None and (isinstance(stored, Decimal) or abs(stored) < 10**_EXCEL_DIGITS)
        stored = near if exact and near is not None and without_noise(near) == near else numbers.spell(stored)
    if isinstance(stored, str):
        stored = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", stored)
        if len(stored) > _LONGEST_TEXT:
            raise DataError(f"A cell of a sheet holds at most {_LONGEST_TEXT:,} characters. {ELSEWHERE}")
    return stored


def as_date(value: Any) -> Any:
    """A date that a sheet would give back to the second. Anything else stays."""
    if isinstance(value, str) and len(value) in (10, 19) and value >= _FIRST_DATE and is_date(value):
        return datetime.date.fromisoformat(value) if len(value) == 10 else datetime.datetime.fromisoformat(value)
    return value
