"""The folders of encodings/ give the figures that the paper, or their README, states."""

from pathlib import Path

import pytest

import repairsat

ENCODINGS = Path(__file__).parent.parent / "encodings"
POTATO, CABBAGE, CARROT = (112, "potato", "A"), (112, "cabbage", "A"), (113, "carrot", "B")
ADDRESSES = ["5 Regent St.", "2 Broad Ln.", "14 Mappin St."]


def example(folder, spec="spec"):
    return repairsat.Problem(
        repairsat.load(ENCODINGS / folder), repairsat.Spec.load(ENCODINGS / folder / f"{spec}.toml")
    )


def assert_repairs(problem, *wanted):
    """Each repair is given as {row: its annotation afterwards, or the row that it becomes}."""
    got = [{change.row: change.new_row or change.after for change in repair.changes} for repair in problem.repairs()]
    assert len(got) == len(wanted)
    assert all(repair in got for repair in wanted), got


def values(answers):
    return {value for (value,) in answers}


@pytest.mark.parametrize(("spec", "measure"), [("spec", 1), ("value", 48)])
def test_the_two_measures(spec, measure):
    assert example("measures", spec).check().measure == measure


def test_the_key_has_two_repairs_by_order():
    assert_repairs(example("stock-key"), {POTATO: 0}, {CABBAGE: 0})


def test_the_key_has_one_repair_by_distance():
    problem = example("stock-key", "distance")
    assert_repairs(problem, {POTATO: 0})
    assert problem.repair().distance == 4


def test_keeping_the_total_moves_the_potatoes_elsewhere():
    problem = example("keep-total")
    assert problem.repair().distance == 8
    shared_out = [{POTATO: 0, CABBAGE: 6 + more, CARROT: 11 - more} for more in (1, 2, 3)]
    assert_repairs(problem, {POTATO: 0, CABBAGE: 10}, {POTATO: 0, CARROT: 11}, *shared_out)


@pytest.mark.parametrize(("spec", "further"), [("spec", []), ("as-printed", [{CABBAGE: 5, CARROT: 0}])])
def test_the_warehouse_gets_a_building_and_loses_a_cabbage(spec, further):
    assert_repairs(example("warehouse", spec), *({CABBAGE: 5, ("B", address): 1} for address in ADDRESSES), *further)


def test_the_teaching_repair_of_the_paper_is_one():
    problem = example("teaching")
    assert problem.repair().distance == 0
    assert problem.verify(repairsat.load(ENCODINGS / "teaching" / "paper-repair")).is_repair
    assert not problem.verify(repairsat.load(ENCODINGS / "teaching")).is_repair


def test_the_graph_keeps_its_cycle_its_labels_and_its_size():
    problem = example("graph")
    assert problem.repair().distance == 0
    assert set(problem.certain_answers("E(x, y)")) == {("a", "b"), ("b", "c"), ("c", "a")}
    assert values(problem.certain_answers("P1(x)")) == {"a"}
    assert values(problem.possible_answers("P2(x)")) == {"c", "d"}
    assert values(problem.certain_answers("x = x")) == {"a", "b", "c", "d"}


def test_the_classical_notions_differ_on_the_same_data():
    drop_logic, add_logic = {("Ann", "logic"): 0, ("Bob", "logic"): 0}, {("logic",): 1}
    drop_algebra, add_algebra = {("Cy", "algebra"): 0}, {("algebra",): 1}
    assert_repairs(example("classical-repairs"), drop_logic | drop_algebra)
    assert_repairs(example("classical-repairs", "superset"), add_logic | add_algebra)
    fewest = [add_logic | drop_algebra, add_logic | add_algebra]
    assert_repairs(example("classical-repairs", "cardinality"), *fewest)
    others = [drop_logic | drop_algebra, drop_logic | add_algebra]
    assert_repairs(example("classical-repairs", "symmetric-difference"), *fewest, *others)


def test_the_shop_loses_four_rows():
    problem = example("shop")
    deleted = [{(change.relation, change.row[0]) for change in repair.changes} for repair in problem.repairs()]
    assert deleted == [{("customers", 3), ("customers", 4), ("orders", 104), ("orders", 108)}] * 2
    certain = values(problem.certain_answers("customers(city: c)"))
    assert certain == {"Berlin", "Cologne", "Hamburg", "Leipzig"}
    assert values(problem.possible_answers("customers(city: c)")) == certain | {"Munich"}


def test_updates_mend_the_typo_of_the_shop_and_save_its_order():
    problem = example("shop", "update")
    repair = problem.repair()
    assert repair.distance == 6
    assert [change.new_row for change in repair.changes if change.new_row] == [(3, "Cleo Marsh", 10115, "Berlin")]
    assert problem.is_certain("orders(id: 104)")
