"""What a column holds, and what it could be read as."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from repairsat.arrays import Ints, marks
from repairsat.data.database import Database
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND, TEXT_KIND, Codes
from repairsat.data.values import Value
from repairsat.io.cells import dates, numbers, times, words
from repairsat.io.cells.conversions import Conversion, Type, converted
from repairsat.io.cells.styles import Style
from repairsat.io.source import Reading
from repairsat.tasks.readings.operands import Column

_SAMPLE_ROWS = 200
_ISO_MONTH = re.compile(r"\d{4}-\d\d")
_PLACES_WITHOUT_NOISE = 6

Question = TypeVar("Question", bound=Hashable)
Answer = TypeVar("Answer")


def _remembered(method: Callable[[Profile, Question], Answer]) -> Callable[[Profile, Question], Answer]:
    """functools.cache would keep the profile, and so its table, alive."""

    def ask(profile: Profile, question: Question) -> Answer:
        if (key := (method.__name__, question)) not in profile.answers:
            profile.answers[key] = method(profile, question)
        answer: Answer = profile.answers[key]
        return answer

    return ask


def _spread(codes: Codes) -> Codes:
    return codes[:: 1 + len(codes) // _SAMPLE_ROWS]


class Profile:
    """A sample of rows tells what most cells are. Whatever could change a result is asked of all the cells."""

    def __init__(self, database: Database, column: Column, conversion: Conversion | None = None) -> None:
        """With a `conversion`, it is the column as a formula sees it through that."""
        self.database, self.column, self.dictionary = database, column, database.dictionary
        stored = database.stored_table(column.relation)
        styles = stored.reading.styles if isinstance(stored.reading, Reading) else ()
        self.style: Style = dict(zip(stored.columns, styles, strict=False)).get(column.name, Style())
        self.options = database.options_of(column.relation)
        self.codes = database.table(column.relation).column(column.name)
        self.date_order = self.style.date_order if self.style.shows_date_order else self.options.date_order
        self.has_open_dates = column.name in stored.doubts and not conversion  # such as 01/02/2024
        self.can_be_read_again = not (self.style.conversion or conversion or database.is_replaced(column.relation))
        if conversion:
            self.codes = self.converted(conversion)
            self.style = replace(self.style, conversion=conversion)
        excerpt = None if database.is_replaced(column.relation) else database.excerpt(column.relation)
        self.typical_codes = self.codes[excerpt.is_typical] if excerpt else self.codes
        self.answers: dict[tuple[str, Hashable], Any] = {}

    @cached_property
    def distinct(self) -> Ints:
        """The codes of its values, null left out."""
        held = marks(self.codes, len(self.dictionary))
        held[NULL_CODE] = False
        return np.flatnonzero(held)

    @cached_property
    def number_codes(self) -> Ints:
        return self.distinct[self.dictionary.kinds[self.distinct] == NUMBER_KIND]

    @cached_property
    def text_codes(self) -> Ints:
        return self.distinct[self.dictionary.kinds[self.distinct] == TEXT_KIND]

    @property
    def has_numbers(self) -> bool:
        return self.dictionary.has_kind(self.codes, NUMBER_KIND)

    @property
    def has_texts(self) -> bool:
        return self.dictionary.has_kind(self.codes, TEXT_KIND)

    @cached_property
    def texts(self) -> list[str]:
        return list(map(str, self.dictionary.decode(self.text_codes)))

    @cached_property
    def sample_codes(self) -> Codes:
        """Of some rows that are not null."""
        return _spread(self.typical_codes[self.typical_codes != NULL_CODE])

    @cached_property
    def sample(self) -> list[Value]:
        """The values of some rows that have one. A word like NULL says nothing about the type."""
        codes = self.sample_codes
        if self.style.null_words:
            unfilled = self.dictionary.encode([None, *sorted(self.style.null_words)])
            codes = _spread(self.typical_codes[~np.isin(self.typical_codes, unfilled)])
        values = self.dictionary.decode(codes)
        return [value for value in values if not (isinstance(value, str) and words.may_mean_no_value(value))]

    def converted(self, convert: Callable[[Value], Value]) -> Codes:
        return converted(self.codes, self.dictionary, convert)

    @property
    def is_declared_text(self) -> bool:
        return self.style.type == "text"

    @property
    def is_typed_by_cell(self) -> bool:
        """Whether it comes from a text file and nothing has said yet if its digits are numbers or codes."""
        return self.style.spelled and not self.style.type and not self.style.conversion

    @property
    def is_read_as_dates(self) -> bool:
        return bool(self.style.date_order) or self.is_converted_to("date")

    def is_converted_to(self, *types: Type) -> bool:
        return self.style.conversion is not None and self.style.conversion.type in types

    @cached_property
    def has_leading_zeros(self) -> bool:
        return any(map(numbers.has_leading_zero, self.texts))

    @cached_property
    def type(self) -> Type | None:
        """What most of its cells are or spell. None if it has no values."""
        if self.is_declared_text:
            return "text"
        if self.is_read_as_dates or self.has_open_dates:
            return "date"
        if not self.sample:
            return None
        if self.is_converted_to("text"):  # these are codes, unless nothing speaks against numbers
            return "number" if all(self.to_number.read(value) is not None for value in self.sample) else "text"
        if self.can_be("number"):
            return "number"
        if self.can_be("time"):
            return "time"
        if self.can_be("date") and not any(_ISO_MONTH.fullmatch(str(value)) for value in self.sample):
            return "date"  # ISO months sort as they are
        return "boolean" if self.can_be("boolean") and any(map(words.is_true_or_false, self.sample)) else "text"

    @_remembered
    def can_be(self, wanted: Type) -> bool:
        """Whether at least half of the cells could be read as that type."""
        if self.is_declared_text and wanted != "number":
            return wanted == "text"
        if wanted == "date" and (self.is_read_as_dates or self.has_open_dates):
            return True
        readers = [Conversion(wanted, mark, self.date_order) for mark in (".," if wanted == "number" else ".")]
        fitting = sum(any(each.read(value) is not None for each in readers) for value in self.sample)
        return 2 * fitting >= len(self.sample)

    def conversion(self, wanted: Type) -> Conversion:
        """How its cells are read as that type. The empty text is no number, date or time, so it is null."""
        if wanted == "number":
            return replace(self.to_number, counts_truths=self.type == "boolean")
        return Conversion(wanted, date_order=self.date_order, nulls=frozenset([""] * (wanted != "text")))

    @cached_property
    def to_number(self) -> Conversion:
        """The decimal mark is the one under which more cells are numbers. In a tie it is the point."""
        mark = self.options.decimal or self.style.decimal
        if not self.options.decimal and any("," in text for text in self.texts):
            marked = [text for text in self.texts if "," in text or "." in text]
            counts = {each: sum(numbers.loose(text, each) is not None for text in marked) for each in ".,"}
            counts["."] += self.fraction_count if self.style.spelled and mark == "." else 0
            mark = max((mark, ".", ","), key=counts.__getitem__)
        return Conversion("number", mark, nulls=frozenset([""]))

    @cached_property
    def fraction_count(self) -> int:
        """Of its distinct numbers, those that are not whole."""
        units, scale = self.dictionary.numbers(self.number_codes)
        return int(np.count_nonzero(units.astype(object) % 10**scale)) if scale else 0

    @cached_property
    def hour_digits(self) -> int:
        return max(map(times.hour_digits, filter(None, map(times.read, self.texts))), default=2)

    @cached_property
    def has_noise(self) -> bool:
        """Whether some number shows an error of floating point."""
        is_fine = self.dictionary.numbers(self.number_codes)[1] > _PLACES_WITHOUT_NOISE
        return is_fine and self.changed_by(Conversion("number", drops_noise=True))

    @_remembered
    def changed_by(self, conversion: Conversion) -> bool:
        if conversion.type == "text":
            return self.has_numbers
        if conversion.type == "date" and self.is_read_as_dates:
            return not conversion.nulls.isdisjoint(self.style.null_words - {""})
        reads_numbers = conversion.type != "number" or conversion.drops_noise
        values = (*self.texts, *(self.dictionary.decode(self.number_codes) if reads_numbers else ()))
        return any(conversion(value) != value for value in values)

    @_remembered
    def cells_by_value(self, conversion: Conversion) -> dict[Value, list[Value]]:
        """For each value under the conversion, the cells that have it. Numbers that stay numbers are left out."""
        cells: defaultdict[Value, list[Value]] = defaultdict(list)
        for cell in self.texts if conversion.type == "number" else self.dictionary.decode(self.distinct):
            cells[conversion(cell)].append(cell)
        return dict(cells)

    def holds(self, value: Value) -> bool:
        code = self.dictionary.code(value)
        place = int(np.searchsorted(self.distinct, code))
        return place < len(self.distinct) and bool(self.distinct[place] == code)

    def distinct_after(self, conversion: Conversion | None) -> Codes:
        """For each of `distinct`, its code once it is converted."""
        codes = self.distinct.astype(np.int32)
        return converted(codes, self.dictionary, conversion) if conversion else codes

    def require_settled_dates(self) -> None:
        if self.has_open_dates:
            self.database.require_settled(*self.column)

    def fits_date_order(self, order: str) -> bool:
        return order in dates.possible_orders(self.texts)[0]
