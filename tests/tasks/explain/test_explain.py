from decimal import Decimal
from itertools import combinations, permutations
from random import Random

import pytest

import repairsat
from repairsat import Fact
from tests.problems import opened, problem, table

KEYED = {"r": table("k v", (1, "a"), (1, "b"), (2, "c")), "s": table("k", (2,), (3,))}


def test_a_clash_names_only_the_rules_and_rows_that_take_part():
    hard = [{"formula": "key r(k)", "name": "one value"}, "fk s(k) -> r(k)", "not null r(v)"]
    clash = problem(KEYED, hard=hard, never_lose=["r(x, y)", "s(2)"]).explain().clash
    assert clash == repairsat.Clash(("one value",), ("r(x, y)",), (Fact("r", (1, "a")), Fact("r", (1, "b"))), ())


def test_a_clash_names_the_answers_of_a_query_that_is_no_relation():
    clash = problem(KEYED, hard=["key r(k)"], never_lose=["r(_, v)"]).explain().clash
    assert (clash.facts, clash.answers) == ((), (("r(_, v)", ("a",)), ("r(_, v)", ("b",))))


def test_soft_constraints_clash_by_passing_epsilon_together():
    clash = problem(KEYED, soft=["key r(k)", "not null r(v)", "fk s(k) -> r(k)"], epsilon=1, allow=[]).explain().clash
    assert clash.constraints == ("key r(k)", "fk s(k) -> r(k)")
    assert [fact.row for fact in clash.facts] == [(1, "a"), (1, "b"), (3,)]


def test_a_row_that_goes_with_its_parent_has_the_foreign_key_for_its_reason(shop):
    repair = opened(shop / "spec.toml").repair()
    reasons = {change.row[0]: own for change, own in zip(repair.changes, repair.reasons(), strict=True)}
    assert [each.rule for each in reasons[104]] == ["fk orders(customer_id) -> customers(id)"]
    (conflict,) = reasons[3]
    assert [(fact.row[0], fact.offending) for fact in conflict.facts] == [(1, ("zip", "city")), (2, ("zip", "city"))]
    assert len(repair.reasons(limit=3)) == 3


def test_an_updated_row_is_in_no_conflict_with_its_own_new_form(shop):
    (reason, *_) = opened(shop / "update.toml").repair().reasons()
    assert [(each.rule, len(each.facts)) for each in reason] == [("fd customers: zip -> city", 2)]


def test_a_new_row_has_the_rows_that_need_it_for_its_reason():
    repair = problem(KEYED, hard=["fk s(k) -> r(k)"], allow=["insert"]).repair(classify=True)
    assert repair.reasons() == [(repairsat.Conflict("fk s(k) -> r(k)", (Fact("s", (3,), ("k",)),)),)]
    assert repair.changes[0].forced is False  # its v could be any of three


@pytest.mark.parametrize(("cost", "forced"), [(1, True), (3, False)])
def test_under_a_maximum_a_new_annotation_is_forced_unless_a_larger_one_ties(cost, forced):
    tables = {"r": table("k", (1,)), "s": table("k", (2,)), "t": table("k", (3,))}
    relations = {"r": {"allow": []}, "s": {"allow": ["insert"]}, "t": {"cost": cost}}
    spec = {"semiring": "natural", "distance_aggregate": "max", "relations": relations}
    repair = problem(tables, hard=["fk r(k) -> s(k)", "not t(3)"], **spec).repair(classify=True)
    assert [change.forced for change in repair.changes if change.relation == "s"] == [forced]


RULES = {
    "key r(a)": (combinations, lambda s, t: s[0] == t[0]),
    "fd r: a -> b, c": (combinations, lambda s, t: s[0] == t[0] and s[1:] != t[1:]),
    "not (r(a, b, _) and r(a, c, _) and b < c)": (permutations, lambda s, t: s[0] == t[0] and s[1] < t[1]),
    "r(_, a, x) and r(_, b, y) and a > b -> x >= y": (permutations, lambda s, t: s[1] > t[1] and s[2] < t[2]),
    "not (r(a, x, _) and r(b, y, _) and a != b and x + y = 5)": (
        combinations,
        lambda s, t: s[0] != t[0] and s[1] + t[1] == 5,
    ),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(4))
def test_violations_rows_and_components_are_counted_as_a_listing_would(rule, seed):
    random = Random(seed)
    rows = sorted({(random.randrange(8), random.randrange(6), random.randrange(3)) for _ in range(14)})
    pairs_of, breaks = RULES[rule]
    pairs = [set(pair) for pair in pairs_of(rows, 2) if breaks(*pair)]
    groups = []
    for pair in pairs:
        groups = [group for group in groups if not group & pair] + [pair.union(*(g for g in groups if g & pair))]
    asked = problem({"r": table("a b c", *rows)}, hard=[rule])
    (checked,) = asked.check().rules
    assert (checked.violations, checked.rows) == (len(pairs), len(set().union(*pairs)))
    assert all({fact.row for fact in example.facts} in pairs for example in checked.examples)
    assert [each.rows for each in asked.explain().components] == sorted(map(len, groups), reverse=True)


def test_a_crowded_key_is_counted_without_listing_its_pairs():
    with repairsat.Limits(join_rows=100_000).applied():
        (checked,) = problem({"r": {"k": [0] * 50_000, "v": range(50_000)}}, hard=["key r(k)"]).check().rules
    assert (checked.violations, checked.rows) == (50_000 * 49_999 // 2, 50_000)
    assert checked.examples[0].facts[0].offending == ("k",)


def test_a_count_is_one_violation_with_all_its_rows():
    rows = [(1, 1), (1, 2), (1, 3), (1, 4), (2, 1)]
    asked = problem({"r": table("k v", *rows)}, hard=["forall k: exists<=2 v: r(k, v)"])
    (checked,) = asked.check().rules
    assert (checked.violations, checked.rows, len(checked.examples)) == (1, 4, 1)
    assert [len(reason) for reason in asked.repair().reasons()] == [1, 1]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("1.50,", (Decimal("1.5"), None)),
        (" '7' , null", ("7", None)),
        ('7,"a, ""b"""', (7, 'a, "b"')),
        ("007,2024-01-02T00:00", ("007", "2024-01-02")),
    ],
)
def test_a_row_is_read_from_a_text(text, row):
    rows = [(Decimal("1.5"), None), ("7", None), (7, 'a, "b"'), ("007", "2024-01-02")]
    assert problem({"r": table("a b", *rows)}).explain_row("R", text).fact == Fact("r", row)


def test_results_are_tables_in_a_notebook_and_cells_stay_text():
    asked = problem({"r": table("k v", (1, "<b>"), (1, "<b>!"))}, hard=["key r(k)"])
    results = [asked.repair(), asked.possible_answers("r(_, v)"), asked.evaluate("r(_, v)"), asked.explain()]
    results += [asked.explain_row("r", [1, "<b>"]), asked.explain_answer("r(_, v)", ["<b>"])]
    for html in (result._repr_html_() for result in results):
        assert html.startswith("<table>") and "&lt;b&gt;" in html and "<b>" not in html
    assert "key r(k)" in asked.check()._repr_html_()
