"""Medium instances against integer programmes that are written from the tables, and owe nothing to our encoding."""

import copy
from random import Random

import pytest

from benchmarks.everyday import variants
from benchmarks.everyday.models import model, read
from benchmarks.everyday.peer import textbook
from repairsat import SpecError
from tests.problems import opened
from tests.seeds import seeds

MIXES = [
    "matching",
    "matching+cost",
    "fds-noisy+cost",
    "fds-noisy+soft",
    "two-keys+soft",
    "same-as",
    "bookings+cost",
    "capacity",
]


def written(name, rows, seed, folder):
    variants.write(name, rows, seed, folder)
    return folder / "spec.toml"


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", MIXES)
def test_optima_and_certain_rows_agree_with_an_integer_programme(name, seed, tmp_path, request):
    if (seed + MIXES.index(name)) % 2:
        request.getfixturevalue("linear_first")
    random, (data, *modifiers) = Random(seed), name.split("+")
    asked = opened(written(name, random.randint(150, 300), seed, tmp_path), jobs=1)
    programme, rows = model(data, modifiers, tmp_path), read(tmp_path)
    assert asked.repair().distance == (least := programme.solve())
    if data == "same-as":  # its variables are pairs of rows
        return
    columns = [column for column in rows[0] if column != "trust"]
    query = f"t({', '.join(f'x{at}' for at in range(len(columns)))})"
    certain, possible = set(asked.certain_answers(query)), set(asked.possible_answers(query))
    facts = [tuple(row[column] for column in columns) for row in rows]
    for kind in (certain, possible - certain, set(facts) - possible):
        for fact in random.sample(sorted(kind), min(2, len(kind))):
            without, with_it = copy.deepcopy(programme), copy.deepcopy(programme)
            without.at_most(0, [facts.index(fact)])
            with_it.at_most(-1, [], [facts.index(fact)])
            assert (fact in certain, fact in possible) == (without.solve() > least, with_it.solve() == least)


@pytest.mark.parametrize("name", ["salaries", "salaries+cost", "seats+cost"])
def test_optima_agree_with_a_textbook_algorithm(name, tmp_path):
    asked = opened(written(name, 700, 3, tmp_path), jobs=1)
    assert asked.repair().distance == textbook(name.split("+")[0], tmp_path)["distance"]


def test_a_gap_stops_the_search_early_and_says_so(tmp_path, command):
    spec = written("matching+soft", 600, 1, tmp_path)
    run = command("repair", spec, "--gap", "50%", "--json", "--jobs", 1)
    assert (run.status, run.json["status"]) == (0, "within-gap")
    assert run.json["lower_bound"] < run.json["distance"] <= 1.5 * run.json["lower_bound"]


def test_a_gap_leaves_an_easy_proof_alone(tmp_path):
    assert opened(written("key", 100, 1, tmp_path)).repair(gap=0.5).status == "ok"


@pytest.mark.parametrize("gap", ["", "1", "-1%", "five", "nan", True, [1]])
def test_a_gap_that_is_no_share_is_refused(tmp_path, gap):
    with pytest.raises(SpecError, match="gap must be a share"):
        opened(written("key", 20, 1, tmp_path)).repair(gap=gap)


def test_a_gap_is_refused_where_it_has_no_meaning(tmp_path):
    with pytest.raises(SpecError, match="classify"):
        opened(written("key", 20, 1, tmp_path)).repair(gap="1%", classify=True)
    with pytest.raises(SpecError, match="minimality"):
        opened(written("key+order", 20, 1, tmp_path)).repair(gap="1%")
