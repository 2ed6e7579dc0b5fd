"""Rows that no repair deletes are fixed before solving, and that changes no repair."""

from random import Random

import pytest

from repairsat import shortcuts
from repairsat.ground.updates.anchors import anchors
from tests.problems import problem, table
from tests.seeds import seeds

BOTH = {"allow": ["update", "delete"]}


def anchored(asked):
    work = asked._work
    return anchors(work.instance, work.rules, "r", work.search.candidates["r"]).tolist()


def test_a_majority_is_anchored_and_a_tie_is_not():
    rows = [*((at, 1, "Bonn") for at in range(5)), (5, 1, "Kiel"), (6, 2, "Ulm"), (7, 2, "Jena")]
    assert anchored(problem({"r": table("id zip city", *rows)}, hard=["fd r: zip -> city"], **BOTH)) == [0, 1, 2, 3, 4]


def test_no_row_is_anchored_if_another_table_can_force_it_out():
    tables = {"r": table("id zip city", *((at, 1, "Bonn") for at in range(5)), (5, 1, "Kiel")), "s": table("zip", (1,))}
    assert anchored(problem(tables, hard=["fd r: zip -> city", "fk r(zip) -> s(zip)"], **BOTH)) == []


def test_updates_beside_parents_that_are_inserted_on_demand():
    tables = {"r": table("k v p", (1, "a", 1), (1, "b", 1), (2, "c", 9)), "p": table("id n", (1, "x"), (2, "y"))}
    hard, relations = ["fd r: k -> v", "fk r(p) -> p(id)", "key p(n)"], {"r": BOTH, "p": {"allow": ["insert"]}}
    assert problem(tables, hard=hard, relations=relations).repair().distance == 2


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(12))
def test_the_repairs_are_the_same_without_anchors(seed):
    random = Random(seed)
    groups = [random.randrange(3) for _ in range(random.choice([10, 18]))]
    rows = [
        (at, *(random.choice([0, 1, 2, None]) if random.random() < 0.12 else value for value in (k, k, k // 2)))
        for at, k in enumerate(groups)
    ]
    rules = ["fd r: a -> b", "fd r: b -> c", "fd r: a, c -> b", "check r: c < 2", "key r(id)"]
    relation = {"cost": random.choice([0.5, 1, 4]), "update_columns": random.sample("abc", random.choice([1, 2, 3]))}
    spec = BOTH | {"hard": random.sample(rules, 2), "relations": {"r": relation}, "fill_nulls": random.random() < 0.5}
    spec |= {"update_cost": random.choice([1, "likelihood"])}

    def outcome():
        asked = problem({"r": table("id a b c", *rows)}, **spec)
        return asked.repair().distance, set(asked.certain_answers("r(id, _, _, _)"))

    with shortcuts.disabled("anchors"):
        plain = outcome()
    assert outcome() == plain
