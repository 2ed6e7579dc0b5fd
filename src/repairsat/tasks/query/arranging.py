"""Put answers in order, cut them to a LIMIT, and decode them."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from repairsat.arrays import Ints, number_rows, order_by
from repairsat.data.dictionary import NULL_CODE, Dictionary
from repairsat.logic.query import Query
from repairsat.tasks.query.result import Answer, Range

Output: TypeAlias = tuple[Ints, ...]  # the codes of a column, or of the two ends of a range


def arranged(query: Query, outputs: Sequence[Output], places: Ints, dictionary: Dictionary) -> Ints:
    """These places by ORDER BY, and then by every column."""
    if len(places) <= 1:
        return places
    ranks = [[dictionary.ranks(codes[places]) for codes in output] for output in outputs]
    keys = []
    for key in query.order_by:
        for codes, own in zip(outputs[key.output], ranks[key.output], strict=True):
            keys += [(codes[places] == NULL_CODE) != key.nulls_first, own.max() - own if key.descending else own]
    return places[order_by(number_rows([*keys, *(own for output in ranks for own in output)], len(places))[0])]


def limited(query: Query, places: Ints) -> Ints:
    return places[query.offset :][: query.limit]


def decoded(query: Query, outputs: Sequence[Output], places: Ints, dictionary: Dictionary) -> list[Answer]:
    columns = []
    for output in outputs[: len(query.columns)]:
        ends = [dictionary.decode(codes[places]) for codes in output]
        columns.append(ends[0] if len(ends) == 1 else list(map(Range, *ends)))
    return list(zip(*columns, strict=True)) if columns else [()] * len(places)


def matching(query: Query, outputs: Sequence[Output], places: Ints, row: Ints | None) -> Ints:
    """The places that have the row's codes in the columns that are no aggregates."""
    if row is None:
        return places
    plain = [own for own, output in zip(outputs, query.outputs, strict=True) if isinstance(output, str)]
    fits = np.ones(len(places), bool)
    for (codes,), code in zip(plain, row, strict=False):
        fits &= codes[places] == code
    return places[fits]
