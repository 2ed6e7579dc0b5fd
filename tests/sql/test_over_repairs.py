"""On inconsistent data, answers and ranges are those of DuckDB run on each repair."""

from collections import defaultdict
from itertools import combinations, islice
from random import Random

import pytest

import repairsat
from repairsat import shortcuts
from tests.seeds import seeds
from tests.sql import oracle
from tests.sql.generator import Generator, random_rows, without_copies

MOST_REPAIRS = 24
RULES = ["key r(k)", "key t(k)", "key u(a, s)", "fd r: a -> s", "fd t: d -> b", "fd u: s -> f", "fk r(a) -> u(a)"]
NEW_ROWS = {
    "r": {"allow": ["delete"]},
    "t": {"range": {"k": [1, 2, 3], "b": [-4, 2], "d": "null"}},
    "u": {"range": {"a": [1, 2], "s": ["a", "new"], "f": "null"}},
}
UPDATES = {"r": {"allow": ["update", "delete"], "range": {"k": [1, 2], "a": [1], "s": ["a", "b"]}}}


def random_problem(random):
    """A problem that has several repairs but not many, and those repairs."""
    while True:
        tables = random_rows(random, 4)
        for rows in tables.values():
            rows += random.sample(rows, min(len(rows), random.choice([0, 0, 1])))
        settings = {
            "hard": random.sample(RULES, random.randint(1, 3)),
            "minimality": random.choice(["distance", "order"]),
            "semiring": random.choice(["boolean", "boolean", "natural"]),
        }
        if random.random() < 0.3:
            settings["hard"].append("fk r(k) -> t(k)")
            settings |= {"allow": ["insert", "delete"], "relations": NEW_ROWS}
            settings |= {"max_annotation": 2} if settings["semiring"] == "natural" else {}
        elif settings["semiring"] == "boolean" and random.random() < 0.4:
            settings["relations"] = UPDATES
        elif settings["semiring"] == "natural" and random.random() < 0.4:
            settings |= {"soft": [settings["hard"].pop()], "measure": "value", "epsilon": 2}
        problem = oracle.problem(tables, **settings)
        repairs = list(islice(problem.repairs(), MOST_REPAIRS + 1))
        if 1 < len(repairs) <= MOST_REPAIRS:
            return problem, [{name: repair.database.rows(name) for name in tables} for repair in repairs]


def in_each(repairs, queries):
    """For each query, its rows in each repair."""
    answers = [[] for _ in queries]
    for tables in repairs:
        oracle.fill(tables)
        for found, sql in zip(answers, queries, strict=True):
            found.append(oracle.answers(sql))
    return answers


def extremes(values):
    present = [value for value in values if value is not None]
    return min(present, default=None), max(present, default=None)


def by_group(answers, keys):
    return {row[:keys]: [(cell.min, cell.max) for cell in row[keys:]] for row in answers}


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(25))
def test_certain_and_possible_answers(seed):
    random = Random(seed)
    problem, repairs = random_problem(random)
    queries = [Generator(random, random.randint(1, 4)).plain() for _ in range(4)]
    for sql, answers in zip(queries, in_each(repairs, queries), strict=True):
        assert set(problem.certain_answers(sql)) == set.intersection(*map(set, answers)), sql
        assert set(problem.possible_answers(sql)) == set.union(*map(set, answers)), sql


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(25))
def test_aggregate_ranges(seed):
    with shortcuts.disabled(*(shortcuts.ALL if seed % 3 == 0 else ())):
        assert_ranges(Random(-seed - 1))


def assert_ranges(random):
    problem, repairs = random_problem(random)
    queries = dict(Generator(random, random.randint(0, 3)).aggregated() for _ in range(4))
    for (sql, keys), answers in zip(queries.items(), in_each(repairs, queries), strict=True):
        groups = defaultdict(list)
        for rows in answers:
            for row in rows:
                groups[row[:keys]].append(row[keys:])
        possible = {key: list(map(extremes, zip(*rows, strict=True))) for key, rows in groups.items()}
        certain = {key: ranges for key, ranges in possible.items() if len(groups[key]) == len(repairs)}
        assert by_group(problem.possible_answers(sql), keys) == possible, sql
        assert by_group(problem.certain_answers(sql), keys) == certain, sql


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(30))
def test_sql_as_a_hard_or_soft_constraint(seed):
    """Only r may lose rows, so DuckDB can try every candidate."""
    random = Random(seed)
    tables = without_copies(random_rows(random, 4))
    subsets = [set(kept) for size in range(len(tables["r"]) + 1) for kept in combinations(tables["r"], size)]
    while " r x" not in (sql := Generator(random, random.randint(1, 3)).plain(row_counts=True)):
        pass
    (answers,) = in_each([tables | {"r": kept} for kept in subsets], [sql])
    is_soft, minimality = seed % 2, random.choice(["distance", "order"])
    tolerated = random.randint(0, len(answers[-1])) if is_soft else 0
    rule = {"soft": [sql], "measure": "value", "epsilon": tolerated} if is_soft else {"hard": [sql]}
    problem = oracle.problem(tables, {"t": {"allow": []}, "u": {"allow": []}}, minimality=minimality, **rule)

    report = problem.check()
    assert (report.consistent, report.measure) == ((True, len(answers[-1])) if is_soft else (not answers[-1], 0)), sql
    candidates = [kept for kept, rows in zip(subsets, answers, strict=True) if len(rows) <= tolerated]
    closer = set.__gt__ if minimality == "order" else lambda one, other: len(one) > len(other)
    best = [kept for kept in candidates if not any(closer(other, kept) for other in candidates)]
    found = {frozenset(repair.database.rows("r")) for repair in problem.repairs()}
    assert found == {frozenset(oracle.as_rows(kept)) for kept in best}, sql


def test_a_dbt_uniqueness_test_repairs_as_a_key_does():
    tables = {"r": [(1, 1, "a"), (1, 2, "b"), (2, 1, "a"), (None, 1, "a"), (None, 2, "a")]}
    unique = "SELECT k AS field, COUNT(*) AS n_records FROM r WHERE k IS NOT NULL GROUP BY k HAVING COUNT(*) > 1"
    deleted = [[change.row for change in repair.changes] for repair in oracle.problem(tables, hard=[unique]).repairs()]
    assert sorted(deleted) == [[(1, 1, "a")], [(1, 2, "b")]]


def test_the_cities_of_breweries(shared):
    folder = shared / "data/beers"
    problem = repairsat.Problem(repairsat.load(folder), repairsat.Spec.load(folder / "spec.toml"))
    sql = "SELECT DISTINCT brewery_id, city FROM beers"
    assert (len(problem.certain_answers(sql)), len(problem.possible_answers(sql))) == (536, 566)
