"""The LALR grammar of the formula language, and the tree that each of its rules builds."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, cast

import lark

from repairsat.logic.caret import syntax_error
from repairsat.logic.formula import (
    FALSE,
    NULL,
    TRUE,
    And,
    Arithmetic,
    Atom,
    Call,
    Compare,
    Const,
    Count,
    Exists,
    Forall,
    Formula,
    Iff,
    Implies,
    Not,
    Or,
    Term,
    Truth,
    Var,
    children,
    own_terms,
)
from repairsat.logic.statements import SHORTHANDS, Headed
from repairsat.logic.tokens import Token, number, require_nesting, tokens, within_nesting_limit

# A quantifier reaches as far right as it can because lark settles each shift/reduce conflict by shifting.
_GRAMMAR = """
?start: formula | head formula -> headed
names: NAME (_COMMA NAME)*
head: _HEAD names? _CLOSE _DEFINE

?formula: implication | formula _IFF implication -> iff
?implication: disjunction | disjunction _IMPLIES implication -> implies
?disjunction: conjunction (_OR conjunction)*
?conjunction: unary (_AND unary)*
?unary: _OPEN formula _CLOSE
    | _NOT unary -> negation
    | _FORALL names _COLON formula -> forall
    | _EXISTS names _COLON formula -> exists
    | _EXISTS COMPARE NUMBER names _COLON formula -> count
    | NAME _OPEN (argument (_COMMA argument)*)? _CLOSE -> atom
    | sum COMPARE sum -> compare
    | sum _IS _NULL -> is_null
    | sum _IS _NOT _NULL -> is_not_null
    | _TRUE -> true
    | _FALSE -> false
argument: (NAME _COLON)? value | (NAME _COLON)? NAME

?sum: difference (_PLUS difference)*
?difference: product (_MINUS product)*
?product: factor (_TIMES factor)*
?factor: value | _OPEN sum _CLOSE
    | NAME -> variable
    | _MINUS NAME -> opposite_variable
    | _MINUS _OPEN sum _CLOSE -> opposite
value: NUMBER -> number | _MINUS NUMBER -> negative | TEXT -> text | _NULL -> null

%declare NAME NUMBER TEXT COMPARE _OPEN _CLOSE _COMMA _COLON _DEFINE _PLUS _MINUS _TIMES _IMPLIES _IFF
%declare _FORALL _EXISTS _NOT _AND _OR _IS _NULL _TRUE _FALSE _HEAD
"""

_DESCRIPTIONS = {
    **{"NAME": "a name", "NUMBER": "a number", "TEXT": "a 'text'", "COMPARE": "a comparison"},
    **{"_OPEN": "'('", "_COMMA": "','", "_CLOSE": "')'", "_COLON": "':'", "_DEFINE": "':='", "_NULL": "null"},
    **{"_AND": "'and'", "_OR": "'or'", "_IMPLIES": "'->'", "$END": "the end"},
}


class _MisplacedError(Exception):
    """A cause, and the token that the grammar admits but the language does not."""


def statement_of(text: str) -> Formula | Headed:
    return _parsed(text, tokens(text))


def condition_of(text: str) -> Formula:
    """Of a check, whose variables are columns."""
    condition = _parsed(text, tokens(text, of_columns=True))
    if isinstance(condition, Headed):
        raise syntax_error("A condition has no head.", text, 0)
    return condition


def _parsed(text: str, stream: Iterator[Token]) -> Formula | Headed:
    statement = _tree(text, stream)
    require_nesting(_depth(statement.body if isinstance(statement, Headed) else statement))
    return statement


def _tree(text: str, stream: Iterator[Token]) -> Formula | Headed:
    """The parser keeps its own stack, so depth cannot overflow Python's."""
    parser = _parser().parse_interactive()
    token = None
    try:
        for token in within_nesting_limit(stream):
            parser.feed_token(lark.Token(token.kind, token.value, token.start))
        token = None
        return cast(Formula | Headed, parser.feed_eof())  # type: ignore[no-untyped-call]
    except _MisplacedError as error:
        raise syntax_error(error.args[0], text, error.args[1].start_pos) from None
    except lark.UnexpectedToken:
        cause = _unexpected(token, parser.accepts())  # type: ignore[no-untyped-call]
        raise syntax_error(cause, text, token.start if token else len(text.rstrip())) from None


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


