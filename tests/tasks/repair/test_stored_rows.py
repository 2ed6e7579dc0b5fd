"""Counted copies and `prefer`, held against a search over all sets of stored rows."""

from collections import Counter
from random import Random

import pytest

import repairsat
from repairsat import shortcuts
from tests.problems import problem, table
from tests.reference import stored_rows
from tests.reference.stored_rows import RULES, bag
from tests.seeds import seeds

pytestmark = pytest.mark.fuzz
SEEDS = seeds(80)
# What each `prefer` sorts by, the best last.
CRITERIA = {
    (): None,
    ("r desc",): lambda row: (row[2] is not None, row[2]),
    ("r", "v desc"): lambda row: (row[2] is not None, -(row[2] or 0), row[1]),
    ("v = 1 desc",): lambda row: row[1] == 1,
}


def as_data(tables):
    return {"t": table("k v r cost", *tables["t"]), "p": table("v", *tables["p"])}


def bag_of(database):
    return bag({name: database.rows(name) for name in ("t", "p")})


@pytest.mark.parametrize("seed", SEEDS)
def test_every_task_sees_the_same_repairs_as_the_reference(seed):
    random = Random(seed)
    kinds = [(random.choice([0, 0, 1, None]), random.randrange(3), random.choice([1, 2, 3, None])) for _ in range(4)]
    costs = random.choice([[1], [1, 2, 3], [0, 1]])
    tables = {"t": [(*random.choice(kinds), random.choice(costs)) for _ in range(6)]}
    tables["p"] = [(random.randrange(3),) for _ in range(2)]
    minimality, criteria = random.choice(["distance", "order"]), random.choice(list(CRITERIA))
    denials_only = criteria and minimality == "order"
    rules = random.sample([rule for rule in RULES if not (denials_only and rule.startswith("fk"))], 2)
    levels = sorted(set(map(CRITERIA[criteria], tables["t"]))) if criteria else []
    rank = (lambda row: 1 + levels.index(CRITERIA[criteria](row))) if criteria else None
    wanted = stored_rows.repairs(tables, rules, minimality, rank)
    bags = set(map(bag, wanted))

    with shortcuts.disabled(*(name for name in shortcuts.ALL if random.random() < seed % 3 / 3)):
        settings = {"t": {"cost": "cost", "prefer": list(criteria)}}
        asked = problem(as_data(tables), hard=rules, copies="count", minimality=minimality, relations=settings)
        assert Counter(bag_of(each.database) for each in asked.repairs()) == Counter(bags)

        repair = asked.repair(classify=True)
        assert bag_of(repair.database) in bags and asked.verify(repair.database)
        stored = dict(bag(tables))
        always_lost = {row: min(count - dict(each).get(row, 0) for each in bags) for row, count in stored.items()}
        assert Counter((each.relation, each.row) for each in repair.changes if each.forced) == +Counter(always_lost)

        sizes = [len(each["t"]) for each in wanted]
        assert asked.certain_answers("SELECT COUNT(*) FROM t") == [(repairsat.Range(min(sizes), max(sizes)),)]
        values = [{(row[1],) for row in each["t"]} for each in wanted]
        assert asked.certain_answers("t(v: x)") == set.intersection(*values)
        assert asked.possible_answers("t(v: x)") == set.union(*values)

        for _ in range(3):
            other = {name: [row for row in rows if random.random() < 0.6] for name, rows in tables.items()}
            is_repair = any(all(Counter(other[name]) == Counter(each[name]) for name in tables) for each in wanted)
            assert bool(asked.verify(repairsat.load(as_data(other)))) == is_repair, other
