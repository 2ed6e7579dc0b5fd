"""Writing delimited text: a new table in the plain dialect, or a repaired one in the bytes it came in."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from repairsat import limits
from repairsat.data.dictionary import Dictionary
from repairsat.data.table import Table
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.cells import numbers
from repairsat.io.cells.column import text_of
from repairsat.io.cells.spelling import in_style, mapped
from repairsat.io.cells.styles import Style
from repairsat.io.edits import Edits
from repairsat.io.source import reading_of
from repairsat.io.text.grid import Grid
from repairsat.io.text.layout import DELIMITERS, Layout

_ROWS_AT_A_TIME = 1 << 16
_STYLE_SAMPLE = 200


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _speller(delimiters: str) -> Callable[[Value], str]:
    # Quotes also mark a text that is empty or looks like a number, for the readers that can use the hint.
    special = re.compile(
        rf'["\r\n{re.escape(delimiters)}]|^[\s\ufeff\x1a]|\s\Z|^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?)?\Z|^sep='
    )

    def spell(value: Value) -> str:
        if isinstance(value, str):
            return quoted(value) if special.search(value) else value
        if value is None:
            return ""
        return str(value) if type(value) is int and value.bit_length() < 64 else numbers.spell(value)

    return spell


def _speller_for(layout: Layout) -> Callable[[Value], str]:
    def unquoted(value: Value) -> str:
        text = text_of(value) or ""
        if re.search(f"[\r\n{re.escape(layout.delimiter)}]", text):
            raise DataError(f"A file with no quoting cannot hold {text[:60]!r}. Write another format.")
        return text

    return _speller(layout.delimiter) if layout.has_quoting else unquoted


def _header(names: Sequence[str], delimiter: str) -> bytes:
    """A name with any delimiter in it is quoted, so that a reader cannot mistake which one the file has."""
    return (delimiter.join(map(_speller(DELIMITERS), names)) + "\n").encode()


def spelled_text(names: Sequence[str], columns: Sequence[Sequence[str | None]], delimiter: str) -> Iterator[bytes]:
    """A new file of cells that are already spelled."""
    special = re.compile(rf'["\r\n{re.escape(delimiter)}]|^\s|\s\Z|^\Z')
    yield _header(names, delimiter)
    cells = [
        ["" if cell is None else quoted(cell) if special.search(cell) else cell for cell in each] for each in columns
    ]
    yield from joined_rows([np.array(column, object) for column in cells], delimiter)


def new_text(table: Table, dictionary: Dictionary, delimiter: str) -> Iterator[bytes]:
    yield _header(table.columns, delimiter)
    spell = _speller(delimiter if len(table.columns) > 1 else DELIMITERS)
    columns = [mapped(codes, dictionary, spell) for codes in table.cells]
    if columns:  # rows with nothing in them must not pass for blank lines
        columns[0][~np.logical_or.reduce(table.cells, dtype=bool)] = '""'
    if len(columns) > 1:
        empty_text = dictionary.code("")
        columns[-1][np.logical_and.reduce([codes == empty_text for codes in table.cells])] = ""
    yield from joined_rows(columns, delimiter)


def joined_rows(columns: Sequence[np.typing.NDArray[np.object_]], delimiter: str) -> Iterator[bytes]:
    for first in range(0, len(columns[0]) if columns else 0, _ROWS_AT_A_TIME):
        limits.check_deadline()
        rows = zip(*(column[first : first + _ROWS_AT_A_TIME].tolist() for column in columns), strict=True)
        yield ("\n".join(map(delimiter.join, rows)) + "\n").encode()


def edited_text(grid: Grid, edits: Edits) -> bytes:
    """The title, the header, blank lines and unchanged cells are copied."""
    text, starts = grid.text, grid.starts
    body_end = text.after_line_end(int(grid.bounds[-1, -1])) if len(grid) else grid.layout.body
    borders = np.append(starts, body_end)
    line_end = grid.text.line_end
    rewritten = iter(_rewritten_rows(grid, edits))
    firsts, stops = edits.run_borders[:-1], edits.run_borders[1:]
    rows, are_changed = edits.base_rows[firsts], edits.changed_rows[firsts]
    spans = zip(borders[rows].tolist(), borders[rows + stops - firsts].tolist(), strict=True)
    pieces = [text.buffer[start:end] for start, end in spans]
    for at, row in zip(np.flatnonzero(are_changed).tolist(), rows[are_changed].tolist(), strict=True):
        pieces[at] = next(rewritten) + (line_end if row < 0 else text.buffer[grid.bounds[-1, row] : borders[row + 1]])
    pieces.insert(0, text.buffer[text.start : borders[0]])
    pieces.append(text.buffer[body_end : text.end])
    return b"".join(pieces).removesuffix(line_end if text.ends_open else b"")


def text_with_columns(grid: Grid, rows: Sequence[int], added: Mapping[str, Sequence[Value]]) -> bytes:
    """Some rows as they were, each with further cells."""
    layout, line_end = grid.layout, grid.text.line_end
    gap, spell = layout.delimiter + " " * layout.padded, _speller_for(layout)
    names = layout.names if any(layout.names) else [f"column{at + 1}" for at in range(len(layout.names))]
    lines = [gap.join(spell(each) if each else "" for each in (*names, *added)).encode()]
    bounds = zip(grid.starts[list(rows)].tolist(), grid.bounds[-1, list(rows)].tolist(), *added.values(), strict=True)
    lines += [
        grid.text.buffer[start:end] + "".join(gap + spell(cell) for cell in cells).encode()
        for start, end, *cells in bounds
    ]
    return line_end.join([*lines, b""])


def _rewritten_rows(grid: Grid, edits: Edits) -> list[bytes]:
    rows, how, layout = np.flatnonzero(edits.changed_rows), reading_of(edits.base), grid.layout
    if not len(rows):
        return []
    columns = [[""] * len(rows) for _ in layout.names or edits.table.columns]
    for column, (position, style) in enumerate(zip(how.positions, how.styles, strict=True)):
        limits.check_deadline()
        origins, values = edits.origins(column, rows)
        copied = iter(grid.spans(position, origins[origins >= 0]).texts() if len(grid) else ())
        spell = partial(_new_cell, _speller_for(layout), style, _decimal_places(grid, position, style))
        padding = " " * (layout.padded and position > 0)
        columns[position] = [
            next(copied) if origin >= 0 else padding + spell(value)
            for origin, value in zip(origins.tolist(), values, strict=True)
        ]
    all_null = '""' + layout.delimiter * (len(columns) - 1)
    return [
        (
            layout.delimiter.join(cells) if any(cell.strip(" ") not in ("", '""') for cell in cells) else all_null
        ).encode()
        for cells in zip(*columns, strict=True)
    ]


def _new_cell(spell: Callable[[Value], str], style: Style, places: int, value: Value) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        cell = spell(in_style(value, style))
        if style.decimal == "," and cell == value and numbers.with_comma(cell) is not None:
            return quoted(cell)
    else:
        cell = numbers.spell(value, style.decimal, places)
        cell = spell(cell) if "," in cell else cell
    return quoted(cell) if style.quoted and not cell.startswith('"') else cell


def _decimal_places(grid: Grid, position: int, style: Style) -> int:
    """The number of digits after the mark, if the column's first numbers agree on it."""
    cells = [cell.strip(" ") for cell in grid.cells(position, slice(_STYLE_SAMPLE))] if len(grid) else []
    read = numbers.with_comma if style.decimal == "," else numbers.plain
    places = {len(cell.partition(style.decimal)[2]) for cell in cells if read(cell) is not None}
    return places.pop() if len(places) == 1 else 0
