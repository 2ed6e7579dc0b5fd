"""A text file's dialect and header, found from its first records."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from repairsat.data.table import ReadOptions, spec_table
from repairsat.errors import DataError
from repairsat.frozen import frozen
from repairsat.io.header import (
    SAMPLE_ROWS,
    Asides,
    Line,
    find_header,
    repeats_are_no_data,
    starts_with_units,
    title_rows,
    units_warning,
)
from repairsat.io.text.scan import BadQuoteError, Text, scan

DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(rb'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_QUOTED_NAMES_BETWEEN_SPACES = re.compile(rb'("[^"\r\n]*" )+"[^"\r\n]*"[\r\n]')  # as R's write.table writes them
_SAMPLE_BLOCK = 1 << 14


@frozen
class Layout:
    delimiter: str
    padded: bool  # spaces follow the delimiters, so those around a cell are no part of it
    names: tuple[str, ...]  # one for each cell of a row; "" where the header has none
    header: Sequence[bytes]  # its cells as they are spelled; empty if there is none
    body: int  # the offset at which the rows start
    sample: Sequence[Line]  # the first rows
    has_quoting: bool
    has_row_names: bool  # the header has no cell for the first column
    asides: Asides
    doubted_header: int | None
    warnings: tuple[str, ...] = ()


class _Record(NamedTuple):
    line: Line
    raw: list[str]
    start: int
    end: int


def is_blank(raw: Sequence[str]) -> bool:
    """Whether a record has nothing in it. A lone `""`, or one beside a bare empty cell, marks a row of nulls."""
    is_marked = '""' in raw and (len(raw) == 1 or "" in raw)
    return not is_marked and all(cell.strip(" \t\x1a") in ("", '""') for cell in raw)


@dataclass
class LayoutFinder:
    text: Text
    options: ReadOptions
    usual: str  # the delimiter that the file's name suggests
    location: str
    relation: str
    expected: Sequence[str] | None = None  # the columns of the table that this one is a version of

    def find(self, known: Layout | None = None) -> Layout:
        """`known` is a layout whose dialect the file shares."""
        delimiter = known.delimiter if known else self._delimiter()
        records = self._sample(delimiter)
        lines = [record.line for record in records]
        expected = self.expected and self.expected[known.has_row_names if known else 0 :]
        header = find_header(lines, self.options, expected, self.location, self.relation)
        head = records[lines.index(header.line)] if header.line else None
        rows = [record for record in records if not head or record.start > head.start]
        asides = known.asides if known else Asides() if self.expected else None
        units = rows.pop(0) if head and starts_with_units([row.line for row in rows], asides) else None
        if not head:
            names = (self.options.columns or ("",) * len(rows[0].raw)) if rows else ()
        else:
            names = tuple(head.line.cells)
            if self.expected:  # quotes may have kept the spaces around a name that came from a database
                exact = [self.text.unquoted(cell)[0] for cell in head.raw]
                names = tuple(one if one in self.expected else name for one, name in zip(exact, names, strict=True))
        has_row_names = known.has_row_names if known else bool(head and _has_row_names(head, rows, delimiter))
        sample = [row.line for row in rows]
        repeats = bool(head and not self.expected and repeats_are_no_data(head.line, sample))
        return Layout(
            delimiter,
            padded=known.padded if known else _is_padded(rows) or _is_padded([head] if head else []),
            names=("", *names) if has_row_names else _fitted(names, rows),
            header=[cell.encode() for cell in head.raw] if head else (),
            body=self.text.after_line_end((units or head).end) if head else self._start(),
            sample=sample,
            has_quoting=self.text.has_quoting,
            has_row_names=has_row_names,
            asides=known.asides if known else Asides(repeats, units=bool(units)),
            doubted_header=header.doubted,
            warnings=(*header.warnings, units_warning(self.location, units.line)) if units else header.warnings,
        )

    def shares_dialect(self, known: Layout) -> bool:
        with suppress(BadQuoteError):
            widths = {len(record.raw) for record in self._sample(known.delimiter)}
            return not widths or bool(
                widths & {len(known.names), len(known.names) - known.has_row_names, len(self.expected or ())}
            )
        return False

    def _start(self) -> int:
        stated = _SEP_LINE.match(self.text.buffer, self.text.start)
        return stated.end() if stated else self.text.start

    def _delimiter(self) -> str:
        if given := self.options.delimiter:
            if len(given.encode()) != 1 or given in '"\r\n':
                raise DataError(f"{self.location}: the delimiter must be one ASCII character, not {given!r}.")
            return given
        if stated := _SEP_LINE.match(self.text.buffer, self.text.start):
            return stated[1].decode()
        start = self.text.buffer[self.text.start : self.text.start + (1 << 16)]
        if _QUOTED_NAMES_BETWEEN_SPACES.match(start):
            return " "
        present = [each for each in DELIMITERS if each.encode() in start]
        if present in ([], [self.usual]):
            return self.usual
        fits = {each: fit for each in present if (fit := self._fit(each))}
        # Bars and, in a tab-separated file, commas and semicolons are common inside cells.
        best = [each for each in fits if fits[each][0] == max(fits.values())[0]]
        if len(best) > 1:
            samples = {each: [record.line for record in self._trial(each)] for each in best}
            best = [each for each in best if set(samples[each][0].cells) == set(self.expected or ())] or best
            # Under a wrong delimiter, a line inside a quoted cell can pass for a header below a long title.
            starts = [{line.number for line in samples[each]} for each in best if not title_rows(samples[each])]
            heads = {each: samples[each][: title_rows(samples[each]) + 1][-1].number for each in best}
            best = [each for each in best if all(heads[each] in own for own in starts)] or best
        if "\t" in best:
            return "\t"
        if {",", ";"} <= set(best):
            if fits[","] == fits[";"]:
                raise DataError(
                    f"{self.location} splits as well at commas as at semicolons. "
                    f'Set delimiter = "," or ";" in {spec_table(self.relation)}.'
                )
            return max(",;", key=fits.__getitem__)
        return best[0] if best else self.usual

    def _fit(self, delimiter: str) -> tuple[float, int] | None:
        """The share of the rows that are as wide as the header, and that width, if there are several columns."""
        try:
            records = self._trial(delimiter)
        except BadQuoteError:
            return None
        lines = [record.line for record in records]
        if records and _has_row_names(records[0], records[1:], delimiter):
            lines = lines[1:]
        elif self.options.header_line:
            lines = [line for line in lines if line.number >= self.options.header_line]
        elif not self.options.columns:
            lines = lines[title_rows(lines) :]
        if not lines:
            return None
        width = len(self.options.columns or lines[0].cells)
        share = sum(len(line.cells) >= width and not any(line.cells[width:]) for line in lines) / len(lines)
        return (share, width) if width > 1 and share else None

    def _trial(self, delimiter: str) -> list[_Record]:
        """A stray quote does not speak against tabs, for many programs write those with no quoting."""
        try:
            return self._sample(delimiter)
        except BadQuoteError:
            records = replace(self, text=self.text.without_quoting())._sample(delimiter) if delimiter == "\t" else []
            if not records or '"' in "".join(records[0].raw):
                raise
            return records

    def _sample(self, delimiter: str) -> list[_Record]:
        text, records = self.text, list[_Record]()
        number, seen, next_number = text.line_at(self._start()), self._start(), None
        for block in scan(text, self._start(), ord(delimiter), _SAMPLE_BLOCK):
            for start, ends in block.cell_bounds():
                bounds = zip([start - 1, *ends], ends, strict=False)
                raw = [text.buffer[before + 1 : end].decode() for before, end in bounds]
                if is_blank(raw):
                    continue
                number += text.line_ends_between(seen, start)
                cells = [text.unquoted(cell.lstrip("\ufeff"))[0].strip() for cell in raw]
                records.append(_Record(Line(number, cells, next_number not in (None, number)), raw, start, ends[-1]))
                seen, next_number = start, number + 1 + text.line_ends_between(start, ends[-1])
                if len(records) >= SAMPLE_ROWS + (self.options.header_line or 0):
                    return records
        return records


def _is_padded(records: Sequence[_Record]) -> bool:
    cells = [cell for record in records for cell in record.raw[1:] if cell]
    return bool(cells) and all(cell.startswith(" ") for cell in cells)


def _has_row_names(head: _Record, rows: Sequence[_Record], delimiter: str) -> bool:
    """R starts each row with its name, and gives that column no heading. An unquoted comma must not pass for that."""
    rows = [row for row in rows if row.raw != head.raw]
    labels = [row.raw[0] for row in rows]
    if {len(row.raw) for row in rows} != {len(head.raw) + 1} or len(set(labels)) < len(labels):
        return False
    if all(re.fullmatch('"[^"]*"', cell) for cell in (*head.raw, *labels)):
        return any(row.raw[-1] for row in rows)
    is_counted = labels == [str(at + 1) for at in range(len(rows))]
    return delimiter == "\t" and is_counted and len(rows) > 1 and all(row.raw[-1] for row in rows)


def _fitted(names: tuple[str, ...], rows: Sequence[_Record]) -> tuple[str, ...]:
    """A delimiter may end the header and no row, or every row and not the header."""
    widths = {len(row.raw) for row in rows}
    if len(widths) == 1:
        width = widths.pop()
        if not any(names[width:]) and not any(any(row.line.cells[len(names) :]) for row in rows):
            return (names + ("",) * width)[:width]
    return names
