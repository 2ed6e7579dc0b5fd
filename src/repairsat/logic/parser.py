"""Text to statements: formulas, queries with a head, shorthands, and SQL, which is only recognised here."""

import re

from repairsat import limits
from repairsat.errors import SpecError
from repairsat.logic.formula import Arithmetic, Call, Const, Formula, Term, Var, children, own_terms
from repairsat.logic.statements import Check, Headed, Shorthand, Sql, Statement
from repairsat.logic.tokens import require_nesting

_SQL_START = re.compile(
    r"(?:[\s(]|--[^\n]*|/\*.*?\*/)*+(?:select|with)\b\s*(?P<like_a_name>[(),=<>!≠≤≥])?", re.IGNORECASE | re.DOTALL
)


def parse(text: str) -> Statement:
    """Raises a SpecError that shows the place of a syntax error, or a LimitError."""
    limits.require("formula_length", len(text), "The formula's length is", "Split it, or move its values to a table.")
    text = text.removeprefix("\ufeff")
    sql = _SQL_START.match(text)
    if sql and not sql["like_a_name"]:
        return Sql(text)
    try:
        return _parse_own_syntax(text)
    except SpecError:
        # `select(x)` is an atom, but `SELECT(x) FROM t` is not.
        if sql and re.search(r"\bfrom\b", text, re.IGNORECASE):
            return Sql(text)
        raise


def _parse_own_syntax(text: str) -> Statement:
    from repairsat.logic.grammar import statement_of  # imports lark, which SQL and denials do without

    statement = statement_of(text)
    match statement:
        case Headed(_, formula) | Check(_, formula):
            require_nesting(_depth(formula))
        case _ if not isinstance(statement, Shorthand | Sql):
            require_nesting(_depth(statement))
    return statement


def _depth(formula: Formula) -> int:
    """The most operators that stand above any atom or comparison, or above a term within one."""
    level: list[Formula | Term] = [formula]
    depth = -1
    while level:
        level = [below for node in level for below in _operands(node) if not isinstance(below, Var | Const)]
        depth += 1
    return depth


def _operands(node: Formula | Term) -> tuple[Formula | Term, ...]:
    if isinstance(node, Var | Const):
        return ()
    return node.operands if isinstance(node, Arithmetic | Call) else children(node) or own_terms(node)
