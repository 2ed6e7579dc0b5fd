"""A repair's edits on the rows of one sheet. A row keeps its formulas, formats and height, and stays hidden."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import get_column_letter, range_boundaries

from repairsat.io.edits import Edits
from repairsat.io.source import reading_of
from repairsat.io.workbook.cells import (
    Cell,
    Row,
    SheetXml,
    as_date,
    attributes_of,
    element,
    spelled_attributes,
    storable,
)
from repairsat.io.workbook.reading import Placement
from repairsat.io.workbook.references import Shift

_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)")


def shift_of(edits: Edits) -> Shift:
    how = reading_of(edits.base)
    placement: Placement = how.detail
    rows, updated = placement.rows + 1, {}
    for position, changed in zip(how.positions, edits.changed_cells, strict=True):
        places = rows[edits.base_rows[edits.updated[changed[edits.updated]]]]
        updated[placement.first_column + position + 1] = sorted(places.tolist())
    first, last = (int(rows[0]), int(rows[-1])) if len(rows) else (placement.body + 1, placement.body)
    return Shift(first, last, rows[edits.deleted].tolist(), len(edits.inserted), updated)


class RowEditor:
    """`formats` are the number formats by style, and `epoch` is the day from which the workbook counts."""

    def __init__(
        self, sheet: SheetXml, edits: Edits, shift: Shift, formats: Sequence[str | int], epoch: datetime.datetime
    ) -> None:
        self.sheet, self.edits, self.shift, self.formats, self.epoch = sheet, edits, shift, formats, epoch
        self._formula = element(sheet.prefix, "f")
        self.overwritten: list[str] = []  # the cells whose formula gave way to a new value
        self._places: list[int] = (reading_of(edits.base).detail.rows + 1).tolist()

    def apply(self) -> None:
        shift, sheet = self.shift, self.sheet
        shown = self._settle_merged()
        last = sheet.rows.get(shift.last, Row()) if self._places else Row()
        blank = {column: Cell(spelled_attributes({"s": self._style(cell)})) for column, cell in last.cells.items()}
        added = [Row("", dict(blank)) for _ in range(shift.added)]
        changes = [change for at in range(len(self.edits.table.columns)) for change in self._changes(at, added, shown)]
        for cells, column, cell in changes:  # only now, for a value may be copied from a cell that changes too
            cells[column] = cell
        sheet.rows = {shift.row(number): row for number, row in sheet.rows.items() if not shift.is_deleted(number)}
        sheet.rows |= dict(enumerate(added, shift.last - len(shift.deleted) + 1))

    def _settle_merged(self) -> dict[tuple[int, int], Cell]:
        """An area's value outlives its first row, and an area with an updated cell falls apart.

        Returns what each cell of an area shows.
        """
        shown: dict[tuple[int, int], Cell] = {}

        def settle(found: re.Match[str]) -> str:
            left, top, right, bottom = (each or 0 for each in range_boundaries(attributes_of(found[1])["ref"]))
            if bottom < self.shift.first or top > self.shift.last:
                return found[0]
            first, rows = self.sheet.cell(top, left), range(top, min(bottom, self.shift.last) + 1)
            area = [(row, column) for row in rows for column in range(left, right + 1)]
            shown.update(dict.fromkeys(area, first))
            kept = [(row, column) for row, column in area if not self.shift.is_deleted(row) and row in held]
            falls_apart = any(row in updated.get(column, ()) for row, column in area)
            for place in kept if falls_apart else kept[:1]:
                if place != (top, left):
                    self.sheet.put(*place, self._constant(first))
            return "" if falls_apart or len(kept) < 2 else found[0]

        held, updated = set(self._places), {column: set(rows) for column, rows in self.shift.updated.items()}
        self.sheet.frame = element(self.sheet.prefix, "mergeCell").sub(settle, self.sheet.frame)
        return shown

    def _changes(
        self, at: int, added: Sequence[Row], shown: dict[tuple[int, int], Cell]
    ) -> list[tuple[dict[int, Cell], int, Cell]]:
        """For one column: the cells of a row, the column's place among them, and the new cell."""
        edits, how = self.edits, reading_of(self.edits.base)
        column = how.detail.first_column + how.positions[at] + 1

        def stored(base_row: int) -> Cell:
            return shown.get((self._places[base_row], column)) or self.sheet.cell(self._places[base_row], column)

        updated = edits.updated[edits.changed_cells[at][edits.updated]]
        places = [self._places[row] for row in edits.base_rows[updated].tolist()]
        self.overwritten += [
            f"{get_column_letter(column)}{self.shift.row(place)}"
            for place in places
            if self._formula.search(self.sheet.cell(place, column).content)
        ]
        targets = [*(self.sheet.rows[place] for place in places), *added]
        rows = np.concatenate([updated, edits.inserted])
        example = next(map(stored, np.flatnonzero(edits.base.cells[at])[:1].tolist()), Cell())
        changes = []
        for target, origin, value in zip(
            targets, edits.origin_rows(at, rows).tolist(), edits.new_cells(at, rows), strict=True
        ):
            new = (
                self._constant(stored(origin)) if origin >= 0 and value is not None else self._new_cell(value, example)
            )
            own, attributes = target.cells.get(column, Cell()), attributes_of(new.attributes)
            # The cell keeps its own look, unless that would show the value as another kind.
            if not new.content or self._format(own) == self._format(new):
                new = new._replace(attributes=spelled_attributes({**attributes, "s": self._style(own)}))
            changes.append((target.cells, column, new))
        return changes

    def _new_cell(self, value: Any, example: Cell) -> Cell:
        """A value that the column did not have, stored as its `example` is if that can be."""
        prefix, style, number = self.sheet.prefix, self._style(example), self._days(value)
        shows_dates = is_date_format(self._format(example))
        if value is None:
            return Cell()
        if value in ("true", "false") and attributes_of(example.attributes).get("t") == "b":
            kind, content = "b", f"<{prefix}v>{int(value == 'true')}</{prefix}v>"
        elif shows_dates and number is not None:
            kind, content = None, f"<{prefix}v>{number!r}</{prefix}v>"
        elif isinstance(value := storable(value), float):
            style = None if shows_dates else style
            kind, content = None, f"<{prefix}v>{repr(value).removesuffix('.0')}</{prefix}v>"
        else:
            text = f'<{prefix}t xml:space="preserve">{escape(value, quote=False)}</{prefix}t>'
            kind, content = "inlineStr", f"<{prefix}is>{text}</{prefix}is>"
        return Cell(spelled_attributes({"s": style, "t": kind}), content)

    def _days(self, value: Any) -> float | None:
        """A date, a time or a duration as the workbook counts it."""
        if isinstance(value, str) and (clock := _CLOCK.fullmatch(value)):
            return (int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])) / 86_400
        if not isinstance(as_date(value), datetime.date):
            return None
        return (datetime.datetime.fromisoformat(value) - self.epoch) / datetime.timedelta(days=1)

    def _constant(self, cell: Cell) -> Cell:
        return cell._replace(content=self._formula.sub("", cell.content))

    def _style(self, cell: Cell) -> str | None:
        return attributes_of(cell.attributes).get("s")

    def _format(self, cell: Cell) -> str:
        style = int(self._style(cell) or 0)
        code = self.formats[style] if style < len(self.formats) else 0
        return code if isinstance(code, str) else BUILTIN_FORMATS.get(code, str(code))
