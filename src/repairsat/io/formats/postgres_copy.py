"""The output of PostgreSQL's COPY as columns, cut up in numpy so that most cells never become Python objects."""

from __future__ import annotations

import re
import select
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from repairsat import limits
from repairsat.io.cells.column import IN_NUMBERS, Column, concatenated
from repairsat.io.cells.spans import MARGIN, Spans, group_equal, plain_numbers

if TYPE_CHECKING:
    from psycopg import Connection

_BLOCK_BYTES = 1 << 23
_POLL = 0.1  # seconds
_TAB, _NEWLINE = b"\t\n"
_NULL = "\\N"
_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v", "\\": "\\"}


def copied_columns(connection: Connection[Any], query: str, are_numbers: Sequence[bool]) -> list[Column]:
    parts: list[list[Column]] = [[] for _ in are_numbers]
    with connection.cursor().copy(f"COPY ({query}) TO STDOUT"):
        for block in _blocks(connection):
            for part, spans, is_number in zip(parts, _cells(block, len(parts)), are_numbers, strict=True):
                part.append(_numbers(spans) if is_number else _texts(spans))
        _finish(connection)
    return list(map(concatenated, parts))


def _blocks(connection: Connection[Any]) -> Iterator[bytearray]:
    """Whole rows. libpq is called directly, because psycopg's own loop costs more for a row than all the rest."""
    server, block = connection.pgconn, bytearray(MARGIN)
    next_row = server.get_copy_data
    while True:
        size, row = next_row(1)
        while size > 0:
            block += row
            size, row = next_row(1)
        if len(block) > (_BLOCK_BYTES if size == 0 else MARGIN):
            yield block + bytes(MARGIN)
            block = bytearray(MARGIN)
        if size < 0:
            return
        limits.check_deadline()
        select.select([server.socket], [], [], _POLL)
        server.consume_input()


def _finish(connection: Connection[Any]) -> None:
    """A query that fails halfway also ends its rows. Only the result that follows them tells."""
    from psycopg import errors, pq

    for result in list(iter(connection.pgconn.get_result, None)):
        if result.status != pq.ExecStatus.COMMAND_OK:
            raise errors.error_from_result(result)


def _cells(block: bytearray, width: int) -> Iterator[Spans]:
    """By column. COPY escapes the tabs and line breaks inside a cell, so each one that is left ends a cell."""
    buffer = bytes(block)
    letters = np.frombuffer(buffer, np.uint8)
    ends = np.flatnonzero((letters == _TAB) | (letters == _NEWLINE))
    starts = np.concatenate([[MARGIN], ends[:-1] + 1])
    return (Spans(buffer, starts[at::width].copy(), ends[at::width].copy()) for at in range(width))


def _texts(spans: Spans) -> Column:
    leaders, places = group_equal(spans)
    texts = spans.at(leaders).texts()
    return Column([_unescaped(text) if "\\" in text else text for text in texts], places)


def _unescaped(text: str) -> str | None:
    return None if text == _NULL else re.sub(r"\\(.)", lambda found: _ESCAPES[found[1]], text)


def _numbers(spans: Spans) -> Column:
    plain, numbers = plain_numbers(spans)
    column = Column([], np.full(len(plain), IN_NUMBERS, np.int32), numbers)
    if plain.all():
        return column
    others = _texts(spans.at(~plain))
    column.places[~plain] = others.places
    return replace(column, distinct=[None if text is None else Decimal(text) for text in others.distinct])
