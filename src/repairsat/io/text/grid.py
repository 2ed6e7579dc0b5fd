"""The rows of a text file as a matrix of offsets, and its columns cut from that."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.data.table import spec_table
from repairsat.errors import DataError
from repairsat.io.cells.column import IN_NUMBERS, Column
from repairsat.io.cells.spans import Numbers, Spans, group_equal, plain_numbers
from repairsat.io.header import same_name
from repairsat.io.text.layout import Layout, is_blank
from repairsat.io.text.scan import QUOTE, SPACE, Records, Text, scan, stretches
from repairsat.threads import in_threads, slices

NUMBER_ROWS, TEXT_ROWS = 1 << 16, 1 << 18  # at a time
_COMPARED_IN_BULK = 12  # bytes
_CASE_BIT = 0x20  # all that tells an ASCII letter from its capital


@dataclass
class Grid:
    text: Text
    layout: Layout
    bounds: NDArray[Any]  # [0] is the offset before each row, and [c + 1] the end of its cell in column c
    empty_rows: list[int]  # the offsets of the skipped records that had delimiters but no content
    repeats: list[int]  # the offsets of the records that repeat the header
    has_quotes: bool  # whether any cell may stand in quotes

    def __len__(self) -> int:
        return int(self.bounds.shape[1])

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.asarray(self.bounds[0], np.int64) + 1

    def spans(self, column: int, rows: Any) -> Spans:
        starts, ends = np.add(self.bounds[column, rows], 1, dtype=np.int64), self.bounds[column + 1, rows]
        return Spans(self.text.buffer, starts, ends.astype(np.int64))

    def cells(self, column: int, rows: Any) -> list[str]:
        """For a few rows: their texts, less the quotes."""
        return [self.text.unquoted(cell, self.layout.padded)[0] for cell in self.spans(column, rows).texts()]

    def columns(self) -> list[Column]:
        return list(map(self._column, range(len(self.layout.names))))

    def _column(self, at: int) -> Column:
        numbers, is_number, quoted_numbers = self._numbers(at)
        others, places = np.flatnonzero(~is_number), np.full(len(self), IN_NUMBERS, np.int32)
        batches = [others[part] for part in slices(len(others), TEXT_ROWS)]
        distinct, flags = list[str](), [np.zeros(0, bool)]
        for rows, (groups, texts, quoted) in zip(
            batches, in_threads(partial(self._distinct_texts, at), batches, len(others)), strict=True
        ):
            places[rows] = groups + len(distinct)
            distinct += texts
            flags.append(quoted)
        return Column(
            distinct,
            places,
            numbers if len(others) < len(self) else None,
            spelled=True,
            quoted=np.concatenate(flags),
            quoted_numbers=quoted_numbers,
            delimiter=self.layout.delimiter,
        )

    def _numbers(self, at: int) -> tuple[Numbers, NDArray[np.bool_], bool]:
        """A column's plain numbers, the rows that have one, and whether any stands in quotes."""
        numbers, is_number = Numbers.zeros(len(self)), np.empty(len(self), bool)

        def read(rows: slice) -> bool:
            limits.check_deadline()
            bare, quoted = self._bare(self.spans(at, rows))
            is_number[rows], found = plain_numbers(bare)
            if is_number[rows].any():
                numbers.units[rows], numbers.scales[rows] = found
            return bool((quoted & is_number[rows]).any())

        return numbers, is_number, any(in_threads(read, slices(len(self), NUMBER_ROWS), len(self)))

    def _distinct_texts(self, at: int, rows: NDArray[Any]) -> tuple[NDArray[np.int32], list[str], NDArray[np.bool_]]:
        """Each row's place among the texts, those texts, and which of them stood in quotes."""
        limits.check_deadline()
        spans = self.spans(at, rows)
        leaders, groups = group_equal(spans)
        return groups, *self._texts(spans.at(leaders))

    def _texts(self, spans: Spans) -> tuple[list[str], NDArray[np.bool_]]:
        bare, quoted = self._bare(spans)
        texts, padded = bare.texts(), self.layout.padded
        unusual = ~quoted & padded & ((bare.bytes_at(bare.starts) == SPACE) | (bare.bytes_at(bare.ends - 1) == SPACE))
        if '"' in "".join(texts):
            unusual |= np.array(['"' in text for text in texts])
        for at, cell in zip(np.flatnonzero(unusual).tolist(), spans.at(unusual).texts(), strict=True):
            texts[at], quoted[at] = self.text.unquoted(cell, padded)
        return texts, quoted

    def _bare(self, spans: Spans) -> tuple[Spans, NDArray[np.bool_]]:
        """Less a padding space and the quotes. Other forms are left to `Text.unquoted`."""
        starts, ends = spans.starts, spans.ends
        if self.layout.padded:
            starts = starts + ((spans.bytes_at(starts) == SPACE) & (starts < ends))
        quoted = spans.bytes_at(starts) == QUOTE if self.has_quotes else np.zeros(len(starts), bool)
        if quoted.any():
            quoted &= (spans.bytes_at(ends - 1) == QUOTE) & (ends - starts > 1)
            starts, ends = starts + quoted, ends - quoted
        return Spans(spans.buffer, starts, ends), quoted


