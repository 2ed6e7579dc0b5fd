"""For each step, the smallest formula on which it must fire, and what it must settle there."""

import numpy as np
import pytest

from repairsat import shortcuts
from repairsat.solve.presolve.guards import drop_needless_guards
from repairsat.solve.presolve.pipeline import presolve
from repairsat.solve.presolve.residual import Residual
from tests.problems import problem, table
from tests.solve.formulas import by_brute_force, by_the_solver, formula, optima_of

A, B, C, D, E = range(2, 7)


def settled(wcnf, *off):
    """By step: the literals made true, each merged literal with its leader, and what was paid."""
    with shortcuts.disabled(*off):
        steps = presolve(wcnf).steps
        assert by_the_solver(wcnf) == by_brute_force(wcnf)
    merges = [dict(zip(step.merged.tolist(), step.leaders.tolist(), strict=True)) for step in steps]
    return {step.name: (set(step.true.tolist()), merged, step.paid) for step, merged in zip(steps, merges, strict=True)}


def singles(*literals):
    return [[each] for each in literals]


def test_simplify_follows_units_and_keeps_what_is_harmless():
    steps = settled(formula({A: 5, B: 1, C: 1, D: 1}, clauses=[[B], [-B, -A], [-A, -C]]))
    assert steps == {"idle": ({D}, {}, 0), "forced": ({B, -A}, {}, 5), "harmless": ({C}, {}, 0)}


def test_crown_drops_a_row_that_two_others_outvote():
    assert settled(formula({A: 1, B: 1, C: 1}, groups=[[[A], [B, C]]]))["outvoted"] == ({-A}, {}, 1)


def test_twins_share_a_literal():
    steps = settled(formula({A: 1, B: 1, C: 2}, groups=[[[A, B], [C]]]))
    assert steps["twins"] == (set(), {B: A}, 0)


def test_closed_form_keeps_one_of_the_heaviest_in_a_lone_group():
    wcnf = formula({A: 10**20 + 1, B: 10**20, C: 10**20 + 1}, groups=[singles(A, B, C)])
    assert settled(wcnf)["lone groups"] == ({-B}, {}, 2 * 10**20 + 1)
    assert (presolve(wcnf).choices.tolist(), presolve(wcnf).components.parts) == ([[A, C]], [])


def test_followers_join_their_parent():
    steps = settled(formula({A: 1, B: 1, C: 2}, clauses=[[-A, B]], groups=[singles(B, C)]), "crown")
    assert steps["followers"] == (set(), {A: B}, 0)


def test_followers_join_the_absence_of_a_heavy_opponent():
    steps = settled(formula({A: 100, B: 1, C: 1, D: 1}, clauses=[[-A, -B], [-A, -C], [-A, -D]]))
    assert steps["followers"] == (set(), dict.fromkeys([B, C, D], -A), 3)


def test_domination_fills_a_cap_with_the_heaviest():
    steps = settled(formula({A: 5, B: 3, C: 3, D: 3, E: 1}, rows=[(dict.fromkeys([A, B, C, D, E], 1), 2)]))
    assert (steps["domination"], steps["tied caps"]) == (({A, -E}, {}, 1), (set(), {}, 6))


def test_a_cap_loses_a_guard_that_every_counted_literal_implies():
    weights, cap = {A: 3, B: 2, C: 1}, ({A: 1, B: 1, C: 1, D: 2}, 3)
    for clauses, terms in (([[-A, E], [-B, E], [-C, E], [-E, D]], 3), ([[-A, D], [-B, D]], 4)):
        wcnf = formula(weights, clauses, [cap])
        drop_needless_guards(residual := Residual(wcnf))
        assert len(residual.inequalities.amounts) == terms
        assert by_the_solver(wcnf) == by_brute_force(wcnf)


def test_lineups_drop_the_reading_that_no_longest_rise_passes():
    readings = {A: 1, B: 5, C: 2, D: 3}
    wcnf = formula(dict.fromkeys(readings, 1), lineup=[(each, value, value) for each, value in readings.items()])
    assert settled(wcnf, "crown")["chains"] == ({-B}, {}, 1)


def test_lineups_give_cliques_where_other_rules_meet_them():
    wcnf = formula(dict.fromkeys([A, B, C, D], 1), [[A, D]], lineup=[(A, 0, 4), (B, 1, 4), (C, 2, 6), (D, 5, 7)])
    with shortcuts.disabled("crown", "simplify", "followers"):
        (part,) = presolve(wcnf).components.parts
    assert (part.inequalities.literals.tolist(), part.inequalities.limits.tolist()) == ([[A, B, C]], [1])


def test_components_are_apart_and_equal_components_share_a_part():
    triangles = [[at, at + 1, at + 2] for at in (2, 5, 8)]
    clauses = [[-one, -other] for each in triangles for one in each for other in each if one < other]
    components = presolve(formula(dict.fromkeys(range(2, 8), 1) | {8: 2, 9: 2, 10: 2}, clauses)).components
    assert (components.variables.tolist(), sorted(components.copies)) == (triangles, [1, 2])


def test_inequalities_keep_a_count_out_of_the_clauses():
    tickets = {"t": table("ticket event", *((at, 0) for at in range(300)))}
    asked = problem(tickets, hard=["forall e: exists<=200 x: t(x, e)"])
    assert (asked.repair().distance, asked.stats.sat_calls) == (100, 0)
    assert asked.stats.clauses < 310


def test_crown_is_not_misled_by_weights_that_floats_cannot_add_up():
    """Three items exclude each other, and the heaviest must stay. Beside them, running sums pass 2⁵³."""
    light = np.arange(6, 40_006)
    pairs = [(A, B), (A, C), (B, C), *((D, each) for each in light), *zip(light, light + len(light), strict=True)]
    weights = {A: 3, B: 2, C: 2, D: 10**12} | dict.fromkeys(light.tolist(), 1) | dict.fromkeys(light + len(light), 2)
    optima = optima_of(formula(weights, pairs=[*pairs[3:], *pairs[:3]]))
    assert (optima.lower_bound, optima.found[[A, B, C]].tolist()) == (40_004, [True, False, False])


@pytest.mark.parametrize("search", ["auto", "core"])
def test_the_lower_bound_owes_nothing_to_the_model(monkeypatch, search):
    """A wrong model must show as a difference from the bound."""
    monkeypatch.setattr("repairsat.solve.optima._first_model", lambda *given: np.arange(given[-1] + 1) == 1)
    wcnf = formula({A: 1, B: 1, C: 1}, clauses=[[-A, -B], [-B, -C], [-A, -C]])
    optima = optima_of(wcnf, search)
    assert (optima.lower_bound, wcnf.costs.total(optima.found)) == (2, 3)


def test_weights_widen_where_int64_would_wrap_round():
    wcnf = formula({A: 2**40, B: 2**40}, groups=[singles(A, B)])
    assert (wcnf.costs.weights * 2**40).tolist() == (Residual(wcnf).gain[[A, B]] * 2**40).tolist() == [2**80] * 2
