"""Taking CREATE statements apart, where a catalog keeps only their text.

Only brackets, commas and a few keywords matter here, so it needs no parser and no statement is too unusual for it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

_TOKEN = r"""--[^\n]*|/\*.*?(?:\*/|\Z)|'(?:[^']|'')*'|"(?:[^"]|"")*"|{}[\w$]+|\S"""
_TOKENS = {
    False: re.compile(_TOKEN.format(""), re.DOTALL),
    True: re.compile(_TOKEN.format(r"`(?:[^`]|``)*`|\[[^\]]*\]|"), re.DOTALL),
}


class Definition:
    """A piece of SQL. In SQLite's dialect `a` and [a] are names too."""

    def __init__(self, sql: str, sqlite: bool = False) -> None:
        self._sql, self._sqlite = sql, sqlite
        self._tokens = [each for each in _TOKENS[sqlite].finditer(sql) if not each[0].startswith(("--", "/*"))]

    def __str__(self) -> str:
        """Without the comments around it."""
        return self._sql[self._tokens[0].start() : self._tokens[-1].end()] if self._tokens else ""

    @property
    def words(self) -> list[str]:
        return [token[0] for token in self._tokens]

    def terms(self) -> Iterator[Definition]:
        """Its tokens, but each bracket with all that it holds as one."""
        depth = start = 0
        for token in self._tokens:
            start = start if depth else token.start()
            depth += (token[0] in ("(", "[")) - (token[0] in (")", "]"))
            if not depth:
                yield self._part(start, token.end())

    def after(self, keyword: str) -> list[Definition]:
        """The term that follows each use of the keyword outside all brackets."""
        return [term for before, term in pairwise(self.terms()) if str(before).upper() == keyword]

    def rest_after(self, keyword: str) -> Definition | None:
        """All that follows the first use of the keyword outside all brackets."""
        depth = 0
        for token in self._tokens:
            depth += (token[0] == "(") - (token[0] == ")")
            if not depth and token[0].upper() == keyword:
                return self._part(token.end(), len(self._sql))
        return None

    def inside(self) -> Definition:
        """What its first bracket holds."""
        bracket = next((str(term) for term in self.terms() if term.words[0] == "("), "")
        return Definition(bracket[1:-1], self._sqlite)

    def items(self) -> list[Definition]:
        """The list in its first bracket, such as a table's columns and constraints."""
        inside, items, depth, start = self.inside(), [], 0, 0
        for token in inside._tokens:
            depth += (token[0] in ("(", "[")) - (token[0] in (")", "]"))
            if token[0] == "," and not depth:
                items.append(inside._part(start, token.start()))
                start = token.end()
        return [*items, inside._part(start, len(inside._sql))]

    def columns_read(self, columns: Iterable[str]) -> tuple[str, ...]:
        """Those that it names."""
        named = {unquoted(word).lower() for word in self.words if word[0] != "'"}
        return tuple(name for name in columns if name.lower() in named)

    def replacing(self, word: str, replacement: str) -> str:
        return _TOKENS[self._sqlite].sub(lambda token: replacement if token[0] == word else token[0], self._sql)

    def _part(self, start: int, end: int) -> Definition:
        return Definition(self._sql[start:end], self._sqlite)


def unquoted(word: str) -> str:
    mark = word[0]
    return word[1:-1].replace(mark * 2, mark) if mark in "\"'`[" and len(word) > 1 else word


def without_direction(index_part: Definition) -> str:
    return re.sub(r"\s+(ASC|DESC)(\s+NULLS\s+\w+)?$", "", str(index_part), flags=re.IGNORECASE)
