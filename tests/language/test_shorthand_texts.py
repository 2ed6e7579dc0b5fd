"""Where the SQL in a shorthand ends, what is refused, and what keeps the meaning that it had before there was SQL."""

import subprocess
import sys

import pytest

from repairsat.errors import SpecError
from repairsat.logic.parser import parse
from repairsat.logic.shorthands.pieces import as_plain_sql
from repairsat.logic.statements import AtMost, ForeignKey, FunctionalDependency, Key, NoOverlap, Sql
from tests.problems import problem, table


@pytest.mark.parametrize(
    ("text", "statement"),
    [
        ("key mart.R(f(a, ')'), b) where c -- it's", Key("mart.R", (Sql("f(a, ')')"), "b"), where=Sql("c"))),
        ("key R(a) NULLS NOT DISTINCT", Key("R", ("a",), nulls_distinct=False)),
        (
            "fd R: where -> where where x = 'where'",
            FunctionalDependency("R", ("where",), ("where",), Sql("x = 'where'")),
        ),
        ("fk R(a + 1) -> s.S(b) where c", ForeignKey("R", (Sql("a + 1"),), "s.S", ("b",), Sql("c"))),
        ("no overlap R from from to to", NoOverlap("R", (), "from", "to")),
        ("no overlap R(a) from extract(year from b) to c", NoOverlap("R", ("a",), Sql("extract(year from b)"), "c")),
        ("At Most 0 R()", AtMost("R", (), 0)),
    ],
)
def test_statement(text, statement):
    assert parse(text) == statement


@pytest.mark.parametrize(
    ("text", "sql"),
    [
        ("a -> b -> c", "NOT (a) OR NOT (b) OR (c)"),
        ("a <-> b or f(c -> d, e)", "((a) = (b or f(NOT (c) OR (d), e)))"),
        ("a ≠ '->' /* -> */ and b<=-1", "a <> '->' and b<=-1"),
        ("doc -> 'key' is null", "doc -> 'key' is null"),
    ],
)
def test_arrows_become_sql(text, sql):
    assert as_plain_sql(text) == sql


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("check R: a in ^(1, 2", "not closed"),
        ("check R: a in (1)^)", "closes nothing"),
        ("check R: a between ^2024-01-01 and b", "A date is a text"),
        ("key R(a) where zip = ^01907", "no leading zero"),
        ("check R:^", "Expected a condition"),
        ("key R(a, ^)", "Expected a column or an expression"),
        ("key R(a, ^a)", "named twice"),
        ("key R(a) ^if b", "Expected 'where' or the end"),
        ("at most ^two R(a)", "Expected a whole number"),
        ("no overlap R(a) from b^", "Expected 'to'"),
    ],
)
def test_syntax_error_has_a_caret(marked, cause):
    with pytest.raises(SpecError) as caught:
        parse(marked.replace("^", ""))
    first, _, caret = str(caught.value).split("\n")
    assert cause in first
    assert caret == "  " + " " * marked.index("^") + "^"


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ("check t: a--1 > 2", [2, 2, 3]),  # as a formula; SQL would see a comment
        ("check t: a > 1 -- no ones", [2, 2, 3]),
        ("check t: where < 2", [1, 3]),
        ("check t: until <= since + 30", [1, 2, 2]),
        ('key t(a) where "where" = 1', [1, 2, 2, 3]),
        ('key t(a) where "where" = 2', [1, 2, 3]),
        ("at most 1 t(a)", [1, 2, 3]),
        ("no overlap t(a) from since to until", [1, 2, 3]),
    ],
)
def test_rows_kept(rule, kept):
    rows = [(1, 1, "2024-01-01", "2024-01-31"), *[(2, 2, "2024-01-01", None)] * 2, (3, 1, "2024-01-01", "2024-02-01")]
    repair = problem({"t": table("a where since until", *rows)}, hard=[rule]).repair()
    assert [row[0] for row in repair.database.rows("t")] == kept


def test_shorthands_without_sql_do_not_load_its_parser():
    program = """
import sys, repairsat
rules = ["key t(a)", "fd t: a -> b", "fk t(a) -> t(b)", "not null t(a)", "check t: a > 0 -> b is not null"]
rules += ["no overlap t from a to b", "at most 2 t(a)"]
repairsat.Problem(repairsat.load({"t": {"a": [1, 1], "b": [1, 2]}}), repairsat.Spec(hard=rules)).repair()
sys.exit("sqlglot" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
