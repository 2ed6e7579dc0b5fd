"""Any text gives a query or a RepairsatError."""

import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from repairsat.errors import RepairsatError
from repairsat.logic.formula import free_variables
from repairsat.logic.sql import translate
from tests.seeds import scaled, seeds
from tests.sql.generator import SCHEMA

pytestmark = pytest.mark.fuzz

SAMPLES = [
    re.findall(r"'[^']*'|\w+|[<>=!|]+|\S", line)
    for file in sorted((Path(__file__).parent / "fixtures").glob("*.sql"))
    for line in file.read_text(encoding="utf-8").splitlines()
    if line and not line.startswith("--")
]
WORDS = [*sorted({word for sample in SAMPLES for word in sample}), "[", "]", "::", "()", "\n", "\0", "$1", "@", "->"]


def translates(text, as_constraint=False):
    try:
        query = translate(text, SCHEMA, role="constraint" if as_constraint else "query")
    except RepairsatError as error:
        assert "SQL" in str(error)
        assert "sqlglot" not in str(error)
        return False
    free, named = set(free_variables(query.formula)), {*query.outputs, *query.variables}
    assert free >= named if query.ranged else free == named, text
    return True


def mutated(chance):
    words = list(chance.choice(SAMPLES))
    for _ in range(chance.choice([1, 1, 2, 3])):
        donor = chance.choice(SAMPLES)
        start, at = chance.randrange(len(donor)), chance.randrange(len(words) + 1)
        new = chance.choice([[], [chance.choice(WORDS)], donor[start : start + chance.randint(1, 8)]])
        words[at : at + chance.choice([0, 1, 1, 2])] = new
    return " ".join(words)


def test_damaged_queries_give_a_query_or_an_error():
    outcomes = {translates(mutated(random.Random(seed)), seed % 4 == 0) for seed in seeds(2500)}
    assert outcomes == {True, False}


@settings(max_examples=scaled(200), derandomize=True, deadline=None)
@given(st.sampled_from(["", "SELECT ", "WITH "]), st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=12))
def test_any_text_gives_a_query_or_an_error(start, pieces):
    translates(start + " ".join(pieces))
