"""The reference is held against cases that another exhaustive search solved, and against small worked figures."""

import json
from decimal import Decimal

import pytest

from tests.reference.brute_force import Reference
from tests.reference.case import Case
from tests.reference.choices import Outcome


@pytest.mark.parametrize("suite", ["core", "semiring", "paper"])
def test_agrees_with_the_conformance_cases(shared, suite):
    lines = (shared / "cases" / f"{suite}.jsonl").read_text(encoding="utf-8").splitlines()
    assert lines
    for wanted in (json.loads(line, parse_float=Decimal) for line in lines):
        reference, name = Reference(Case.from_files(wanted["files"])), wanted["name"]
        assert reference.check() == (wanted["consistent"], wanted["measure"]), name
        repairs = {
            frozenset(Outcome(relation, tuple(row), *annotations) for relation, row, *annotations in changes)
            for changes in wanted["repairs"]
        }
        assert set(reference.repairs) == repairs, name
        if wanted["distance"] is not None:
            assert set(reference.repairs.values()) == {wanted["distance"]}, name
        for query in wanted["queries"]:
            assert reference.evaluate(query["query"]) == {tuple(row): value for row, value in query["values"]}, name
            if repairs:
                answers = tuple(set(map(tuple, query[mode])) for mode in ("certain", "possible"))
                assert reference.answers(query["query"]) == answers, name


def solved(spec, **tables):
    return Reference(Case.from_files({"spec.toml": spec} | {f"{name}.csv": text for name, text in tables.items()}))


@pytest.mark.parametrize(
    ("constraint", "measure"),
    [
        ("key R(a)", 2 * (2 * 3 + 2 * 5 + 3 * 5)),
        ("fd R: a -> b", 2 * 3 * 5),
        ("fk R(b) -> R(a)", 3 + 5 + 7 + 11),
        ("not null R(a, b)", 2 + 7 + 11),
        ("check R: a + b > 3", 3),
        ("check R: not (a = 1 or b = 2)", 2 + 3 + 5 + 7),
    ],
)
def test_shorthands_read_null_as_sql_does(constraint, measure):
    spec = f"""
        semiring = "natural"
        measure = "value"
        allow = []
        relations.R.annotation = "n"
        constraints.soft = ["{constraint}"]
    """
    assert solved(spec, R="a,b,n\n1,,2\n1,2,3\n1,3,5\n,2,7\n,3,11\n").check() == (True, measure)


def test_ranges_follow_links_constants_padding_and_fresh():
    spec = """
        fresh = ["new"]
        relations.S.pad_with_null = true
        constraints.hard = ["R(x, _) and x = y -> S(y, _) or y = 7", "exists x: R(_, x) and x != 8"]
    """
    framework = solved(spec, R="a,b\n1,2\n", S="a,b\n3,4\n", T="a\n").framework
    assert set(framework.range("R", "a")) == set(framework.range("S", "a")) == {1, 3, 7, "new"}
    assert set(framework.range("R", "b")) == {2, "new"}
    assert framework.range("S", "b") == [None]
    assert set(framework.range("T", "a")) == {1, 2, 3, 4, 7, 8, "new", None}


def test_rows_that_an_update_makes_equal_are_one_fact():
    spec = """
        allow = ["update", "delete"]
        relations.R = { update_columns = ["b"], range = { b = ["x"] } }
        constraints.hard = ["key R(a)"]
    """
    assert solved(spec, R="a,b\n1,x\n1,y\n").repairs == {frozenset([Outcome("R", (1, "y"), 1, 1, (1, "x"))]): 1}
