"""CSV and TSV files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from repairsat.data.table import Original, ReadOptions
from repairsat.errors import DataError
from repairsat.io.edits import Part
from repairsat.io.files import Unchanged
from repairsat.io.header import total_warnings
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched, Reading
from repairsat.io.staging import write_bytes
from repairsat.io.text.decoding import Encoding, decode
from repairsat.io.text.grid import Grid, read_grid
from repairsat.io.text.layout import Layout, LayoutFinder
from repairsat.io.text.scan import BadQuoteError, Text
from repairsat.io.text.writing import edited_text, new_text


def delimiter_of(kind: Kind) -> str:
    return "\t" if kind is Kind.TSV else ","


class DelimitedSource(BaseSource):
    def __init__(self, name: str, path: Path, kind: Kind) -> None:
        super().__init__(name, str(path), path)
        self.kind, self.file = kind, Unchanged(path)

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        grid, _, warnings, in_models_form = self.grid(options, model)
        layout, lines = grid.layout, cache(lambda: self.lines(options, model))
        return Fetched(
            layout.names,
            grid.columns(),
            place_of_row=lambda row: f"{self.location}, line {lines()[row]}",
            warnings=[*warnings, *layout.warnings, *self._skipped_rows(grid), *self._total_row(grid)],
            commas=layout.delimiter == ";" if model else layout.delimiter != ",",
            in_models_form=in_models_form,
            detail=layout,
        )

    def lines(self, options: ReadOptions, model: Original | None = None) -> NDArray[np.int64]:
        grid = self.grid(options, model)[0]
        return grid.text.lines_at(grid.starts)

    def grid(self, options: ReadOptions, model: Original | None = None) -> tuple[Grid, Encoding, tuple[str, ...], bool]:
        """The rows' offsets, the file's encoding with its warnings, and whether the file has the model's dialect."""
        how = model.table.reading if model else None
        known: Layout | None = how.detail if isinstance(how, Reading) and how.kind is self.kind else None
        if model and not known:
            options = replace(options, delimiter=None, encoding=None)
        utf8, encoding, warnings = decode(self.file.read_bytes(), options.encoding, self.location, self.name)
        text = Text(utf8)
        del utf8
        expected = model.table.columns if model else None
        finder = LayoutFinder(text, options, delimiter_of(self.kind), self.location, self.name, expected)
        if known and not finder.shares_dialect(known):
            known, finder.options = None, replace(options, delimiter=None)
        try:
            grid = read_grid(text, finder.find(known), self.location, self.name)
        except BadQuoteError as error:
            raise DataError(
                f"{self.location}, line {text.line_at(error.offset)}: {error}. "
                'Put the whole cell in quotes, and write each quote inside it as "".'
            ) from None
        return grid, encoding, warnings, known is not None

    def _skipped_rows(self, grid: Grid) -> list[str]:
        text, skipped = grid.text, grid.empty_rows
        if len(grid.layout.names) == 1 and len(grid):
            # With one column, an empty line between rows may have been meant as a null.
            before = np.concatenate([[grid.layout.body - 1], grid.bounds[1, :-1]]).astype(np.int64)
            before += (text.bytes[before] == ord("\r")) & (text.bytes[before + 1] == ord("\n"))
            skipped = (before[before < grid.bounds[0]] + 1).tolist()
        if not skipped:
            return []
        more = f", like {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        nulls = '""' + grid.layout.delimiter * (len(grid.layout.names) - 1)
        place = f"{self.location}, line {text.line_at(skipped[0])}"
        return [f"{place} is empty and is skipped{more}. A row of nulls is written {nulls[:20]!r}."]

    def _total_row(self, grid: Grid) -> list[str]:
        if len(grid) < 3 or len(grid.layout.names) < 2:
            return []
        start, end = int(grid.bounds[0, -1]) + 1, int(grid.bounds[1, -1])
        first_cell = grid.text.buffer[start:end].decode()
        return total_warnings(first_cell, lambda: f"{self.location}, line {grid.text.line_at(start)}")


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    (part,) = parts
    if isinstance(part.source, DelimitedSource) and part.edits:
        grid, encoding, _, _ = part.source.grid(part.options)
        if grid.layout.names:
            write_bytes(path, [encoding.encode(edited_text(grid, part.edits))])
            return
    write_bytes(path, new_text(part.table, part.dictionary, delimiter_of(kind)))
