"""Warnings that a rule is probably false, or a value a placeholder."""

import pytest

from tests.problems import problem, table

RULE = "fd r: k -> v"


def doubts(rows, task="check", rule=RULE):
    asked = problem({"r": table("id k v", *((at, *row) for at, row in enumerate(rows)))}, hard=[rule], allow=["update"])
    getattr(asked, task)()
    return asked.warnings


@pytest.mark.parametrize("task", ["check", "repair"])
def test_two_large_camps_put_the_rule_in_doubt(task):
    (warning,) = doubts([("Summit", 1)] * 4 + [("Summit", 2)] * 3, task)
    assert f"{RULE!r} is probably false" in warning
    assert "k = 'Summit' include 4 with v = 1 and 3 with v = 2" in warning


def test_a_group_with_no_majority_is_a_placeholder():
    (warning,) = doubts([(99999, city) for city in ("Bonn", "Kiel", "Ulm", "Jena", "Mainz", "Trier")])
    assert "k = 99999 looks like a placeholder" in warning


def test_a_rule_that_holds_no_better_than_chance_is_false():
    (warning,) = doubts([(at % 20, at) for at in range(100)])
    assert "few of the rows that it compares agree" in warning


def test_a_rule_that_is_broken_in_pairs_leaves_a_repair_guessing():
    (warning,) = doubts([(at // 2, at // 2 + 100 * (at % 8 == 0)) for at in range(80)])
    assert "a repair must guess" in warning


def test_any_rule_on_two_rows_that_most_rows_break_is_false():
    (warning,) = doubts(
        [(at, at * 7 % 30) for at in range(30)], rule="not (r(_, a, p) and r(_, b, q) and a < b and p > q)"
    )
    assert "of 30 rows break it" in warning


def test_scattered_errors_and_a_repeated_typo_raise_no_doubt():
    assert doubts([(at % 10, at % 10 + at * (at % 13 == 0)) for at in range(200)]) == ()
    assert doubts([(1, "Berlin")] * 6 + [(1, "Berlni")] * 3) == ()
