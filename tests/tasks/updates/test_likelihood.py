"""update_cost = "likelihood", fill_nulls, and candidates from a cell's own text."""

from decimal import Decimal
from random import Random

import pytest

import repairsat
from tests.problems import problem, table

LIKELY = {"allow": ["update"], "update_cost": "likelihood", "fill_nulls": True}
PLAIN = {"allow": ["update"]}
ZIP_CITY = ["fd r: zip -> city"]
BLANK = table("id zip city", (1, 10115, "Berlin"), (2, 10115, "Berlin"), (3, 10115, None), (4, 80331, None))


def changes(rows, hard, others=None, **spec):
    return problem({"r": rows, **(others or {})}, hard=hard, **LIKELY | spec).repair().changes


def new_cells(rows, hard, others=None, **spec):
    """By the first cell of each changed row, its new values."""
    return {
        each.row[0]: [new for old, new in zip(each.row, each.new_row, strict=True) if old != new]
        for each in changes(rows, hard, others, **spec)
    }


@pytest.mark.parametrize("cost", [1, "likelihood"])
def test_a_null_takes_the_value_of_its_group_only_if_asked(cost):
    assert new_cells(BLANK, ZIP_CITY, update_cost=cost) == {3: ["Berlin"]}
    assert new_cells(BLANK, ZIP_CITY, update_cost=cost, fill_nulls=False) == {}


@pytest.mark.parametrize("cost", [1, "likelihood"])
def test_fillings_follow_a_chain_and_no_row_goes_to_avoid_them(cost):
    rows = table("id zip city state", (1, 1, "Bonn", None), (2, 2, "Bonn", "NW"), (3, 1, None, None))
    spec = {"update_cost": cost, "allow": ["update", "delete"], "relations": {"r": {"cost": 0.5}}}
    assert new_cells(rows, [*ZIP_CITY, "fd r: city -> state"], **spec) == {1: ["NW"], 3: ["Bonn", "NW"]}


def test_queries_and_verify_see_the_filled_table():
    asked = problem({"r": BLANK}, hard=ZIP_CITY, **LIKELY)
    assert asked.certain_answers("r(3, _, city)") == {("Berlin",)}
    assert asked.verify(asked.repair().database).is_repair
    assert not asked.verify(repairsat.load({"r": BLANK})).is_repair


def test_of_two_tied_values_the_one_with_junk_gives_way():
    rows = table("id brewery city state", (1, 7, "Idaho Springs", "CO"), (2, 7, "Idaho Springs CO", None))
    assert new_cells(rows, ["fd r: brewery -> city, state"]) == {2: ["Idaho Springs", "CO"]}


def test_a_placeholder_is_blanked_and_its_cities_stay():
    cities = ["Bonn", "Kiel", "Ulm", "Jena", "Mainz", "Trier"]
    found = changes(table("zip city", *((99999, city) for city in cities)), ZIP_CITY)
    assert len(found) == 5
    assert all(each.new_row == (None, each.row[1]) for each in found)


def test_a_dangling_value_takes_the_parent_that_it_misspells_or_else_null():
    sites = table("id country", *((at, "Bigland") for at in range(8)), (8, "Nordlund"), (9, "Zembla"))
    countries = {"country": {"name": ["Bigland", "Nordland", "Republic of Zem", "Place"]}}
    near, far = changes(sites, ["fk r(country) -> country(name)"], countries)
    assert (near.new_row, far.new_row) == ((8, "Nordland"), (9, None))
    assert near.confidence > 0.9 > far.confidence


@pytest.mark.parametrize("copies", ["merge", "count"])
def test_copies_of_a_row_are_evidence(copies):
    rows = table("zip city note", *[(1, "Bonn", "a")] * 5, (1, "Kiel", "b"), (1, "Kiel", "c"))
    assert {each.new_row[1] for each in changes(rows, ZIP_CITY, copies=copies)} == {"Bonn"}


def test_a_copy_under_a_key_goes_and_does_not_lose_its_key():
    rows = table("id a b", (1, "x", "y"), (1, "x", "y"), (2, "p", "q"))
    (change,) = changes(rows, ["key r(id)"], copies="count", allow=["update", "delete"])
    assert (change.after, change.confidence) == (0, None)


def test_a_dependency_with_a_condition_is_voted_on_within_it():
    rows = table("id zip city live", *((at, 1, "Bonn", 1) for at in range(4)), (4, 1, "Kiel", 1), (5, 1, "Ulm", 0))
    assert new_cells(rows, ["fd r: zip -> city where live = 1"]) == {4: ["Bonn"]}


