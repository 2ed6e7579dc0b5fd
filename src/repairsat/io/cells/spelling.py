"""From values back to cells: as the column stores its others, or plainly in a new table."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import Enum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from repairsat.arrays import marks
from repairsat.data.dictionary import Codes, Dictionary
from repairsat.data.values import Value
from repairsat.io.cells import dates
from repairsat.io.cells.column import IN_NUMBERS, Column
from repairsat.io.cells.styles import Style

T = TypeVar("T")
_BLOB = re.compile(r"\\x(?:[0-9a-f]{2})*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(?:\.\d{1,6})?)?", re.ASCII)


class Content(Enum):
    """What a column of a new table holds, nulls aside."""

    NUMBERS = "numbers"
    DATES = "dates"
    TIMES = "dates and times"
    TEXTS = "texts"
    MIXED = "numbers and texts"


def content_of(values: Sequence[Value]) -> Content:
    texts = [value for value in values if isinstance(value, str)]
    has_numbers = len(texts) + values.count(None) < len(values)
    if has_numbers:
        return Content.MIXED if texts else Content.NUMBERS
    if not texts or not all(map(is_date, texts)):
        return Content.TEXTS
    return Content.TIMES if any(" " in text for text in texts) else Content.DATES


def is_date(text: str) -> bool:
    """Whether a database's date or timestamp would hold the text and give it back."""
    return bool(_DATE.fullmatch(text)) and dates.read(text, None) == text


def distinct_values(codes: Codes, dictionary: Dictionary) -> tuple[list[Value], NDArray[Any]]:
    """A column's values, each once, and each row's place among them."""
    used = marks(codes, len(dictionary))
    return dictionary.decode(np.flatnonzero(used)), (np.cumsum(used, dtype=np.int32) - 1)[codes]


def mapped(codes: Codes, dictionary: Dictionary, convert: Callable[[Value], T]) -> NDArray[np.object_]:
    """Every cell converted, with one call for each distinct value."""
    values, places = distinct_values(codes, dictionary)
    return np.take(np.fromiter(map(convert, values), object, len(values)), places)


def as_float(number: Decimal | int) -> float | None:
    """The float that reads back as this number, if there is one."""
    near = float(Decimal(number))
    return near if Decimal(repr(near)) == number else None


def in_style(value: Value, style: Style) -> Value:
    """A date as the column spells its dates. Any other value stays."""
    if not (isinstance(value, str) and style.date_example):
        return value
    if style.date_example.isdecimal():
        return dates.as_number_like(value, style.date_example) or value
    return dates.respell(value, style.date_example, style.date_order)


def stored_cells(column: Column, style: Style, origins: NDArray[np.int64], values: Sequence[Value]) -> list[Any]:
    """Cells for a database: the stored cell of each origin, or the value itself where the origin is -1."""
    blobs = bytes in map(type, column.distinct[:100])
    places = np.append(column.places, IN_NUMBERS)[origins].tolist()
    cells: list[Any] = []
    for origin, place, value in zip(origins.tolist(), places, values, strict=True):
        if place != IN_NUMBERS:
            cells.append(column.distinct[place])
        elif origin >= 0 and column.numbers:
            units, scale = int(column.numbers.units[origin]), int(column.numbers.scales[origin])
            cells.append(Decimal(f"{units}e-{scale}") if scale else units)
        elif blobs and isinstance(value, str) and _BLOB.fullmatch(value):
            cells.append(bytes.fromhex(value[2:]))
        else:
            cells.append(in_style(value, style))
    return cells
