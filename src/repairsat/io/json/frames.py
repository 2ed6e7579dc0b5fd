"""The two shapes besides records in which pandas commonly saves a frame as JSON.

By default it writes {"id": {"0": 7, "1": 8}}, and with orient="split" {"columns": ["id"], "index": [0, 1], "data":
[[7], [8]]}. The index labels are no column, as in a frame in memory, but each stays with its row.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import InvalidOperation
from functools import cached_property
from itertools import chain, count
from typing import Any

from repairsat.errors import DataError
from repairsat.io.json.document import json_text, parse, parse_spelled

Record = dict[str, Any]
# Other files are spared a second parse.
_START = re.compile(
    r"""[\s\ufeff]* (?= \{ \s* (?:
        "(?:columns|index)" \s*:\s* \[
      | "data" \s*:\s* \[ \s* [\[\]]
      | "(?:[^"\\]|\\.)*" \s*:\s* \{ \s* (?:"-?\d|\})
    ))""",
    re.VERBOSE,
)
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,18}")


class Frame:
    """`labels` are None if the file has no index."""

    def __init__(self, text: str, start: int, whole: Record) -> None:
        self.text, self._start, self._whole, self._is_split = text, start, whole, _is_split(whole)
        self.names = list(map(str, whole["columns"] if self._is_split else whole))
        self.labels = self._labels(whole)

    @staticmethod
    def of(text: str, location: str) -> Frame | None:
        """None if the text is anything else, or no valid JSON."""
        if start := _START.match(text):
            with suppress(ValueError, RecursionError, InvalidOperation):
                whole, end = parse(text, start.end())
                if not text[end:].strip() and (_is_split(whole) or _is_by_columns(whole)):
                    return Frame(text, start.end(), whole)._checked(location)
        return None

    def _checked(self, location: str) -> Frame:
        if len(set(self.names)) < len(self.names):
            raise DataError(f'{location} names a column twice in "columns". Rename one.')
        rows = self._whole["data"] if self._is_split else ()
        for number, row in enumerate(rows, 1):
            if len(row) != len(self.names):
                raise DataError(f"{location} has {len(self.names)} columns, but row {number} has {len(row)} cells.")
        if self._is_split and self.labels is not None and len(self.labels) != len(rows):
            raise DataError(f'{location} has {len(rows)} rows in "data", but {len(self.labels)} labels in "index".')
        return self

    @property
    def has_own_labels(self) -> bool:
        """Whether they may say more than a row's place."""
        return any(str(label) != str(at) for at, label in enumerate(self.labels or ()))

    def records(self) -> Iterator[Record]:
        return self._records(self._whole)

    def spelled_record(self, row: int) -> Record:
        """With its numbers as they are spelled."""
        return dict(self._spelled_records[row])

    def with_records(self, records: Sequence[Record], old_rows: Sequence[int]) -> str:
        """The file's text with other rows. `old_rows` gives each the row whose label it keeps, or -1."""
        labels = self._kept_labels(old_rows)
        if self._is_split:
            whole = self._spelled | {"data": [[record.get(name) for name in self.names] for record in records]}
            whole |= {} if self.labels is None else {"index": labels}
        else:
            rows = list(zip(map(str, labels), records, strict=True))
            whole = {name: {label: record.get(name) for label, record in rows} for name in self.names}
        return self.text[: self._start] + json_text(whole, compact=True) + self.text[len(self.text.rstrip()) :]

    def _kept_labels(self, old_rows: Sequence[int]) -> list[Any]:
        """A new row, or a further copy of an old one, gets the next number."""
        unused = dict(enumerate(self._labels(self._spelled) or ()))
        numbers = [int(label) for label in map(str, unused.values()) if _WHOLE_NUMBER.fullmatch(label)]
        following = count(max(numbers, default=-1) + 1)
        return [unused.pop(row) if row in unused else next(following) for row in old_rows]

    @cached_property
    def _spelled(self) -> Record:
        return parse_spelled(self.text, self._start)[0]

    @cached_property
    def _spelled_records(self) -> list[Record]:
        return list(self._records(self._spelled))

    def _labels(self, whole: Record) -> list[Any] | None:
        return whole.get("index") if self._is_split else list(dict.fromkeys(chain.from_iterable(whole.values())))

    def _records(self, whole: Record) -> Iterator[Record]:
        if self._is_split:
            return (dict(zip(self.names, row, strict=True)) for row in whole["data"])
        return ({name: cells.get(label) for name, cells in whole.items()} for label in self.labels or ())


def _is_split(whole: Record) -> bool:
    if whole.keys() - {"index"} != {"columns", "data"} or not all(type(each) is list for each in whole.values()):
        return False
    return all(type(name) in (str, int) for name in whole["columns"]) and set(map(type, whole["data"])) <= {list}


def _is_by_columns(whole: Record) -> bool:
    """Only numbers as labels, under names that are not, tell it from orient="index", which nests the other way."""
    if all(map(_WHOLE_NUMBER.fullmatch, whole)) or not all(type(cells) is dict for cells in whole.values()):
        return False
    return all(map(_WHOLE_NUMBER.fullmatch, set(chain.from_iterable(whole.values()))))
