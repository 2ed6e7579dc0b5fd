"""Just enough of SQL's spelling to find where an expression ends: quotes, brackets and comments."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from repairsat.logic.caret import syntax_error
from repairsat.logic.tokens import NAMES_AND_LITERALS, fault, require_nesting

_PIECE = re.compile(
    rf"(?:\s|--[^\n]*|/\*.*?\*/)*+(?:{NAMES_AND_LITERALS} | (?P<symbol><->|->>|->|::|\S))", re.VERBOSE | re.DOTALL
)
_IN_ASCII = {"→": "->", "↔": "<->", "≠": "<>", "≤": "<=", "≥": ">=", "−": "-", "¬": " not ", "∧": " and ", "∨": " or "}
_CLOSERS = {"(": ")", "[": "]"}


class Piece(NamedTuple):
    """`kind` is a group of `_PIECE`, or "brackets" for a pair of them with the pieces `inside`."""

    kind: str
    spelling: str  # of brackets, the opening one
    start: int
    end: int
    inside: Sequence["Piece"] = ()

    def is_one_of(self, *keywords: str) -> bool:
        """Of words in lower case, or of symbols."""
        return self.kind in ("word", "symbol") and self.spelling.lower() in keywords


def pieces(text: str, position: int = 0) -> list[Piece]:
    """The outermost pieces of the text from the position on."""
    level: list[Piece] = []
    outer: list[tuple[Piece, list[Piece]]] = []
    while found := _PIECE.match(text, position):
        kind, position = found.lastgroup or "", found.end()
        piece = Piece(kind, _IN_ASCII.get(found[kind], found[kind]), found.start(kind), position)
        # SQL would read 2024-05-01 as the number 2018, and the code 01907 as 1907.
        if kind == "date" or piece.spelling in ("'", '"') or re.match("0[0-9]", piece.spelling):
            raise syntax_error(fault(kind, piece.spelling), text, piece.start)
        if piece.spelling in _CLOSERS:
            outer.append((piece, level))
            require_nesting(len(outer))
            level = []
        elif piece.spelling in _CLOSERS.values():
            if not outer or _CLOSERS[outer[-1][0].spelling] != piece.spelling:
                raise syntax_error("This bracket closes nothing.", text, piece.start)
            inside, (opening, level) = level, outer.pop()
            level.append(opening._replace(kind="brackets", end=position, inside=inside))
        else:
            level.append(piece)
    if outer:
        raise syntax_error("This bracket is not closed.", text, outer[-1][0].start)
    return level


def as_plain_sql(text: str) -> str:
    """With the connectives of formulas spelled in SQL: `a -> b` becomes `NOT (a) OR (b)`."""
    return _spelled(pieces(text))


def _spelled(level: Sequence[Piece]) -> str:
    if len(sides := _split(level, ",")) > 1:
        return ", ".join(_spelled(side) for side in sides)
    if len(sides := _split(level, "<->")) > 1:
        first, *others = (f"({_spelled(side)})" for side in sides)
        return "(" * len(others) + first + "".join(f" = {other})" for other in others)
    *premises, conclusion = _split(level, "->")
    is_json = any(side and side[0].kind == "text" for side in (*premises[1:], conclusion))  # as in doc -> 'key'
    if premises and not is_json:
        return "".join(f"NOT ({_spelled(side)}) OR " for side in premises) + f"({_spelled(conclusion)})"
    spelled = []
    for before, piece in zip([None, *level], level, strict=False):
        inside = _spelled(piece.inside) + _CLOSERS[piece.spelling] if piece.kind == "brackets" else ""
        spelled.append(" " * (before is not None and before.end < piece.start) + piece.spelling + inside)
    return "".join(spelled)


def _split(level: Sequence[Piece], symbol: str) -> list[list[Piece]]:
    sides: list[list[Piece]] = [[]]
    for piece in level:
        if piece.is_one_of(symbol):
            sides.append([])
        else:
            sides[-1].append(piece)
    return sides
