"""JSON Lines: an object on each line, whose keys are the columns."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal, InvalidOperation
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.data.table import Original, ReadOptions
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.cells import numbers
from repairsat.io.cells.column import Column, concatenated, value_of
from repairsat.io.cells.spelling import in_style, mapped
from repairsat.io.cells.styles import Style
from repairsat.io.edits import Edits, Part
from repairsat.io.files import Unchanged
from repairsat.io.formats.memory import from_records
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource, Fetched, reading_of
from repairsat.io.staging import write_bytes
from repairsat.io.text.decoding import Decoded, decode
from repairsat.io.text.writing import joined_rows

_BATCH = 1 << 16
_SHORT_FLOAT = 15  # characters


def _exact(text: str) -> float | Decimal:
    """A short float is cheaper than a Decimal, and gives the same digits back."""
    return float(text) if len(text) <= _SHORT_FLOAT and "e" not in text and "E" not in text else Decimal(text)


_parse = json.JSONDecoder(parse_float=_exact).decode


class JsonLinesSource(BaseSource):
    kind = Kind.JSON_LINES

    def __init__(self, name: str, path: Path) -> None:
        super().__init__(name, str(path), path)
        self.file = Unchanged(path)

    def decoded(self, options: ReadOptions) -> Decoded:
        return decode(self.file.read_bytes(), options.encoding, self.location, self.name)

    def lines(self, options: ReadOptions) -> NDArray[np.int64]:
        return _filled(self.decoded(options).utf8.splitlines()) + 1

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        converted = model and getattr(model.table.reading, "kind", None) is not self.kind
        utf8, _, warnings = self.decoded(ReadOptions() if converted else options)
        lines = utf8.splitlines()
        filled, batches = _filled(lines), []
        for first in range(0, len(filled), _BATCH):
            limits.check_deadline()
            rows = [self._record(lines[at], at + 1) for at in filled[first : first + _BATCH].tolist()]
            batch = from_records(rows)
            batches.append((dict(zip(batch.names, batch.columns, strict=True)), len(rows)))
        names = list(dict.fromkeys(name for batch, _ in batches for name in batch))
        # A key that no row has any longer is a column of nulls.
        wanted = model.table.columns if model else options.columns or ()
        names = list(wanted) if set(names) <= set(wanted) else names
        columns = [
            concatenated([batch.get(name) or Column([None], np.zeros(size, np.int32)) for batch, size in batches])
            for name in names
        ]
        return Fetched(
            names, columns, lambda row: f"{self.location}, line {filled[row] + 1}", [*warnings], detail=names
        )

    def _record(self, line: bytes, number: int) -> dict[str, Any]:
        try:
            record = _parse(line.decode())
        except json.JSONDecodeError as error:
            cause = f"is not JSON: {error.msg.lower()} at character {error.colno}"
        except (RecursionError, ValueError, InvalidOperation):
            cause = "nests too deeply, or has too long a number"
        else:
            if isinstance(record, dict):
                return record
            cause = "is not an object"
        raise DataError(
            f'{self.location}, line {number} {cause}. Each line must be one whole object, like {{"id": 1}}.'
        )


def _filled(lines: Sequence[bytes]) -> NDArray[np.int64]:
    return np.fromiter(compress(range(len(lines)), map(bytes.strip, lines)), np.int64)


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    (part,) = parts
    if isinstance(part.source, JsonLinesSource) and part.edits:
        utf8, encoding, _ = part.source.decoded(part.options)
        write_bytes(path, [encoding.encode(b"".join(_edited_lines(utf8.splitlines(keepends=True), part.edits)))])
        return
    last = len(part.table.columns) - 1
    columns = [
        mapped(codes, part.dictionary, partial(_member, "{" * (at == 0) + _json(name), "}" * (at == last)))
        for at, (name, codes) in enumerate(zip(part.table.columns, part.table.cells, strict=True))
    ]
    write_bytes(path, joined_rows(columns, ", "))


def _member(key: str, ending: str, value: Value) -> str:
    return f"{key}: {_json(value)}{ending}"


def _json(cell: Any) -> str:
    if isinstance(cell, Decimal):
        return format(cell, "f") if not numbers.is_too_long(cell) else str(cell)
    if isinstance(cell, dict):
        return "{" + ", ".join(f"{_json(key)}: {_json(each)}" for key, each in cell.items()) + "}"
    if isinstance(cell, list):
        return "[" + ", ".join(map(_json, cell)) + "]"
    return json.dumps(cell, ensure_ascii=False)


def _edited_lines(lines: list[bytes], edits: Edits) -> Iterator[bytes]:
    filled, how = _filled(lines), reading_of(edits.base)
    line_end = b"\r\n" if lines and lines[0].endswith(b"\r\n") else b"\n"
    ends_open = bool(lines) and not lines[-1].endswith((b"\n", b"\r"))
    if edits.is_empty:
        yield from lines
        return
    if ends_open:
        lines[-1] += line_end
    changed = np.flatnonzero(edits.changed_rows)
    origins = [edits.origins(column, changed) for column in range(len(edits.table.columns))]
    keys = [how.detail[position] for position in how.positions] if how.detail else edits.table.columns

    def record(row: int) -> Any:
        return json.loads(lines[filled[row]], parse_float=Decimal) if row >= 0 else {}

    for first, stop in edits.runs():
        row = edits.base_rows[first]
        if not edits.changed_rows[first]:
            yield from lines[filled[row] : filled[row + stop - first - 1] + 1]
            continue
        cells, at = record(row), np.searchsorted(changed, first)
        for key, style, (holders, values), differs in zip(keys, how.styles, origins, edits.changed_cells, strict=True):
            if differs[first]:
                cells[key] = (
                    record(holders[at]).get(key)
                    if holders[at] >= 0
                    else _new_cell(values[at], style, record(0 if len(filled) else -1).get(key))
                )
        yield _json(cells).encode() + line_end


def _new_cell(value: Value, style: Style, example: Any) -> Any:
    if isinstance(example, bool) and value == value_of(not example):
        return not example
    return in_style(value, style)
