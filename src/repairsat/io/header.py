"""The rows of a text file or a sheet that are no data: a title, the header, its repeats, units and totals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from repairsat.data.table import ReadOptions, spec_table
from repairsat.errors import DataError
from repairsat.io.cells.words import may_mean_no_value

SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 30
_DATUM = re.compile(r"-?\d[-\d.,/: T]*")
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totaal|totale|sum|summe|gesamt(summe|ergebnis)?)( général| amount| result)? ?:?",
    re.IGNORECASE,
)
_SHAPES = re.compile(
    r"(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T]\d.*)?|\d{4}-\d\d|\d\d?:\d\d.*)"
    r"|(?P<number>[-+(]?[$€£]?\d[\d.,' ]*([eE][-+]?\d+)?[%)]?( ?€)?)"
    r"|(?P<address>[^@\s]+@[^@\s]+\.\w+)"
)
# These are compiled only if a row has no number where the others have one, which is rare.
_UNIT = (
    r"(?:[nµμumcdhkMGT]?(?:g|m|s|l|L|t|A|V|W|Wh|J|N|Pa|Hz|B|K|Ω|mol|bar|cal)|°\s?[CF]?|[CF%‰$€£¥]|[kM]?(?:EUR|USD|GBP|CHF|JPY)"
    r"|(?i:h|hrs?|d|min|sec|ft|in|mi|lbs?|oz|gal|ha|mph|kph|rpm|ppm|ppb|psi|db|mmhg|bpm|deg ?[cf]?|pcs|yrs?|percent|utc"
    r"|(?:year|month|week|day|hour|minute|second|degree|piece|unit|(?:kilo|centi|milli)?(?:gram|met(?:er|re)|lit(?:er|re)))s?"
    r"|(?:yyyy|mm|dd|hh|ss)(?:[-/.: T](?:yyyy|yy|mm|dd|hh|ss))+))(?:[²³]|\^?-?[123])?"
)
_UNITS = rf"(?:1/)?{_UNIT}(?:(?:[/*· ]| per ){_UNIT}){{0,3}}"
_NO_UNIT = ("", "-", "unit", "units")
_YEAR = re.compile(r"(1[89]|2[01])\d\d")


class Line(NamedTuple):
    """A row that is not blank, with its cells trimmed."""

    number: int  # counted from 1
    cells: Sequence[str]
    after_blank: bool = False

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


class Header(NamedTuple):
    line: Line | None  # None if there is none
    warnings: tuple[str, ...] = ()
    doubted: int | None = None  # the number of the first line, if that is taken for data


class Asides(NamedTuple):
    """Which rows below the header were skipped. A repair of the table is read the same way, however few rows it has."""

    repeats: bool = False
    totals: bool = False
    units: bool = False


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
        if all(re.fullmatch(r"column\d+", name) for name in expected):
            return Header(None)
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
    if expected or not (likeness := _likeness_to_data(lines[0], lines[1:])):
        return Header(lines[0])
    place, table = f"{location}: line {lines[0].number} looks like data", spec_table(relation)
    if likeness == "perhaps":
        remedy = f"If the file has no header, set columns = [...] in {table}."
        return Header(lines[0], (f"{place}, but is taken as the header. {remedy}",))
    remedy = f"Name them with columns = [...] in {table}, or set header_line = {lines[0].number} if it is a header."
    return Header(
        None,
        (f"{place}, so there seems to be no header. The columns are column1 and so on. {remedy}",),
        lines[0].number,
    )


def shape_of(cell: str) -> str | None:
    """For what is seldom a column's name, its shape: "date", "number" or "address"."""
    found = _SHAPES.fullmatch(cell)
    return found.lastgroup if found else None


def column_shapes(lines: Sequence[Line]) -> dict[int, str]:
    """For the columns in which nine cells in ten have the same shape, that shape."""
    shapes: dict[int, str] = {}
    for at in range(max((len(line.cells) for line in lines), default=0)):
        counts = Counter(shape_of(cell) for cell in _column(lines, at) if not may_mean_no_value(cell))
        for shape, count in counts.most_common(1):
            if shape and 10 * count >= 9 * counts.total():
                shapes[at] = shape
    return shapes


def fits_shapes(cells: Sequence[str], shapes: dict[int, str]) -> bool:
    return all(shape_of(cell) == shapes[at] or may_mean_no_value(cell) for at, cell in enumerate(cells) if at in shapes)


def _column(lines: Sequence[Line], at: int) -> list[str]:
    return [line.cells[at] for line in lines if at < len(line.cells)]


