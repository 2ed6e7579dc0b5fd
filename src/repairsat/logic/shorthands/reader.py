"""From the text of a shorthand to its statement.

A keyword is one only where an expression could end, so a column may be called `where`, `from` or `to`.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from repairsat.errors import SpecError
from repairsat.logic.caret import syntax_error
from repairsat.logic.formula import Count, Exists, Forall, Formula, atoms, subformulas
from repairsat.logic.grammar import condition_of
from repairsat.logic.shorthands.pieces import Piece, pieces
from repairsat.logic.statements import (
    AtMost,
    Check,
    Expression,
    ForeignKey,
    FunctionalDependency,
    Key,
    NoOverlap,
    NotNull,
    Shorthand,
    Sql,
)

# `key(x)` is an atom and `key is null` a comparison: a shorthand goes on with a name.
_OPENING = re.compile(
    r"""\s*+(key|fd|fk|check|not\s++null|no\s++overlaps?|at\s++most)(?= \s*+" | \s++ (?! is\s+(?:not|null)\b ) \w )""",
    re.VERBOSE | re.IGNORECASE,
)
_NAME = r""""(?:[^"]++|"")*+"|[^\s":]++"""
_BEFORE_CONDITION = re.compile(rf"\s*+(?:{_NAME})++\s*+:")


def read_shorthand(text: str) -> Shorthand | None:
    """None if the text does not start like one."""
    if not (opening := _OPENING.match(text)):
        return None
    keyword = opening[1].lower().split()[0]
    if keyword == "check":
        return _check(text, opening.end())
    reader = _Reader(text, pieces(text, opening.end()), len(text.rstrip()))
    shorthand = _FORMS[keyword](reader)
    return replace(shorthand, where=reader.where())


class _Reader:
    """Takes pieces from the left. `end` is the place to point at when they have run out."""

    def __init__(self, text: str, level: Sequence[Piece], end: int) -> None:
        self.text, self.waiting, self.end = text, deque(level), end

    @property
    def position(self) -> int:
        return self.waiting[0].start if self.waiting else self.end

    def expected(self, wanted: str) -> SpecError:
        ending = "" if self.position < len(self.text.rstrip()) else ", but the text ends"
        return syntax_error(f"Expected {wanted}{ending}.", self.text, self.position)

    def accept(self, keyword: str) -> bool:
        if found := bool(self.waiting) and self.waiting[0].is_one_of(keyword):
            self.waiting.popleft()
        return found

    def take(self, keyword: str) -> None:
        if not self.accept(keyword):
            raise self.expected(repr(keyword))

    def relation(self) -> str:
        """It may have a schema, as in mart.orders."""
        if not self.waiting or (name := _name(self.waiting[0])) is None:
            raise self.expected("the name of a relation")
        self.waiting.popleft()
        return f"{name}.{self.relation()}" if self.accept(".") else name

    def whole_number(self) -> int:
        if not self.waiting or not re.fullmatch("[0-9]{1,18}", self.waiting[0].spelling):
            raise self.expected("a whole number")
        return int(self.waiting.popleft().spelling)

    def span(self, wanted: str, *ends: str) -> list[Piece]:
        """The pieces up to one of the keywords or symbols."""
        if not self.waiting or (self.waiting[0].kind == "symbol" and self.waiting[0].is_one_of(*ends)):
            raise self.expected(wanted)
        span = [self.waiting.popleft()]
        while self.waiting and not self.waiting[0].is_one_of(*ends):
            span.append(self.waiting.popleft())
        return span

    def sql(self, span: Sequence[Piece]) -> Sql:
        return Sql(self.text[span[0].start : span[-1].end])

    def expression(self, *ends: str) -> Expression:
        span = self.span("a column or an expression", ",", *ends)
        name = _name(span[0]) if len(span) == 1 else None
        return self.sql(span) if name is None else name

    def expressions(self, *ends: str, distinct: bool = False) -> tuple[Expression, ...]:
        found: list[Expression] = []
        while not found or self.accept(","):
            start, expression = self.position, self.expression(*ends)
            if distinct and isinstance(expression, str) and expression in found:
                raise syntax_error(f"{expression!r} is named twice.", self.text, start)
            found.append(expression)
        return tuple(found)

    def in_brackets(self, *, distinct: bool = True, optional: bool = False) -> tuple[Expression, ...]:
        if not self.waiting or self.waiting[0].spelling != "(":
            if optional:
                return ()
            raise self.expected("'('")
        brackets = self.waiting.popleft()
        if optional and not brackets.inside:
            return ()
        return _Reader(self.text, brackets.inside, brackets.end - 1).expressions(distinct=distinct)

    def nulls_distinct(self) -> bool:
        """Spelled as in PostgreSQL's unique indexes."""
        if not self.accept("nulls"):
            return True
        is_negated = self.accept("not")
        self.take("distinct")
        return not is_negated

    def where(self) -> Sql | None:
        """The rest of the text."""
        if self.waiting and not self.waiting[0].is_one_of("where"):
            raise self.expected("'where' or the end")
        return self.sql(self.span("a condition")) if self.accept("where") else None


