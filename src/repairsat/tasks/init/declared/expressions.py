"""A database's own SQL on one row, respelled for a rule. What is not known to mean the same is refused."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import sqlglot
from sqlglot import exp
from sqlglot.errors import SqlglotError

from repairsat.io.catalog.sqlite import COLLATIONS
from repairsat.io.schema import NUMBERS, Collation, Family, Field, quote_name
from repairsat.tasks.init import rules
from repairsat.tasks.init.declared import patterns
from repairsat.tasks.init.declared.arithmetic import Span, calculated, converted, span
from repairsat.tasks.init.declared.functions import called, name_of
from repairsat.tasks.init.declared.terms import (
    Binding,
    Term,
    UnfaithfulError,
    as_integer,
    comparable,
    joined,
    negated,
    number,
    test,
    text,
    unmodelled,
)

_Type = exp.DataType.Type
_COMPARISONS = {
    **{exp.EQ: "=", exp.NEQ: "!=", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="},
    **{exp.NullSafeEQ: "is not distinct from", exp.NullSafeNEQ: "is distinct from"},
}
_ARITHMETIC = {exp.Add: "+", exp.Sub: "-", exp.Mul: "*", exp.Div: "/", exp.Mod: "%"}
_CASTS = {
    **dict.fromkeys(exp.DataType.INTEGER_TYPES - {_Type.BIT}, Family.INTEGER),
    **dict.fromkeys((*exp.DataType.TEXT_TYPES, _Type.BPCHAR), Family.TEXT),
    **dict.fromkeys((_Type.TIMESTAMP, _Type.TIMESTAMPNTZ, _Type.TIMESTAMPTZ), Family.TIMESTAMP),
    **{_Type.DECIMAL: Family.DECIMAL, _Type.DOUBLE: Family.DOUBLE, _Type.FLOAT: Family.SINGLE},
    **{_Type.DATE: Family.DATE, _Type.TIME: Family.TIME, _Type.BOOLEAN: Family.BOOLEAN},
}


@cache
def column_name(name: str) -> str:
    """Quoted if SQL or a shorthand would take it for a keyword."""
    try:
        is_plain = isinstance(sqlglot.parse_one(f"{name} + 1", "duckdb").this, exp.Column)
    except SqlglotError:
        is_plain = False
    return rules.name(name) if is_plain and name.lower() not in ("to", "until") else quote_name(name)


def column(field: Field) -> Term:
    return Term(column_name(field.name), field.family, collation=field.collation, field=field)


class Translator:
    """For the columns of one table. It remembers which of them it has read."""

    def __init__(self, dialect: str, fields: Mapping[str, Field]) -> None:
        self.dialect, self._fields = dialect, fields
        self.read: dict[str, Field] = {}

    def parsed(self, sql: str) -> exp.Expr:
        try:
            return sqlglot.parse_one(sql, self.dialect).unnest()
        except (SqlglotError, RecursionError):
            raise UnfaithfulError("Its SQL is not understood.") from None

    def condition(self, node: exp.Expr) -> Term:
        term = self.term(node)
        if term.family is Family.BOOLEAN or term.sql == "null":
            return term
        if term.family in NUMBERS:
            return test(f"{term.within(Binding.SUM)} != 0")
        raise unmodelled(term, "the truth")

    def term(self, node: exp.Expr) -> Term:
        node = node.unnest()
        term = self._test(node) or self._value(node)
        return negated(term) if node.args.get("negate") and not isinstance(node, exp.Is) else term

    def _test(self, node: exp.Expr) -> Term | None:
        match node:
            case exp.And() | exp.Or():
                binding = Binding.AND if isinstance(node, exp.And) else Binding.OR
                return joined(binding, [self.condition(each) for each in node.flatten()])
            case exp.Not() if isinstance(inner := node.this.unnest(), exp.Is | exp.In) and not inner.args.get("negate"):
                return self._is(inner, "is not") if isinstance(inner, exp.Is) else self._member(inner, "not in")
            case exp.Not():
                return negated(self.condition(node.this))
            case exp.Is():
                return self._is(node, "is not" if node.args.get("negate") else "is")
            case exp.In():
                return self._member(node, "in")
            # PostgreSQL stores IN as = ANY (ARRAY[...]), and NOT IN as <> ALL (ARRAY[...]).
            case exp.EQ(expression=exp.Any() as right) | exp.NEQ(expression=exp.All() | exp.Anonymous() as right):
                if not (listed := _array_in(right)):
                    return self._compared(_COMPARISONS[type(node)], node.this, right)
                member = exp.In(this=node.this.copy(), expressions=[each.copy() for each in listed])
                return self._member(member, "in" if isinstance(node, exp.EQ) else "not in")
            case exp.Between() if not node.args.get("symmetric"):
                ends = ((">=", node.args["low"]), ("<=", node.args["high"]))
                return joined(Binding.AND, [self._compared(sign, node.this, end) for sign, end in ends])
            case exp.Binary() if type(node) in _COMPARISONS:
                return self._compared(_COMPARISONS[type(node)], node.this, node.expression)
        return self._pattern(node)

    def _pattern(self, node: exp.Expr, escape: Term | None = None) -> Term | None:
        if isinstance(node, exp.Escape) and (like := self._pattern(node.this, self.term(node.expression))):
            return negated(like) if node.this.args.get("negate") else like
        if name_of(node) == "like_escape" and len(node.expressions) == 3:  # how DuckDB stores LIKE with ESCAPE
            subject, pattern, escape = map(self.term, node.expressions)
            return patterns.like(subject, pattern, escape, False, self.dialect)
        if not isinstance(node, exp.Like | exp.ILike | exp.Glob | exp.RegexpLike | exp.RegexpILike):
            return None
        if name_of(node.expression) == "like_escape":  # and how PostgreSQL does
            pattern, escape = map(self.term, node.expression.expressions)
        else:
            pattern = self.term(node.expression)
        subject = self.term(node.this)
        if isinstance(node, exp.Glob):
            return patterns.glob(subject, pattern, self.dialect)
        if isinstance(node, exp.Like | exp.ILike):
            return patterns.like(subject, pattern, escape, isinstance(node, exp.ILike), self.dialect)
        flag = node.args.get("flag")
        options = "i" if isinstance(node, exp.RegexpILike) else str(self.term(flag).constant) if flag else ""
        return patterns.matches(subject, pattern, options, self.dialect)

    def _is(self, node: exp.Is, word: str) -> Term:
        if isinstance(node.expression, exp.Null):
            return test(f"{as_value(self.term(node.this)).within(Binding.SUM)} {word} null")
        if isinstance(node.expression, exp.Boolean):
            return test(f"{self.condition(node.this).within(Binding.ATOM)} {word} {node.expression.sql().lower()}")
        return self._compared(
            "is not distinct from" if word == "is" else "is distinct from", node.this, node.expression
        )

    def _member(self, node: exp.In, word: str) -> Term:
        if not node.expressions:
            raise UnfaithfulError("Its IN has no plain list.")
        subject, *listed = comparable(list(map(self.term, (node.this, *node.expressions))), self.dialect, ordered=False)
        return test(f"{subject.within(Binding.SUM)} {word} ({', '.join(each.sql for each in listed)})")

    def _compared(self, sign: str, *sides: exp.Expr) -> Term:
        terms = list(map(self.term, sides))
        if sign == "=" and (has_one_case := _has_one_case(*terms) or _has_one_case(*terms[::-1])):
            return has_one_case
        if any(isinstance(term, Span) for term in terms):
            terms = [span(term.constant) if isinstance(term.constant, str) else term for term in terms]
            if odd := [term for term in terms if not isinstance(term, Span)]:
                raise unmodelled(odd[0], "the order")
        left, right = comparable(terms, self.dialect, ordered=sign[0] in "<>")
        return test(f"{left.within(Binding.SUM)} {sign} {right.within(Binding.SUM)}")

    def _value(self, node: exp.Expr) -> Term:
        match node:
            case exp.Column():
                return self._column(node)
            case exp.Null():
                return Term("null", None)
            case exp.Boolean():
                truth = Term(str(node.this).lower(), Family.BOOLEAN)
                return as_integer(truth) if self.dialect == "sqlite" else truth
            case exp.Literal(is_string=True):
                return text(node.name, None)
            case exp.Literal() | exp.Neg(this=exp.Literal(is_string=False)):
                constant = number(node.sql(comments=False))
                is_float = self.dialect == "sqlite" and constant.family is Family.DECIMAL
                return replace(constant, family=Family.DOUBLE) if is_float else constant
            case exp.Neg():
                return calculated("-", number(0), self.term(node.this), self.dialect)
            case exp.Binary() if type(node) in _ARITHMETIC:
                return calculated(
                    _ARITHMETIC[type(node)], self.term(node.this), self.term(node.expression), self.dialect
                )
            case exp.Cast() if not isinstance(node, exp.TryCast):
                return self._cast(node)
            case exp.Collate():
                named = node.expression.name.upper()
                collation = Collation.EXACT if named in ("C", "POSIX") else COLLATIONS.get(named, Collation.OTHER)
                return replace(self.term(node.this), collation=collation)
            case exp.Case():
                return self._case(node)
            case exp.If():
                return self._case(exp.Case(ifs=[node.copy()], default=node.args.get("false")))
            case exp.Interval(this=exp.Literal()):
                return span(f"{node.name} {node.text('unit')}".strip())
            case exp.Func() if found := re.fullmatch(r"to_(\w+s)", name_of(node)):  # how DuckDB stores INTERVAL 3 DAY
                counts = [] if node.find(exp.Column, exp.Neg, exp.Binary) else list(node.find_all(exp.Literal))
                if len(counts) == 1:
                    return span(f"{counts[0].name} {found[1]}")
        return called(node, self.term, self.dialect)

    def _column(self, node: exp.Column) -> Term:
        name = node.name
        field = self._fields.get(name) or next(
            (f for f in self._fields.values() if f.name.lower() == name.lower()), None
        )
        if field:
            self.read[field.name] = field
            return column(field)
        if self.dialect == "sqlite" and node.this.quoted:  # there "a" is a text if no column has that name
            return text(name, None)
        raise UnfaithfulError(f"It reads {name}, which is no column.")

    def _cast(self, node: exp.Cast) -> Term:
        term, kind = self.term(node.this), node.to.this
        family, sizes = _CASTS.get(kind), [each.name for each in node.to.expressions]
        if term.sql == "null":
            return term
        if term.constant is not None and not sizes and self.dialect != "sqlite":
            if kind == _Type.INTERVAL:
                return span(str(term.constant))
            if family is Family.BOOLEAN and term.constant in ("t", "f", "true", "false"):
                return Term("true" if str(term.constant)[0] == "t" else "false", family)
            if family in NUMBERS and (family is not Family.INTEGER or "." not in str(term.constant)):
                return number(term.constant, family)
            if isinstance(term.constant, str) and family not in NUMBERS:
                # A CHAR(n) is read without its padding. A type of the user's own is settled by what the constant meets.
                return text(term.constant.rstrip(" ") if kind == _Type.BPCHAR else term.constant, family)
        if family is None or (sizes and family is not Family.DECIMAL):
            raise UnfaithfulError(f"repairsat does not model a cast to {node.to.sql(self.dialect).lower()}.")
        default_scale = 3 if family is Family.DECIMAL and self.dialect == "duckdb" else None
        return converted(term, family, int([*sizes, "0"][1]) if sizes else default_scale, self.dialect)

    def _case(self, node: exp.Case) -> Term:
        branches, default = node.args["ifs"], node.args.get("default") or exp.Null()
        tests = [self._compared("=", node.this, b.this) if node.this else self.condition(b.this) for b in branches]
        results = [self.term(each) for each in (*(branch.args["true"] for branch in branches), default)]
        is_condition = any(each.family is Family.BOOLEAN for each in results)
        *thens, otherwise = results = comparable(list(map(as_integer, results)), self.dialect, ordered=False)
        whens = " ".join(f"when {when.sql} then {then.sql}" for when, then in zip(tests, thens, strict=True))
        term = Term(f"case {whens} else {otherwise.sql} end", next(filter(None, (r.family for r in results)), None))
        return test(f"{term.sql} != 0") if is_condition else term


def as_value(term: Term) -> Term:
    return as_integer(term) if term.is_condition or term.sql in ("true", "false") else term


def _array_in(quantified: exp.Expr) -> Sequence[exp.Expr]:
    if isinstance(quantified, exp.Anonymous) and quantified.name.upper() != "ALL":
        return ()
    array = (quantified.expressions[0] if isinstance(quantified, exp.Anonymous) else quantified.this).unnest()
    array = array.this.unnest() if isinstance(array, exp.Cast) else array
    return array.expressions if isinstance(array, exp.Array) else ()


def _has_one_case(plain: Term, cased: Term) -> Term | None:
    """Where `lower` knows only A to Z, `s = lower(s)` holds of 'É' too."""
    if plain.field and plain.field.ascii_case and plain.collation is Collation.EXACT:
        for function, letters in (("lower", "A-Z"), ("upper", "a-z")):
            if cased.sql == f"{function}({plain.sql})":
                return negated(test(f"regexp_matches({plain.sql}, '[{letters}]')"))
    return None
