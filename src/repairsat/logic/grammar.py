"""The grammar of the formula language, read by recursive descent.

    statement  = ["(" [names] ")" ":="] formula
    formula    = unary, joined by "and", "or", "->" and "<->", of which "and" binds most tightly
    unary      = "(" formula ")" | "not" unary | quantifier names ":" formula | "true" | "false"
               | NAME "(" [argument {"," argument}] ")" | term COMPARE term | term "is" ["not"] "null"
    quantifier = "forall" | "exists" [COMPARE NUMBER]
    argument   = [NAME ":"] (NAME | value)
    term       = factor, joined by "*", "-" and "+", of which "*" binds most tightly
    factor     = value | ["-"] NAME | ["-"] "(" term ")"
    value      = ["-"] NUMBER | TEXT | "null"

A parser generator would build its tables at every start, which takes longer than all the work of a small run.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import TypeAlias, TypeVar

from repairsat.errors import SpecError
from repairsat.logic.caret import syntax_error
from repairsat.logic.formula import (
    FALSE,
    NULL,
    TRUE,
    And,
    Arithmetic,
    Atom,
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
)
from repairsat.logic.size import measure
from repairsat.logic.statements import SHORTHANDS, Headed
from repairsat.logic.tokens import Token, number, require_nesting, tokens, within_nesting_limit

_Node = TypeVar("_Node")
# From the tightest to the loosest: the kind of token, and what it makes of two or more operands.
_Operators: TypeAlias = Sequence[tuple[str, Callable[[tuple[_Node, ...]], _Node]]]

_CONNECTIVES: _Operators[Formula] = (
    ("AND", And),
    ("OR", Or),
    ("IMPLIES", lambda parts: reduce(lambda conclusion, premise: Implies(premise, conclusion), reversed(parts))),
    ("IFF", lambda parts: reduce(Iff, parts)),
)
_ARITHMETIC: _Operators[Term] = (
    ("TIMES", lambda operands: Arithmetic("*", operands)),
    ("MINUS", lambda operands: Arithmetic("-", operands)),
    ("PLUS", lambda operands: Arithmetic("+", operands)),
)
_DESCRIPTIONS = {
    **{"NAME": "a name", "NUMBER": "a number", "TEXT": "a 'text'", "COMPARE": "a comparison"},
    **{"OPEN": "'('", "COMMA": "','", "CLOSE": "')'", "COLON": "':'", "DEFINE": "':='", "NULL": "null"},
    **{"AND": "'and'", "OR": "'or'", "IMPLIES": "'->'", "END": "the end"},
}


def statement_of(text: str) -> Formula | Headed:
    return _Reader(text, tokens(text)).statement()


def condition_of(text: str) -> Formula:
    """Of a check, whose variables are columns."""
    condition = _Reader(text, tokens(text, of_columns=True)).statement()
    if isinstance(condition, Headed):
        raise syntax_error("A condition has no head.", text, 0)
    return condition


class _Reader:
    """One method for each rule. The kinds of token that were `tried` in vain say what an error expected."""

    def __init__(self, text: str, stream: Iterator[Token]) -> None:
        self.text, self.stream = text, within_nesting_limit(stream)
        self.end = Token("END", "", len(text.rstrip()))
        self.next, self.tried = next(self.stream, self.end), set[str]()

    def accept(self, kind: str) -> Token | None:
        if self.next.kind != kind:
            self.tried.add(kind)
            return None
        token, self.next, self.tried = self.next, next(self.stream, self.end), set()
        return token

    def take(self, kind: str) -> Token:
        if token := self.accept(kind):
            return token
        raise self.unexpected()

    def unexpected(self) -> SpecError:
        return self.error(_unexpected(self.next, self.tried), self.next)

    def error(self, cause: str, token: Token) -> SpecError:
        return syntax_error(cause, self.text, token.start)

    def statement(self) -> Formula | Headed:
        head = self.head() if self.accept("HEAD") else None
        body = self.joined(self.unary(), _CONNECTIVES, self.unary)
        self.take("END")
        require_nesting(measure(body)[1] - 1)  # variables and constants are no level of their own
        return body if head is None else Headed(head, body)

    def head(self) -> tuple[str, ...]:
        names = []
        if not self.accept("CLOSE"):
            names = self.names()
            self.take("CLOSE")
        self.take("DEFINE")
        return tuple(self.variable(name).name for name in names)

    def names(self) -> list[Token]:
        names = [self.take("NAME")]
        while self.accept("COMMA"):
            names.append(self.take("NAME"))
        return names

    def joined(self, first: _Node, operators: _Operators[_Node], operand: Callable[[], _Node]) -> _Node:
        """The first operand, with all that these operators join to it."""
        result = first
        for level, (kind, build) in enumerate(operators):
            parts = [result]
            while self.accept(kind):
                parts.append(self.joined(operand(), operators[:level], operand))
            result = build(tuple(parts)) if len(parts) > 1 else result
        return result

    def unary(self) -> Formula:
        if isinstance(found := self.unary_or_term(), Term):
            raise self.unexpected()
        return found

    def unary_or_term(self) -> Formula | Term:
        """What a bracket holds shows only at its end: `(x + 1 > 2)` is a formula, and `(x + 1) > 2` starts one."""
        if self.accept("OPEN"):
            inside = self.unary_or_term()
            inside = inside if isinstance(inside, Term) else self.joined(inside, _CONNECTIVES, self.unary)
            self.take("CLOSE")
            return self.comparison(inside) if isinstance(inside, Term) else inside
        if self.accept("NOT"):
            return Not(self.unary())
        if quantifier := self.accept("FORALL") or self.accept("EXISTS"):
            return self.quantified(quantifier)
        if truth := self.accept("TRUE") or self.accept("FALSE"):
            return TRUE if truth.kind == "TRUE" else FALSE
        if name := self.accept("NAME"):
            return self.atom(name) if self.accept("OPEN") else self.comparison(self.variable(name))
        return self.comparison(self.factor())

    def quantified(self, quantifier: Token) -> Formula:
        """The body reaches as far right as it can."""
        count = self.count() if quantifier.kind == "EXISTS" else None
        names = self.names()
        self.take("COLON")
        self.require_distinct(names)
        variables = tuple(self.variable(name).name for name in names)
        body = self.joined(self.unary(), _CONNECTIVES, self.unary)
        if count:
            return Count(*count, variables, body)
        return Exists(variables, body) if quantifier.kind == "EXISTS" else Forall(variables, body)

    def count(self) -> tuple[str, int] | None:
        if not (operator := self.accept("COMPARE")):
            return None
        bound = self.take("NUMBER")
        if operator.value not in ("<=", ">=", "="):
            raise self.error("A counting quantifier is exists<=N, exists>=N or exists=N.", operator)
        if not bound.value.isdigit():
            raise self.error("A counting quantifier needs a whole number.", bound)
        return operator.value, int(bound.value)

    def atom(self, relation: Token) -> Atom:
        if self.accept("CLOSE"):
            return Atom(relation.value, ())
        arguments = [self.argument()]
        while self.accept("COMMA"):
            arguments.append(self.argument())
        self.take("CLOSE")
        columns = [column for column, _ in arguments if column]
        if columns and len(columns) < len(arguments):
            raise self.error("Name the column of every argument, or of none.", columns[0])
        self.require_distinct(columns)
        return Atom(relation.value, tuple(term for _, term in arguments), tuple(c.value for c in columns) or None)

    def argument(self) -> tuple[Token | None, Var | Const]:
        column, name = None, self.accept("NAME")
        if name and self.accept("COLON"):
            column, name = name, self.accept("NAME")
        return column, Var(name.value) if name else self.value(negated=bool(self.accept("MINUS")))

    def comparison(self, first_factor: Term) -> Formula | Term:
        """Just the term, if nothing is said of it."""
        left = self.joined(first_factor, _ARITHMETIC, self.factor)
        if operator := self.accept("COMPARE"):
            return Compare(operator.value, left, self.joined(self.factor(), _ARITHMETIC, self.factor))
        if not self.accept("IS"):
            return left
        sign = "!=" if self.accept("NOT") else "="
        self.take("NULL")
        return Truth(Compare(sign, left, NULL))

    def factor(self) -> Term:
        negated = bool(self.accept("MINUS"))
        if name := self.accept("NAME"):
            term: Term = self.variable(name)
        elif self.accept("OPEN"):
            term = self.joined(self.factor(), _ARITHMETIC, self.factor)
            self.take("CLOSE")
        else:
            return self.value(negated=negated)
        return Arithmetic("*", (Const(-1), term)) if negated else term

    def value(self, *, negated: bool) -> Const:
        if negated:
            return Const(number("-" + self.take("NUMBER").value))
        if text := self.accept("TEXT"):
            return Const(text.value)
        return NULL if self.accept("NULL") else Const(number(self.take("NUMBER").value))

    def variable(self, name: Token) -> Var:
        if name.value == "_":
            raise self.error("_ can only be an argument of a relation. Name this variable.", name)
        return Var(name.value)

    def require_distinct(self, names: Sequence[Token]) -> None:
        seen = set()
        for name in names:
            if name.value in seen:
                raise self.error(f"{name.value!r} is named twice.", name)
            seen.add(name.value)


def _unexpected(token: Token, acceptable: set[str]) -> str:
    if token.kind in ("TRUE", "FALSE") and "TEXT" in acceptable:
        return f"{token.value} is a formula, not a value. Write the value as the data does, such as 'true' or 1."
    if token.kind == "DEFINE":
        return "A head has no name and starts the query, as in (y, x) := R(x, y)."
    if token.kind == "NAME" and {"COMPARE", "OPEN"} <= acceptable:
        return f"Expected '(' or a comparison. Only {SHORTHANDS} start a shorthand, one to a string."
    if "FORALL" in acceptable:
        wanted = ["a formula"]
    elif "TEXT" in acceptable:
        wanted = ["a variable or a value"]
    else:
        wanted = [description for kind, description in _DESCRIPTIONS.items() if kind in acceptable]
    listed = " or ".join(filter(None, [", ".join(wanted[:-1]), *wanted[-1:]]))
    return f"Expected {listed}{', but the text ends' if token.kind == 'END' else ''}."
