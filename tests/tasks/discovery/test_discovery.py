"""init --discover."""

import csv
import tomllib
from random import Random

import pytest

import repairsat
from tests.io.helpers import sqlite_file
from tests.problems import opened

CITIES = [f"{head}{tail}" for head in ("Ash", "Bel", "Cran", "Dun") for tail in ("ford", "wick", "minster")]


@pytest.fixture
def discovered(tmp_path):
    def run(**tables):
        for name, columns in tables.items():
            with (tmp_path / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
        text = repairsat.starter_spec(tmp_path, discover=True, out=tmp_path / "spec.toml")
        return tomllib.loads(text)["constraints"]["hard"], text, opened(tmp_path / "spec.toml")

    return run


def test_a_dependency_with_typos_is_active_and_repairs_them(discovered):
    zips = [at % 24 for at in range(240)]
    cities = [CITIES[zip_code // 2] + "x" * (at % 31 == 0) for at, zip_code in enumerate(zips)]
    active, text, asked = discovered(t={"zip": zips, "city": cities, "n": Random(0).choices(range(5), k=240)})
    assert active == ["fd t: zip -> city"]
    assert '"fd t: zip -> city",  # support 240, violations 8' in text
    assert {each.new_row[1] + "x" == each.row[1] for each in asked.repair().changes} == {True}


def test_a_dependency_whose_exceptions_agree_is_commented_out(discovered):
    names = [at % 30 for at in range(300)]
    cities = [CITIES[11 if name == 0 and at < 120 else name % 10] for at, name in enumerate(names)]
    active, text, _ = discovered(t={"name": names, "city": cities})
    assert active == []
    assert '# "fd t: name -> city",  # support 300, violations 4; the exceptions agree' in text


def test_a_left_side_of_two_columns_is_found(discovered):
    random = Random(0)
    pairs = [(random.randrange(5), random.randrange(4)) for _ in range(200)]
    rates = [(3 * a + b * b + a * b) % 7 for a, b in pairs]
    active, _, _ = discovered(t={"a": [a for a, _ in pairs], "b": [b for _, b in pairs], "rate": rates})
    assert "fd t: b, a -> rate" in active


def test_numbers_that_differ_by_chance_are_no_key(discovered):
    active, text, _ = discovered(games={"n": range(50), "attendance": Random(0).sample(range(80_000), 50)})
    assert active == ["key games(n)", "not null games(n)"]
    assert "key games(attendance)" not in text


def test_a_foreign_key_needs_a_telling_name_or_telling_values(discovered):
    orders = {
        "customer_id": [at % 30 for at in range(59)] + [77],
        "quantity": [at % 7 for at in range(60)],
        "place": [CITIES[at % 11] for at in range(60)],
    }
    active, _, asked = discovered(customers={"id": range(30)}, cities={"name": CITIES}, orders=orders)
    assert [rule for rule in active if rule.startswith("fk")] == [
        "fk orders(customer_id) -> customers(id)",
        "fk orders(place) -> cities(name)",
    ]
    assert [each.new_row[0] for each in asked.repair().changes] == [None]


def test_a_copied_column_beside_a_reference_is_no_foreign_key(discovered):
    orders = {"customer_id": [at % 12 for at in range(36)], "billing_city": CITIES * 3, "city": CITIES * 3}
    active, _, _ = discovered(customers={"id": range(12), "city": CITIES}, orders=orders)
    assert [rule for rule in active if rule.startswith("fk")] == ["fk orders(customer_id) -> customers(id)"]


def test_a_word_for_null_under_a_foreign_key_is_declared(discovered):
    orders = {"customer_id": [at % 30 if at % 5 else "N/A" for at in range(60)]}
    active, text, asked = discovered(customers={"id": range(30)}, orders=orders)
    assert "fk orders(customer_id) -> customers(id)" in active
    assert tomllib.loads(text)["relations"]["orders"]["nulls"] == ["N/A"]
    assert asked.repair().changes == ()


def discovered_in_sqlite(folder, columns, rows):
    inserts = "".join(f"INSERT INTO t VALUES {row};" for row in rows)
    path = sqlite_file(folder / "t.db", f"BEGIN; CREATE TABLE t ({columns}); {inserts} COMMIT")
    repairsat.starter_spec(path, discover=True, out=folder / "spec.toml")
    return opened(folder / "spec.toml")


def test_the_empty_texts_of_an_imported_table_are_filled(tmp_path):
    rows = [(f"Z{at % 24:03}", CITIES[at % 24 // 2] * (at % 31 != 0)) for at in range(240)]
    repaired = discovered_in_sqlite(tmp_path, "zip TEXT, city TEXT", rows).repair().database
    assert repaired.rows("t") == [(f"Z{at % 24:03}", CITIES[at % 24 // 2]) for at in range(240)]


@pytest.mark.parametrize("word", ["", "N/A"])
def test_a_word_in_a_column_that_forbids_null_stays_a_value(tmp_path, word):
    rows = [(f"Z{at % 24:03}", [word, *CITIES][at % 24 // 2], word) for at in range(240)]
    assert discovered_in_sqlite(tmp_path, "zip TEXT, city TEXT, note TEXT NOT NULL", rows).repair().changes == ()


def test_one_unit_in_several_spellings_is_dropped(discovered):
    sizes = [f"{10 + at % 7}{['.0 oz', ' ounce', ' OZ.'][at % 3]}" for at in range(60)]
    _, _, asked = discovered(t={"id": range(60), "size": sizes})
    assert [str(row[1]) for row in asked.repair().database.rows("t")] == [str(10 + at % 7) for at in range(60)]


@pytest.mark.parametrize(
    "cells",
    [
        [f"{1 + at % 9} kg" if at % 2 else f"{100 + at} g" for at in range(60)],
        [f"{at}A" if at % 6 == 0 else at for at in range(60)],
        [f"AB-{10_000 + at}" + "-1234" * (at % 20 == 0) for at in range(60)],
    ],
)
def test_a_format_that_would_lose_meaning_is_commented_out(discovered, cells):
    _, text, asked = discovered(t={"id": range(60), "v": cells})
    assert '# "check t: regexp_full_match(v' in text
    assert asked.repair().changes == ()


def test_empty_tables_and_odd_names_give_a_spec_that_loads(discovered):
    codes = [f"it's [{at}]" for at in range(30)]
    _, text, asked = discovered(none={"a": []}, odd={"order": codes, 'a "b"': [None] * 30, "c d": range(30)})
    assert "Not translated" not in text
    assert asked.check().consistent