def _unexpected(token: Token | None, acceptable: set[str]) -> str:
    if token and token.kind in ("_TRUE", "_FALSE") and "TEXT" in acceptable:
        return f"{token.value} is a formula, not a value. Write the value as the data does, such as 'true' or 1."
    if token and token.kind == "_DEFINE":
        return "A head has no name and starts the query, as in (y, x) := R(x, y)."
    if token and token.kind == "NAME" and {"COMPARE", "_OPEN"} <= acceptable:
        return f"Expected '(' or a comparison. Only {SHORTHANDS} start a shorthand, one to a string."
    if "_FORALL" in acceptable:
        wanted = ["a formula"]
    elif "TEXT" in acceptable:
        wanted = ["a variable or a value"]
    else:
        wanted = [description for kind, description in _DESCRIPTIONS.items() if kind in acceptable]
    listed = " or ".join(filter(None, [", ".join(wanted[:-1]), *wanted[-1:]]))
    return f"Expected {listed}{'' if token else ', but the text ends'}."


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Trees(), maybe_placeholders=False)


def _texts(names: Iterable[lark.Token]) -> tuple[str, ...]:
    return tuple(name.value for name in names)


def _distinct(names: list[lark.Token]) -> tuple[str, ...]:
    seen = set()
    for name in names:
        if name.value in seen:
            raise _MisplacedError(f"{name.value!r} is named twice.", name)
        seen.add(name.value)
    return _texts(names)


def _variable(name: lark.Token) -> str:
    if name.value == "_":
        raise _MisplacedError("_ can only be an argument of a relation. Name this variable.", name)
    return str(name.value)


def _quantified(names: list[lark.Token]) -> tuple[str, ...]:
    _distinct(names)
    return tuple(map(_variable, names))


@lark.v_args(inline=True)
class _Trees(lark.Transformer[lark.Token, Formula | Headed]):
    """One method for each rule or alias of the grammar."""

    def head(self, names: Iterable[lark.Token] = ()) -> tuple[str, ...]:
        return tuple(map(_variable, names))

    def headed(self, head: tuple[str, ...], body: Formula) -> Headed:
        return Headed(head, body)

    def names(self, *names: lark.Token) -> list[lark.Token]:
        return list(names)

    def iff(self, left: Formula, right: Formula) -> Iff:
        return Iff(left, right)

    def implies(self, premise: Formula, conclusion: Formula) -> Implies:
        return Implies(premise, conclusion)

    def disjunction(self, *parts: Formula) -> Or:
        return Or(parts)

    def conjunction(self, *parts: Formula) -> And:
        return And(parts)

    def negation(self, body: Formula) -> Not:
        return Not(body)

    def forall(self, names: list[lark.Token], body: Formula) -> Forall:
        return Forall(_quantified(names), body)

    def exists(self, names: list[lark.Token], body: Formula) -> Exists:
        return Exists(_quantified(names), body)

    def count(self, operator: lark.Token, bound: lark.Token, names: list[lark.Token], body: Formula) -> Count:
        if operator.value not in ("<=", ">=", "="):
            raise _MisplacedError("A counting quantifier is exists<=N, exists>=N or exists=N.", operator)
        if not bound.isdigit():
            raise _MisplacedError("A counting quantifier needs a whole number.", bound)
        return Count(operator.value, int(bound), _quantified(names), body)

    def atom(self, relation: lark.Token, *arguments: tuple[lark.Token | None, Var | Const]) -> Atom:
        columns = [column for column, _ in arguments if column is not None]
        if columns and len(columns) < len(arguments):
            raise _MisplacedError("Name the column of every argument, or of none.", columns[0])
        return Atom(relation.value, tuple(term for _, term in arguments), _distinct(columns) or None)

    def argument(self, *parts: Any) -> tuple[lark.Token | None, Var | Const]:
        *column, term = parts
        return (column[0] if column else None, term if isinstance(term, Const) else Var(term.value))

    def compare(self, left: Term, operator: lark.Token, right: Term) -> Compare:
        return Compare(operator.value, left, right)

    def is_null(self, term: Term) -> Truth:
        return Truth(Compare("=", term, NULL))

    def is_not_null(self, term: Term) -> Truth:
        return Truth(Compare("!=", term, NULL))

    def true(self) -> Formula:
        return TRUE

    def false(self) -> Formula:
        return FALSE

    def sum(self, *operands: Term) -> Term:
        return Arithmetic("+", operands)

    def difference(self, *operands: Term) -> Term:
        return Arithmetic("-", operands)

    def product(self, *operands: Term) -> Term:
        return Arithmetic("*", operands)

    def variable(self, name: lark.Token) -> Var:
        return Var(_variable(name))

    def opposite_variable(self, name: lark.Token) -> Term:
        return Arithmetic("*", (Const(-1), Var(_variable(name))))

    def opposite(self, term: Term) -> Term:
        return Arithmetic("*", (Const(-1), term))

    def number(self, digits: lark.Token) -> Const:
        return Const(number(digits.value))

    def negative(self, digits: lark.Token) -> Const:
        return Const(number("-" + digits.value))

    def text(self, text: lark.Token) -> Const:
        return Const(text.value)

    def null(self) -> Const:
        return NULL
