"""Text to statements: formulas, queries with a head, shorthands, and SQL, which is only recognised here."""

import re
from collections.abc import Collection

from repairsat import limits
from repairsat.errors import SpecError
from repairsat.logic.grammar import statement_of
from repairsat.logic.shorthands.reader import read_shorthand
from repairsat.logic.statements import Sql, Statement
from repairsat.names import matching_names

_SQL_START = re.compile(
    r"(?:[\s(]|--[^\n]*|/\*.*?\*/)*+(?P<word>select|with)\b\s*(?P<like_a_name>[(),=<>!≠≤≥])?", re.IGNORECASE | re.DOTALL
)


def parse(text: str, relations: Collection[str] | None = None) -> Statement:
    """Raises a SpecError that shows the place of a syntax error, or a LimitError.

    `SELECT (1)` reads as an atom too. If the `relations` are known and none has that name, it is SQL.
    """
    limits.require("formula_length", len(text), "The formula's length is", "Split it, or move its values to a table.")
    text = text.removeprefix("\ufeff")
    sql = _SQL_START.match(text)
    if sql and not sql["like_a_name"]:
        return Sql(text)
    if sql and sql["like_a_name"] == "(" and relations is not None and not matching_names(sql["word"], relations):
        return Sql(text)
    try:
        return read_shorthand(text) or statement_of(text)
    except SpecError:
        # `select(x)` is an atom, but `SELECT(x) FROM t` is not.
        if sql and re.search(r"\bfrom\b", text, re.IGNORECASE):
            return Sql(text)
        raise
