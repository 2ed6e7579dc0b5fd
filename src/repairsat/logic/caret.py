"""Syntax errors that show their place."""

import unicodedata

from repairsat.errors import SpecError

_CONTEXT = 60


def syntax_error(cause: str, text: str, position: int) -> SpecError:
    """The cause, then the line of `text` that holds `position`, then a caret under that character."""
    before = text[:position].rpartition("\n")[2].lstrip()
    after = text[position:].partition("\n")[0].rstrip()
    before = _printable(before if len(before) <= _CONTEXT else "…" + before[-_CONTEXT:])
    after = _printable(after if len(after) <= _CONTEXT else after[:_CONTEXT] + "…")
    return SpecError(f"{cause}\n  {before}{after}\n  {' ' * sum(map(_width, before))}^")


def excerpt(text: str) -> str:
    """The start of a text, on one line."""
    line = _printable(" ".join(text.split()))
    return line if len(line) <= 2 * _CONTEXT else line[: 2 * _CONTEXT] + "…"


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " if each.isspace() else "�" for each in text)


def _width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
