"""Where the objects of a JSON file begin and end. Writing copies those that are unchanged from the same offsets."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from repairsat.errors import DataError
from repairsat.io.cells import numbers

_SHORT_FLOAT = 15  # characters
_SPACE = re.compile(r"[ \t\r\n\x1a\ufeff]*")
_AFTER_ITEM = re.compile(r"\s*(?:(\])|,\s*)")
_AFTER_LINE = re.compile(r"[ \t]*(?:[\r\n\x1a][ \t\r\n\x1a\ufeff]*|\Z)")
_BEFORE_MEMBER = re.compile(r'[{,]\s*("(?:[^"\\]|\\.)*")\s*:\s*')
_ARRAY_OF_OBJECTS = re.compile(r"\[\s*[{\]]")
_USUAL_WRAPPERS = ("data", "rows", "records", "items", "results")
_AS_RECORDS = 'Save an array of objects, like [{"id": 1}]: in pandas, with orient="records".'


class Spelled(str):
    """JSON text that is written as it is, such as 1.50 or [1,2]."""


def _exact(text: str) -> float | Decimal:
    """A short float is cheaper than a Decimal, and gives the same digits back."""
    return float(text) if len(text) <= _SHORT_FLOAT and "e" not in text and "E" not in text else Decimal(text)


parse = json.JSONDecoder(parse_float=_exact).raw_decode
parse_spelled = json.JSONDecoder(parse_float=Spelled, parse_int=Spelled, parse_constant=Spelled).raw_decode


class Document:
    """Objects one after the other, or in an array, which may be a member of an object as in {"data": [...]}."""

    def __init__(self, text: str, location: str, may_be_wrapped: bool) -> None:
        self.text, self.location = text, location
        self.starts: list[int] = []
        self.ends: list[int] = []
        self.body = self._skip(0)  # where the first object is, or would be
        self.is_array, self._is_wrapped = text.startswith("[", self.body), False
        if may_be_wrapped and text.startswith("{", self.body) and (inner := self._wrapped_array()) is not None:
            self.body, self.is_array, self._is_wrapped = inner, True, True
        if self.is_array:
            self.body = self._skip(self.body + 1)

    def records(self) -> Iterator[dict[str, Any]]:
        """They are parsed as they are asked for, which also fills `starts` and `ends`."""
        text, at, gap = self.text, self.body, _AFTER_ITEM if self.is_array else _AFTER_LINE
        if self.is_array and text.startswith("]", at):
            return self._require_end(at + 1)
        while self.is_array or at < len(text):
            record, end = self._value(at)
            if type(record) is not dict:
                raise self._fault(at, "is not an object")
            self.starts.append(at)
            self.ends.append(end)
            yield record
            if not (after := gap.match(text, end)):
                missing = "a comma or the ] that ends the array" if self.is_array else "a line end"
                raise self._fault(end, f"is not JSON: {missing} is missing after an object")
            if after.lastindex:
                return self._require_end(after.end())
            at = after.end()

    def spelled_record(self, row: int) -> dict[str, Any]:
        """With its numbers as they are spelled."""
        return parse_spelled(self.text, self.starts[row])[0]

    def line_at(self, offset: int) -> int:
        return 1 + sum(sign * self.text.count(end, 0, offset) for sign, end in ((1, "\n"), (1, "\r"), (-1, "\r\n")))

    def _wrapped_array(self) -> int | None:
        """Where the rows are, if the file is one object that is no row itself."""
        whole, end = self._value(self.body)
        if self._skip(end) < len(self.text):
            return None
        arrays, at = {}, self.body
        while member := _BEFORE_MEMBER.match(self.text, at):
            if _ARRAY_OF_OBJECTS.match(self.text, member.end()):
                arrays[json.loads(member[1])] = member.end()
            at = self._skip(self._value(member.end())[1])
        keys = [key for key in arrays if key.lower() in _USUAL_WRAPPERS] or [key for key in arrays if whole[key]]
        if len(keys) == 1:
            return arrays[keys[0]]
        if keys or (whole and all(isinstance(member, dict | list) for member in whole.values())):
            shown = ", ".join(map(repr, list(whole)[:5]))
            raise DataError(f"{self.location} is one object with the keys {shown}, and not a table. {_AS_RECORDS}")
        return None

    def _value(self, at: int) -> tuple[Any, int]:
        try:
            return parse(self.text, at)
        except json.JSONDecodeError as error:
            place = error.pos if self.is_array or "\n" not in self.text[at : error.pos] else at
            where = f"at character {error.colno}" if place == error.pos else f"on line {error.lineno}"
            raise self._fault(place, f"is not JSON: {error.msg.lower().removesuffix(' at')} {where}") from None
        except (RecursionError, ValueError, InvalidOperation):
            raise self._fault(at, "nests too deeply, or has too long a number") from None

    def _require_end(self, at: int) -> None:
        if not self._is_wrapped and self._skip(at) < len(self.text):
            raise self._fault(self._skip(at), "goes on after the ] that ends the array")

    def _skip(self, at: int) -> int:
        space = _SPACE.match(self.text, at)
        return space.end() if space else at

    def _fault(self, at: int, cause: str) -> DataError:
        return DataError(
            f"{self.location}, line {self.line_at(at)} {cause}. "
            'Each row must be one whole object, like {"id": 1}, on a line of its own or in one array.'
        )


def json_text(cell: Any, compact: bool = False) -> str:
    comma, colon = (",", ":") if compact else (", ", ": ")
    if isinstance(cell, Spelled):
        return cell
    if isinstance(cell, Decimal):
        return format(cell, "f") if not numbers.is_too_long(cell) else str(cell)
    if isinstance(cell, dict):
        return "{" + comma.join(json_text(key) + colon + json_text(each, compact) for key, each in cell.items()) + "}"
    if isinstance(cell, list):
        return "[" + comma.join(json_text(each, compact) for each in cell) + "]"
    return json.dumps(cell, ensure_ascii=False)
