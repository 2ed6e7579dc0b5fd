"""The value of each expansion's negation, held against SQLite counting the violating rows."""

import operator
import random
import sqlite3
from functools import reduce
from itertools import product
from math import prod

import pytest

from repairsat.logic.formula import And, Arithmetic, Atom, Compare, Const, Exists, Not, Or, Truth, Var
from repairsat.logic.printer import show
from repairsat.spec.binding.binder import bind
from repairsat.spec.spec import Spec

SCHEMA = {"R": ["a", "b", "c"], "S": ["d", "e"]}
VALUES = [None, 1, 2]
OPERATORS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt}
OPERATORS |= {">=": operator.ge, "+": operator.add, "-": operator.sub, "*": operator.mul}

ROWS = "SELECT total(n) FROM R WHERE "
PAIRS = "SELECT total(p.n * q.n) FROM R p, R q WHERE p.rowid != q.rowid AND "
VIOLATIONS = {
    "key R(a)": PAIRS + "p.a = q.a",
    "key R(c, a)": PAIRS + "p.a = q.a AND p.c = q.c",
    "key R(a, b, c)": PAIRS + "false",
    "fd R: a -> b, c": PAIRS + "p.a = q.a AND (p.b != q.b OR p.c != q.c)",
    "fd R: a, b -> b, c": PAIRS + "p.a = q.a AND p.b = q.b AND p.c != q.c",
    "fk R(a) -> S(e)": ROWS + "a NOTNULL AND NOT EXISTS (SELECT 1 FROM S WHERE e = a)",
    "fk R(a, b) -> S(e, d)": ROWS + "a + b NOTNULL AND NOT EXISTS (SELECT 1 FROM S WHERE e = a AND d = b)",
    "fk R(a) -> R(b)": ROWS + "a NOTNULL AND NOT EXISTS (SELECT 1 FROM R q WHERE q.b = R.a)",
    "not null R(a, b)": ROWS + "a ISNULL OR b ISNULL",
    "check R: a < 2 and b != c": ROWS + "NOT (a < 2 AND b != c)",
    "check R: not (a = b or c * 2 > a + 1)": ROWS + "a = b OR c * 2 > a + 1",
    "check R: a = 1 -> b is not null": ROWS + "a = 1 AND b ISNULL",
    "check R: a + b is null <-> c >= 2": ROWS + "(a + b ISNULL) != (c >= 2)",
    "check R: not (a = 1 <-> b = 1)": ROWS + "(a = 1) = (b = 1)",
    "check R: a != null and b = 1": ROWS + "b != 1",
    "check R: false or a = 1 and true": ROWS + "a != 1",
    "t1&t2&EQ(t1.a,t2.A)&IQ(t2.b,t1.b)": PAIRS + "p.a = q.a AND p.b != q.b",
    "t1&t2&EQ(t1.a,t2.a)&LTE(t1.b,t2.b)": PAIRS + "p.a = q.a AND p.b <= q.b",
    "t1&t2&EQ(t1.a,t2.b)&GT(t1.c,t2.a)": PAIRS + "p.a = q.b AND p.c > q.a",
    "t1&t2&LT(t1.a,t2.a)&GTE(t1.b,t2.c)": PAIRS + "p.a < q.a AND p.b >= q.c",
    't1&t2&IQ(t1.a,t1.b)&EQ(t2.c,"2")': PAIRS + "p.a != p.b AND q.c = 2",
    "t1 & iq( t1.a , '1' ) & LT(1, t1.b)": ROWS + "a != 1 AND 1 < b",
}


def term_value(term, cells):
    match term:
        case Var(name):
            return cells[name]
        case Const(value):
            return value
        case Arithmetic(sign, operands):
            values = [term_value(each, cells) for each in operands]
            return "undefined" if None in values or "undefined" in values else reduce(OPERATORS[sign], values)


def value(formula, facts, cells):
    match formula:
        case Atom(relation, arguments):
            return facts[relation].get(tuple(term_value(each, cells) for each in arguments), 0)
        case Compare(sign, left, right):
            sides = term_value(left, cells), term_value(right, cells)
            return "undefined" not in sides and (sign in ("=", "!=") or None not in sides) and OPERATORS[sign](*sides)
        case And(parts):
            return prod(value(part, facts, cells) for part in parts)
        case Or(parts):
            return sum(value(part, facts, cells) for part in parts)
        case Exists(names, body):
            choices = product(VALUES, repeat=len(names))
            return sum(value(body, facts, cells | dict(zip(names, each, strict=True))) for each in choices)
        case Truth(body) | Not(body):
            return bool(value(body, facts, cells)) == isinstance(formula, Truth)


@pytest.fixture
def denials(tmp_path):
    def denials(text, schema=SCHEMA, **settings):
        (tmp_path / "rules.txt").write_text(text)
        return bind(Spec(relations={"R": {"denials": tmp_path / "rules.txt", **settings}}), schema)

    return denials


@pytest.mark.parametrize("rule", VIOLATIONS)
def test_negation_counts_the_violations(rule, denials):
    [constraint] = (denials(rule) if rule.startswith("t1") else bind(Spec(hard=[rule]), SCHEMA)).hard
    chance = random.Random(rule)
    for _ in range(4):
        database, facts = sqlite3.connect(":memory:"), {}
        for name, columns in SCHEMA.items():
            rows = [row for row in product(VALUES, repeat=len(columns)) if chance.random() < 0.5]
            facts[name] = {row: chance.randint(1, 9) for row in rows}
            database.execute(f"CREATE TABLE {name} ({', '.join(columns)}, n)")
            stored = [(*row, count) for row, count in facts[name].items()]
            database.executemany(f"INSERT INTO {name} VALUES (?{', ?' * len(columns)})", stored)
        assert value(constraint.formula.body, facts, {}) == database.execute(VIOLATIONS[rule]).fetchone()[0]
        database.close()


def test_a_denial_that_is_an_fd_is_the_same_formula(denials):
    [constraint] = denials("t1&t2&EQ(t1.a,t2.a)&IQ(t1.b,t2.b)").hard
    assert constraint.formula == bind(Spec(hard=["fd R: a -> b"]), SCHEMA).hard[0].formula
    assert constraint.name == "fd R: a -> b (rules.txt:1)"


def test_denial_constants_are_typed_like_cells(denials):
    line = 't1&EQ(t1.a,"12")&EQ(t1.a,"007")&EQ(t1.b,"34")&EQ(t1.Price (USD),"a,b&c)")&GT(t1.a,"2024-05-01T00:00")'
    framework = denials(line, {"R": ["a", "b", "Price (USD)"]}, types={"b": "text"})
    assert framework.constants == (12, "007", "34", "a,b&c)", "2024-05-01")


def test_columns_with_similar_names_get_different_variables():
    [constraint] = bind(Spec(hard=['not null R("a b")']), {"R": ["a b", "a-b"]}).hard
    assert "R(column1_1, column2_1)" in show(constraint.formula)
