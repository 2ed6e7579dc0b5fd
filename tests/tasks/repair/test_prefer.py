import pytest

import repairsat
from tests.problems import problem, table

VERSIONS = table(
    "id source at", (1, "crm", "2024-01-01"), (1, "web", "2024-03-01"), (2, "web", None), (2, "web", "2020-01-01")
)


def preferring(rows, *criteria, hard=("key t(id)",), **spec):
    return problem({"t": rows}, hard=list(hard), relations={"t": {"prefer": list(criteria)}}, **spec)


@pytest.mark.parametrize("minimality", ["distance", "order"])
@pytest.mark.parametrize(
    ("criteria", "dates"),
    [
        (["at desc"], ["2024-03-01", "2020-01-01"]),
        (["at"], ["2024-01-01", "2020-01-01"]),
        (["source = 'crm' desc", '"at" desc'], ["2024-01-01", "2020-01-01"]),
        (['"at" desc nulls first'], ["2024-03-01", None]),
    ],
)
def test_a_key_keeps_its_best_row(criteria, dates, minimality):
    asked = preferring(VERSIONS, *criteria, minimality=minimality)
    (repair,) = asked.repairs()
    assert ([row[2] for row in repair.database.rows("t")], repair.distance) == (dates, 2)
    assert asked.certain_answers("t(at: x)") == {(date,) for date in dates}


def test_a_majority_still_wins_by_distance_but_not_under_order():
    rows = table("id zip city at", (1, 1, "Oslo", 1), (2, 1, "Oslo", 2), (3, 1, "Olso", 3))
    for minimality, cities in (("distance", [("Oslo",)]), ("order", [("Olso",)])):
        asked = preferring(rows, "at desc", hard=["fd t: zip -> city"], minimality=minimality)
        assert asked.certain_answers("t(city: c)") == cities


def test_an_update_overwrites_the_row_of_lower_rank():
    rows = table("id zip city source", (1, 1, "Olso", "web"), (2, 1, "Oslo", "crm"))
    settings = {"t": {"prefer": ["source = 'crm' desc"], "update_columns": ["city"]}}
    asked = problem({"t": rows}, hard=["fd t: zip -> city"], allow=["update"], relations=settings)
    assert asked.certain_answers("t(city: c)") == asked.possible_answers("t(city: c)") == [("Oslo",)]


@pytest.mark.parametrize("cells", [["2024-01-01", "unknown", "2024-02-01"], [9, "unknown", 10]])
def test_junk_is_not_the_latest(cells):
    asked = preferring(table("id at", *((1, cell) for cell in cells)), "at desc")
    assert asked.repair().database.rows("t") == [(1, cells[2])]
    assert any("'unknown'. They rank last" in warning for warning in asked.warnings)


@pytest.mark.parametrize("minimality", ["distance", "order"])
def test_verify_and_explain_know_the_ranks(minimality):
    asked = preferring(VERSIONS, "at desc", minimality=minimality)
    older = repairsat.load({"t": table("id source at", (1, "crm", "2024-01-01"), (2, "web", "2020-01-01"))})
    assert not asked.verify(older) and "`prefer`" in asked.verify(older).reason
    explained = asked.explain_row("t", (1, "crm", "2024-01-01"))
    assert (explained.changed_by, explained.outranked) == ("every", True)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"allow": ["insert", "delete"]}, "t allows 'insert'"),
        ({"hard": ["fk t(id) -> t(source)"]}, "is none"),
        ({"never_lose": ["t(id: x)"]}, "soft constraints or queries"),
    ],
)
def test_under_order_it_needs_denials(spec, cause):
    with pytest.raises(repairsat.SpecError, match=cause):
        preferring(VERSIONS, "at desc", minimality="order", **spec)


@pytest.mark.parametrize(
    ("criterion", "cause"), [("att desc", "no column 'att'"), ("id limit 1", "expression on one row")]
)
def test_a_wrong_criterion_is_named(criterion, cause):
    with pytest.raises(repairsat.SpecError, match=f"prefer.*{cause}"):
        preferring(VERSIONS, criterion)


def test_a_date_as_a_cost_points_to_prefer():
    with pytest.raises(repairsat.DataError, match=r'prefer = \["at desc"\]'):
        problem({"t": VERSIONS}, hard=["key t(id)"], relations={"t": {"cost": "at"}}).repair()
