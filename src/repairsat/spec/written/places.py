"""Where a setting stands, so that a message can name its file, line and key."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import field, replace
from functools import lru_cache

from repairsat.errors import LimitError, SpecError
from repairsat.frozen import frozen
from repairsat.logic.caret import excerpt

Keys = tuple[str | int, ...]

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_PIECE = re.compile(rf"""#[^\n]*|[\[\]{{}}=,\n]|(?:{_STRING}|[^\[\]{{}}=,\n#"'])+""", re.DOTALL)


@frozen
class Place:
    """A path of keys into the TOML text `document`, or into the arguments of `Spec(...)`, or a `line` of a file."""

    file: str | None = None
    document: str = field(default="", repr=False, compare=False)
    keys: Keys = ()
    line: int | None = None

    def __truediv__(self, key: str | int) -> Place:
        return replace(self, keys=(*self.keys, key))

    def __str__(self) -> str:
        line = self.line or _line_of(self.keys, self.document)
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{excerpt(key)}" for key in self.keys)[1:]
        return ", ".join(filter(None, [self.file, f"line {line}" if line else "", path])) or "Spec"

    def error(self, cause: str) -> SpecError:
        return SpecError(f"{self}: {cause}")


@contextmanager
def blaming(place: Place | str, text: str = "") -> Iterator[None]:
    """Give the errors of a block their place, and the text in question unless they already show it."""
    try:
        try:
            yield
        except RecursionError:
            raise LimitError("The formula nests deeper than Python's stack allows. Flatten it or split it.") from None
    except (SpecError, LimitError) as error:
        shown = f"\n  {excerpt(text)}" if text and "\n" not in str(error) else ""
        raise type(error)(f"{place}: {error}{shown}") from None


def _line_of(keys: Keys, document: str) -> int | None:
    lines = _lines(document)
    return next((lines[keys[:length]] for length in range(len(keys), 0, -1) if keys[:length] in lines), None)


@lru_cache(maxsize=1)
def _lines(document: str) -> dict[Keys, int]:
    """The first line of each path. tomllib keeps no positions, so they are found again in a text that it accepted."""
    lines: dict[Keys, int] = {}
    line, counted = 1, 0
    for path, start in _key_starts(document):
        line, counted = line + document.count("\n", counted, start), start
        while path and path not in lines:
            lines[path], path = line, path[:-1]
    return lines


def _key_starts(document: str) -> Iterator[tuple[Keys, int]]:
    """The path and offset of each table header, key and list item."""
    table: Keys = ()
    path: Keys = ()
    brackets: list[tuple[str, Keys]] = []
    table_counts: dict[Keys, int] = {}
    header_brackets, in_value = 0, False
    for found in _PIECE.finditer(document):
        piece = found[0].strip(" \t")
        if not piece or piece[0] == "#":
            continue
        if piece == "\n":
            if not brackets:
                header_brackets, in_value = 0, False
        elif piece == "=":
            in_value = True
        elif piece == ",":
            bracket, outer = brackets[-1]
            in_value = bracket == "["
            path = (*outer, int(path[len(outer)]) + 1) if in_value else outer
        elif piece in ("]", "}"):
            if brackets:
                path, in_value = brackets.pop()[1], True
        elif in_value:
            yield path, found.start()
            if piece in ("[", "{"):
                brackets.append((piece, path))
                path, in_value = ((*path, 0), True) if piece == "[" else (path, False)
        elif piece == "[":
            header_brackets += 1
        elif header_brackets:
            table = _dotted(piece)
            if header_brackets == 2:
                table_counts[table] = table_counts.get(table, -1) + 1
                table = (*table, table_counts[table])
            yield table, found.start()
        else:
            path = (brackets[-1][1] if brackets else table) + _dotted(piece)
            yield path, found.start()


def _dotted(key: str) -> Keys:
    parts, level = [], tomllib.loads(f"{key} = 0")
    while isinstance(level, dict):
        [(part, level)] = level.items()
        parts.append(part)
    return tuple(parts)