def _likeness_to_data(first: Line, below: Sequence[Line]) -> str | None:
    """Whether the first line is "surely" or "perhaps" data. One word above a column of numbers makes it a header."""
    below = [line for line in below if not all(map(same_name, line.cells, first.cells))]
    if not below:
        return "perhaps" if any(shape_of(cell) and not _YEAR.fullmatch(cell) for cell in first.cells) else None
    if not any(map(shape_of, first.cells)):
        return "perhaps" if _has_values_of_its_columns(first, below) else None
    shapes = column_shapes(below)
    data = {at: first.cells[at] for at in shapes if at < len(first.cells) and shape_of(first.cells[at])}
    if not data or not fits_shapes(first.cells, shapes):
        return None
    # Years and counters are often names: `country,2023,2024`, or pandas' `0,1,2`.
    if all(_YEAR.fullmatch(cell) and not all(map(_YEAR.fullmatch, _column(below, at))) for at, cell in data.items()):
        return None if len(data) > 1 else "perhaps"
    counted = [int(cell) for cell in data.values() if cell.isdecimal() and len(cell) < 10]
    steps = {after - before for before, after in pairwise(counted)}
    is_counting = counted == list(range(len(first.cells))) or (len(counted) > 2 and len(steps) == 1 and min(steps) > 0)
    return "perhaps" if is_counting and len(counted) == len(data) else "surely"


def _has_values_of_its_columns(first: Line, below: Sequence[Line]) -> bool:
    """In a table of texts: `Berlin` above another Berlin, or the code A100 above A101."""

    def masked(cell: str) -> str:
        return re.sub(r"\d", "0", cell)

    return any(
        len(cell) > 3 and masked(cell) in map(masked, _column(below, at)) for at, cell in enumerate(first.cells)
    ) and not column_shapes(below)


def same_name(cell: str, name: str) -> bool:
    """A file that was appended may bring its own byte-order mark, quotes and case."""
    return cell.strip(' "\ufeff').casefold() == name.strip(' "\ufeff').casefold()


def repeats_are_no_data(header: Line, below: Sequence[Line]) -> bool:
    """Whether a row that equals the header can only be one, as when files are joined. In a graph, `a,b` is an edge."""
    names = set(filter(None, header.cells))
    if not any(re.search(r"[^\W\d_]{2}", name) for name in names):  # a single letter is as likely a value
        return False
    others = [line for line in below if not all(map(same_name, line.cells, header.cells))]
    if len(names) > 1 and not any(names.intersection(line.cells) for line in others):
        return True
    return not fits_shapes(header.cells, column_shapes(others))


def repeats_warning(place: str, count: int, skipped: bool) -> str:
    more = f", like {count - 1:,} more" if count > 1 else ""
    return f"{place} repeats the header{more}, and is {'skipped' if skipped else 'read as data'}."


def starts_with_units(rows: Sequence[Line], known: Asides | None) -> bool:
    """Whether the first row below the header only gives units, as `,kg,[cm]` does above `Ada,60,170`.

    It must have nothing that an ordinary row has: `Bob,kg,` is a dirty row.
    """
    if not rows or (known and not known.units):
        return False
    bare = {at: cell.strip("[]() ") for at, cell in enumerate(rows[0].cells)}
    units = {at: cell for at, cell in bare.items() if cell.lower() not in _NO_UNIT}
    if not units or any(shape_of(cell) or may_mean_no_value(cell) for cell in units.values()):
        return False
    if not known:
        shapes = column_shapes(rows[1:])
        if not all(shapes.get(at) in ("number", "date") for at in units):
            return False
    return all(re.fullmatch(_UNITS, cell) for cell in units.values())


def units_warning(location: str, line: Line) -> str:
    return f"{location}, line {line.number} gives the columns' units, and is skipped."


def totals_verdict(last: Sequence[str], above: Sequence[Line], known: Asides | None) -> tuple[bool, str]:
    """Whether a table's last row is skipped as one of totals, and what a warning says of it, if anything.

    It is skipped only if it cannot be an ordinary row: `,Total,11` where all others have an id. `Total,3` may be the
    oil company.
    """
    labels = [at for at, cell in enumerate(last) if _TOTAL.fullmatch(cell)]
    if not labels or len(last) < 2 or known:
        return bool(labels and known and known.totals), ""
    shapes, others = column_shapes(above), [cell for at, cell in enumerate(last) if cell and at != labels[0]]
    has_gap = any(not cell and all(_column(above, at)) for at, cell in enumerate(last))
    if above and others and all(shape_of(cell) == "number" for cell in others) and (has_gap or labels[0] in shapes):
        return True, "is a row of totals, and is skipped."
    is_likely = len(above) > 1 and not any(cell and not shape_of(cell) for cell in last[: labels[0]])
    return False, "looks like a row of totals, and is read as data." if is_likely else ""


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
