import pytest

import repairsat
from tests.problems import problem, table

OSLO = {"t": table("zip city", *[(1, "Oslo")] * 4, (1, "Olso"), (1, "Olso "))}


def rows_after(asked):
    return asked.repair().database.rows("t")


def test_a_copy_under_a_key_fails_check_and_is_listed_apart_from_the_changes():
    asked = problem({"t": table("id name", (1, "a"), (1, "a"), (2, "b"))}, hard=["key t(id)"])
    (rule,), repair = asked.check().rules, asked.repair()
    assert (asked.check().consistent, rule.violations, rule.rows) == (False, 1, 2)
    assert (repair.distance, repair.changes) == (0, ())
    assert repair.surplus_copies == (repairsat.SurplusCopies("t", (1, "a"), 1),)
    assert repair.rows == {"t": repairsat.RowCount(3, 2)}
    assert asked.verify(repair.database)
    assert "equal rows" in asked.verify(repairsat.load({"t": table("id name", (1, "a"), (1, "a"), (2, "b"))})).reason


@pytest.mark.parametrize(("allow", "kept"), [(["delete"], 3), ([], 4), (["insert"], 4), (["update"], 4)])
def test_copies_stay_where_the_key_is_null_or_no_row_may_go(allow, kept):
    asked = problem({"t": table("k v", (1, "a"), (1, "a"), (None, "x"), (None, "x"))}, hard=["key t(k)"], allow=allow)
    assert len(rows_after(asked)) == asked.repair().rows["t"].after == kept
    assert asked.certain_answers("SELECT COUNT(*) FROM t") == [(repairsat.Range(kept, kept),)]
    assert any("They stay" in warning for warning in asked.warnings) == (kept == 4)


def test_a_key_spares_the_copies_outside_its_where():
    rows = [(1, 0), (1, 0), (2, 1), (2, 1)]
    assert rows_after(problem({"t": table("k active", *rows)}, hard=["key t(k) where active = 1"])) == rows[:3]


def test_rows_that_an_update_makes_equal_under_a_key_are_listed_as_copies():
    settings = {"t": {"update_columns": ["v"], "range": {"v": ["a"]}}}
    asked = problem({"t": table("k v", (1, "b"), (1, "a"))}, hard=["key t(k)"], allow=["update"], relations=settings)
    assert asked.repair().surplus_copies == (repairsat.SurplusCopies("t", (1, "a"), 1),)
    assert rows_after(asked) == [(1, "a")]
    assert asked.certain_answers("SELECT COUNT(*) FROM t") == [(repairsat.Range(1, 1),)]


@pytest.mark.parametrize(("copies", "distance", "warns"), [(None, 2, True), ("merge", 2, False), ("count", 2, False)])
def test_a_tie_keeps_the_row_with_most_copies(copies, distance, warns):
    asked = problem(OSLO, hard=["fd t: zip -> city"], copies=copies)
    assert (rows_after(asked), asked.repair().distance) == ([(1, "Oslo")] * 4, distance)
    assert any('copies = "count"' in warning for warning in asked.warnings) == warns


def test_counted_copies_outvote_distinct_rows():
    rows = {"t": table("id zip city", *[(7, 1, "Oslo")] * 3, (8, 1, "Olso"), (9, 1, "Olso"))}
    assert len(rows_after(problem(rows, hard=["fd t: zip -> city"]))) == 2
    assert rows_after(problem(rows, hard=["fd t: zip -> city"], copies="count")) == [(7, 1, "Oslo")] * 3


def test_counted_copies_are_updated_one_by_one_and_verified():
    settings = {"t": {"update_columns": ["k"], "range": {"k": [1, 2]}, "copies": "count"}}
    asked = problem({"t": table("k v", (1, "a"), (1, "a"))}, hard=["key t(k)"], allow=["update"], relations=settings)
    (repair,) = asked.repairs()
    assert sorted(repair.database.rows("t")) == [(1, "a"), (2, "a")]
    assert asked.verify(repairsat.load({"t": table("k v", (2, "a"), (1, "a"))}))
    assert not asked.verify(repairsat.load({"t": table("k v", (1, "a"))}))


def test_an_inserted_parent_of_a_counted_relation_is_one_plain_row():
    tables = {"c": table("p", (5,), (5,)), "p": table("id", (4,))}
    asked = problem(tables, hard=["fk c(p) -> p(id)"], allow=["insert", "delete"], copies="count")
    assert asked.repair().changes == (repairsat.Change("p", (5,), 0, 1),)
    assert asked.verify(asked.repair().database)
    assert "further copy" in asked.verify(repairsat.load({**tables, "p": table("id", (4,), (5,), (5,))})).reason
    assert asked.certain_facts() == {"c": [(5,)], "p": [(4,), (5,)]}


def test_the_number_of_a_copy_is_no_value_of_the_domain():
    asked = problem({"t": table("v", ("a",), ("a",))}, copies="count")
    assert asked.evaluate("x = x") == [("a",)]
    assert asked.evaluate("t(x)").values == (2,)


def test_a_cost_column_prices_one_unit_and_the_highest_of_the_copies_holds():
    def asked(*costs):
        rows = table("k v w", *((1, "a", cost) for cost in costs), (1, "b", 5))
        return problem({"t": rows}, hard=["key t(k)"], semiring="natural", relations={"t": {"cost": "w"}})

    assert (asked(1, 1, 1).repair().distance, asked(1, 1, 1).warnings) == (3, ())
    uneven = asked(1, 2)
    assert uneven.repair().distance == 4 and "The highest holds" in uneven.warnings[0]


def test_copies_cannot_be_counted_in_a_bag():
    with pytest.raises(repairsat.SpecError, match="copies add up"):
        repairsat.Spec(semiring="natural", copies="count")


def test_a_tie_between_inserting_and_deleting_keeps_the_row():
    tables = {"c": table("p", (5,), (4,)), "p": table("id", (4,))}
    asked = problem(tables, hard=["fk c(p) -> p(id)"], allow=["insert", "delete"])
    assert len(list(asked.repairs())) == 2
    assert asked.repair().changes == (repairsat.Change("p", (5,), 0, 1),)
