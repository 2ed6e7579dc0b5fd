"""Candidates depend on the set of rows, and not on the order of rows or columns."""

from random import Random

import pytest

import repairsat
from tests.problems import problem, table
from tests.seeds import seeds

RULES = [
    "fd r: b -> c",
    "fd r: c -> a",
    "key r(a)",
    "key r(a, b)",
    "check r: a < 3",
    "not (r(a: x, c: p) and r(a: y, c: q) and x < y and p > q)",
]


def test_either_of_two_rows_may_leave_a_shared_key():
    rows = [(1, "r", "y"), (2, "q", "y"), (0, "q", "z"), (0, "r", "z")]
    spec = {"hard": ["key r(a)"], "allow": ["update"], "relations": {"r": {"update_columns": ["a", "c"]}}}
    one, other = (problem({"r": table("a b c", *order)}, **spec) for order in (rows, rows[::-1]))
    assert set(one.certain_answers("r(0, b, c)")) == set(other.certain_answers("r(0, b, c)")) == set()


def outcome(columns, rows, **spec):
    asked = problem({"r": table(" ".join(columns), *([row[c] for c in columns] for row in rows))}, **spec)
    try:
        return asked.repair().distance, set(asked.possible_answers("r(a: a, b: b, c: c)"))
    except repairsat.NoRepairError:
        return None


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(20))
def test_permuted_rows_and_columns_give_the_same_repairs(seed):
    random = Random(seed)
    rows = [
        {"a": random.randrange(5), "b": random.choice("pqr"), "c": random.choice(["x", "xy", "y", "z", None])}
        for _ in range(random.choice([4, 7, 10]))
    ]
    spec = {"hard": random.sample(RULES, 2), "allow": ["update"], "copies": random.choice(["merge", "count"])}
    spec |= random.choice([{}, {}, {"fill_nulls": True}, {"update_cost": "likelihood", "fill_nulls": True}])
    shuffled = outcome(random.sample("abc", 3), random.sample(rows, len(rows)), **spec)
    assert shuffled == outcome("abc", rows, **spec)
