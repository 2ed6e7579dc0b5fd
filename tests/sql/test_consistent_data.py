"""Where nothing needs repair, every query gives what DuckDB gives."""

from collections import Counter
from pathlib import Path
from random import Random

import pytest

from repairsat import Range
from tests.seeds import seeds
from tests.sql import oracle
from tests.sql.generator import Generator, random_rows, without_copies

FIXTURES = (Path(__file__).parent / "fixtures/queries.sql").read_text(encoding="utf-8").splitlines()


def points(rows):
    """The rows, with each range replaced by its only value."""
    assert all(cell.min == cell.max for row in rows for cell in row if isinstance(cell, Range))
    return [tuple(cell.min if isinstance(cell, Range) else cell for cell in row) for row in rows]


def assert_same_answers(sql, tables, **settings):
    oracle.fill(tables)
    expected, problem = oracle.answers(sql), oracle.problem(tables, **settings)
    assert set(points(problem.certain_answers(sql))) == set(expected), sql
    assert set(points(problem.possible_answers(sql))) == set(expected), sql
    return expected, problem


@pytest.mark.parametrize("sql", [line for line in FIXTURES if line and not line.startswith("--")])
def test_written_queries(sql):
    for seed in (3, 5):
        assert_same_answers(sql, without_copies(random_rows(Random(seed), 6)))


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(150))
def test_random_queries_give_each_row_as_often_as_sql_does(seed):
    random = Random(seed)
    tables, is_bag = random_rows(random, 5), seed % 2
    sql = Generator(random, random.randint(1, 5)).plain(row_counts=not is_bag)
    settings = {"semiring": "natural"} if is_bag else {}
    expected, problem = assert_same_answers(sql, tables if is_bag else without_copies(tables), **settings)
    evaluated = problem.evaluate(sql)
    assert dict(zip(evaluated, evaluated.values, strict=True)) == Counter(expected), sql


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(80))
def test_random_aggregates(seed):
    random = Random(seed)
    tables = random_rows(random, 5)
    sql, _ = Generator(random, random.randint(0, 4)).aggregated()
    expected, problem = assert_same_answers(sql, tables, semiring=random.choice(["boolean", "natural"]))
    assert Counter(problem.evaluate(sql)) == Counter(expected), sql


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(30))
def test_order_and_limit(seed):
    random = Random(seed)
    tables, (inner, _) = random_rows(random, 6), Generator(random, 1).aggregated()
    if seed % 2:
        inner = f"SELECT DISTINCT * FROM ({Generator(random, 1).query(['number', 'text'])})"
    oracle.fill(tables)
    width = len(oracle.problem(tables).evaluate(inner).columns)
    ways = ["", " DESC", " NULLS FIRST", " DESC NULLS FIRST"]
    order = ", ".join(f"{at + 1}{random.choice(ways)}" for at in random.sample(range(width), width))
    sql = f"{inner} ORDER BY {order} LIMIT {random.randint(1, 5)} OFFSET {random.randint(0, 1)}"
    assert points(oracle.problem(tables).certain_answers(sql)) == oracle.answers(sql), sql


def test_a_quoted_number_and_like_reach_cells_of_either_kind():
    problem = oracle.problem({"r": [(1, 1, "01907"), (2, 1, 35233), (3, 1, "35233-1")]})
    assert list(problem.certain_answers("SELECT k FROM r WHERE s IN ('01907', '35233')")) == [(1,), (2,)]
    assert list(problem.certain_answers("SELECT k FROM r WHERE s <> '35233'")) == [(1,), (3,)]
    assert list(problem.certain_answers("SELECT k FROM r WHERE s LIKE '35%'")) == [(2,), (3,)]


def test_a_number_and_a_text_are_unequal_and_in_no_order():
    problem = oracle.problem({"r": [(1, 5, None), (2, "many", None), (3, None, None)]})
    assert list(problem.certain_answers("SELECT k FROM r WHERE NOT a >= 0")) == [(2,)]
    assert list(problem.certain_answers("SELECT k FROM r WHERE a <> k + 4")) == [(2,)]


def test_true_and_false_match_each_way_to_store_them():
    flags = [True, "TRUE", "True", 1, False, "FALSE", 0, None]
    problem = oracle.problem({"u": [(at, None, flag) for at, flag in enumerate(flags)]})
    for test, wanted in (("f", range(4)), ("f = TRUE", range(4)), ("NOT f", range(4, 7)), ("f = FALSE", range(4, 7))):
        assert list(problem.certain_answers(f"SELECT a FROM u WHERE {test}")) == [(at,) for at in wanted]


def test_a_row_in_a_list_follows_three_valued_logic():
    problem = oracle.problem({"r": [(1, None, "unknown"), (2, None, "differs"), (1, 1, "equal")]})
    assert list(problem.certain_answers("SELECT s FROM r WHERE (k, a) NOT IN ((1, 1), (3, 3))")) == [("differs",)]
