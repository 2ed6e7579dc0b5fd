"""Updates with the default candidates. With explicit ranges they are part of the differential tests."""

from random import Random

import pytest

import repairsat
from tests.problems import problem, table
from tests.seeds import seeds

ZIPS = [(1, 10115, "Berlin"), (2, 10115, "Berlin"), (3, 10115, "Berlni"), (4, 80331, "Munich"), (5, 80331, "Munich")]
UPDATE = {"allow": ["update"]}


def updated(tables, **spec):
    return {change.row: change.new_row for change in problem(tables, **UPDATE | spec).repair().changes}


def test_the_outvoted_cell_changes_and_its_row_stays_in_place():
    repair = problem({"r": table("id zip city", *ZIPS)}, hard=["fd r: zip -> city"], **UPDATE).repair()
    assert repair.database.rows("r") == [*ZIPS[:2], (3, 10115, "Berlin"), *ZIPS[3:]]
    assert repair.distance == 1


@pytest.mark.parametrize(
    "rule", ["fd r: lower(k) -> v", "SELECT * FROM r a, r b WHERE lower(a.k) = lower(b.k) AND a.v <> b.v"]
)
def test_groups_of_a_computed_value_do_not_take_the_commonest_value_of_the_table(rule):
    rows = [(at, f"k{at}", "common") for at in range(20)] + [(20, "a", "x"), (21, "A", "x"), (22, "a", "y")]
    assert updated({"r": table("id k v", *rows)}, hard=[rule]) == {(22, "a", "y"): (22, "a", "x")}


def test_a_wrong_left_side_is_mended_where_that_is_cheaper():
    rows = [(at, "a", "x", "p") for at in range(4)] + [(at, "b", "y", "q") for at in range(4, 8)] + [(8, "a", "y", "q")]
    assert updated({"r": table("id k u v", *rows)}, hard=["fd r: k -> u, v"]) == {
        (8, "a", "y", "q"): (8, "b", "y", "q")
    }


def test_a_row_with_a_wrong_left_side_and_a_typo_is_not_made_into_another():
    rows = [(at, key, *(f"{key}{column}" for column in "uvwx")) for at, key in enumerate("aaaabbbb")]
    wrong = (8, "a", "bu", "bv", "bw", "typo")
    changes = updated({"r": table("id k u v w x", *rows, wrong)}, hard=["fd r: k -> u, v, w, x"])
    assert changes == {wrong: (8, "b", "bu", "bv", "bw", "bx")}


def test_a_cell_follows_its_mended_neighbour():
    rows = [(at, "z1", "c1", "s1") for at in range(5)] + [(at, "z2", "c2", "s2") for at in range(5, 10)]
    spec = {
        "hard": ["fd r: zip -> city", "fd r: city -> state"],
        "relations": {"r": {"update_columns": ["city", "state"]}},
    }
    assert updated({"r": table("id zip city state", *rows, (10, "z1", "cl", "sl"))}, **spec) == {
        (10, "z1", "cl", "sl"): (10, "z1", "c1", "s1")
    }


def test_evidence_chooses_among_ties_and_changes_no_answer():
    rows = [(1, "k", "colour"), (2, "k", "colonr"), (3, "j", "colour"), (4, "i", "colour")]
    for order in (rows, rows[::-1]):
        spec = {"hard": ["fd r: k -> v"], "relations": {"r": {"update_columns": ["v"]}}}
        assert updated({"r": table("id k v", *order)}, **spec) == {(2, "k", "colonr"): (2, "k", "colour")}
        for evidence in ({"spelling": 5, "support": 0}, False):
            asked = problem({"r": table("id k v", *order)}, **spec, **UPDATE, evidence=evidence)
            assert asked.possible_answers("r(1, _, v)") == {("colour",), ("colonr",)}


def test_a_hard_query_makes_the_majority_give_way():
    rows = [(at, "k", "common") for at in range(9)] + [(9, "k", "pinned")]
    changes = updated({"r": table("id k v", *rows)}, hard=["fd r: k -> v"], never_lose=["r(9, k, v)"])
    assert [row[2] for row in changes.values()] == ["pinned"] * 9


def test_other_rules_point_to_parents_constants_and_neighbours():
    parents = table("name", *((f"customer {at:03}",) for at in range(100)), ("Zebra Ltd",))
    orders = table("id name qty", (1, "Zebra Ldt", 5), (2, "customer 007", -2))
    relations = {"parent": {"allow": []}, "orders": {"range": {"id": []}}}
    changes = updated(
        {"parent": parents, "orders": orders},
        hard=["fk orders(name) -> parent(name)", "check orders: qty >= 0 and qty < 6"],
        relations=relations,
    )
    assert changes[1, "Zebra Ldt", 5] == (1, "Zebra Ltd", 5)
    assert changes[2, "customer 007", -2][2] in (0, 5)


def test_a_key_on_a_wide_table_does_not_multiply_the_options():
    rows = [[1] + [f"{side}{at}" for at in range(60)] for side in "ab"]
    asked = problem({"r": table(" ".join(f"c{at}" for at in range(61)), *rows)}, hard=["key r(c0)"], **UPDATE)
    repair = asked.repair()
    assert (repair.distance, len(repair.database.rows("r"))) == (60, 1)
    assert asked.verify(repair.database).is_repair


def test_fresh_values_settle_a_key():
    assert updated({"r": table("k u v", (1, "a", "b"), (1, "c", "d"))}, hard=["key r(k)"], fresh=[2]) in (
        {(1, "a", "b"): (2, "a", "b")},
        {(1, "c", "d"): (2, "c", "d")},
    )


def test_costs_decide_between_columns_and_deletion():
    tables, rule = {"r": table("id zip city", *ZIPS)}, {"hard": ["fd r: zip -> city"], "allow": ["update", "delete"]}
    assert updated(tables, **rule, relations={"r": {"update_cost": 4}}) == {ZIPS[2]: None}
    assert updated(tables, **rule, relations={"r": {"update_cost": 2}}) == {ZIPS[2]: (3, 10115, "Berlin")}


def test_no_repair_among_the_candidates_names_the_remedy():
    with pytest.raises(repairsat.NoRepairError, match=r"candidate values.*`range`"):
        problem({"r": table("v", (-1,))}, hard=["check r: v > 0"], **UPDATE).repair()


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(25))
def test_dependencies_always_have_a_repair_whatever_the_search(seed):
    random = Random(seed)
    rows = [[random.randrange(width) for width in (3, 4, 6, 3)] for _ in range(random.choice([4, 9, 16]))]
    hard = [
        f"fd r: {', '.join(left)} -> {right}"
        for right, *left in (random.sample("abcd", random.choice([2, 3])) for _ in range(3))
    ]
    auto, proof = (
        problem({"r": table("a b c d", *rows)}, {"search": s}, hard=hard, **UPDATE) for s in ("auto", "core")
    )
    repair = auto.repair()
    assert repair.distance == proof.repair().distance
    assert proof.verify(repair.database).is_repair
    assert repairsat.Problem(repair.database, repairsat.Spec(hard=hard)).check().consistent
