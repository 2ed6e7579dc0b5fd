"""Each shorthand on random tables, against the same rule in DuckDB's SQL.

DuckDB judges every subset of the rows at once, as one table with a column `world`. The brute-force reference takes
its verdicts as the constraint, and the product is then compared with the reference in all that it does.
"""

import random
from dataclasses import replace

import duckdb
import numpy as np
import pytest

from repairsat import shortcuts
from tests.differential.compare import Comparison, mode_of
from tests.differential.opening import open_problem
from tests.reference.brute_force import Reference
from tests.reference.case import Case
from tests.reference.constraints import Constraint
from tests.seeds import scaled

pytestmark = pytest.mark.fuzz
SEEDS = scaled(1)
WORDS = ["ab", "AB", "-ab", "Cd", "cd", None]
COLUMNS = {"R": {"a": [1, 1, 2, None], "t": WORDS, "s": [0, 1, 2, 3, None], "e": [1, 2, 3, 5, None]}}
COLUMNS["S"] = {"k": [1, 2, 3, None], "u": WORDS}


def rows_where(condition):
    return f"SELECT world, id FROM R p WHERE {condition}"


def pairs_where(condition):
    return rows_where(f"EXISTS (FROM R q WHERE q.world = p.world AND q.id <> p.id AND {condition})")


def dangling(condition, match):
    return rows_where(f"{condition} AND NOT EXISTS (FROM S WHERE S.world = p.world AND {match})")


def too_many(bound, group, condition):
    return rows_where(f"{condition} QUALIFY count(*) OVER (PARTITION BY world, {group}) > {bound}")


def overlapping(condition, start="{}.s", end="{}.e"):
    latest = f"greatest({start.format('p')}, {start.format('q')})"
    earliest = f"least(coalesce({end.format('p')}, 99), coalesce({end.format('q')}, 99))"
    return pairs_where(
        f"{condition} AND {start.format('p')} + {start.format('q')} IS NOT NULL AND {latest} < {earliest}"
    )


CHECKS = [
    "a in (1, 3)",
    "t not in ('ab', 'cd')",
    "a not in (2, null)",
    "s between 1 and e",
    "t like '_b' or length(t) > 2",
    "t ilike 'A%'",
    "regexp_matches(t, '^[a-z]+$')",
    "lower(t) = t and coalesce(a, 0) < 2",
    "case when a = 1 then s < e else t is null end",
    "s is distinct from e",
    "(a = 1) = (s > 1)",
    "s / 2 < a",
]
RULES = {
    **{f"check R: {condition}": rows_where(f"NOT ({condition})") for condition in CHECKS},
    "check R: a = 1 -> t in ('ab', 'AB')": rows_where("a = 1 AND t NOT IN ('ab', 'AB')"),
    "check R: s in (0, 1) <-> (a = 1 -> e > 2)": rows_where("(s IN (0, 1)) <> (a <> 1 OR e > 2)"),
    "check R: s < e where upper(t) = 'AB'": rows_where("upper(t) = 'AB' AND s >= e"),
    "check R: a in (select k from S)": rows_where("a NOT IN (SELECT k FROM S WHERE S.world = p.world)"),
    "not null R(t, s + e) where a = 1": rows_where("a = 1 AND (t IS NULL OR s + e IS NULL)"),
    "key R(a) where s > 0": pairs_where("p.a = q.a AND p.s > 0 AND q.s > 0"),
    "key R(a, t) nulls not distinct": pairs_where("p.a IS NOT DISTINCT FROM q.a AND p.t IS NOT DISTINCT FROM q.t"),
    "key R(lower(trim(t, '-')))": pairs_where("lower(trim(p.t, '-')) = lower(trim(q.t, '-'))"),
    "key R(a, lower(t)) where e is not null": pairs_where("p.a = q.a AND lower(p.t) = lower(q.t) AND p.e + q.e > 0"),
    "key R(coalesce(a, 0), s > 1)": pairs_where("coalesce(p.a, 0) = coalesce(q.a, 0) AND (p.s > 1) = (q.s > 1)"),
    "key R(case when s > 1 then a end)": pairs_where("p.s > 1 AND q.s > 1 AND p.a = q.a"),
    "key R((1)) where nullif(a, 2) = 1": pairs_where("p.a = 1 AND q.a = 1"),
    "fd R: lower(t) -> a": pairs_where("lower(p.t) = lower(q.t) AND p.a <> q.a"),
    "fd R: a -> upper(t), s % 2 where e > 1": pairs_where(
        "p.a = q.a AND p.e > 1 AND q.e > 1 AND (upper(p.t) <> upper(q.t) OR p.s % 2 <> q.s % 2)"
    ),
    "fk R(a) -> S(k) where s < 2": dangling("a IS NOT NULL AND s < 2", "k = a"),
    "fk R(a + 1) -> S(k)": dangling("a IS NOT NULL", "k = a + 1"),
    "fk R(lower(t)) -> S(lower(u))": dangling("t IS NOT NULL", "lower(u) = lower(t)"),
    "fk R(a, t) -> S(k, case when k = 1 then upper(u) else u end)": dangling(
        "a IS NOT NULL AND t IS NOT NULL", "k = a AND t = if(k = 1, upper(u), u)"
    ),
    "no overlap R(a) from s to e": overlapping("p.a = q.a"),
    "no overlap R from s to e + 1": overlapping("true", end="{}.e + 1"),
    "no overlap R(lower(t)) from coalesce(s, -1) to e where a = 1": overlapping(
        "lower(p.t) = lower(q.t) AND p.a = 1 AND q.a = 1", start="coalesce({}.s, -1)"
    ),
    "at most 2 R(a)": too_many(2, "a", "a IS NOT NULL"),
    "at most 1 R(lower(t)) where s > 0": too_many(1, "lower(t)", "t IS NOT NULL AND s > 0"),
    "at most 2 R(length(t)) where a is not null": too_many(2, "length(t)", "t IS NOT NULL AND a IS NOT NULL"),
    "at most 2 R(s) nulls not distinct": too_many(2, "s", "true"),
    "at most 3 R()": too_many(3, "1", "true"),
    "at most 0 R(a) where e = 5": too_many(0, "a", "a IS NOT NULL AND e = 5"),
}


