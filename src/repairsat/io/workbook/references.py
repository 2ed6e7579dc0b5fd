"""References such as B2 or 'Sales 2024'!$A$2:$A$9, after rows were deleted and added. They move as in a spreadsheet."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from repairsat.io.workbook.package import column_number

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_REFERENCE = re.compile(
    r"""
    "(?:[^"]|"")*"                                                  # a text, which is left alone
    | (?<![\w.$\]])(?P<sheet>(?:'(?:[^']|'')+'|(?:\[\d+\])?[\w.]+)!)?
      (?: (?P<left>\$?[A-Z]{1,3}\$?)(?P<top>\d+)(?::(?P<right>\$?[A-Z]{1,3}\$?)(?P<bottom>\d+))?
        | (?P<row_left>\$?)(?P<row_top>\d+):(?P<row_right>\$?)(?P<row_bottom>\d+)
        | \$?(?P<first>[A-Z]{1,3}):\$?(?P<last>[A-Z]{1,3})
      )(?![\w(\[!.])
    | (?P<name>[^\W\d][\w.]*)(?P<columns>\[(?:[^\[\]]|\[[^\[\]]*\])*\])?    # a function, a name, or Sales[amount]
    """,
    re.VERBOSE,
)


@dataclass
class Shift:
    """What happens to the rows of one sheet, counted from 1."""

    first: int  # the table's first and last row; the last is the header's if it has none
    last: int
    deleted: list[int]  # in order
    added: int  # they come after `last`
    updated: dict[int, list[int]] = field(default_factory=dict)  # by column, the rows in order

    def row(self, old: int) -> int:
        """For a deleted row, the one that takes its place."""
        return old - bisect_left(self.deleted, old) + (self.added if old > self.last else 0)

    def span(self, top: int, bottom: int) -> tuple[int, int] | None:
        """A range of all the table's rows grows with it. None if all its rows are deleted."""
        new_bottom = self.row(bottom) - self.is_deleted(bottom) + (self.added if self._grows(top, bottom) else 0)
        new_bottom = bottom if bottom == _LAST_ROW else min(new_bottom, _LAST_ROW)
        return (self.row(top), new_bottom) if self.row(top) <= new_bottom else None

    def is_deleted(self, row: int) -> bool:
        return _holds_any(self.deleted, row, row)

    def touches(self, top: int, bottom: int, left: int, right: int) -> bool:
        """Whether the range's cells are no longer the same."""
        gains = bool(self.added) and (self._grows(top, bottom) or top <= self.last < bottom)
        updated = (rows for column, rows in self.updated.items() if left <= column <= right)
        return gains or any(_holds_any(rows, top, bottom) for rows in (self.deleted, *updated))

    def _grows(self, top: int, bottom: int) -> bool:
        return top <= self.first and top < bottom == self.last


def _holds_any(rows: list[int], top: int, bottom: int) -> bool:
    return bisect_left(rows, top) < bisect_right(rows, bottom)


class Moved(NamedTuple):
    text: str  # a reference to a deleted row now means the row in its place
    is_broken: bool  # it had such a reference
    is_stale: bool  # it reads cells that changed


@dataclass
class Mover:
    shifts: Mapping[str, Shift]  # by the sheet's name in lower case
    stale_names: set[str] = field(default_factory=set)  # of tables and named ranges with changed cells, in lower case

    def moved(self, formula: str, sheet: str = "", row: int = 0) -> Moved:
        """`sheet` and `row` are where the formula stands."""
        is_broken = is_stale = False

        def move(found: re.Match[str]) -> str:
            nonlocal is_broken, is_stale
            if found["name"]:
                is_stale |= self._is_stale_name(found["name"], found["columns"] or "", sheet, row)
                return found[0]
            shift = self.shifts.get(_sheet_name(found["sheet"]) if found["sheet"] else sheet.lower())
            if not shift or found[0].startswith('"'):
                return found[0]
            if found["first"]:
                is_stale |= shift.touches(1, _LAST_ROW, column_number(found["first"]), column_number(found["last"]))
                return found[0]
            left, right = found["left"] or found["row_left"], found["right"] or found["row_right"]
            top = int(found["top"] or found["row_top"])
            bottom = int(found["bottom"] or found["row_bottom"] or top)
            columns = (
                [column_number((each or left).strip("$")) for each in (left, right)]
                if found["left"]
                else [1, _LAST_COLUMN]
            )
            is_stale |= shift.touches(top, bottom, *columns)
            span = shift.span(top, bottom)
            is_broken |= span is None
            top, bottom = span or (shift.row(top), shift.row(top))
            return f"{found['sheet'] or ''}{left}{top}" + (f":{right}{bottom}" if right is not None else "")

        return Moved(_REFERENCE.sub(move, formula), is_broken, is_stale)

    def _is_stale_name(self, name: str, columns: str, sheet: str, row: int) -> bool:
        if "#This Row" in columns or "@" in columns:
            shift = self.shifts.get(sheet.lower())
            return bool(shift and shift.touches(row, row, 1, _LAST_COLUMN))
        return name.lower() in self.stale_names

    def areas(self, listed: str, sheet: str) -> str:
        """Ranges between spaces, as an attribute lists them, less those that are gone."""
        return " ".join(each.text for area in listed.split() if not (each := self.moved(area, sheet)).is_broken)


def _sheet_name(prefix: str) -> str:
    name = prefix.removesuffix("!")
    return (name[1:-1].replace("''", "'") if name.startswith("'") else name).lower()
