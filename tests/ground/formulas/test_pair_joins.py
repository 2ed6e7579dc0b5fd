"""Rules between two rows: each reaches its fast encoding, and that holds just the pairs which a double loop finds."""

import random
from itertools import combinations, permutations

import pytest

import repairsat
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.overlaps import Overlaps
from repairsat.ground.formulas.pair_joins import pair_join
from repairsat.ground.formulas.shapes import shapes
from repairsat.ground.formulas.violations import forbid
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import rules_of
from repairsat.sat.circuit import Circuit
from repairsat.spec.binding.binder import bind
from tests.problems import problem, table

BOTH = "t(i, g, s1, e1) and t(j, g, s2, e2)"


class NumberedFacts(FixedWorld):
    """Fact i has the literal i + 2."""

    def view(self, relation, positions):
        cells, literals = super().view(relation, positions)
        return cells, literals.cumsum(dtype=literals.dtype) + 1


def grounded(rule, rows):
    database = repairsat.load({"t": table("id g s e", *rows)})
    framework = bind(repairsat.Spec(hard=[rule]), {"t": database.columns("t")})
    instance = Instance(database, framework)
    return Grounder(instance, NumberedFacts(instance), Circuit(len(rows) + 1)), rules_of(framework).hard[0].violation


def listed(all_ranges):
    spans = (zip(each.left, each.starts, each.ends, strict=True) for each in all_ranges)
    return sorted(
        (a, b) for each, own in zip(all_ranges, spans, strict=True) for a, i, j in own for b in each.right[i:j]
    )


def periods(seed, longest, open_ends=False):
    rng = random.Random(seed)
    starts = [rng.randrange(100) for _ in range(120)]
    ends = [None if open_ends and rng.random() < 0.05 else start + rng.randint(1, longest) for start in starts]
    return [(at, rng.randrange(2), start, end) for at, (start, end) in enumerate(zip(starts, ends, strict=True))]


def overlap(p, q):
    return (q[3] is None or p[2] < q[3]) and (p[3] is None or q[2] < p[3])


@pytest.mark.parametrize("longest", [3, 80], ids=["listed", "by digits"])
@pytest.mark.parametrize(
    ("rule", "clash"),
    [
        ("no overlap t(g) from s to e", overlap),
        (f"not ({BOTH} and i != j and s1 < e2 and s2 < e1)", overlap),
        (f"not ({BOTH} and i != j and s1 <= e2 and e1 >= s2)", lambda p, q: p[2] <= q[3] and q[2] <= p[3]),
        ("SELECT * FROM t p JOIN t q USING (g) WHERE p.id <> q.id AND p.s < q.e AND p.e > q.s", overlap),
    ],
)
def test_overlaps_are_found_by_sorting(rule, clash, longest):
    rows = periods(longest, longest, open_ends=rule.startswith("no "))
    wanted = sorted((p[0], q[0]) for p, q in permutations(rows, 2) if p[1] == q[1] and clash(p, q))
    grounder, violation = grounded(rule, rows)
    pairs = pair_join(grounder, *shapes(violation))
    assert [type(case) for case in pairs.cases] == [Overlaps]
    assert listed([each.renamed(pairs.left.origin, pairs.right.origin) for each in pairs.partners()]) == wanted
    once = [(a + 2, b + 2) for a, b in wanted if a < b]
    conflicts = forbid(grounder, violation)
    assert sorted(map(sorted, listed(conflicts.partners))) == list(map(list, once))
    assert claimed(*conflicts.lineups) == once


@pytest.mark.parametrize(
    "odd", [(1, 0, 6, 4), (1, 0, 5, 5), (0, 0, 4, 6), (1, 0, "a", "b")], ids=["backwards", "empty", "same id", "texts"]
)
def test_a_handwritten_overlap_rule_keeps_its_meaning_on_odd_rows(odd):
    rows = [(0, 0, 3, 8), odd, (2, 0, 7, 9)]
    [rule] = (
        problem({"t": table("id g s e", *rows)}, hard=[f"not ({BOTH} and i != j and s1 < e2 and s2 < e1)"])
        .check()
        .rules
    )
    numeric = [row for row in rows if isinstance(row[2], int)]
    assert rule.violations == sum(p[0] != q[0] and overlap(p, q) for p, q in combinations(numeric, 2))


def claimed(lineup):
    places = combinations(range(len(lineup.literals)), 2)
    return sorted(tuple(sorted(lineup.literals[[i, j]])) for i, j in places if lineup.ends[i] > lineup.starts[j])


@pytest.mark.parametrize("orders", ["< >", "< <", "<= >", "> >=", ">= <"])
def test_an_order_rule_is_a_lineup(orders):
    rng, (x, y) = random.Random(orders), orders.split()
    rows = [(at, rng.randrange(2), rng.randrange(6), rng.randrange(6)) for at in range(40)]
    conflicts = forbid(*grounded(f"not ({BOTH} and s1 {x} s2 and e1 {y} e2)", rows))
    assert claimed(*conflicts.lineups) == sorted({tuple(sorted(pair)) for pair in listed(conflicts.partners)}) != []


@pytest.mark.parametrize(
    "rule",
    [
        "key t(g) where s > 3",
        "key t(abs(g), case when s > 50 then 1 else 0 end)",
        "fd t: g % 2 -> abs(s) where e in (1, 2, 3) or s > 9",
        "at most 1 t(g + 1) where s > 3",
    ],
)
def test_keys_with_expressions_are_groups_as_plain_ones_are(rule):
    grounder, violation = grounded(rule, periods(1, 3))
    variables = grounder.circuit.variable_count
    conflicts = forbid(grounder, violation)
    assert (len(conflicts.exclusions), conflicts.partners, grounder.circuit.variable_count) == (1, [], variables)


def test_a_rule_between_tables_of_different_widths():
    tables = {"accounts": table("id currency", (2, "USD")), "payments": table("id account currency", (11, 2, "EUR"))}
    rule = "SELECT * FROM payments p JOIN accounts a ON a.id = p.account WHERE p.currency <> a.currency"
    assert problem(tables, hard=[rule]).check().rules[0].violations == 1
