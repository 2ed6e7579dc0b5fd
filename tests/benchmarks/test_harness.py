import json
import shlex
import sys
import time

import psutil
import pytest
from click.testing import CliRunner

import repairsat
from benchmarks.__main__ import main
from benchmarks.cases import Case, Dataset, Peer, Suite, command
from benchmarks.process import run_process
from benchmarks.reductions.databases import ColouringLav
from benchmarks.reductions.dimacs import Graph
from benchmarks.suites import SUITES
from benchmarks.suites.reductions import PROVED, call_bound


@pytest.fixture
def harness(tmp_path):
    """Runs the command line. Returns its result and the records of every suite."""

    def run(*arguments):
        folders = ["--out", tmp_path / "out", "--cache", tmp_path / "cache", "--data", tmp_path / "absent"]
        result = CliRunner().invoke(main, [*arguments, *map(str, folders)], catch_exceptions=False)
        saved = sorted((tmp_path / "out").glob("*.json"))
        return result, [record for path in saved for record in json.loads(path.read_text())["records"]]

    return run


def test_the_reductions_agree_with_direct_solutions(harness):
    result, records = harness("agreement", "--quick")
    assert result.exit_code == 0, result.output
    assert len(records) == 4
    for tally in (record["figures"] for record in records):
        assert min(tally["positive"], tally["negative"], tally["witnesses"]) >= 2
        assert tally["unfinished"] == 0


@pytest.mark.parametrize(
    ("suite", "only"),
    [
        ("reductions", "lav-wheel"),
        ("reductions", "gav-planted"),
        ("reductions", "one-in-three-odd"),
        ("reductions", "equality-unequal"),
        ("workloads", "1-path"),
        ("workloads", "3-tax"),
        ("workloads", "4-chain-query"),
    ],
)
def test_whole_processes_agree_with_their_peers(harness, suite, only):
    result, [record] = harness(suite, "--quick", "--only", only)
    assert {side["status"] for side in (record, *record["peers"].values())} == {"ok"}, result.output
    assert "clingo" in record["peers"]
    assert record["stats"].keys() >= {"variables", "clauses", "sat_calls", "seconds"}


@pytest.mark.parametrize("family", PROVED, ids=lambda family: family.reduction.name)
@pytest.mark.parametrize("seed", range(2))
def test_the_proof_search_keeps_to_its_bound(family, seed, tmp_path):
    instance = family.instance(6, seed)
    instance.write(tmp_path)
    problem = repairsat.Problem(repairsat.load(tmp_path), repairsat.Spec.load(tmp_path / "spec.toml"), search="proof")
    assert problem.is_certain(instance.query) != instance.is_positive()
    assert 2 <= problem.stats.sat_calls <= call_bound(problem.stats.total_weight)


def test_the_bound_is_the_ceiling_of_the_logarithm_plus_two():
    assert [call_bound(weight) for weight in (0, 1, 3, 4, 7, 8)] == [2, 3, 4, 5, 5, 6]


def test_a_disagreement_with_a_peer_fails_the_run(harness, monkeypatch):
    liar = Peer("liar", lambda folder: ["/bin/echo", "no"], lambda stdout: {"exists": False})
    edge = Dataset("edge", ColouringLav(Graph(((1, 2),))).write)
    case = Case("edge", 2, edge, command("exists"), lambda result: None, [liar])
    monkeypatch.setitem(SUITES, "limits", Suite(30, lambda selection: [case]))
    result, [record] = harness("limits", "--quick")
    assert (result.exit_code, record["status"]) == (1, "wrong")
    assert "against liar" in record["message"]


def test_a_time_out_is_recorded_and_larger_sizes_are_skipped(harness):
    result, records = harness("reductions", "--only", "lav-planted", "--limit", "0.001")
    assert result.exit_code == 0
    assert [record["status"] for record in records] == ["timeout", "skipped", "skipped"]
    assert [record["peers"]["clingo"]["status"] for record in records] == ["timeout", "skipped", "skipped"]


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_time_out_kills_the_workers_too(tmp_path):
    pid_file = tmp_path / "pid"
    run = run_process(["/bin/sh", "-c", f"sleep 600 & echo $! > {shlex.quote(str(pid_file))}; wait"], limit=1)
    assert run.exit_status is None
    worker, deadline = int(pid_file.read_text()), time.monotonic() + 10
    while is_alive(worker) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not is_alive(worker)


def test_peak_memory_is_the_commands_own():
    small, large = (run_process([sys.executable, "-S", "-c", f"b'x' * {size}"], 30) for size in (1, 10**8))
    assert small.peak_bytes < 3 * 10**7 < 10**8 < large.peak_bytes


def test_the_driver_is_the_command_and_its_children_only():
    grandchild = f"{shlex.quote(sys.executable)} -S -c 'import time; x = b\"x\" * 10**8; time.sleep(0.5)'; :"
    run = run_process(["/bin/sh", "-c", f"/bin/sh -c {shlex.quote(grandchild)}; :"], 30)
    assert 0 < run.driver_bytes < 3 * 10**7 < 10**8 < run.peak_bytes


def test_the_warehouse_has_the_distance_that_it_claims(harness):
    result, [record] = harness("warehouse", "--quick", "--only", "duckdb")
    assert (record["status"], record["peers"]["DuckDB"]["status"]) == ("ok", "ok"), result.output
    assert record["figures"] == {"distance": 13}


def test_missing_public_data_is_named(harness):
    result, records = harness("graphs")
    assert (result.exit_code, records) == (0, [])
    assert "'graphs' was not found" in result.stderr


def test_a_dimacs_file_is_written_out_for_the_command_line(harness, tmp_path):
    (tmp_path / "path.col").write_text("p edge 3 2\ne 1 2\ne 3 2\n")
    result, _ = harness("write", "reductions", "--file", str(tmp_path / "path.col"), "--only", "gav")
    [folder] = (tmp_path / "out").iterdir()
    assert shlex.split(result.stdout)[:3] == ["repairsat", "exists", str(folder / "spec.toml")]
    assert (folder / "E.csv").read_text() == "source,target\nv1,v2\nv2,v3\n"


def test_a_bad_dimacs_file_is_one_message(harness, tmp_path):
    (tmp_path / "bad.col").write_text("p edge 3 1\ne 1 4\n")
    result, _ = harness("write", "reductions", "--file", str(tmp_path / "bad.col"))
    assert result.exit_code == 2
    assert "bad.col, line 2" in result.stderr