@pytest.fixture(scope="module")
def duck():
    with duckdb.connect(config={"threads": 1}) as connection:
        yield connection


def random_tables(rng, sizes):
    """Each column has a value somewhere, so that both sides agree on its type."""
    tables = {}
    for (name, columns), size in zip(COLUMNS.items(), sizes, strict=True):
        rows = [tuple(rng.choice(values[:-1]) for values in columns.values())]
        rows += [tuple(rng.choice(values) for values in columns.values()) for _ in range(size - 1)]
        tables[name] = (list(columns), list(dict.fromkeys(rows)))
    return tables


def violating(duck, sql, worlds):
    """`worlds` gives, by relation and row, whether each world holds it. Returns (world, row number) pairs."""
    for name, rows in worlds.items():
        values = ", ".join(
            f"({np.flatnonzero(held).tolist()}, {number}, {', '.join('NULL' if c is None else repr(c) for c in row)})"
            for number, (row, held) in enumerate(rows.items())
        )
        columns = ", ".join(COLUMNS[name])
        table = f"SELECT unnest(worlds) AS world, id, {columns} FROM (VALUES {values}) v(worlds, id, {columns})"
        duck.execute(f"CREATE OR REPLACE TABLE {name} AS {table}")
    return duck.execute(sql).fetchall()


@pytest.mark.parametrize("rule", RULES)
def test_violations_are_those_of_duckdb(rule, duck, tmp_path):
    for seed in range(SEEDS):
        rng = random.Random(f"{rule} {seed}")
        case = Case({"constraints": {"hard": [rule]}}, random_tables(rng, (rng.choice([12, 60]), 3)))
        data = {name: {row: [1] for row in rows} for name, (_, rows) in case.tables.items()}
        [found] = open_problem(case, tmp_path).check().rules
        assert found.rows == len(violating(duck, RULES[rule], data)), str(case)


@pytest.mark.parametrize("rule", list(RULES)[:: 1 if SEEDS > 1 else 2])
def test_repairs_are_those_of_the_reference(rule, duck, tmp_path):
    for seed in range(SEEDS):
        rng = random.Random(f"{rule} {seed}")
        settings = {"minimality": rng.choice(["distance", "order"]), "relations": {name: {} for name in COLUMNS}}
        case = Case(settings, random_tables(rng, (6, 2)), queries=["R(a: x)", "R(t: x) and S(u: x)"])
        reference = Reference(case)

        def violation(worlds, size=reference.size):
            broken = [world for world, _ in violating(duck, RULES[rule], worlds.annotations)]
            return np.bincount(broken, minlength=size).astype(object)

        reference.framework.hard.append(Constraint(violation))
        search, off = mode_of(rng.randrange(9))
        case = replace(case, spec=settings | {"constraints": {"hard": [rule]}})
        with shortcuts.disabled(*off):
            differences = Comparison(case, reference, tmp_path / str(seed), rng, search).differences(share=0.25)
        assert not differences, "\n".join(map(str, [case, off, *differences]))
