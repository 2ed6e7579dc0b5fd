"""Random SQL with aggregates, windows and top-k gives what DuckDB gives on each repair."""

from collections import Counter, defaultdict
from contextlib import contextmanager
from decimal import Decimal
from itertools import combinations
from random import Random

import pytest

from repairsat import Range, shortcuts
from repairsat.ground.aggregates import functions, positions
from tests.seeds import seeds
from tests.sql import oracle
from tests.sql.analytic import Analytic, for_duckdb, for_repairsat
from tests.sql.generator import random_rows
from tests.sql.test_over_repairs import extremes, in_each, random_problem

pytestmark = pytest.mark.fuzz


def rounded(cell):
    """DuckDB divides in floating point."""
    if isinstance(cell, Range):
        return rounded(cell.min), rounded(cell.max)
    return round(cell, 9) if isinstance(cell, Decimal) else cell


def rounded_rows(rows):
    return [tuple(map(rounded, row)) for row in rows]


@contextmanager
def some_shortcuts_off(seed):
    """Or else with those taken at once that wait for larger tables."""
    own = ("top_rows", "tight_bounds", "one_repair", "apart", "derivations", "miniscope", "inequalities", "scenarios")
    with shortcuts.disabled(*(own if seed % 4 == 3 else ())), pytest.MonkeyPatch.context() as patch:
        if seed % 4 == 1:
            patch.setattr(positions, "_MOST_ROUGH_PAIRS", 0)
            patch.setattr(functions, "_MOST_ROUGH_CANDIDATES", 0)
        yield


@pytest.mark.parametrize("seed", seeds(25))
def test_each_row_comes_as_often_as_in_sql(seed):
    random = Random(seed)
    tables, sql = random_rows(random, 5), Analytic(random, random.randint(0, 3)).plain()
    oracle.fill(tables)
    problem = oracle.problem(tables, **random.choice([{}, {"copies": "count"}, {"semiring": "natural"}]))
    found = problem.evaluate(for_repairsat(sql))
    counted = Counter(row for row, count in zip(rounded_rows(found), found.values, strict=True) for _ in range(count))
    assert counted == Counter(rounded_rows(oracle.answers(for_duckdb(sql)))), sql


@pytest.mark.parametrize("seed", seeds(4))
def test_certain_and_possible_answers(seed):
    random = Random(seed)
    problem, repairs = random_problem(random)
    queries = [Analytic(random, random.randint(0, 2)).plain() for _ in range(4)]
    for sql, answers in zip(queries, in_each(repairs, list(map(for_duckdb, queries))), strict=True):
        each = [set(rounded_rows(rows)) for rows in answers]
        with some_shortcuts_off(seed):
            assert set(rounded_rows(problem.certain_answers(for_repairsat(sql)))) == set.intersection(*each), sql
            assert set(rounded_rows(problem.possible_answers(for_repairsat(sql)))) == set.union(*each), sql


@pytest.mark.parametrize("seed", seeds(4))
def test_ranges(seed):
    random = Random(-seed - 1)
    problem, repairs = random_problem(random)
    queries = dict(Analytic(random, random.randint(0, 2)).aggregated() for _ in range(4))
    for (sql, keys), answers in zip(queries.items(), in_each(repairs, list(map(for_duckdb, queries))), strict=True):
        groups = defaultdict(list)
        for row in (row for rows in answers for row in rounded_rows(rows)):
            groups[row[:keys]].append(row[keys:])
        possible = {(*key, *map(extremes, zip(*rows, strict=True))) for key, rows in groups.items()}
        certain = {row for row in possible if len(groups[row[:keys]]) == len(repairs)}
        with some_shortcuts_off(seed):
            assert set(rounded_rows(problem.possible_answers(for_repairsat(sql)))) == possible, sql
            assert set(rounded_rows(problem.certain_answers(for_repairsat(sql)))) == certain, sql


@pytest.mark.parametrize("seed", seeds(12))
def test_as_a_rule(seed):
    """Only r may lose rows, so DuckDB can try every candidate. Each stored row counts."""
    random = Random(seed)
    tables = random_rows(random, 3)
    tables["r"] += tables["r"][: seed % 2]
    subsets = [list(kept) for size in range(len(tables["r"]) + 1) for kept in combinations(tables["r"], size)]
    while " r x" not in (sql := Analytic(random, random.randint(0, 2)).plain()):
        pass
    (answers,) = in_each([tables | {"r": kept} for kept in subsets], [for_duckdb(sql)])
    is_soft = seed % 3 == 1
    tolerated = random.randint(0, len(answers[-1])) if is_soft else 0
    text = for_repairsat(sql)
    rule = {"soft": [text], "measure": "value", "epsilon": tolerated} if is_soft else {"hard": [text]}
    problem = oracle.problem(tables, {"t": {"allow": []}, "u": {"allow": []}}, copies="count", **rule)

    report = problem.check()
    assert (report.consistent, report.measure) == ((True, len(answers[-1])) if is_soft else (not answers[-1], 0)), sql
    candidates = [kept for kept, rows in zip(subsets, answers, strict=True) if len(rows) <= tolerated]
    best = [Counter(oracle.as_rows(kept)) for kept in candidates if len(kept) == len(candidates[-1])]
    with some_shortcuts_off(seed):
        found = [Counter(repair.database.rows("r")) for repair in problem.repairs()]
    assert {frozenset(each.items()) for each in found} == {frozenset(each.items()) for each in best}, sql
