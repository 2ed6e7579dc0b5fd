"""Put answers in order, cut them to a LIMIT, and decode them."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from repairsat.arrays import Ints, first_of_each, order_by, row_keys
from repairsat.data.dictionary import NULL_CODE, Dictionary
from repairsat.data.values import Value, as_decimal
from repairsat.logic.query import Query
from repairsat.tasks.query.ranges import Ends
from repairsat.tasks.query.result import Answer, Range

Columns: TypeAlias = Mapping[str, Ints | Ends]  # by variable


def arranged(query: Query, columns: Columns, rows: Ints, answers: Ints, dictionary: Dictionary) -> Ints:
    """The first of these rows for each of their answers: by ORDER BY, and then by every column.

    `answers` has the number of each row's answer. Rows of one answer differ in what only sorts.
    """
    if len(rows) <= 1:
        return rows
    outputs = [columns[name] for name in query.outputs]
    codes = [
        [own.lows[answers[rows]], own.highs[answers[rows]]] if isinstance(own, Ends) else [own[rows]] for own in outputs
    ]
    ranks = [list(map(dictionary.ranks, own)) for own in codes]
    keys = []
    for key in query.order_by:
        for end, own in zip(codes[key.output], ranks[key.output], strict=True):
            keys += [(end == NULL_CODE) != key.nulls_first, own.max() - own if key.descending else own]
    rows = rows[order_by(row_keys([*keys, *(end for own in ranks for end in own)], len(rows)))]
    first = first_of_each(answers[rows], len(answers))
    return rows[np.sort(first[first >= 0])]


def limited(query: Query, rows: Ints) -> Ints:
    return rows[query.offset :][: query.limit]


def decoded(query: Query, columns: Columns, rows: Ints, answers: Ints, dictionary: Dictionary) -> list[Answer]:
    shown = [columns[name] for name in query.outputs[: len(query.columns)]]
    cells = [
        _ranges(own, answers[rows], dictionary) if isinstance(own, Ends) else dictionary.decode(own[rows])
        for own in shown
    ]
    return list(zip(*cells, strict=True)) if cells else [()] * len(rows)


def _ranges(ends: Ends, answers: Ints, dictionary: Dictionary) -> list[Range]:
    """A single value is rounded to the nearest, and a wider range outwards."""
    lows, highs = ends.lows[answers], ends.highs[answers]
    shown: list[list[Value]] = []
    for codes, rounding in ((lows, ROUND_FLOOR), (highs, ROUND_CEILING)):
        shown.append(dictionary.decode(codes))
        rounded = np.flatnonzero(dictionary.are_fractions(codes) & (lows != highs))
        for at, fraction in zip(rounded.tolist(), dictionary.decode_exactly(codes[rounded]), strict=True):
            shown[-1][at] = as_decimal(Fraction(fraction or 0), rounding)
    return list(map(Range, *shown, ends.exact[answers].tolist()))
