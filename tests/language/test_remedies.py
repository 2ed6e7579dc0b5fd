"""Each foreign key is mended as its `remedy` says, and a rule that only warns changes nothing."""

import random

import pytest

import repairsat
from repairsat import shortcuts
from tests.problems import problem, table
from tests.seeds import seeds

CUSTOMERS = table("id name", (1, "Ada"), (2, "Ben"))
ORDERS = table("id customer", (10, 1), (11, 9), (12, 9), (13, None))
KEY = "fk orders(customer) -> customers(id)"


def fk(remedy, formula=KEY):
    return {"formula": formula, "remedy": remedy}


def only_repair(tables, **spec):
    """As sorted rows by relation. It must be the only one, and `verify` must accept it."""
    case = problem(tables, **spec)
    [repair] = case.repairs()
    assert case.verify(repair.database)
    return {name: sorted(repair.database.rows(name), key=repr) for name in tables}


@pytest.mark.parametrize("allow", [[], ["delete"], ["delete", "insert", "update"]])
@pytest.mark.parametrize("copies", ["merge", "count"])
@pytest.mark.parametrize(
    ("remedy", "orders", "new"),
    [
        ("delete", [(10, 1), (13, None)], []),
        ("set null", [(10, 1), (11, None), (12, None), (13, None)], []),
        ("insert", [(10, 1), (11, 9), (12, 9), (13, None)], [(9, None)]),
    ],
)
def test_the_remedy_holds_whatever_is_allowed(remedy, orders, new, allow, copies):
    rows = only_repair({"customers": CUSTOMERS, "orders": ORDERS}, hard=[fk(remedy)], allow=allow, copies=copies)
    assert rows == {"customers": [(1, "Ada"), (2, "Ben"), *new], "orders": orders}


@pytest.mark.parametrize("remedy", ["set null", "insert"])
@pytest.mark.parametrize("cost", [1, 0.25, "weight"])
def test_a_row_that_needs_two_remedies_stays_however_cheap_it_is(remedy, cost):
    tables = {"a": table("id", (1,)), "b": table("id", (1,)), "link": table("a b weight", (8, 9, 0.5))}
    hard = [fk(remedy, "fk link(a) -> a(id)"), fk(remedy, "fk link(b) -> b(id)")]
    [row] = only_repair(tables, hard=hard, relations={"link": {"cost": cost}})["link"]
    assert row[:2] == ((8, 9) if remedy == "insert" else (None, None))


def test_each_key_has_its_own_remedy():
    tables = {"customers": CUSTOMERS, "orders": ORDERS, "notes": table("id customer", (1, 7), (2, 7), (3, 7), (4, 2))}
    rows = only_repair(tables, hard=[fk("insert"), "fk notes(customer) -> customers(id)"])
    assert rows["notes"] == [(4, 2)]
    assert rows["customers"][2:] == [(9, None)]


def test_children_of_a_deleted_parent_are_set_to_null():
    hard = [fk("set null"), "check customers: name <> 'Ada'"]
    rows = only_repair({"customers": CUSTOMERS, "orders": table("id customer", (10, 1), (11, 2))}, hard=hard)
    assert rows == {"customers": [(2, "Ben")], "orders": [(10, None), (11, 2)]}


def test_a_loss_that_cascades_sets_nulls_at_its_end():
    tables = {"customers": CUSTOMERS, "orders": ORDERS, "notes": table("id order", (1, 10), (2, 11))}
    hard = [KEY, fk("set null", "fk notes(order) -> orders(id)"), "check customers: id > 1"]
    assert only_repair(tables, hard=hard)["notes"] == [(1, None), (2, None)]


def test_a_valid_reference_is_not_set_to_null_for_another_rule():
    tables = {"customers": CUSTOMERS, "orders": table("id customer", (10, 1), (11, 2))}
    hard = [fk("set null"), "check orders: customer <> 2"]
    assert only_repair(tables, hard=hard)["orders"] == [(10, 1)]
    nulled = repairsat.load(tables | {"orders": table("id customer", (10, 1), (11, None))})
    assert not problem(tables, hard=hard).verify(nulled)


@pytest.mark.parametrize(("rules", "row"), [([], (1, None, None)), (["not null orders(shop)"], (1, "x", None))])
def test_a_composite_reference_is_null_wherever_it_may_be(rules, row):
    tables = {"customers": table("shop id", ("x", 1)), "orders": table("id shop customer", (1, "x", 9))}
    hard = [fk("set null", "fk orders(shop, customer) -> customers(shop, id)"), *rules]
    assert only_repair(tables, hard=hard)["orders"] == [row]


