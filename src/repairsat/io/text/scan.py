"""Where the records and cells of delimited text begin and end.

Reading, line numbers and writing all work from these offsets: that is how an unchanged row keeps its bytes.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.io.cells.spans import MARGIN

BLOCK = 1 << 20
CR, LF, QUOTE, SPACE = b'\r\n" '


class BadQuoteError(Exception):
    def __init__(self, offset: int, cause: str) -> None:
        super().__init__(cause)
        self.offset = offset


class Text:
    """UTF-8 between margins, always with a line end before its start and at its end."""

    def __init__(self, utf8: bytes) -> None:
        self.ends_open = bool(utf8) and utf8[-1] not in (CR, LF)
        first = re.search(rb"\r\n?|\n", utf8[: 1 << 16])
        self.line_end = first[0] if first else b"\n"
        self.buffer = b"".join([b"\n" * MARGIN, utf8, self.line_end * self.ends_open, bytes(MARGIN)])
        self.bytes = np.frombuffer(self.buffer, np.uint8)
        self.start, self.end = MARGIN, len(self.buffer) - MARGIN
        self.has_quoting = True  # or else a quote is a letter like any other

    def without_quoting(self) -> Text:
        other = copy.copy(self)
        other.has_quoting = False
        return other

    def has_quotes_from(self, start: int) -> bool:
        return self.has_quoting and self.buffer.find(QUOTE, start, self.end) >= 0

    def unquoted(self, cell: str, padded: bool = False) -> tuple[str, bool]:
        """A cell's text, and whether it stood in quotes."""
        bare = cell.strip(" ")
        if (
            self.has_quoting
            and len(bare) > 1
            and bare[0] == '"' == bare[-1]
            and '"' not in bare[1:-1].replace('""', "")
        ):
            return bare[1:-1].replace('""', '"'), True
        return (bare if padded else cell), False

    def line_at(self, offset: int) -> int:
        return 1 + self.line_ends_between(self.start, offset)

    def line_ends_between(self, start: int, end: int) -> int:
        count = self.buffer.count
        return count(LF, start, end) + count(CR, start, end) - count(b"\r\n", start, end)

    def lines_at(self, offsets: NDArray[np.int64]) -> NDArray[np.int64]:
        text, following = self.bytes[self.start : self.end], self.bytes[self.start + 1 : self.end + 1]
        ends = np.flatnonzero((text == LF) | ((text == CR) & (following != LF))) + self.start
        return np.searchsorted(ends, offsets) + 1

    def after_line_end(self, offset: int) -> int:
        return offset + 1 + self.buffer.startswith(b"\r\n", offset)


class Records(NamedTuple):
    """Consecutive records. An empty line is none."""

    starts: NDArray[np.int64]
    widths: NDArray[np.int64]
    ends: NDArray[np.int64]  # of all their cells, in order: the offset of the delimiter or line end

    def cell_bounds(self) -> Iterator[tuple[int, list[int]]]:
        """Each record's start and its cells' ends. This loops, so it is for a sample."""
        last = 0
        for start, width in zip(self.starts.tolist(), self.widths.tolist(), strict=True):
            yield start, self.ends[last : last + width].tolist()
            last += width


def stretches(text: Text, start: int) -> list[tuple[int, int]]:
    """The text from `start` on, cut at line ends into parts of a few blocks."""
    borders = [start]
    while border := text.buffer.find(LF, borders[-1] + 2 * BLOCK, text.end - 1) + 1:
        borders.append(border)
    return list(pairwise([*borders, text.end]))


def scan(text: Text, start: int, delimiter: int, block: int | None = None, end: int | None = None) -> Iterator[Records]:
    """The records from `start` on, a block at a time so that the arrays stay in the processor's cache."""
    size = block = block or BLOCK
    end = end or text.end
    while start < end:
        limits.check_deadline()
        stop = min(start + size, end)
        window = text.bytes[start:stop]
        marks = (window == delimiter) | (window == LF)
        if text.buffer.find(CR, start, stop) >= 0:
            marks |= window == CR
        ends = np.flatnonzero(marks)
        ends += start
        if text.has_quoting and text.buffer.find(QUOTE, start, stop) >= 0:
            quotes = _quotes(text, start, stop, delimiter)
            if len(quotes) % 2 and stop == text.end:
                raise BadQuoteError(int(quotes[-1]), "a quote opens and never closes")
            toggles = np.bincount(np.searchsorted(ends, quotes), minlength=len(ends) + 1)
            ends = ends[np.cumsum(toggles[:-1]) & 1 == 0]
        last_cells = np.flatnonzero(text.bytes.take(ends) != delimiter)
        if not len(last_cells):
            size *= 4
            continue
        line_ends = ends[last_cells]
        starts, widths = np.concatenate([[start], line_ends[:-1] + 1]), np.diff(last_cells, prepend=-1)
        ends = ends[: last_cells[-1] + 1]
        empty = starts == line_ends  # CR LF is two line ends with an empty line between them
        if empty.any():
            starts, widths, ends = starts[~empty], widths[~empty], np.delete(ends, last_cells[empty])
        yield Records(starts, widths, ends)
        start, size = int(line_ends[-1]) + 1, block


def _quotes(text: Text, start: int, stop: int, delimiter: int) -> NDArray[np.int64]:
    """The quotes that open and close, in turn. An odd number means that the last is still open at `stop`."""
    quotes = np.flatnonzero(text.bytes[start:stop] == QUOTE) + start
    borders = np.zeros(256, bool)
    borders[[delimiter, CR, LF, QUOTE]] = True
    # If every other quote stands where a cell or a doubled quote begins, and the rest where one ends, all count.
    if borders[text.bytes[quotes[0::2] - 1]].all() and borders[text.bytes[quotes[1::2] + 1]].all():
        return quotes
    return np.array(list(_irregular_quotes(text, start, stop, delimiter)), np.int64)


def _irregular_quotes(text: Text, start: int, stop: int, delimiter: int) -> Iterator[int]:
    """Here a quote may have spaces before it, or be an ordinary letter, as in 5" or in "Big" Joe."""
    border = rb"[\r\n" + re.escape(bytes([delimiter])) + b"]"
    spaces = b"" if delimiter == SPACE else b" *+"
    cell = re.compile(border + spaces + rb'("(?:[^"]++|"")*+)(?:(")' + spaces + b"(?=" + border + rb')|(")|\Z)')
    for found in cell.finditer(text.buffer, start - 1, text.end):
        if found.start(1) >= stop:
            return
        if not found[3]:
            yield found.start(1)
            if not found[2] or found.start(2) >= stop:
                return
            yield found.start(2)
        elif re.search(border, found[1]):
            raise BadQuoteError(found.start(1), "a quoted cell goes on after its closing quote")
