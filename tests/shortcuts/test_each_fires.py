"""For each shortcut a small input, the result, and what the shortcut saves on it.

Those of the presolve and of the optimisers are in tests/solve.
"""

import pytest

import repairsat
from repairsat import shortcuts
from tests.problems import problem, table

INSERTS = {"allow": ["insert"]}


def distance(asked):
    return asked.repair().distance


def certain(query):
    return lambda asked: set(asked.certain_answers(query))


def ends(query):
    return lambda asked: [(row[-1].min, row[-1].max) for row in asked.certain_answers(query)]


def saves(name, tables, spec, ask, result, **most):
    """With the shortcut, the named figure of the stats is at most as given. Without it, it is above that."""
    ((figure, bound),) = most.items()
    found = []
    for off in ((), (name,)):
        with shortcuts.disabled(*off):
            asked = problem(tables, **spec)
            assert ask(asked) == result
            found.append(getattr(asked.stats, figure))
    assert found[0] <= bound < found[1]


def stays_within(name, tables, spec, ask, result, **sizes):
    """With the shortcut, the work fits these limits. Without it, it does not, but gives the same result."""
    with repairsat.Limits(**sizes).applied():
        assert ask(problem(tables, **spec)) == result
        with shortcuts.disabled(name), pytest.raises(repairsat.LimitError):
            ask(problem(tables, **spec))
    with shortcuts.disabled(name):
        assert ask(problem(tables, **spec)) == result


def test_bounds_give_no_variable_to_a_table_that_no_rule_names():
    tables = {"r": table("k v", (1, "a"), (1, "b")), "other": {"x": list(range(50))}}
    saves("bounds", tables, {"hard": ["key r(k)"]}, distance, 1, variables=3)


def test_demand_makes_only_the_pairs_that_a_rule_asks_for():
    tables = {"r": table("a b", *((n, n) for n in range(10)), (1, 2))}
    spec = {"hard": ["r(x, y) -> s(x, y)"], "relations": {"s": INSERTS}}
    stays_within("demand", tables | {"s": table("a b", *((n, n) for n in range(10)))}, spec, distance, 1, new_facts=11)


def test_representatives_try_one_name_for_a_missing_parent():
    tables = {"child": {"parent": [99]}, "parent": table("id name", *((n, f"name {n}") for n in range(20)))}
    spec = {"hard": ["fk child(parent) -> parent(id)"], "relations": {"parent": INSERTS, "child": {"allow": []}}}
    stays_within("representatives", tables, spec, certain("parent(99, _)"), {()}, new_facts=1)


def test_promises_try_one_city_for_a_missing_parent():
    tables = {"child": {"parent": [98, 99]}, "parent": table("id city", *((n, n) for n in range(20)))}
    spec = {
        "hard": ["fk child(parent) -> parent(id)", "fk parent(city) -> city(id)"],
        "relations": {"parent": INSERTS, "child": {"allow": []}},
    }
    stays_within("promises", tables | {"city": {"id": list(range(20))}}, spec, distance, 2, new_facts=2)


def test_promises_do_not_close_a_chain_under_transitivity():
    spec = {"hard": ["r(x, y) and r(y, z) -> r(x, z)"], "allow": ["insert", "delete"]}
    stays_within("promises", {"r": table("a b", *((n, n + 1) for n in range(10)))}, spec, distance, 5, new_facts=30)


def test_whole_facts_give_a_quantity_no_digits():
    spec = {"hard": ["key r(k)"], "semiring": "natural", "relations": {"r": {"annotation": "n"}}}
    saves("whole_facts", {"r": table("k v n", (1, "a", 1000), (1, "b", 900))}, spec, distance, 900, variables=3)


def test_pairs_do_not_list_the_pairs_of_a_key_group():
    tables = {"r": table("k v", *((1, n) for n in range(12)))}
    stays_within("pairs", tables, {"hard": ["key r(k)"]}, distance, 11, join_rows=50)


def test_overlaps_state_each_conflict_once():
    tables = {"r": table("id since until", *((n, 2 * n, 2 * n + 3) for n in range(20)))}
    spec = {"hard": ["not (r(i, a, b) and r(j, c, d) and i != j and a < d and c < b)"]}
    saves("overlaps", tables, spec, distance, 10, clauses=20)


def test_miniscope_does_not_multiply_out_a_path():
    tables = {"r": table("a b", *((a, b) for a in range(6) for b in range(6)))}
    path = "(a) := r(a, b) and r(b, c) and r(c, d) and r(d, e)"
    stays_within("miniscope", tables, {}, certain(path), {(a,) for a in range(6)}, join_rows=300)


def test_inlining_leaves_one_clause_for_each_child():
    tables = {"child": {"parent": [1, 2, 3, 4]}, "parent": table("id v", *((n, v) for n in (1, 2, 3) for v in "ab"))}
    saves("inlining", tables, {"hard": ["fk child(parent) -> parent(id)"]}, distance, 1, clauses=4)


STOCK = {"r": table("k product n", (1, "p", 40), (1, "q", 70), (2, "p", 500))}
KEEPING_TOTALS = {
    "semiring": "natural",
    "allow": ["insert", "delete"],
    "relations": {"r": {"annotation": "n"}},
    "hard": ["key r(k)"],
}