def _name(piece: Piece) -> str | None:
    if piece.kind == "quoted":
        return piece.spelling[1:-1].replace('""', '"')
    return piece.spelling if piece.kind == "word" else None


def _dependency(reader: _Reader) -> FunctionalDependency:
    relation = reader.relation()
    reader.take(":")
    left = reader.expressions("->")
    reader.take("->")
    return FunctionalDependency(relation, left, reader.expressions("where", "->"))


def _foreign_key(reader: _Reader) -> ForeignKey:
    relation, own = reader.relation(), reader.in_brackets(distinct=False)
    reader.take("->")
    start, target, other = reader.position, reader.relation(), reader.in_brackets(distinct=False)
    if len(own) != len(other):
        cause = f"An fk pairs its columns, but its sides have {len(own)} and {len(other)}."
        raise syntax_error(cause, reader.text, start)
    return ForeignKey(relation, own, target, other)


def _no_overlap(reader: _Reader) -> NoOverlap:
    relation, columns, nulls_distinct = reader.relation(), reader.in_brackets(optional=True), reader.nulls_distinct()
    reader.take("from")
    start = reader.expression("to")
    reader.take("to")
    return NoOverlap(relation, columns, start, reader.expression("where"), nulls_distinct)


def _at_most(reader: _Reader) -> AtMost:
    bound = reader.whole_number()
    return AtMost(reader.relation(), reader.in_brackets(optional=True), bound, reader.nulls_distinct())


_FORMS: dict[str, Callable[[_Reader], Key | NotNull | FunctionalDependency | ForeignKey | NoOverlap | AtMost]] = {
    "key": lambda reader: Key(reader.relation(), reader.in_brackets(), reader.nulls_distinct()),
    "not": lambda reader: NotNull(reader.relation(), reader.in_brackets()),
    "fd": _dependency,
    "fk": _foreign_key,
    "no": _no_overlap,
    "at": _at_most,
}


def _check(text: str, position: int) -> Check:
    """A condition that the formula language can read is read by it, so that `a--1` is no comment and needs no SQL."""
    head = _BEFORE_CONDITION.match(text, position)
    formula = _as_formula(text[head.end() :]) if head else None
    reader = _Reader(text, pieces(text[: head.end()] if head and formula else text, position), len(text.rstrip()))
    relation = reader.relation()
    reader.take(":")
    if head and formula:
        return Check(relation, Sql(text[head.end() :]), formula)
    condition = reader.sql(reader.span("a condition", "where"))
    return Check(relation, condition, _as_formula(condition.text), reader.where())


def _as_formula(condition: str) -> Formula | None:
    try:
        formula = condition_of(condition)
    except SpecError:
        return None
    # What looks like an atom is a call, as in starts_with(code, 'A'). Under a quantifier it is left to be refused.
    is_quantified = any(isinstance(part, Exists | Forall | Count) for part in subformulas(formula))
    return None if any(atoms(formula)) and not is_quantified else formula
