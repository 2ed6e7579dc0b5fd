"""The linear programme: what it must prove, and that it takes nothing from HiGHS on trust."""

import subprocess
import sys
from random import Random

import numpy as np
import pytest

from repairsat import limits, shortcuts
from repairsat.data.integers import integers
from repairsat.sat.solver import Oracle
from repairsat.solve.linear import highs
from repairsat.solve.linear.branching import Tree
from repairsat.solve.linear.cliques import covering_cliques
from repairsat.solve.linear.programme import Programme
from repairsat.solve.optimise import neighbourhoods
from repairsat.solve.optimise.greedy import greedy_model
from repairsat.solve.optimise.part import Bounds, Part
from repairsat.solve.optimise.search import solve_part
from tests.solve.formulas import by_brute_force, by_the_solver, formula

A, B, C, D, E = range(2, 7)


def part_of(wcnf):
    return Part(wcnf.variable_count, wcnf.clauses, wcnf.costs, wcnf.observed, wcnf.inequalities)


def ring(weights):
    """Each excludes the next. With an odd number, ½ for all is the optimum of the linear programme."""
    literals = range(2, 2 + len(weights))
    return formula(
        dict(zip(literals, weights, strict=True)), [[-a, -b] for a, b in zip(literals, [*literals[1:], 2], strict=True)]
    )


def test_a_dual_gives_the_bound_and_fixes_what_is_too_dear():
    programme = Programme(part_of(formula({A: 3, B: 3, C: 1}, rows=[({A: 1, B: 1, C: 1}, 1)])))
    certificate = programme.certify(integers([3 * programme.scale]), programme.box)
    programme.tighten(certificate, 4)
    assert programme.least_cost(certificate) == 4
    assert (programme.box.high[[A, B, C]].tolist(), programme.tight.tolist()) == ([True, True, False], [True])


def test_linear_bound_proves_a_pigeonhole_with_no_sat_call(linear_first):
    seat = {(guest, chair): 2 + 12 * guest + chair for guest in range(13) for chair in range(12)}
    rows = [({v: 1 for key, v in seat.items() if key[side] == at}, 1) for side in (0, 1) for at in range(13 - side)]
    solution = solve_part(part_of(formula(dict.fromkeys(seat.values(), 1), rows=rows)), "auto", oracle := Oracle())
    assert (solution.proved, solution.lower_bound, oracle.calls) == (True, 12 * 12, 0)


def test_cuts_close_an_odd_ring_without_a_tree(linear_first, monkeypatch):
    monkeypatch.setattr(Tree, "_children", None)
    assert solve_part(part_of(ring([100, 101, 102, 103, 104])), "auto", Oracle()).lower_bound == 304


def test_cliques_replace_their_pairs_and_count_excuses():
    weights = dict.fromkeys([A, B, C], 1)
    cliques, rest = covering_cliques(part_of(formula(weights, [[-A, -B], [-B, -C], [-A, -C], [A, B]])))
    assert (cliques.literals.tolist(), cliques.limits.tolist(), rest.tolist()) == ([[A, B, C]], [1], [[A, B]])
    cliques, rest = covering_cliques(part_of(formula(weights, [[-A, -B], [-B, -C, D], [-A, -C, E]])))
    assert (cliques.literals.tolist(), cliques.limits.tolist(), len(rest)) == ([[A, B, C, -E, -D]], [3], 3)


def test_weights_beyond_floats_are_told_apart_without_a_tree(linear_first, monkeypatch):
    monkeypatch.setattr(Tree, "_children", None)
    random = Random(0)
    ranks = [random.randrange(1000) for _ in range(200)]
    solution = solve_part(part_of(ring([10**30 + rank for rank in ranks])), "auto", Oracle())
    assert solution.lower_bound == 100 * 10**30 + min(sum(ranks[::2]), sum(ranks[1::2]))


@pytest.mark.parametrize("seed", range(8))
def test_wrong_duals_cost_time_but_never_change_the_result(linear_first, monkeypatch, seed):
    noise, honest = np.random.default_rng(seed), highs.rounded
    monkeypatch.setattr(highs, "rounded", lambda floats, by: honest(floats * noise.normal(1, 0.4, len(floats)), by))
    wcnf = ring([Random(seed + at).randint(1, 9) for at in range(7)])
    with shortcuts.disabled("crown"):
        assert by_the_solver(wcnf) == by_brute_force(wcnf)


def test_greedy_keeps_the_two_that_outweigh_their_opponent():
    model = greedy_model(part_of(formula({A: 5, B: 4, C: 4}, [[-A, -B], [-A, -C]])))
    assert model[[A, B, C]].tolist() == [False, True, True]


def test_neighbourhoods_improve_a_poor_model(monkeypatch):
    monkeypatch.setattr(neighbourhoods, "FIRST_SIZE", 10)
    part = part_of(ring([1] * 60))
    bounds = Bounds(part)
    bounds.offer(np.arange(62) % 3 == 1)
    before = bounds.upper
    steps = neighbourhoods.by_neighbourhoods(lambda piece, *rest: solve_part(piece, "auto", *rest))(
        part, bounds, Oracle()
    )
    for _ in range(10):
        next(steps)
    assert part.holds(bounds.model)
    assert bounds.upper <= before - 5


def test_an_easy_run_does_not_import_highs():
    script = """
import sys, repairsat
tables = {"t": {"a": [1, 1, 2, 2, 3], "b": [1, 2, 2, 3, 3]}}
repairsat.Problem(repairsat.load(tables), repairsat.Spec(hard=["key t(a)", "key t(b)"])).repair()
sys.exit("highspy" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_later_solve_still_stops_at_the_deadline():
    """It pins that HiGHS reads its limit on iterations while it runs."""
    random = Random(0)
    rows = [(dict.fromkeys(random.sample(range(2, 3000), 3), 1), 1) for _ in range(12_000)]
    programme = Programme(part_of(formula({each: random.randint(1, 999) for each in range(2, 3000)}, rows=rows)))
    simplex = highs.Simplex(programme)
    earlier = simplex.solve(programme.box)
    simplex.slice = 10**9
    with limits.timed(0):
        later = simplex.solve(programme.box)
    assert not later.is_final
    assert later.certificate.bound > 0.9 * earlier.certificate.bound > 0


def test_a_programme_with_a_long_row_starts_from_the_optimum_of_the_presolved_one(monkeypatch):
    """Each of 30 parents has two children, and at most 10 parents stay."""
    monkeypatch.setattr(highs, "_LONG_ROW", 20)
    parents, children = range(2, 32), range(32, 92)
    weights = {each: each for each in (*parents, *children)}
    needs = [[-child, parents[child % 30]] for child in children]
    programme = Programme(part_of(formula(weights, needs, rows=[(dict.fromkeys(parents, 1), 10)])))
    simplex = highs.Simplex(programme)
    simplex.slice = 1
    point = simplex.solve(programme.box)
    families = sorted(parent + sum(-child for child, its in needs if its == parent) for parent in parents)
    assert (point.is_final, programme.least_cost(point.certificate)) == (True, sum(families[:20]))
