"""Reading a value as another type than it has by itself: the text '12' as a number, or 20240131 as a date."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from repairsat import limits
from repairsat.arrays import marks
from repairsat.data.dictionary import Codes, Dictionary
from repairsat.data.values import Value
from repairsat.frozen import frozen
from repairsat.io.cells import dates, numbers, times, words

Type: TypeAlias = Literal["number", "date", "time", "boolean", "text"]

_BATCH = 1 << 16


@frozen
class Conversion:
    """A value that cannot be read as the type stays as it is, and so does one that has been converted already.

    The same object serves to read a whole column, and as a function in a formula.
    """

    type: Type
    decimal: str = "."
    date_order: str | None = None
    hour_digits: int = 2
    counts_truths: bool = False  # true is 1 and false is 0
    drops_noise: bool = False  # 3.3000000000000003 is 3.3
    nulls: frozenset[str] = frozenset()  # texts that become null

    def __call__(self, value: Value) -> Value:
        if value in self.nulls:
            return None
        read = self.read(value)
        return value if read is None else read

    def __str__(self) -> str:
        return f"as {self.type}"

    def read(self, value: Value) -> Value:
        """None if the value is none of this type."""
        if value is None:
            return None
        if self.type == "number":
            if self.counts_truths and (truth := words.truth(str(value))):
                return int(truth == "true")
            number = numbers.loose(value, self.decimal) if isinstance(value, str) else value
            return numbers.without_noise(number) if self.drops_noise and number is not None else number
        text = value if isinstance(value, str) else numbers.spell(value)
        if self.type == "date":
            return dates.read_loosely(text.strip(), self.date_order)
        if self.type == "time":
            return times.read(text, self.hour_digits)
        return words.truth(text) if self.type == "boolean" else text


def converted(codes: Codes, dictionary: Dictionary, convert: Callable[[Value], Value]) -> Codes:
    """Every cell converted, with one call for each distinct value."""
    distinct, results = np.flatnonzero(marks(codes, len(dictionary))), np.zeros(len(dictionary), np.int32)
    values: list[Value] = []
    for start in range(0, len(distinct), _BATCH):
        limits.check_deadline()
        values += map(convert, dictionary.decode(distinct[start : start + _BATCH]))
    results[distinct] = dictionary.encode(values)
    return results[codes]
