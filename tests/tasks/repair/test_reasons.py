"""Which rule each change is put down to."""

import pandas as pd
import pytest

import repairsat

RULES = ["key people(id)", "fd people: zip -> city"]


def changes_by_rule(rows, rules):
    people = pd.DataFrame(rows, columns=["id", "zip", "city"])
    spec = repairsat.Spec(hard=rules, relations={"people": {"allow": ["update"], "update_columns": ["city"]}})
    repair = repairsat.Problem(repairsat.load({"people": people}), spec).repair()
    assert {each.rule for reasons in repair.reasons() for each in reasons} == {each.rule for each in repair.by_rule}
    return {each.rule: each.changes for each in repair.by_rule}


@pytest.mark.parametrize("key", ["key people(id)", "key people(id, zip)", "fd people: id -> city"])
def test_a_corrected_row_does_not_clash_with_its_own_new_form(key):
    rows = [(1, 10115, "Berlin"), (2, 10115, "Berlin"), (3, 10115, "Berlni")]
    assert changes_by_rule(rows, [key, RULES[1]]) == {RULES[1]: 1}


def test_a_row_that_is_corrected_into_another_did_break_the_key():
    rows = [(1, 10115, "Berlin"), (3, 10115, "Berlin"), (3, 10115, "Berlni")]
    assert changes_by_rule(rows, RULES) == dict.fromkeys(RULES, 1)
