"""A column as its format stores it: the one shape that every reader gives and the typing takes."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import count, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairsat.data.values import Value
from repairsat.io.cells import times
from repairsat.io.cells.spans import Numbers, Spans, plain_numbers

IN_NUMBERS = -1
_INT64_ROOM = 2**62
_EXACT_DIGITS = 15  # a decimal of so many digits is the only such decimal that rounds to its double


@dataclass
class Column:
    """Ordinary numbers are kept in arrays. Every other cell is listed in `distinct`, as a rule once."""

    distinct: list[Any]
    places: NDArray[np.int32]  # by row: the place in `distinct`, or IN_NUMBERS
    numbers: Numbers | None = None  # by row
    spelled: bool = False  # a text may spell a number
    quoted: NDArray[np.bool_] | None = None  # by place, for delimited text
    quoted_numbers: bool = False
    lacks_empty_text: bool = False  # the format stores it as it stores null
    delimiter: str | None = None  # of the text file that it came from

    def first_row(self, place: int) -> int:
        return int(np.argmax(self.places == place))

    def is_empty(self) -> bool:
        return not any(self.distinct) and bool((self.places != IN_NUMBERS).all())

    def listing(self, rows: NDArray[np.bool_] | bool = True) -> Column:
        """The same column with the numbers in these rows moved to `distinct`, spelled as they were."""
        moved = np.flatnonzero((self.places == IN_NUMBERS) & rows)
        if self.numbers is None or not len(moved):
            return self
        distinct, places = list(self.distinct), self.places.copy()
        for scale in np.unique(self.numbers.scales[moved]).tolist():
            chosen = moved[self.numbers.scales[moved] == scale]
            units, inverse = np.unique(self.numbers.units[chosen], return_inverse=True)
            places[chosen] = inverse + len(distinct)
            numbers = [Decimal(f"{each}e-{scale}") if scale else each for each in units.tolist()]
            distinct += map(format, numbers, repeat("f" if scale else "")) if self.spelled else numbers
        quoted = None if self.quoted is None else np.pad(self.quoted, (0, len(distinct) - len(self.quoted)))
        return replace(self, distinct=distinct, places=places, quoted=quoted)


def from_objects(cells: Sequence[Any]) -> Column:
    types = set(map(type, cells))
    if not types & {int, float}:
        return _listed(cells, types)
    objects, kinds = np.fromiter(cells, object, len(cells)), np.fromiter(map(type, cells), object, len(cells))
    numbers, rest = Numbers.zeros(len(cells)), np.ones(len(cells), bool)
    if int in types:
        rows = np.flatnonzero(kinds == int)  # noqa: E721 - compares each element
        rows = rows[np.abs(objects[rows]) < _INT64_ROOM]
        numbers.units[rows], rest[rows] = objects[rows], False
    if float in types:
        rows = np.flatnonzero(kinds == float)  # noqa: E721
        short, (numbers.units[rows], numbers.scales[rows]) = _short_decimals(objects[rows].astype(np.float64))
        rest[rows[short]] = False
    return _with_rest(numbers, rest, _listed(objects[rest].tolist(), types), np.zeros(len(cells), bool))


def _listed(cells: Sequence[Any], types: set[type]) -> Column:
    if {int, float} <= types or not types <= {str, int, float, bytes, type(None), datetime.date, datetime.datetime}:
        # A list has no hash, and a large int may equal a float that is spelled otherwise.
        cells = [cell if type(cell) in (str, int, bytes) else _hashable(cell) for cell in cells]
    places = dict(zip(dict.fromkeys(cells), count()))
    return Column(list(places), np.fromiter(map(places.__getitem__, cells), np.int32, len(cells)))


def _hashable(cell: Any) -> Any:
    return cell if type(cell) is float and math.isinf(cell) else value_of(cell)


def concatenated(parts: Sequence[Column]) -> Column:
    """One column from those of consecutive batches of rows."""
    if len(parts) == 1:
        return parts[0]
    whole, places = Column([], np.zeros(0, np.int32)), [np.zeros(0, np.int32)]
    for part in parts:
        places.append(np.where(part.places == IN_NUMBERS, part.places, part.places + len(whole.distinct)))
        whole.distinct += part.distinct
    whole.places = np.concatenate(places)
    if any(part.numbers for part in parts):
        units, scales = zip(*(part.numbers or Numbers.zeros(len(part.places)) for part in parts), strict=True)
        whole.numbers = Numbers(np.concatenate(units), np.concatenate(scales))
    return whole


def from_array(array: NDArray[Any], nulls: NDArray[np.bool_]) -> Column:
    """Integers or floats. A float means its shortest spelling, not its binary expansion."""
    if array.dtype.kind == "f":
        if array.dtype.itemsize < 8:
            distinct, inverse = np.unique(array, return_inverse=True)
            array = distinct.astype(str).astype(np.float64)[inverse]
        ordinary, numbers = _short_decimals(array)
    else:
        ordinary = (array < _INT64_ROOM) & (array > -_INT64_ROOM)
        numbers = Numbers(array.astype(np.int64), np.zeros(len(array), np.uint8))
    rest = ~ordinary & ~nulls
    distinct, inverse = np.unique(array[rest], return_inverse=True)
    return _with_rest(numbers, rest, Column(distinct.tolist(), inverse.astype(np.int32)), nulls)


def from_number_texts(texts: Sequence[str | None]) -> Column:
    """Numbers as a database prints them."""
    objects = np.array(texts, object)
    nulls = objects == None  # noqa: E711 - compares each element
    objects[nulls] = ""
    plain, numbers = plain_numbers(Spans.of_ascii(objects.tolist()))
    rest = ~plain & ~nulls
    others = from_objects(objects[rest].tolist())
    others.distinct = [Decimal(text) for text in others.distinct]
    return _with_rest(numbers, rest, others, nulls)


def _with_rest(numbers: Numbers, rest: NDArray[np.bool_], others: Column, nulls: NDArray[np.bool_]) -> Column:
    places = np.full(len(rest), IN_NUMBERS, np.int32)
    places[rest], places[nulls] = others.places, len(others.distinct)
    return Column([*others.distinct, None], places, numbers)


def _short_decimals(floats: NDArray[np.float64]) -> tuple[NDArray[np.bool_], Numbers]:
    """The floats that a decimal of up to 15 digits rounds to, and those decimals."""
    found = np.zeros(len(floats), bool)
    numbers = Numbers.zeros(len(floats))
    left = np.flatnonzero(np.abs(floats) < 10**_EXACT_DIGITS)
    for scale in range(_EXACT_DIGITS + 1):
        if not len(left):
            break
        # Both operands of the division are exact, so it rounds as reading the decimal would.
        units = np.rint(floats[left] * 10.0**scale)
        exact = (units / 10.0**scale == floats[left]) & (np.abs(units) < 10**_EXACT_DIGITS)
        rows = left[exact]
        found[rows], numbers.units[rows], numbers.scales[rows] = True, units[exact], scale
        left = left[~exact]
    return found, numbers


def value_of(cell: Any) -> Value:
    """The value of a typed cell. A date is still in the spelling that Python gives it."""
    if cell is None or type(cell) in (str, int):
        return cell
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, float | np.floating):
        return value_of(Decimal(str(cell))) if not math.isnan(cell) else "NaN"
    if isinstance(cell, Decimal):
        return cell if cell.is_finite() else str(cell)
    if isinstance(cell, np.timedelta64 | np.datetime64):
        return None if np.isnat(cell) else str(cell)
    if isinstance(cell, datetime.timedelta):
        return times.of_duration(cell)
    if isinstance(cell, int | np.integer):
        return int(cell)
    if isinstance(cell, str):
        return str.__str__(cell)
    if isinstance(cell, bytes | bytearray | memoryview):
        return "\\x" + cell.hex()
    if isinstance(cell, np.ndarray):
        return value_of(cell.tolist())
    if isinstance(cell, list | tuple | dict):
        return json.dumps(cell, ensure_ascii=False, separators=(",", ":"), default=_inside_json)
    return str(cell)


def text_of(cell: Any) -> str | None:
    value = value_of(cell)
    return value if value is None or isinstance(value, str) else format(Decimal(value), "f")


def _inside_json(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return float(cell) if Decimal(str(float(cell))) == cell else str(cell)
    return cell.tolist() if isinstance(cell, np.ndarray | np.generic) else value_of(cell)
