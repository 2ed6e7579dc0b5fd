"""Text to tokens. A keyword is one only where it can be, so that a table may be called `key` and a column `or`."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from repairsat import limits
from repairsat.logic.caret import syntax_error

MAX_DIGITS = 1000
WORD = re.compile(r"[^\W\d][\w\u0300-\u036f]*")
RESERVED = frozenset({"not", "forall", "exists", "true", "false", "null"})


class Token(NamedTuple):
    """`kind` is such as NAME, COMMA or AND. `value` has no quotes, and is in ASCII for an operator."""

    kind: str
    value: str
    start: int


_SYMBOLS = {
    **{"(": "OPEN", ")": "CLOSE", ",": "COMMA", ":": "COLON", ":=": "DEFINE"},
    **{"+": "PLUS", "-": "MINUS", "*": "TIMES", "->": "IMPLIES", "<->": "IFF"},
    **{"∀": "FORALL", "∃": "EXISTS", "¬": "NOT", "∧": "AND", "∨": "OR"},
    **dict.fromkeys(["=", "!=", "<", "<=", ">", ">="], "COMPARE"),
}
_ASCII = {"→": "->", "↔": "<->", "≠": "!=", "<>": "!=", "≤": "<=", "≥": ">=", "−": "-"}
_MEANT = {
    **{"==": "=", "=>": "->", "<=>": "<->", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "~": "not"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "`": '"', "[": "(", "]": ")", ":-": ":="},
}
# As formulas and SQL both spell them. A bare date is matched only to be refused.
NAMES_AND_LITERALS = rf"""
      (?P<word>{WORD.pattern})
    | (?P<date>[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}\b)
    | (?P<number>\.?[0-9][\w.]*)
    | (?P<text>'(?:[^']++|'')*+')
    | (?P<quoted>"(?:[^"]++|"")*+")
"""
_TOKEN = re.compile(rf"\s*+(?:{NAMES_AND_LITERALS} | (?P<symbol><->|<=>|->|:=|[<>!=]=|<>|=>|&&|\|\||\S))", re.VERBOSE)
_NUMBER = re.compile(r"(?:0|[1-9][0-9]*)(?:\.[0-9]+)?|\.[0-9]+")
_HEAD = re.compile(r"\s*+\((?=[^()]*+\)\s*+:=)")
_FOLLOWER = re.compile(r"\s*(.?)", re.DOTALL)
_ENDS_OPERAND = frozenset({"NAME", "NUMBER", "TEXT", "CLOSE", "NULL", "TRUE", "FALSE"})


def number(spelling: str) -> int | Decimal:
    whole, _, fraction = spelling.partition(".")
    return Decimal(spelling) if fraction.strip("0") else int(whole if whole.strip("-") else "0")


def tokens(text: str, *, of_columns: bool = False) -> Iterator[Token]:
    """With `of_columns` the variables are the columns of a row, and so may have double quotes."""
    previous, position = "", 0
    if head := _HEAD.match(text):
        previous, position = "HEAD", head.end()
        yield Token("HEAD", "(", position - 1)
    while found := _TOKEN.match(text, position):
        token = _token(found, of_columns, previous)
        yield token
        previous, position = token.kind, found.end()


def within_nesting_limit(stream: Iterator[Token]) -> Iterator[Token]:
    """Stop a text at the token where it is seen to be too deep, however much follows."""
    outer: list[int] = []
    scopes = negations = 0
    for token in stream:
        if token.kind == "OPEN":
            outer.append(scopes)
        elif token.kind == "CLOSE" and outer:
            scopes = outer.pop()
        scopes += token.kind in ("IMPLIES", "IFF", "FORALL", "EXISTS")
        negations = negations + 1 if token.kind in ("NOT", "MINUS") else 0
        require_nesting(max(len(outer), scopes + negations))
        yield token


def require_nesting(depth: int) -> None:
    limits.require("formula_nesting", depth, "The formula's nesting reaches", "Flatten it or split it.")


def _token(found: re.Match[str], of_columns: bool, previous: str) -> Token:
    group, text = found.lastgroup or "", found.string
    spelling, start = found[group], found.start(group)
    if group == "word":
        return Token(_word_kind(spelling.lower(), previous, _follower(found)), spelling, start)
    if group == "text":
        return Token("TEXT", spelling[1:-1].replace("''", "'"), start)
    if group == "quoted":
        # Reading R("Paris") as a variable would match every row without a word of warning.
        if not of_columns and (_follower(found) not in ("(", ":") or previous in ("FORALL", "EXISTS")):
            raise syntax_error("Double quotes are for relations and columns. Put a text in single quotes.", text, start)
        return Token("NAME", spelling[1:-1].replace('""', '"'), start)
    if group == "number" and _NUMBER.fullmatch(spelling) and len(spelling) <= MAX_DIGITS:
        return Token("NUMBER", spelling, start)
    symbol = _ASCII.get(spelling, spelling)
    if symbol in _SYMBOLS:
        return Token(_SYMBOLS[symbol], symbol, start)
    raise syntax_error(fault(group, spelling), text, start)


def _follower(found: re.Match[str]) -> str:
    """The next character that is not a space."""
    following = _FOLLOWER.match(found.string, found.end())
    return following[1] if following else ""


def _word_kind(word: str, previous: str, follower: str) -> str:
    if follower == ":":
        return "NAME"
    if word in ("and", "or", "is"):
        is_keyword = previous in _ENDS_OPERAND
    else:
        is_keyword = word == "not" or (word in RESERVED and follower != "(")
    return word.upper() if is_keyword else "NAME"


def fault(group: str, spelling: str) -> str:
    """Why this is no token."""
    if group == "date":
        return f"A date is a text: write '{spelling}'."
    if group == "number" and len(spelling) > MAX_DIGITS:
        return f"A number may have at most {MAX_DIGITS:,} digits."
    if group == "number":
        return "A number is a plain decimal with no leading zero. Put a text in 'single quotes', a name in \"double\"."
    if spelling in ("'", '"'):
        return "This quote is never closed."
    return f"Unexpected {spelling!r}." + (f" Write {_MEANT[spelling]} here." if spelling in _MEANT else "")