@pytest.mark.parametrize(("ask", "result"), [(distance, 80), (certain("r(k, p)"), {(1, "q"), (2, "p")})])
def test_totals_charge_twice_and_need_no_digits(ask, result):
    saves("totals", STOCK, KEEPING_TOTALS | {"never_lose": ["r(_, p)", "not r(k, p)"]}, ask, result, variables=10)


def test_relaxation_shows_that_no_new_row_would_help():
    tables = {"r": table("k product n", (1, "p", 4), (1, "q", 7), *((k, "p", 5) for k in range(2, 6)))}
    spec = KEEPING_TOTALS | {"never_lose": ["r(_, p)", "r(_, _)"]}
    stays_within("relaxation", tables, spec, distance, 8, new_facts=2)


def test_derivations_count_a_join_without_multiplying_sums():
    rows = table("k v", *((k, v) for k in range(4) for v in range(3)))
    query = "SELECT COUNT(*) FROM r a, r b, r c WHERE a.k = b.k AND b.k = c.k"
    stays_within("derivations", {"r": rows}, {"hard": ["key r(k)"]}, ends(query), [(4, 4)], clauses=400)


TWO_KEYS = {"r": table("a b", *(row for n in range(0, 12, 2) for row in ((n, n), (n, n + 1), (n + 1, n + 1))))}
SUBSET_REPAIRS = {"hard": ["key r(a)", "key r(b)"], "minimality": "order"}


def test_maximality_needs_no_counterexample_to_see_that_a_group_keeps_a_row():
    saves("maximality", TWO_KEYS, SUBSET_REPAIRS, certain("exists>=6 a, b: r(a, b)"), {()}, sat_calls=3)


def test_maximality_needs_no_counterexample_to_see_that_a_cap_is_reached():
    tables = {"r": table("ticket event", *((n, "e") for n in range(7)))}
    spec = {"hard": ["forall e: exists<=4 t: r(t, e)"], "minimality": "order"}
    saves("maximality", tables, spec, certain("exists>=4 t: r(t, _)"), {()}, sat_calls=3)


def test_scenarios_settle_tied_rows_without_a_solver():
    tables = {"r": table("k v", *((k, v) for k in range(5) for v in "ab"))}
    saves("scenarios", tables, {"hard": ["key r(k)"]}, certain("r(k, v)"), set(), sat_calls=0)


def test_short_lists_solve_equal_components_once_for_a_range():
    tables = {"r": TWO_KEYS["r"] | {"amount": list(range(18))}}
    saves("short_lists", tables, SUBSET_REPAIRS, ends("SELECT SUM(amount) FROM r"), [(51, 102)], sat_calls=12)


def test_symmetry_asks_about_one_ticket_of_a_full_event():
    spec = {"hard": ["forall e: exists<=20 t: r(t, e)"]}
    saves(
        "symmetry",
        {"r": table("ticket event", *((n, "e") for n in range(21)))},
        spec,
        certain("r(t, e)"),
        set(),
        sat_calls=6,
    )


def test_open_answers_count_where_the_sat_solver_stalls():
    """Twelve users need all of twelve desks, so user 12 cannot have desk 0. A SAT solver would try each seating."""
    seats = [(user, desk) for user in range(12) for desk in range(12)]
    tables = {"r": table("user desk", *seats, (12, 0), (12, 12), (13, 12), (13, 13))}
    asked = problem(tables, {"timeout": 60}, hard=["key r(user)", "key r(desk)"])
    assert set(asked.certain_answers("r(u, d)")) == {(12, 12), (13, 13)}


def test_anchors_keep_the_rows_of_a_clear_majority():
    rows = [(10 * z + n, z, f"city {z}" if n else "typo") for z in range(1, 5) for n in range(8)]
    kept = []
    for off in ((), ("anchors",)):
        with shortcuts.disabled(*off):
            asked = problem({"r": table("id zip city", *rows)}, hard=["fd r: zip -> city"], allow=["update", "delete"])
            assert distance(asked) == 4
            kept.append(asked.stats.clauses)
    assert kept[0] - kept[1] == 28, "one unit clause for each row that spells its city as its neighbours do"


PRICES = {"r": table("k price", (0, 100), *((k, k + extra) for k in range(1, 30) for extra in (0, 30)))}


def test_top_rows_do_not_rank_what_a_sure_row_precedes():
    query = "SELECT k FROM r ORDER BY price DESC LIMIT 1"
    stays_within("top_rows", PRICES, {"hard": ["key r(k)"]}, certain(query), {(0,)}, join_rows=100)


def test_tight_bounds_see_that_one_of_two_tied_rows_stays():
    query = "SELECT k % 2 FROM r GROUP BY k % 2 HAVING SUM(price) > 190"
    stays_within("tight_bounds", PRICES, {"hard": ["key r(k)"]}, certain(query), {(0,), (1,)}, clauses=100)


def test_one_repair_gives_the_only_sum_that_can_be_certain():
    tables = {"r": table("k price", *((k, price) for k in range(8) for price in (0, 2**k)))}
    query = "SELECT total FROM (SELECT SUM(price) AS total FROM r) WHERE total >= 0"
    stays_within("one_repair", tables, {"hard": ["key r(k)"]}, certain(query), set(), join_rows=100)
