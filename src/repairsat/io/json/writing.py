"""Writing JSON: a repaired file in the text that it came in, or a new one in which each column has one type."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairsat.data.values import Value
from repairsat.io.cells.column import text_of
from repairsat.io.cells.spelling import distinct_values, in_style
from repairsat.io.edits import Edits, Part
from repairsat.io.json.document import Document, Spelled, json_text
from repairsat.io.json.frames import Frame
from repairsat.io.json.reading import JsonSource, keys_of
from repairsat.io.kinds import Kind
from repairsat.io.source import reading_of
from repairsat.io.staging import write_bytes
from repairsat.io.text.writing import joined_rows

_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|NaN|-?Infinity")
_NOT_FINITE = {"NaN", "Infinity", "-Infinity"}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:\Z|[T ]\d)")
_DATE_LENGTH = len("2024-01-31")


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    (part,) = parts
    if isinstance(part.source, JsonSource) and part.edits:
        document, decoded = part.source.scanned(part.options)
        write_bytes(path, [decoded.encoding.encode(_edited_text(document, part.edits).encode())])
        return
    columns = [
        (("{" if at == 0 else "") + f"{json_text(name)}: ") + cells
        for at, (name, cells) in enumerate(zip(part.table.columns, _new_columns(part), strict=True))
    ]
    if columns:
        columns[-1] += "}"
    if kind is Kind.JSON_LINES:
        write_bytes(path, joined_rows(columns, ", "))
        return
    if columns:
        columns[-1][:-1] += ","
    write_bytes(path, (chunk for chunks in ([b"[\n"], joined_rows(columns, ", "), [b"]\n"]) for chunk in chunks))


def _new_columns(part: Part) -> Iterator[NDArray[np.object_]]:
    """Each cell's JSON."""
    distinct = [distinct_values(codes, part.dictionary) for codes in part.table.cells]
    spelled: dict[int, Sequence[Any]] = dict(enumerate(part.spelled))
    dated = [at for at, (values, _) in enumerate(distinct) if not spelled and _all_texts(values, _ISO_DATE.match)]
    if part.origin and dated:
        spelled = dict(zip(dated, part.origin.stored_cells(dated), strict=True))
    for at, (values, places) in enumerate(distinct):
        has_numbers = any(value is not None and not isinstance(value, str) for value in values)
        texts = list(map(text_of, values))
        if at in dated:
            texts, places = _times(texts, places, spelled.get(at))
        elif at in spelled:
            texts, places = list(spelled[at]), np.arange(len(places))
        strings = [value for value in values if isinstance(value, str)]
        if has_numbers:
            is_bare = _NOT_FINITE.issuperset(strings) and _all_texts(texts, _NUMBER.fullmatch)
        elif part.origin and part.origin.has_strings(at):
            is_bare = False
        else:
            is_bare = _all_texts(texts, ("true", "false").__contains__) or _all_texts(texts, _is_nested)
        cells = (text if is_bare and text is not None else json_text(text) for text in texts)
        yield np.fromiter(cells, object, len(texts))[places]


def _all_texts(cells: Sequence[Value], test: Callable[[str], object]) -> bool:
    """Whether there are texts, all pass, and the rest is null."""
    return any(cells) and all(cell is None or (isinstance(cell, str) and test(cell)) for cell in cells)


def _is_nested(text: str) -> bool:
    """Whether it is a list or an object, spelled as reading the JSON would spell it."""
    try:
        return text[:1] in "[{" and text_of(json.loads(text)) == text
    except (ValueError, RecursionError):
        return False


def _times(
    texts: list[str | None], places: NDArray[Any], stored: Sequence[Any] | None
) -> tuple[list[str | None], NDArray[Any]]:
    """A value is in UTC and drops a midnight. So an ISO spelling is kept, and else all cells get a time if any has."""
    if any(text and len(text) > _DATE_LENGTH for text in texts):
        texts = [f"{text} 00:00:00" if text and len(text) == _DATE_LENGTH else text for text in texts]
    if stored is None:
        return texts, places
    rows = [
        cell if cell and len(cell) > _DATE_LENGTH and texts[place] and _ISO_DATE.match(cell) else texts[place]
        for cell, place in zip(map(text_of, stored), places.tolist(), strict=True)
    ]
    return rows, np.arange(len(rows))


def _edited_text(document: Document | Frame, edits: Edits) -> str:
    if edits.is_empty:
        return document.text
    return _edited_frame(document, edits) if isinstance(document, Frame) else _edited_document(document, edits)


def _edited_frame(frame: Frame, edits: Edits) -> str:
    changed, rows = iter(_changed_records(frame, edits)), edits.base_rows.tolist()
    records = [
        next(changed) if is_changed else frame.spelled_record(row)
        for row, is_changed in zip(rows, edits.changed_rows.tolist(), strict=True)
    ]
    return frame.with_records(records, rows)


def _edited_document(document: Document, edits: Edits) -> str:
    text, starts, ends = document.text, document.starts, document.ends
    line_end = "\r\n" if "\r\n" in text[: ends[0] + 2 if ends else None] else "\n"
    head, tail = text[: document.body], text[ends[-1] if ends else document.body :]
    if document.is_array:
        gap = text[ends[0] : starts[1]] if len(starts) > 1 else ", "
    else:
        gap, tail = line_end, line_end if len(edits.table) else ""
    changed = map(json_text, _changed_records(document, edits))
    pieces = []
    for first, stop in edits.runs():
        row = edits.base_rows[first]
        pieces.append(next(changed) if edits.changed_rows[first] else text[starts[row] : ends[row + stop - first - 1]])
    return head + gap.join(pieces) + tail


def _changed_records(document: Document | Frame, edits: Edits) -> list[dict[str, Any]]:
    rows, keys = np.flatnonzero(edits.changed_rows), keys_of(edits.base)
    records = [document.spelled_record(row) if row >= 0 else {} for row in edits.base_rows[rows].tolist()]
    for column, (key, style) in enumerate(zip(keys, reading_of(edits.base).styles, strict=True)):
        filled = np.flatnonzero(edits.base.cells[column])[:1].tolist()
        example = document.spelled_record(filled[0]).get(key) if filled else None
        origins, values = edits.origins(column, rows)
        for at in np.flatnonzero(edits.changed_cells[column][rows]).tolist():
            if origins[at] >= 0:
                records[at][key] = document.spelled_record(origins[at]).get(key)
            else:
                records[at][key] = _like(example, in_style(values[at], style))
    return records


def _like(example: Any, value: Value) -> Any:
    """A value that the column did not have, in the column's type."""
    if isinstance(example, bool) and value in ("true", "false"):
        return value == "true"
    if isinstance(example, list | dict) and isinstance(value, str) and _is_nested(value):
        return Spelled(value)
    return text_of(value) if type(example) is str else value
