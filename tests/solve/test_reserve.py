"""What `repair` returns under a time limit when the search itself finds nothing, or nothing good."""

from dataclasses import replace

import pytest

from repairsat import LimitError, Limits, shortcuts
from repairsat.errors import TimeLimitError
from repairsat.tasks.repair import optimum
from tests.problems import problem, table

CITIES = {"r": table("id zip city", (1, 1, "Bonn"), (2, 1, "Bonn"), (3, 1, "Bonm"), (4, 2, "Kiel"))}
FD = ["fd r: zip -> city"]
NEAR, FAR = {"timeout": 50}, {"timeout": 5000}


@pytest.fixture
def search_runs_out(monkeypatch):
    def run_out(work):
        raise TimeLimitError("The time limit ran out.")

    monkeypatch.setattr(optimum, "_by_shortcuts", run_out)


@pytest.mark.usefixtures("search_runs_out")
@pytest.mark.parametrize("limit", [NEAR, FAR])
@pytest.mark.parametrize("allow", [["update"], ["update", "delete"]])
def test_a_deleted_row_comes_back_with_an_update(allow, limit):
    repair = problem(CITIES, limit, hard=FD, allow=allow).repair()
    assert (repair.status, repair.distance, repair.lower_bound) == ("timeout", 1, 0)
    assert [(change.row[0], change.new_row is None) for change in repair.changes] == [(3, False)]


@pytest.mark.usefixtures("search_runs_out")
def test_deleted_rows_come_back_within_the_budget():
    tables = {"r": table("k v", *((k, v) for k in range(5) for v in (0, 1)))}
    spec = {"soft": ["not (r(k, x) and r(k, y) and x < y)"], "measure": "value", "epsilon": 2}
    assert problem(tables, NEAR, **spec).repair().distance == 3


@pytest.mark.usefixtures("search_runs_out")
def test_deletions_stand_in_for_insertions():
    tables = {"child": table("id parent", (1, 7), (2, 7)), "parent": table("id", (1,))}
    repair = problem(tables, NEAR, hard=["fk child(parent) -> parent(id)"], allow=["insert", "delete"]).repair()
    assert (repair.status, repair.distance) == ("timeout", 2)


@pytest.mark.usefixtures("search_runs_out")
def test_a_reserve_never_does_what_is_not_allowed():
    relations = {"r": {"update_columns": ["city"], "range": {"city": ["Bonn", "Kiel"]}}}
    with pytest.raises(TimeLimitError):
        problem(CITIES, NEAR, hard=["not r(id: 4)"], allow=["update"], relations=relations).repair()


def test_a_refused_join_leaves_the_repair_with_no_violation():
    tables = {"r": table("x y", *((x, x if x % 10 else x + 5) for x in range(40)))}
    spec = {"soft": ["not (r(a, b) and r(c, d) and a < c and b > d)"], "measure": "value", "epsilon": 4}
    with Limits(join_rows=500).applied():
        asked = problem(tables, NEAR, **spec)
        assert (asked.repair().status, asked.repair().distance) == ("timeout", 4)
        assert any("join_rows" in warning for warning in asked.warnings)
        with shortcuts.disabled("reserve"), pytest.raises(LimitError, match="join_rows"):
            problem(tables, NEAR, **spec).repair()


def test_a_closer_reserve_takes_the_bound_of_the_search(monkeypatch):
    def deleting_everything(work):
        solved = work.search.solved()
        found = solved.optima.found.copy()
        found[2:] = False
        return replace(solved, optima=replace(solved.optima, found=found, proved=False))

    monkeypatch.setattr(optimum, "_by_shortcuts", deleting_everything)
    repair = problem(CITIES, NEAR, hard=FD, allow=["update", "delete"]).repair()
    assert (repair.status, repair.distance, repair.lower_bound) == ("timeout", 1, 1)


def test_a_search_that_finishes_gives_what_it_gives_with_no_limit():
    limited, free = (problem(CITIES, limit, hard=FD, allow=["update"]).repair() for limit in (NEAR, {}))
    assert (limited.status, limited.changes) == ("ok", free.changes)
