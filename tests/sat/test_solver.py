"""The traps of PySAT stay hidden."""

from itertools import combinations, product

import pytest

from repairsat import SpecError, TimeLimitError, limits
from repairsat.sat.solver import Oracle, Solver, solver_name
from tests.problems import opened, write_covers

NAMES = [
    "cadical153",
    "cadical195",
    "glucose3",
    "glucose4",
    "glucose42",
    "maplechrono",
    "maplecm",
    "maplesat",
    "minisat22",
]


def pigeons(holes):
    def sits(pigeon, hole):
        return 2 + pigeon * holes + hole

    somewhere = [[sits(pigeon, hole) for hole in range(holes)] for pigeon in range(holes + 1)]
    pairs = product(combinations(range(holes + 1), 2), range(holes))
    return 1 + (holes + 1) * holes, somewhere + [[-sits(one, hole), -sits(other, hole)] for (one, other), hole in pairs]


@pytest.mark.parametrize("name", NAMES)
def test_a_model_and_a_core_can_be_read_after_a_new_clause(name):
    solver = Solver(Oracle(name), 9, [[-2, -3], [2, 4]])
    assert solver.solve([3])
    solver.add_clause([4, 5])
    assert [solver.holds(literal) for literal in (-2, 3, 4, -9)] == [True] * 4
    assert len(solver.model()) == 10
    assert not solver.solve([2, 6, 3])
    solver.add_clause([6])
    assert sorted(solver.core) == [2, 3]


@pytest.mark.parametrize("name", NAMES)
def test_a_spent_budget_is_no_answer_and_does_not_linger(name):
    solver = Solver(Oracle(name), *pigeons(7))
    assert solver.solve_within(1) is None
    assert solver.solve() is False
    assert solver.core == []


def test_a_hard_call_ends_at_the_deadline():
    with limits.timed(0), pytest.raises(TimeLimitError):
        Solver(Oracle(), *pigeons(14)).solve()


@pytest.mark.parametrize(("name", "message"), [("kissat404", "ignores assumptions"), ("glucos4", "glucose4")])
def test_a_solver_that_cannot_be_used_is_refused(name, message):
    with pytest.raises(SpecError, match=message):
        solver_name(name)


def test_every_solver_finds_the_same_optimum_in_every_search(tmp_path):
    spec = write_covers(tmp_path, 2, 16, 40)
    runs = product(NAMES, ["auto", "proof", "core"])
    assert len({opened(spec, solver=name, search=search).repair().distance for name, search in runs}) == 1