@pytest.mark.parametrize("cost", [1, "likelihood"])
@pytest.mark.parametrize(
    ("pattern", "right", "written", "meant"),
    [
        ("[A-Z]{3}", "ABC", " ghi", "GHI"),
        ("[A-Z]{3}", "ABC", "JKL (old)", "JKL"),
        ("[0-9]+([.][0-9]+)?", 5, "12.0 oz.", 12),
        ("[0-9]+([.][0-9]+)?", 5, "$1,200.50", Decimal("1200.5")),
        ("[0-9]{10}", 2053258100, "(205) 325-8101", 2053258101),
    ],
)
def test_a_cell_that_breaks_a_pattern_is_rewritten(cost, pattern, right, written, meant):
    rows, rule = table("id v", (1, right), (2, written)), f"check r: regexp_full_match(v, '{pattern}')"
    assert new_cells(rows, [rule], update_cost=cost) == {2: [meant]}


@pytest.mark.parametrize("written", ["1/2", "1,5", "(7)", "A4", "12 of 30", "unknown"])
def test_a_number_is_never_made_from_a_piece_of_one(written):
    rule = "check r: regexp_full_match(v, '[0-9]+')"
    assert new_cells(table("id v", (1, 500), (2, written)), [rule]) == {2: [None]}


def stores(noise):
    """600 rows of 30 stores, of whose cities that share has a typo."""
    random, rows = Random(0), []
    for at in range(600):
        city = f"{'BCDFGH'[at % 30 % 6]}{'aeiou'[at % 30 // 6]}rlington"
        place = random.randrange(2, len(city))
        city = f"{city[:place]}{random.choice('qwxz')}{city[place + 1 :]}" if random.random() < noise else city
        rows.append([at, at % 30, city, "delivered", f"{at % 90} parcels"])
    return rows


def test_a_cell_that_no_rule_sees_is_mended_only_if_it_is_plainly_misspelled():
    rows = stores(0.05)
    rows[1][3], rows[2][3], rows[3][3] = "delivxred", "undelivered", "lost"
    rows[4][4], rows[5][4] = "4x parcels", "91 parcels"
    for at, word in enumerate(
        f"p{'arcels'[:place]}{letter}{'arcels'[place + 1 :]}" for place in range(6) for letter in "qwxz"
    ):
        rows[400 + at][4] = f"{77400 + at} {word}"
    found = changes(table("id zip city status size", *rows), ZIP_CITY)
    unseen = {each.row[0]: each.new_row[3:] for each in found if each.row[3:] != each.new_row[3:]}
    assert unseen == {at: ("delivered", f"{at + 77000 * (at > 1)} parcels") for at in (1, *range(400, 424))}


def test_a_clean_table_with_rare_values_is_left_as_it_is():
    rows = [*stores(0), [600, 31, "Barlingtown", "delivered", "1 parcel"]]
    assert changes(table("id zip city status size", *rows), ZIP_CITY) == ()


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_typos_are_mended_with_confidence(noise):
    rows, truth = stores(noise), stores(0)
    found = changes(table("id zip city status size", *rows), ZIP_CITY)
    assert {each.new_row for each in found} == {tuple(true) for true in truth if true != rows[true[0]]}
    assert sum(each.confidence > 0.9 for each in found) > 0.9 * len(found)


@pytest.mark.parametrize("spec", [LIKELY, PLAIN])
def test_a_table_that_is_all_in_conflict_gets_few_candidates(spec):
    random = Random(0)
    rows = table("a b c", *([random.randrange(width) for width in (20, 500, 500)] for _ in range(300)))
    asked = problem({"r": rows}, hard=["not (r(a, b, c) and r(a, x, y) and b < x and c > y)"], **spec)
    assert asked.repair().status == "ok"
    assert asked.stats.variables < 20 * 300


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"allow": ["delete"]}, "needs updates"),
        ({"minimality": "order"}, "Drop minimality"),
        ({"update_cost": "likely"}, '"likelihood"'),
        ({"update_cost": {"city": 2}}, r"under \[relations.NAME\]"),
    ],
)
def test_settings_that_cannot_work_are_refused(spec, cause):
    with pytest.raises(repairsat.SpecError, match=cause):
        changes(BLANK, ZIP_CITY, **spec)
