"""CSV and TSV files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairsat.data.table import Original, ReadOptions, Table, spec_table
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.edits import Part
from repairsat.io.files import InputFile
from repairsat.io.header import Asides, repeats_warning, totals_verdict
from repairsat.io.kinds import Kind
from repairsat.io.source import Fetched, FileSource, Reading, RowsByColumn, Spellings, reading_of
from repairsat.io.staging import write_bytes
from repairsat.io.text.decoding import Decoded, Encoding, decode
from repairsat.io.text.grid import Grid, read_grid
from repairsat.io.text.layout import Layout, LayoutFinder
from repairsat.io.text.quotes import swallowed_rows
from repairsat.io.text.scan import BadQuoteError, Text
from repairsat.io.text.writing import edited_text, new_text, spelled_text, text_with_columns


class Scanned(NamedTuple):
    grid: Grid
    encoding: Encoding
    warnings: list[str]
    in_models_form: bool


def delimiter_of(kind: Kind) -> str:
    return "\t" if kind is Kind.TSV else ","


def open_file(file: InputFile, kind: Kind) -> list[DelimitedSource]:
    return [DelimitedSource(file, kind)]


class DelimitedSource(FileSource):
    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        grid, _, warnings, in_models_form = self.scanned(options, model)
        layout, lines = grid.layout, cache(lambda: self.lines(options, model))
        return Fetched(
            layout.names,
            grid.columns(),
            place_of_row=lambda row: f"{self.location}, line {lines()[row]}",
            warnings=[*warnings, *self._skipped_rows(grid)],
            commas=layout.delimiter == ";" if model else layout.delimiter != ",",
            in_models_form=in_models_form,
            detail=layout,
            doubted_header=layout.doubted_header,
        )

    def lines(self, options: ReadOptions, model: Original | None = None) -> NDArray[np.int64]:
        grid = self.scanned(options, model).grid
        return grid.text.lines_at(grid.starts)

    def spellings(self, options: ReadOptions, table: Table, wanted: RowsByColumn) -> Spellings:
        grid, positions = self.scanned(options).grid, reading_of(table).positions
        return {
            at: [cell or None for cell in grid.cells(positions[at], rows)] if len(rows) else []
            for at, rows in wanted.items()
        }

    def rows_with(self, options: ReadOptions, rows: Sequence[int], added: Mapping[str, Sequence[Value]]) -> bytes:
        """A file in the same dialect, of some rows with further cells."""
        grid, encoding, _, _ = self.scanned(options)
        return encoding.encode(text_with_columns(grid, rows, added))

    def decoded(self, options: ReadOptions) -> tuple[Decoded, ReadOptions]:
        """The delimited text, and the options that hold for it."""
        return decode(self.file.read_bytes(), options.encoding, self.location, self.name), options

    def scanned(self, options: ReadOptions, model: Original | None = None) -> Scanned:
        how = model.table.reading if model else None
        known = how.detail if isinstance(how, Reading) and how.kind is self.kind else None
        known = known if isinstance(known, Layout) else None
        if model and not known:
            options = replace(options, delimiter=None, encoding=None, quotes=None)
        (utf8, encoding, warnings), options = self.decoded(options)
        text = Text(utf8)
        del utf8
        if options.quotes is False or (known and not known.has_quoting):
            text = text.without_quoting()
        expected = model.table.columns if model else None
        finder = LayoutFinder(text, options, delimiter_of(self.kind), self.location, self.name, expected)
        if known and not finder.shares_dialect(known):
            known, finder.options = None, replace(options, delimiter=None)
        if model or options.quotes is not None:
            grid, doubts = self._grid(finder, known), list[str]()
        else:
            grid, doubts = self._grid_by_its_quotes(finder)
        grid, asides = self._without_totals(grid, (known.asides if known else Asides()) if model else None)
        return Scanned(grid, encoding, [*warnings, *grid.layout.warnings, *doubts, *asides], known is not None)

    def _grid(self, finder: LayoutFinder, known: Layout | None = None) -> Grid:
        try:
            return read_grid(finder.text, finder.find(known), self.location, self.name)
        except BadQuoteError as error:
            raise DataError(
                f"{self.location}, line {finder.text.line_at(error.offset)}: {error}. "
                'Put the whole cell in quotes, and write each quote inside it as "". '
                f"If the file has no quoting, set quotes = false in {spec_table(self.name)}."
            ) from None

    def _grid_by_its_quotes(self, finder: LayoutFinder) -> tuple[Grid, list[str]]:
        """Many programs write tabs with no quoting at all. Such a file shows when quoting breaks or merges its rows."""
        table = spec_table(self.name)
        taken_literally = f"so quotes are read as letters. If that is wrong, set quotes = true in {table}."
        try:
            grid = self._grid(finder)
        except DataError:
            if (literal := self._tabs_without_quoting(finder)) is None:
                raise
            return literal, [f"{self.location} has a stray quote, {taken_literally}"]
        if not (swallowed := swallowed_rows(grid)):
            return grid, []
        place = f"{self.location}, line {grid.text.line_at(swallowed.offset)}"
        cause = f"{place}: a quoted cell spans {swallowed.lines} lines that each look like a row"
        if (literal := self._tabs_without_quoting(finder)) is not None:
            return literal, [f"{cause}, {taken_literally}"]
        doubt = f"{cause}. Set quotes = false in {table} if they are rows, or quotes = true if they are one cell."
        if swallowed.is_evident:
            raise DataError(doubt)
        return grid, [doubt]

    def _tabs_without_quoting(self, finder: LayoutFinder) -> Grid | None:
        with suppress(DataError):
            literal = replace(finder, text=finder.text.without_quoting())
            layout = literal.find()
            # A quoted header shows that the writer does quote.
            if layout.delimiter == "\t" and len(layout.names) > 1 and b'"' not in b"".join(layout.header):
                return read_grid(literal.text, layout, self.location, self.name)
        return None

    def _without_totals(self, grid: Grid, known: Asides | None) -> tuple[Grid, list[str]]:
        layout, warnings = grid.layout, []
        if grid.repeats:
            warnings.append(
                repeats_warning(self._place(grid, grid.repeats[0]), len(grid.repeats), layout.asides.repeats)
            )
        if not len(grid):
            return grid, warnings
        last = [grid.cells(at, [-1])[0].strip() for at in range(len(layout.names))]
        above = [line for line in layout.sample if list(line.cells) not in (last, list(layout.names))]
        is_skipped, verdict = totals_verdict(last, above, known)
        if is_skipped:
            layout = replace(layout, asides=layout.asides._replace(totals=True))
        warnings += [f"{self._place(grid, int(grid.bounds[0, -1]) + 1)} {verdict}"] if verdict else []
        return replace(grid, layout=layout, bounds=grid.bounds[:, : len(grid) - is_skipped]), warnings

    def _place(self, grid: Grid, offset: int) -> str:
        return f"{self.location}, line {grid.text.line_at(offset)}"

    def _skipped_rows(self, grid: Grid) -> list[str]:
        text, skipped = grid.text, grid.empty_rows
        if len(grid.layout.names) == 1 and len(grid) and not grid.repeats:
            # With one column, an empty line between rows may have been meant as a null.
            before = np.concatenate([[grid.layout.body - 1], grid.bounds[1, :-1]]).astype(np.int64)
            before += (text.bytes[before] == ord("\r")) & (text.bytes[before + 1] == ord("\n"))
            skipped = (before[before < grid.bounds[0]] + 1).tolist()
        if not skipped:
            return []
        more = f", like {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        nulls = '""' + grid.layout.delimiter * (len(grid.layout.names) - 1)
        return [
            f"{self._place(grid, skipped[0])} is empty and is skipped{more}. A row of nulls is written {nulls[:20]!r}."
        ]


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> list[str]:
    (part,) = parts
    if isinstance(part.source, DelimitedSource) and part.edits:
        grid, encoding, _, _ = part.source.scanned(part.options)
        if grid.layout.names:
            write_bytes(path, [encoding.encode(edited_text(grid, part.edits))])
            is_stale = grid.layout.asides.totals and not part.edits.is_empty
            return [f"{path.name} keeps its row of totals as it was before the repair."] * is_stale
    if part.spelled:
        write_bytes(path, spelled_text(part.table.columns, part.spelled, delimiter_of(kind)))
    else:
        write_bytes(path, new_text(part.table, part.dictionary, delimiter_of(kind)))
    return []