def read_grid(text: Text, layout: Layout, location: str, relation: str) -> Grid:
    width = len(layout.names)
    offsets = np.uint32 if len(text.buffer) < 2**32 else np.int64

    def bounds_of(records: Records) -> NDArray[Any]:
        starts, widths, ends = records
        if (widths != width).any():
            at = int(np.argmax(widths != width))
            raise _ragged(layout, int(widths[at]), f"{location}, line {text.line_at(int(starts[at]))}", relation)
        bounds = np.empty((width + 1, len(starts)), offsets)
        bounds[0], bounds[1:] = starts - 1, ends.reshape(-1, width).T
        if int((bounds[-1] - bounds[0]).max()) > limits.current().cell_bytes:
            sizes = np.diff(bounds, axis=0).max(axis=0) - 1
            place = f"{location}, line {text.line_at(int(starts[sizes.argmax()]))}"
            limits.require("cell_bytes", int(sizes.max()), f"{place} has a cell whose bytes number")
        return bounds

    def read(stretch: tuple[int, int]) -> tuple[list[NDArray[Any]], list[int], list[int]]:
        blocks, empty_rows, repeats = [np.zeros((width + 1, 0), offsets)], list[int](), list[int]()
        for records in scan(text, stretch[0], ord(layout.delimiter), end=stretch[1]):
            records = _without_blanks(text, records, layout.delimiter, empty_rows)
            repeating = _repeating(text, records, layout)
            repeats += records.starts[repeating].tolist()
            records = _without(records, repeating) if layout.asides.repeats else records
            if len(records.starts):
                blocks.append(bounds_of(records))
        return blocks, empty_rows, repeats

    has_quotes = text.has_quotes_from(layout.body)
    # Between quotes, a line end may not end a record. So then there is no telling where a stretch could start.
    parts = [(layout.body, text.end)] if has_quotes else stretches(text, layout.body)
    found = in_threads(read, parts, text.end - layout.body)
    blocks, empty_rows, repeats = (list(chain.from_iterable(each)) for each in zip(*found, strict=True))
    return Grid(text, layout, np.concatenate(blocks, axis=1), empty_rows, repeats, has_quotes)


def _without_blanks(text: Text, records: Records, delimiter: str, empty_rows: list[int]) -> Records:
    starts, widths, ends = records
    filler = np.zeros(256, bool)
    filler[list(b'" \t\x1a\r\n' + delimiter.encode())] = True
    suspects = np.flatnonzero(filler.take(text.bytes.take(starts)))
    if not len(suspects):
        return records
    line_ends = ends[np.cumsum(widths) - 1]
    # Most rows that start with a quote or a null show some content near one end or the other.
    for step in (1, 2, 3):
        first, last = starts[suspects], line_ends[suspects]
        inner = filler[text.bytes[np.minimum(first + step, last)]] & filler[text.bytes[np.maximum(last - step, first)]]
        suspects = suspects[inner]
    blank = []
    for at, start, end in zip(suspects.tolist(), starts[suspects].tolist(), line_ends[suspects].tolist(), strict=True):
        cells = text.buffer[start:end].decode().split(delimiter)
        if is_blank(cells):
            blank.append(at)
            empty_rows += [start] * (len(cells) > 1)
    return _without(records, blank)


def _repeating(text: Text, records: Records, layout: Layout) -> list[int]:
    """The records that have the header's names. Comparing the longest name in bulk leaves few to look at."""
    if not layout.header:
        return []
    column, name = max(enumerate(each.strip(b'"') for each in layout.header), key=lambda pair: len(pair[1]))
    suspects = np.flatnonzero(records.widths == len(layout.header))
    first_cells = np.cumsum(records.widths) - records.widths
    ends = records.ends[first_cells[suspects] + column]
    ends -= text.bytes[ends - 1] == QUOTE
    for back, byte in enumerate(name[::-1][:_COMPARED_IN_BULK], 1):
        alike = text.bytes[ends - back] | _CASE_BIT == byte | _CASE_BIT
        suspects, ends = suspects[alike], ends[alike]
    names, found = [each.decode() for each in layout.header], []
    for at in suspects.tolist():
        borders = [records.starts[at] - 1, *records.ends[first_cells[at] : first_cells[at] + len(names)]]
        cells = (text.buffer[before + 1 : end].decode() for before, end in pairwise(borders))
        found += [at] * all(map(same_name, cells, names))
    return found


def _without(records: Records, dropped: list[int]) -> Records:
    if not dropped:
        return records
    kept = np.ones(len(records.starts), bool)
    kept[dropped] = False
    return Records(records.starts[kept], records.widths[kept], records.ends[np.repeat(kept, records.widths)])


def _ragged(layout: Layout, found: int, place: str, relation: str) -> DataError:
    names = "the header has" if layout.header else "`columns` lists" if any(layout.names) else "the first row has"
    is_always_one_more = layout.header and {len(line.cells) for line in layout.sample} == {len(layout.names) + 1}
    unnamed = " If the first column has no name, put a delimiter before the header." if is_always_one_more else ""
    return DataError(
        f"{place} has {found} {'cell' if found == 1 else 'cells'}, but {names} {len(layout.names)}. Correct the row, "
        f"and put quotes around a cell that holds a {layout.delimiter!r}. If the file was misread, "
        f"set delimiter or header_line in {spec_table(relation)}.{unnamed}"
    )
