"""What can be seen in a stored column before it is typed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from repairsat.data.table import ReadOptions, spec_table
from repairsat.io.cells import words
from repairsat.io.cells.column import IN_NUMBERS, Column
from repairsat.io.cells.conversions import Conversion

SAMPLE = 500
SPACES = " \u00a0"


@dataclass
class Survey:
    relation: str
    name: str
    column: Column
    options: ReadOptions
    place_of_row: Callable[[int], str]
    typical: NDArray[np.bool_] | None = None  # of an excerpt, the rows that are a fair sample
    conversion: Conversion | None = None  # set once it is known

    @property
    def table(self) -> str:
        return spec_table(self.relation)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct texts that are not null."""
        cells = self.column.distinct
        is_delimited = self.column.quoted is not None  # then every cell is a text
        texts = list(filter(None, cells)) if is_delimited else [cell for cell in cells if type(cell) is str and cell]
        return [text for text in texts if text not in nulls] if (nulls := self.options.nulls) else texts

    @cached_property
    def joined(self) -> str:
        """The texts, each between two line breaks."""
        return "\n".join(["", *self.texts, ""])

    @cached_property
    def null_words(self) -> frozenset[str]:
        """Those that it holds and that `nulls` does not list."""
        return words.NULL_WORDS.intersection(self.texts)

    @cached_property
    def sample(self) -> list[str]:
        """Some of the texts, to tell cheaply what most are. A word like NULL says nothing about that."""
        texts = self.texts
        if self.typical is not None:
            held = {self.column.distinct[at] for at in set(self.column.places[self.typical].tolist()) - {IN_NUMBERS}}
            texts = [text for text in texts if text in held]
        return [text for text in texts[:: 1 + len(texts) // SAMPLE] if text not in words.NULL_WORDS]

    @cached_property
    def spaced_text(self) -> str | None:
        """A cell of a text file that starts or ends with a space."""
        if not self.column.spelled or not any(
            space in self.joined and (f"{space}\n" in self.joined or f"\n{space}" in self.joined) for space in SPACES
        ):
            return None
        return next((text for text in self.texts if text != text.strip(SPACES)), None)

    @cached_property
    def number_rows(self) -> int:
        return int(np.count_nonzero(self.column.places == IN_NUMBERS))

    @cached_property
    def filled_rows(self) -> int:
        """Those that hold a listed cell, other than null or a word for it."""
        unfilled, cells = {None, "", *self.null_words, *(self.options.nulls or ())}, self.column.distinct
        is_unfilled = np.fromiter(map(unfilled.__contains__, cells), bool, len(cells))
        return int(np.count_nonzero(np.append(~is_unfilled, False)[self.column.places]))

    @cached_property
    def decimals(self) -> NDArray[np.bool_]:
        """The rows whose number is spelled with a point."""
        if self.column.numbers is None:
            return np.zeros(len(self.column.places), bool)
        return np.asarray((self.column.numbers.scales > 0) & (self.column.places == IN_NUMBERS))

    @cached_property
    def has_trailing_zeros(self) -> bool:
        """Whether a text file spells a number like 1.50, which its value 1.5 does not tell."""
        numbers = self.column.numbers
        return bool(self.column.spelled and numbers and (numbers.units[self.decimals] % 10 == 0).any())

    def mostly(self, test: Callable[[str], object], *, or_numbers: bool = False) -> bool:
        """Whether at least half of the filled cells pass, as far as the sample shows."""
        passing = sum(1 for text in self.sample if test(text))
        if not passing:
            return False
        filled = self.filled_rows
        rows = filled * passing / len(self.sample) + or_numbers * self.number_rows
        return bool(2 * rows >= filled + self.number_rows)

    def cite(self, text: str) -> str:
        row = self.column.first_row(self.column.distinct.index(text))
        return f"{self.place_of_row(row)}: {text[:60]!r} in column {self.name!r}"
