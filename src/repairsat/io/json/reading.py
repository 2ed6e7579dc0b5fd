"""Reading JSON files. A missing key is null."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Sequence
from itertools import islice
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairsat import limits
from repairsat.data.table import Original, ReadOptions, Table
from repairsat.io import kinds
from repairsat.io.cells.column import Column, concatenated, text_of
from repairsat.io.files import InputFile
from repairsat.io.formats.memory import from_records
from repairsat.io.json.document import Document, json_text
from repairsat.io.json.frames import Frame
from repairsat.io.kinds import Kind
from repairsat.io.source import Fetched, FileSource, RowsByColumn, Spellings, reading_of
from repairsat.io.text.decoding import Decoded, decode

_BATCH_ROWS = _SAMPLE_BYTES = 1 << 16
_PADDING = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"  # byte-order marks, the zeros of UTF-16, and spaces


class Keys(NamedTuple):
    names: Sequence[str]
    of_strings: set[str]  # those whose first value is a string


def open_file(file: InputFile, kind: Kind) -> list[JsonSource]:
    """Spark's .json files hold lines, and some .jsonl files an array."""
    is_array = file.start(kinds.MAGIC_BYTES).lstrip(_PADDING).startswith(b"[")
    has_lines = kinds.is_part(PurePath(file.name)) or kind is Kind.JSON_LINES
    has_lines = has_lines or bool(re.search(rb"\}\s*\n\{", file.start(_SAMPLE_BYTES)))
    return [JsonSource(file, Kind.JSON if is_array or not has_lines else Kind.JSON_LINES)]


class JsonSource(FileSource):
    def _opened(self, options: ReadOptions) -> tuple[Document | Frame, Decoded]:
        decoded = decode(self.file.read_bytes(), options.encoding, self.location, self.name)
        text, is_one_value = decoded.utf8.decode(), self.kind is Kind.JSON
        frame = Frame.of(text, self.location) if is_one_value else None
        return frame or Document(text, self.location, may_be_wrapped=is_one_value), decoded._replace(utf8=b"")

    def scanned(self, options: ReadOptions) -> tuple[Document | Frame, Decoded]:
        """A document then has the offsets of all its objects."""
        document, decoded = self._opened(options)
        if isinstance(document, Document):
            deque(document.records(), maxlen=0)
        return document, decoded

    def lines(self, options: ReadOptions) -> NDArray[np.int64] | None:
        document, _ = self.scanned(options)
        if isinstance(document, Frame):
            return None
        ends = [found.start() for found in re.finditer(r"\r\n?|\n", document.text)]
        return np.searchsorted(ends, document.starts) + 1

    def fetch(self, options: ReadOptions, model: Original | None) -> Fetched:
        converted = model and getattr(model.table.reading, "kind", None) is not self.kind
        document, decoded = self._opened(ReadOptions() if converted else options)
        records, batches = document.records(), []
        first_values: dict[str, Any] = dict.fromkeys(document.names if isinstance(document, Frame) else ())
        while rows := list(islice(records, _BATCH_ROWS)):
            limits.check_deadline()
            batch = from_records(rows)
            batches.append((dict(zip(batch.names, batch.columns, strict=True)), len(rows)))
            for name in batch.names:
                if first_values.get(name) is None:
                    first_values[name] = next((row[name] for row in rows if row.get(name) is not None), None)
        # A key that no row has any longer is a column of nulls.
        wanted = model.table.columns if model else options.columns or ()
        names = list(wanted if set(first_values) <= set(wanted) else first_values)
        columns = [
            concatenated([batch.get(name) or Column([None], np.zeros(size, np.int32)) for batch, size in batches])
            for name in names
        ]
        keys = Keys(names, {name for name, value in first_values.items() if isinstance(value, str)})
        fetched = Fetched(names, columns, warnings=[*decoded.warnings], detail=keys)
        if isinstance(document, Document):
            fetched.place_of_row = lambda row: f"{self.location}, line {document.line_at(document.starts[row])}"
        elif document.has_own_labels:
            fetched.warnings.append(
                f"{self.location} has an index, which is not read. To make it a column, save it after reset_index()."
            )
        return fetched

    def spellings(self, options: ReadOptions, table: Table, wanted: RowsByColumn) -> Spellings:
        document, _ = self.scanned(options)
        records = {row: document.spelled_record(row) for row in np.unique(np.concatenate([*wanted.values()])).tolist()}

        def spelled(cell: Any) -> str | None:
            return json_text(cell, compact=True) if isinstance(cell, list | dict) else text_of(cell)

        keys = keys_of(table)
        return {at: [spelled(records[row].get(keys[at])) for row in rows.tolist()] for at, rows in wanted.items()}

    def stores_strings(self, table: Table, column: int) -> bool:
        return keys_of(table)[column] in reading_of(table).detail.of_strings


def keys_of(table: Table) -> Sequence[str]:
    """What the file calls each column."""
    how = reading_of(table)
    return [how.detail.names[position] for position in how.positions] if how.detail.names else table.columns
