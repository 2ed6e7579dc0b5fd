"""The rows of a text file or a sheet that are no data: a title, the header and a row of totals."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from repairsat.data.table import ReadOptions, spec_table
from repairsat.errors import DataError

SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 30
_DATUM = re.compile(r"-?\d[-\d.,/: T]*")
_TOTAL = re.compile(r'[" ]*(grand )?(totals?|sum|summe|gesamt)[": ]*', re.IGNORECASE)


class Line(NamedTuple):
    """A row that is not blank, with its cells trimmed."""

    number: int  # counted from 1
    cells: Sequence[str]
    after_blank: bool = False

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


class Header(NamedTuple):
    line: Line | None  # None if the spec's `columns` are the only names
    warnings: tuple[str, ...] = ()


def find_header(
    lines: Sequence[Line], options: ReadOptions, expected: Sequence[str] | None, location: str, relation: str
) -> Header:
    """`expected` are the columns of the table that this one is a version of."""
    settle = f"header_line = N in {spec_table(relation)}"
    if expected:
        wanted = {name.casefold() for name in expected}
        for line in lines[: 1 if options.columns and not options.header_line else None]:
            if wanted <= {(cell or f"column{at + 1}").casefold() for at, cell in enumerate(line.cells)}:
                return Header(line)
    if options.header_line:
        for line in lines:
            if line.number == options.header_line:
                return Header(line)
        raise DataError(f"{location} has no header on line {options.header_line}, where header_line puts it.")
    if not lines:
        return Header(None)
    if options.columns:
        return Header(lines[0] if tuple(lines[0].cells) == options.columns else None)
    if at := title_rows(lines):
        skipped = f"{location}: line {lines[at].number} is taken as the header, and what is above it as a title"
        return Header(lines[at], (f"{skipped}. If that is wrong, set {settle}.",))
    if _has_two_headers(lines):
        raise DataError(
            f"{location}: line {lines[0].number} leaves columns unnamed, and line {lines[1].number} looks like a "
            f"header too. Say which it is with {settle}."
        )
    return Header(lines[0])


def total_warnings(first_cell: str, place: Callable[[], str]) -> list[str]:
    """For a table's last row."""
    return [f"{place()} looks like a row of totals, and is read as data."] if _TOTAL.fullmatch(first_cell) else []


def title_rows(lines: Sequence[Line]) -> int:
    """How many lines are a title. A header with ragged rows below it must never pass for one."""
    for at, line in enumerate(lines[1:_MOST_TITLE_ROWS], 1):
        above, below = lines[:at], lines[at + 1 :]
        if line.filled < 2 or line.filled <= max(each.filled for each in above) or not _could_name(line):
            continue
        if any(each.filled > len(line.cells) for each in below[:1]) and not line.after_blank:
            continue
        captions = all(each.filled == 1 and each.cells[0] for each in above)
        if line.after_blank:
            return at
        if captions and (_heads_data(line, below) or line.filled > 2):
            wide = all(len(each.cells) == len(line.cells) for each in above)
            if wide or _heads_data(line, below) or all(" " in each.cells[0] for each in above):
                return at
        if _heads_data(line, below) and all(
            each.cells[0].startswith("#") or each.cells[0].endswith(":") for each in above
        ):
            return at
        if line.filled > 2:
            break
    return 0


def _could_name(line: Line) -> bool:
    names = [cell for cell in line.cells if cell]
    return not _DATUM.fullmatch(names[0]) and (line.after_blank or len(set(names)) == len(names))


def _heads_data(line: Line, below: Sequence[Line]) -> bool:
    """Whether the line is all words, and one of them stands above nothing but numbers or dates."""
    if any(map(_DATUM.fullmatch, line.cells)):
        return False
    for at, name in enumerate(line.cells):
        cells = [each.cells[at] for each in below if at < len(each.cells) and each.cells[at]]
        if name and cells and 10 * sum(1 for cell in cells if _DATUM.fullmatch(cell)) >= 9 * len(cells):
            return True
    return False


def _has_two_headers(lines: Sequence[Line]) -> bool:
    if len(lines) < 3 or len(lines[0].cells) != len(lines[1].cells):
        return False
    unnamed = any(below and not above for above, below in zip(lines[0].cells[1:], lines[1].cells[1:], strict=True))
    return unnamed and _heads_data(lines[1], lines[2:])
