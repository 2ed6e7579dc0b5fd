"""What discovery knows of a column, and the form of what it proposes."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np

from repairsat.arrays import Ints, Mask, first_of_each, marks, number_keys
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND, TEXT_KIND, Dictionary
from repairsat.frozen import frozen
from repairsat.ground.updates.rewriting import spelled
from repairsat.io.cells.words import may_mean_no_value

_MOST_SAMPLED_VALUES = 5_000
_MOST_NULL_WORDS_TRIED = 50


class Profile:
    """Values are numbered from 1. A null is 0, and so is a word that stands for one, such as "N/A" or "".

    The words in `literal` stand for themselves.
    """

    def __init__(
        self, relation: str, name: str, cells: Ints, dictionary: Dictionary, literal: Collection[str] = ()
    ) -> None:
        self.relation, self.name, self.cells, self.dictionary = relation, name, cells, dictionary
        counts = np.bincount(cells)
        texts = np.flatnonzero((counts > 0) & (dictionary.kinds[: len(counts)] == TEXT_KIND))
        tried = texts[np.argsort(-counts[texts], kind="stable")][:_MOST_NULL_WORDS_TRIED]
        words = dict(zip(spelled(tried, dictionary), tried.tolist(), strict=True))
        words = {text: code for text, code in words.items() if may_mean_no_value(text) and text not in literal}
        self.null_words = {text: int(counts[code]) for text, code in words.items()}
        is_null = marks(np.array([NULL_CODE, *words.values()]), len(counts) + 1)
        keys = np.append(NULL_CODE, np.where(is_null[cells], NULL_CODE, cells))
        numbers, count = number_keys(keys)
        self.values, self.codes = numbers[1:], keys[first_of_each(numbers, count)]
        self.counts = np.bincount(self.values, minlength=count)
        self.filled, self.distinct = len(cells) - int(self.counts[0]), count - 1

    def texts(self, values: Ints) -> list[str]:
        return spelled(self.codes[values], self.dictionary)

    @cached_property
    def is_number(self) -> Mask:
        """By value."""
        is_number: Mask = self.dictionary.kinds[self.codes] == NUMBER_KIND
        return is_number

    @cached_property
    def span(self) -> int | None:
        """How many whole numbers lie from the least value to the greatest, if nearly all values are such."""
        units, scale = self.dictionary.numbers(self.codes[self.is_number])
        is_whole = len(units) > 0 and not scale and len(units) >= 0.9 * self.distinct
        return int(units.max()) - int(units.min()) + 1 if is_whole else None

    @cached_property
    def sample(self) -> list[tuple[str, int]]:
        """Values with their rows: all of them, or some at even steps."""
        values = np.arange(1, self.distinct + 1, 1 + self.distinct // _MOST_SAMPLED_VALUES)
        return list(zip(self.texts(values), self.counts[values].tolist(), strict=True))


@frozen
class Finding:
    """`support` are the rows that could break the rule, and `violations` those that would have to change."""

    formula: str
    support: int
    violations: int
    doubt: str | None = None  # why it is not active
    joins: tuple[Profile, ...] = ()  # the columns by whose values it groups or matches rows

    @property
    def comment(self) -> str:
        figures = f"support {self.support:,}, violations {self.violations:,}"
        return f"{figures}; {self.doubt}" if self.doubt else figures
