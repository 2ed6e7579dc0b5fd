"""Matching texts with patterns, in time that no pattern can make exponential. A test gives 1 or 0."""

import re
from functools import lru_cache
from typing import Any

from repairsat.logic.functions.arguments import Function, as_text, as_whole, strict
from repairsat.logic.functions.texts import lower

_GLOB_PIECE = re.compile(r"\[(?P<negated>[!^]?+)(?P<letters>.[^\]]*)\]|.", re.DOTALL)


class PatternError(Exception):
    """Why a text is no regular expression."""


def _with_gaps(pieces: list[list[str]]) -> re.Pattern[str]:
    """Pieces of fixed length, with any text between them."""
    first, *rest = map("".join, pieces)
    # The earliest match of an inner piece is never worse than a later one, so atomic groups lose nothing.
    inner = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
    return re.compile(f"{first}{inner}.*{rest[-1]}" if rest else first, re.DOTALL)


@lru_cache(maxsize=256)
def _like_expression(pattern: str, escape: str) -> re.Pattern[str] | None:
    pieces: list[list[str]] = [[]]
    letters = iter(pattern)
    for letter in letters:
        if letter == escape:
            if (escaped := next(letters, None)) is None:
                return None
            pieces[-1].append(re.escape(escaped))
        elif letter == "%":
            pieces.append([])
        else:
            pieces[-1].append("." if letter == "_" else re.escape(letter))
    return _with_gaps(pieces)


def _like(text: str, pattern: str, escape: str = "") -> int | None:
    expression = _like_expression(pattern, escape) if len(escape) <= 1 else None
    return int(expression.fullmatch(text) is not None) if expression else None


@lru_cache(maxsize=256)
def _glob_expression(pattern: str) -> re.Pattern[str]:
    """A class is negated by SQLite's `[^a]` and by DuckDB's `[!a]`. An open bracket matches nothing."""
    pieces: list[list[str]] = [[]]
    for found in _GLOB_PIECE.finditer(pattern):
        if found[0] == "*":
            pieces.append([])
        elif found["letters"]:
            spans = [(low, high or low) for low, high in re.findall(r"(.)(?:-(.))?", found["letters"], re.DOTALL)]
            listed = "|".join(f"[{re.escape(low)}-{re.escape(high)}]" for low, high in spans if low <= high)
            pieces[-1].append(f"(?{'!' if found['negated'] else '='}{listed or '(?!)'}).")
        else:
            pieces[-1].append({"?": ".", "[": "(?!)"}.get(found[0], re.escape(found[0])))
    return _with_gaps(pieces)


@lru_cache(maxsize=256)
def regular_expression(pattern: str, options: str = "") -> Any:
    """In RE2's syntax, as DuckDB reads it. RE2 never backtracks."""
    import re2

    if unknown := set(options).difference("cilmnpsg"):
        raise PatternError(f"there is no option {min(unknown)!r}")
    settings = re2.Options()
    settings.log_errors = False
    settings.case_sensitive = options.rfind("i") <= options.rfind("c")
    settings.literal, settings.dot_nl = "l" in options, "s" in options
    try:
        return re2.compile(pattern, settings)
    except re2.error as error:
        cause = error.args[0]
        raise PatternError(cause.decode(errors="replace") if isinstance(cause, bytes) else cause) from None


def _regular(function: Function, *readers: Any) -> Function:
    """A pattern that comes from the data may be faulty, and then gives null."""

    def apply(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (PatternError, UnicodeError):
            return None

    return strict(apply, *readers)


def _searches(text: str, pattern: str, options: str = "") -> int:
    return int(regular_expression(pattern, options).search(text) is not None)


def _matches_whole(text: str, pattern: str, options: str = "") -> int:
    return int(regular_expression(pattern, options).fullmatch(text) is not None)


def _extract(text: str, pattern: str, group: int = 0, options: str = "") -> str:
    expression = regular_expression(pattern, options)
    found = expression.search(text) if 0 <= group <= expression.groups else None
    return (found and found.group(group)) or ""


def _replace(text: str, pattern: str, replacement: str, options: str = "") -> str:
    """`\\1` in the replacement is the first group. As in RE2, no empty match directly follows another match."""
    expression, pieces, end = regular_expression(pattern, options), list[str](), 0
    parts = re.split(r"\\([0-9\\])", replacement)
    if any(name.isdigit() and int(name) > expression.groups for name in parts[1::2]):
        return text
    for found in expression.finditer(text):
        if not pieces or found.end() > end:
            pieces.append(text[end : found.start()])
            pieces += (found.group(int(p)) or "" if at % 2 and p.isdigit() else p for at, p in enumerate(parts))
            end = found.end()
        if "g" not in options:
            break
    return "".join(pieces) + text[end:]


TESTS: dict[str, Function] = {
    "like": strict(_like, as_text),
    "ilike": strict(lambda *texts: _like(*map(lower, texts)), as_text),
    "glob": strict(lambda text, pattern: int(_glob_expression(pattern).fullmatch(text) is not None), as_text),
    "regexp matches": _regular(_searches, as_text),
    "regexp full match": _regular(_matches_whole, as_text),
    "starts with": strict(lambda text, part: int(text.startswith(part)), as_text),
    "ends with": strict(lambda text, part: int(text.endswith(part)), as_text),
    "contains": strict(lambda text, part: int(part in text), as_text),
}
FUNCTIONS: dict[str, Function] = {
    **TESTS,
    "regexp extract": _regular(_extract, as_text, as_text, as_whole, as_text),
    "regexp replace": _regular(_replace, as_text),
}
