"""A failing seed runs again with `python -m tests.differential.long --only SEED`."""

from collections import Counter
from random import Random

import pytest

import repairsat
from repairsat import shortcuts
from tests.differential import compare, medium
from tests.differential.small import small_case
from tests.problems import problem, table
from tests.seeds import seeds

SMALL_SEEDS = range(10**8, 10**8 + 108)  # `make fuzz` adds to these by the long run, whose seeds start at 0


@pytest.mark.parametrize("seed", SMALL_SEEDS)
def test_small_cases_agree_with_the_reference(seed):
    failure = compare.failure(seed, share=0.4)
    assert failure is None, failure


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(12))
def test_no_shortcut_changes_a_result_on_medium_cases(seed):
    failure = medium.failure(seed, switches=2)
    assert failure is None, failure


def test_small_cases_cover_every_kind_of_outcome():
    seen = Counter()
    for seed in SMALL_SEEDS:
        case, reference = small_case(seed)
        changes = {change for repair in reference.repairs for change in repair}
        certain, possible = reference.answers(case.queries[0])
        seen.update(
            {
                "no repair": not reference.repairs,
                "tie": len(reference.repairs) > 1,
                "deletion": any(change.after == 0 for change in changes),
                "insertion": any(change.before == 0 for change in changes),
                "update": any(change.new_row for change in changes),
                "part of an annotation": any(0 < change.after < change.before for change in changes),
                "uncertain answer": bool(possible - certain),
            }
        )
    assert min(seen.values()) >= 3, seen
    assert seen["no repair"] < len(SMALL_SEEDS) / 5


@pytest.mark.parametrize(
    ("method", "fault", "words"),
    [
        ("repair", lambda _: 1 / 0, "ZeroDivisionError"),
        ("certain_answers", repairsat.Problem.possible_answers, "\npossible_answers "),  # shown by its own name
    ],
)
def test_the_least_that_is_compared_notices_a_planted_fault(method, fault, words, monkeypatch):
    monkeypatch.setattr(repairsat.Problem, method, fault)
    failures = (compare.failure(seed, share=0, permuted_share=0) for seed in SMALL_SEEDS)
    assert words in next(filter(None, failures))


def test_a_seed_always_gives_the_same_case():
    assert small_case(5)[0] == small_case(5)[0] != small_case(6)[0]


def _stock(seed, factor=1):
    """Quantities under rules, with a total that must stay."""
    random = Random(seed)
    rows = [
        (random.randrange(5), random.choice("pq"), random.choice("vw"), factor * random.randint(1, 9)) for _ in range(5)
    ]
    spec = {
        "semiring": "natural",
        "allow": ["insert", "delete"],
        "relations": {"r": {"annotation": "n", "cost": random.choice([1, 3])}},
        "hard": random.sample(["key r(k)", "fd r: p -> w", "check r: k != 0", "exists k, w: r(k, 'p', w)"], 2),
        "never_lose": [random.choice(["r(_, p, _)", "r(_, _, _)", "r(_, p, w)", "r(_, p, 'v')"])],
        **random.choice([{}, {}, {"max_annotation": 10 * factor}]),
    }
    spec["never_lose"] += ["not r(k, p, w)"] * random.randint(0, 1)
    return problem({"r": table("k p w n", *rows)}, **spec)


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(20))
def test_kept_totals_give_the_same_results_with_and_without_their_shortcuts(seed):
    def results(*off):
        with shortcuts.disabled(*off):
            asked = _stock(seed)
            return asked.has_repair() and (asked.repair().distance, set(asked.possible_answers("r(k, p, _)")))

    assert results() == results("totals") == results("totals", "relaxation")


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(10))
def test_larger_quantities_have_a_distance_larger_by_their_factor(seed):
    """No search can list the parts of an annotation of 10^20. But the optimum scales with the quantities, except that
    a row which must merely exist still needs only one unit."""
    factor = Random(seed).choice([2**59, 10**19 + 1])
    small, large = _stock(seed), _stock(seed, factor)
    assert small.has_repair() == large.has_repair()
    if small.has_repair():
        assert large.repair().distance <= factor * small.repair().distance <= large.repair().distance + 3 * factor
