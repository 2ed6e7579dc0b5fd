"""The least cost and the whole set of best models, against brute force."""

from random import Random

import pytest

from repairsat import shortcuts
from tests.seeds import seeds
from tests.solve.formulas import by_brute_force, by_the_solver, random_formula

pytestmark = pytest.mark.fuzz
BATCHES = seeds(2)
PRESOLVE = ("simplify", "crown", "domination", "twins", "followers", "closed_form", "components")


def agree(batch, off, search="auto", count=25):
    for seed in range(count * batch, count * (batch + 1)):
        wcnf = random_formula(Random(f"{seed} {off} {search}"))
        with shortcuts.disabled(*off):
            assert by_the_solver(wcnf, search) == by_brute_force(wcnf), f"seed {seed}"


@pytest.mark.parametrize("batch", BATCHES)
@pytest.mark.parametrize("off", [(), ("crown",), ("inequalities", "lineups")])
def test_the_presolve_keeps_every_best_model(off, batch):
    agree(batch, off)


@pytest.mark.parametrize("batch", BATCHES)
@pytest.mark.parametrize("search", ["core", "proof"])
def test_the_plain_searches_read_inequalities(search, batch):
    agree(batch, (), search, count=8)


@pytest.mark.parametrize("batch", BATCHES)
@pytest.mark.parametrize("off", [PRESOLVE, (*PRESOLVE, "greedy"), (*PRESOLVE, "cuts", "greedy", "lineups")])
def test_the_linear_programme_alone_finds_every_best_model(linear_first, off, batch):
    agree(batch, off)