def test_a_new_parent_refers_to_nothing_but_its_own_key():
    tables = {"staff": table("id boss", (1, None), (2, 1), (3, 7)), "people": table("id", (1,), (2,), (3,))}
    rows = only_repair(
        tables, hard=[fk("insert", "fk staff(boss) -> staff(id)"), fk("insert", "fk staff(id) -> people(id)")]
    )
    assert (rows["staff"][3:], rows["people"][3:]) == ([(7, None)], [(7,)])


def test_a_remedy_keeps_to_the_where():
    hard = [fk("set null", f"{KEY} where id > 11")]
    assert only_repair({"customers": CUSTOMERS, "orders": ORDERS}, hard=hard)["orders"][1:3] == [(11, 9), (12, None)]


@pytest.mark.parametrize(
    ("remedy", "spec", "warning"),
    [
        ("insert", {"hard": ["not null customers(name)"]}, "customers.name must not be null"),
        ("set null", {"hard": ["not null orders(customer)"]}, "orders.customer must not be null"),
        ("insert", {"relations": {"customers": {"allow": []}}}, "customers is frozen"),
    ],
)
def test_a_remedy_that_cannot_be_applied_warns_and_the_row_goes(remedy, spec, warning):
    spec = spec | {"hard": [fk(remedy), *spec.get("hard", ())]}
    case = problem({"customers": CUSTOMERS, "orders": table("id customer", (11, 9))}, **spec)
    assert any(warning in each for each in case.warnings)
    assert [change.row for change in case.repair().changes] == [(11, 9)]


def test_a_range_fills_the_new_parent():
    spec = {"hard": [fk("insert"), "not null customers(name)"], "relations": {"customers": {"range": {"name": ["?"]}}}}
    assert only_repair({"customers": CUSTOMERS, "orders": ORDERS}, **spec)["customers"][2:] == [(9, "?")]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"hard": [fk("delete", "key orders(id)")]}, "Only an fk has a remedy"),
        ({"hard": [fk("cascade")]}, "'delete', 'set null' or 'insert'"),
        ({"hard": [fk("delete") | {"severity": "warn"}]}, "changes no row"),
        ({"soft": [fk("delete")]}, "belongs to hard constraints"),
        ({"hard": [fk("set null")], "semiring": "natural"}, "needs the semiring 'boolean'"),
        ({"hard": [fk("set null", "fk orders(customer + 1) -> customers(id)")]}, "must name columns"),
        ({"hard": [fk("insert"), fk("insert", "fk orders(id) -> customers(name)")]}, "the same columns"),
    ],
)
def test_refusals(spec, cause):
    with pytest.raises(repairsat.SpecError, match=cause):
        problem({"customers": CUSTOMERS, "orders": ORDERS}, **spec)


def test_a_rule_that_only_warns_is_reported_and_changes_no_row():
    tables = {"t": table("id note", (1, None), (1, None), (2, "x"), (2, "y"))}
    watched = [{"formula": text, "severity": "warn"} for text in ("not null t(note)", "key t(id)", "at most 1 t(id)")]
    case = problem(tables, hard=[*watched, "check t: id > 0"])
    check = case.check()
    assert check.passed
    assert [(rule.kind, rule.holds) for rule in check.rules] == [("hard", True), *[("warn", False)] * 3]
    assert [rule.violations for rule in check.rules] == [0, 2, 2, 2]
    repair = case.repair()
    assert not repair.changes
    assert len(list(repair.database.rows("t"))) == 4


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(8))
def test_no_row_is_lost_to_a_key_that_has_another_remedy(seed):
    """Some parents are missing and some are invalid. The fate of each child follows from that alone."""
    rng = random.Random(seed)
    parents = [(key, rng.choice([1, 1, 0])) for key in rng.sample(range(5), 3)]
    children = [(at, rng.choice([*range(5), None]), rng.choice([*range(5), None])) for at in range(5)]
    remedies = rng.choice(["delete", "set null", "insert"]), rng.choice(["delete", "set null", "insert"])
    hard = ["key p(id)", "key q(id)", "check p: ok = 1", "check q: ok = 1", "key c(id)"]
    hard += [fk(remedies[0], "fk c(p) -> p(id)"), fk(remedies[1], "fk c(q) -> q(id)")]
    tables = {"p": table("id ok", *parents), "q": table("id ok", *parents), "c": table("id p q", *children)}
    with shortcuts.disabled(*(name for name in shortcuts.ALL if seed % 2 and rng.random() < 0.5)):
        rows = only_repair(tables, hard=hard)
    valid, wanted = {key for key, ok in parents if ok} | {None}, []
    for at, *references in children:
        fates = [None if key in valid else remedy for key, remedy in zip(references, remedies, strict=True)]
        if "delete" not in fates:
            wanted.append(
                (at, *(None if fate == "set null" else key for key, fate in zip(references, fates, strict=True)))
            )
    assert rows["c"] == wanted
    for column, name in enumerate("pq", 1):
        assert {key for key, _ in rows[name]} == (valid | {row[column] for row in wanted}) - {None}
