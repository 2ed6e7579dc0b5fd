"""What each search promises, and what is left at a deadline."""

from random import Random

import pytest

import repairsat
from repairsat import TimeLimitError, limits
from repairsat.solve.optimise.part import Bounds
from tests.problems import opened, problem, table, write_covers


@pytest.mark.parametrize("largest", [1, 7, 1000, 10**6, 10**30])
@pytest.mark.parametrize("seed", range(4))
def test_the_proof_asks_no_more_than_its_bound(largest, seed):
    random = Random(seed)
    rows = [(at // 2, at, random.randint(1, largest)) for at in range(10)]
    spec = {"hard": ["key r(k)"], "semiring": "natural", "relations": {"r": {"annotation": "n"}}}
    asked = problem({"r": table("k v n", *rows)}, {"search": "proof"}, **spec)
    assert asked.is_certain("r(0, 0)") == (rows[0][2] > rows[1][2])
    stats = asked.stats
    assert stats.sat_calls <= stats.total_weight.bit_length() + 2  # that is ⌈log₂(W + 1)⌉ + 2
    assert [probe.purpose for probe in stats.probes] == ["existence", *["bisection"] * (stats.sat_calls - 2), "answer"]


def test_a_problem_grounds_and_optimises_once(tmp_path):
    asked = opened(write_covers(tmp_path, 3, 20, 60))
    asked.repair()
    spent = {phase: asked.stats.seconds[phase] for phase in ("ground", "solve")}
    assert (60,) in asked.certain_answers("item(x)")
    assert asked.is_possible("SELECT id FROM item", [60])
    assert {phase: asked.stats.seconds[phase] for phase in spent} == spent


@pytest.fixture
def hurry(monkeypatch):
    """The deadline passes when a search reports its bounds for the n-th time."""

    def after(reports):
        left, report = [reports], Bounds.report

        def counted(bounds):
            left[0] -= 1
            report(bounds)

        monkeypatch.setattr(Bounds, "report", counted)
        monkeypatch.setattr(limits, "out_of_time", lambda: left[0] <= 0 and limits.deadline() is not None)

    return after


@pytest.mark.parametrize("search", ["auto", "proof", "core"])
@pytest.mark.parametrize("reports", [1, 3])
def test_at_the_deadline_a_repair_is_valid_and_not_called_optimal(tmp_path, hurry, search, reports):
    spec = write_covers(tmp_path, 2, 30, 120)
    exact = opened(spec)
    least, certain, possible = (
        exact.repair().distance,
        exact.certain_answers("item(x)"),
        exact.possible_answers("item(x)"),
    )
    hurry(reports)
    hurried = opened(spec, search=search, timeout=100, jobs=1)
    repair = hurried.repair(classify=True)
    assert repair.status == "timeout"
    assert repair.lower_bound <= least <= repair.distance == len(repair.changes)
    assert {change.forced for change in repair.changes} == {None}
    assert repairsat.Problem(repair.database, repairsat.Spec.load(spec)).check().consistent
    hurry(reports)
    for answers, wanted in ((hurried.certain_answers, certain), (hurried.possible_answers, possible)):
        hurry(reports)
        found = answers("item(x)")
        assert (found.status, found.distance) == ("timeout", None)
        assert set(found) <= set(wanted) <= {*found, *found.undecided}
        assert search == "proof" or (60,) in found
    hurry(reports)
    with pytest.raises(TimeLimitError):
        hurried.is_certain("item(0)")


def test_the_command_writes_the_best_so_far_and_says_so(tmp_path, hurry, command):
    spec = write_covers(tmp_path, 1, 30, 120)
    hurry(2)
    run = command("repair", spec, "--timeout", 100, "--json", "-o", tmp_path / "aside" / "out")
    assert (run.status, run.json["status"]) == (3, "timeout")
    assert run.json["lower_bound"] < run.json["distance"]
    assert command("check", spec, tmp_path / "aside" / "out").status == 0


@pytest.mark.parametrize("arguments", [["repair"], ["exists"], ["repairs"], ["query", "-q", "item(x)"]])
def test_with_no_time_at_all_nothing_is_claimed(tmp_path, command, arguments):
    run = command(*arguments, write_covers(tmp_path, 1, 10, 20), "--timeout", 0, "--json")
    assert (run.status, run.json["status"]) == (3, "timeout")
    assert not any(run.json.get(key) for key in ("exists", "answers", "changes", "repairs", "complete"))
