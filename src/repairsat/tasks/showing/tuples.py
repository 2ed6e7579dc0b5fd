"""A row that a user names: as Python values, or as a text such as `4,Dev Patel,,'20095'`."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dates import canonical
from repairsat.data.dictionary import Dictionary
from repairsat.data.values import Value
from repairsat.errors import SpecError
from repairsat.io.cells import dates, times, words
from repairsat.io.cells.column import value_of
from repairsat.io.cells.numbers import plain, with_comma

_CELL = re.compile(r"""\s*(?:'((?:[^']|'')*)'|"((?:[^"]|"")*)")\s*(?:,|$)|([^,]*)(?:,|$)""", re.DOTALL)


def row_codes(
    row: str | Sequence[object], columns: Sequence[str], dictionary: Dictionary, occurs: Callable[[int, int], bool]
) -> Ints:
    """Where a cell can be read in several ways, the first is taken that `occurs(column, code)`."""
    cells = cell_readings(row, len(columns))
    if len(cells) != len(columns):
        wanted = f"one for each of {', '.join(columns)}" if columns else "none, since the query is Boolean"
        raise SpecError(f"The row has {len(cells)} values. It needs {wanted}.")
    codes = []
    for at, readings in enumerate(cells):
        own = dictionary.encode(readings).tolist()
        codes.append(next((code for code in own if len(own) > 1 and occurs(at, code)), own[0]))
    return np.array(codes, np.int32)


def cell_readings(row: str | Sequence[object], count: int) -> list[list[Value]]:
    """For each cell, the values that it may stand for. `count` is how many cells are expected."""
    if not isinstance(row, str | Sequence):
        raise SpecError(f"A row is a tuple of values or a text, not a value of type {type(row).__name__}.")
    return _split(row, count) if isinstance(row, str) else [_spellings(value_of(cell)) for cell in row]


def _split(text: str, count: int) -> list[list[Value]]:
    cells, at = [], 0
    while (count or text) and (found := _CELL.match(text, at)):
        single, double, bare = found.groups()
        if bare is not None:
            cells.append(_readings(bare))
        else:
            cells.append(_spellings(single.replace("''", "'") if double is None else double.replace('""', '"')))
        if not found[0].endswith(","):
            break
        at = found.end()
    return [_readings(text)] if count == 1 < len(cells) else cells


def _readings(cell: str) -> list[Value]:
    text = cell.strip()
    if not text:
        return [None]
    number = plain(text)
    readings: list[Value] = [*_spellings(text), cell]
    readings = [*readings, None] if text == "null" else readings if number is None else [number, *readings]
    return list(dict.fromkeys(readings))


def _spellings(value: Value) -> list[Value]:
    """A text may be copied from a file that spells its dates, times, Booleans or numbers in its own way."""
    if not isinstance(value, str):
        return [value]
    orders, _ = dates.possible_orders([value])
    days = {dates.read(value, order) for order in orders}
    others = (
        days.pop() if len(days) == 1 else None,
        times.read(value),
        value.lower() if words.is_true_or_false(value) else None,
        with_comma(value) if "," in value else None,
    )
    return list(dict.fromkeys([canonical(value), value, *(each for each in others if each is not None)]))
