"""Typing: from a stored column and its style to the codes of its values."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from itertools import compress, count

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.data.dates import canonical
from repairsat.data.dictionary import NULL_CODE, TEXT_KIND, Codes, Dictionary
from repairsat.data.integers import holding, magnitude
from repairsat.data.values import Value
from repairsat.errors import DataError, LimitError
from repairsat.io.cells import dates, instants, numbers
from repairsat.io.cells.column import IN_NUMBERS, Column, value_of
from repairsat.io.cells.conversions import converted
from repairsat.io.cells.spans import Numbers
from repairsat.io.cells.styles import Style, may_be_grouped

_STARTS_AS_NUMBER = re.compile(r"\n[-0-9]")
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]")
_NUMBER_OR_TIMESTAMP = re.compile(rf"-?[0-9][0-9.]*\Z|{_TIMESTAMP.pattern}")
_BATCH = 1 << 16


class Encoder:
    """Types one column. `place_of_row` words a row's place for a message."""

    def __init__(
        self,
        name: str,
        style: Style,
        nulls: tuple[str, ...] | None,
        dictionary: Dictionary,
        place_of_row: Callable[[int], str],
    ) -> None:
        self.name, self.style, self.nulls, self.dictionary = name, style, nulls or (), dictionary
        self.place_of_row = place_of_row
        self.keeps_spelling = style.conversion is not None and style.conversion.type == "text"

    def encode(self, column: Column, model: Codes | None = None) -> Codes:
        """`model` is the column that this one is a version of."""
        codes, conversion = self._typed_codes(column, model), self.style.conversion
        if conversion is None or (self.keeps_spelling and column.spelled):
            return codes
        return converted(codes, self.dictionary, conversion)

    def _typed_codes(self, column: Column, model: Codes | None) -> Codes:
        if self.style.type in ("text", "date") or (self.keeps_spelling and column.spelled):
            column = column.listing()
        elif self.style.decimal == "," and column.numbers and column.spelled:
            scales = np.where(may_be_grouped(column), 0, column.numbers.scales).astype(np.uint8)
            column = replace(column, numbers=Numbers(column.numbers.units, scales))
        codes = self._number_codes(column)
        if model is not None and (self.dictionary.kinds[model] == TEXT_KIND).any():
            column = column.listing(~np.isin(codes, model))
        listed = self._listed_codes(column)
        if model is not None:
            self._settle(column, listed, model)
        if len(listed):
            codes = np.where(column.places == IN_NUMBERS, codes, listed[column.places])
        if null_numbers := [number for text in self.nulls if (number := numbers.plain(text)) is not None]:
            codes[np.isin(codes, self.dictionary.encode(null_numbers))] = NULL_CODE
        return codes

    def _number_codes(self, column: Column) -> Codes:
        rows = column.places == IN_NUMBERS
        if column.numbers and len(rows) and rows.all():
            return _encode_numbers(column.numbers, self.dictionary)
        codes = np.zeros(len(rows), np.int32)
        if column.numbers and rows.any():
            codes[rows] = _encode_numbers(column.numbers.at(rows), self.dictionary)
        return codes

    def _listed_codes(self, column: Column) -> Codes:
        texts, plain_texts = self._plain_texts(column)
        others = np.flatnonzero(~plain_texts)
        values: list[Value] = []
        for start in range(0, len(others), _BATCH):
            limits.check_deadline()
            values += [self._checked_value(column, place) for place in others[start : start + _BATCH].tolist()]
        codes = np.zeros(len(texts), np.int32)
        codes[others] = self.dictionary.encode(values)
        codes[plain_texts] = self.dictionary.encode_texts(list(compress(texts, plain_texts.tolist())))
        return codes

    def _plain_texts(self, column: Column) -> tuple[list[str], NDArray[np.bool_]]:
        """A text for each listed cell, and whether that is surely its value. Most cells need no closer look."""
        cells, style = column.distinct, self.style
        if style.type in ("number", "date") or style.decimal == ",":
            return cells, np.zeros(len(cells), bool)
        is_delimited = column.quoted is not None  # then every cell is a text
        texts = cells if is_delimited else [cell if type(cell) is str else "" for cell in cells]
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        plain = (lengths > 0) & (lengths <= limits.current().cell_bytes // 4)
        if self.nulls:
            plain[list(compress(count(), map(self.nulls.__contains__, texts)))] = False
        if style.date_order:
            texts, is_canonical = instants.canonical_texts(texts)
            plain &= is_canonical
        elif _STARTS_AS_NUMBER.search("\n".join(["", *texts])):
            may_change = _TIMESTAMP if self.keeps_spelling else _NUMBER_OR_TIMESTAMP
            plain[list(compress(count(), map(may_change.match, texts)))] = False
        return texts, plain

    def _checked_value(self, column: Column, place: int) -> Value:
        try:
            return self._value(column.distinct[place], column.spelled)
        except (DataError, LimitError) as error:
            raise type(error)(f"{self.place_of_row(column.first_row(place))}: column {self.name!r} {error}") from None

    def _value(self, cell: object, spelled: bool) -> Value:
        value, style = value_of(cell), self.style
        if value is None:
            return None
        if not isinstance(value, str):
            if numbers.is_too_long(value):
                raise DataError(f"has a number of more than {numbers.MOST_DIGITS} digits.")
            if style.type not in ("text", "date"):
                return value
            value = format(Decimal(value), "f")
        if len(value) > 1000:
            limits.require("cell_bytes", len(value.encode(errors="replace")), "has a cell whose bytes number")
        if value in self.nulls or (not value and (spelled or style.type == "number" or style.date_order)):
            return None
        if style.type == "text":
            return value
        if style.type == "number":
            read = numbers.percentage if "%" in value else numbers.loose
            return self._required(read(value, style.decimal), value)
        if style.type == "date":
            date = self._date(value.strip()) or dates.read_loosely(value.strip(), style.date_order)
            count = numbers.plain(value)
            return self._required(date or (None if count is None else dates.from_count(Decimal(count))), value)
        if spelled and not self.keeps_spelling:
            number = numbers.with_comma(value) if style.decimal == "," else None
            if number is not None or (number := numbers.plain(value)) is not None:
                return number
        return (style.date_order and self._date(value.strip())) or canonical(value)

    def _date(self, text: str) -> str | None:
        iso = canonical(text)
        return iso if iso != text else dates.read(text, self.style.date_order)

    def _required(self, value: Value, text: str) -> Value:
        if value is None:
            raise DataError(
                f"has {text[:60]!r}, which is no {self.style.type} though `types` says so. "
                "Correct the cell, list it in `nulls`, or take the column out of `types`."
            )
        return value

    def _settle(self, column: Column, codes: Codes, model: Codes) -> None:
        """Where a format cannot tell 12 from '12', or null from '', choose what the model's column holds."""
        held = set(np.unique(model).tolist())
        suspects: NDArray[np.bool_] = ~np.isin(codes, model)
        insisting = np.zeros(len(codes), bool)
        if column.quoted is not None:
            insisting = column.quoted & (self.dictionary.kinds[codes] != TEXT_KIND)
        places = np.flatnonzero(suspects | insisting).tolist()
        cells = [value_of(column.distinct[place]) for place in places]
        texts = [cell if isinstance(cell, str) else "" if cell is None else numbers.spell(cell) for cell in cells]
        as_texts = self.dictionary.encode_texts(texts).tolist()
        as_numbers = self.dictionary.encode([numbers.plain(text) for text in texts]).tolist()
        for place, cell, text, as_text, as_number in zip(places, cells, texts, as_texts, as_numbers, strict=True):
            may_be_empty = column.lacks_empty_text or (cell == "" and column.quoted is None)
            if as_text in held and (text or insisting[place] or may_be_empty):
                codes[place] = as_text
            elif as_number != NULL_CODE and as_number in held:
                codes[place] = as_number
            elif text and insisting[place] and suspects[place] and not self.style.quoted:
                codes[place] = as_text


def _encode_numbers(numbers: Numbers, dictionary: Dictionary) -> Codes:
    units, scales = numbers
    low, high = int(scales.min()), int(scales.max())
    if low < high:
        factors = (10 ** np.arange(high + 1, dtype=np.int64))[high - scales]
        largest = magnitude(units) * 10 ** (high - low)
        units = holding(units, largest) * holding(factors, largest)
    return dictionary.encode_numbers(units, high)
