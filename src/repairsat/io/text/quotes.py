"""Quotes that were never meant as quoting. From `"Heroes` to `Single 12"`, they make one cell of several rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairsat.io.header import column_shapes, fits_shapes
from repairsat.io.text.grid import Grid

_MOST_SUSPECTS = 1000


class Swallowed(NamedTuple):
    offset: int  # of the record
    lines: int
    is_evident: bool  # more speaks for it than the width, which an address with one comma a line also has


def swallowed_rows(grid: Grid) -> Swallowed | None:
    """The likeliest record of several lines, each of which could be a row."""
    text, layout = grid.text, grid.layout
    gaps, line_end = len(layout.names) - 1, text.line_end[-1]
    if not gaps or not len(grid) or not grid.has_quotes:
        return None
    starts, ends = grid.starts, grid.bounds[-1]
    if text.buffer.count(line_end, starts[0], ends[-1]) < len(grid):
        return None

    def counts(byte: int) -> np.typing.NDArray[np.int64]:
        places = np.flatnonzero(text.bytes == byte)
        return np.searchsorted(places, ends) - np.searchsorted(places, starts)

    lines = counts(line_end) + 1
    suspects = np.flatnonzero((lines > 1) & (counts(ord(layout.delimiter)) == lines * gaps))[:_MOST_SUSPECTS]
    shapes, found = column_shapes(layout.sample) if len(suspects) else {}, []
    for row in suspects.tolist():
        record = text.buffer[starts[row] : ends[row]]
        rows = [[cell.strip() for cell in line.decode().split(layout.delimiter)] for line in record.splitlines()]
        if all(len(cells) == gaps + 1 and fits_shapes([cell.strip('"') for cell in cells], shapes) for cells in rows):
            ends_in_inches = any(cell.endswith('"') and cell[-2:-1].isdigit() for cell in rows[-1])
            found.append(Swallowed(int(starts[row]), len(rows), bool(shapes) or (ends_in_inches and len(rows) > 2)))
    return max(found, key=lambda each: (each.is_evident, each.lines), default=None)
