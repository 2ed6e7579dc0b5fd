import shutil

import pytest
from click.testing import CliRunner

from benchmarks import pages, results
from benchmarks.__main__ import main
from benchmarks.cases import ROOT, Batch, Suite
from benchmarks.columns import COLUMNS
from benchmarks.suites import SUITES


def side(seconds):
    return {"status": "timeout" if seconds == 40 else "ok", "seconds": seconds, "peak_bytes": 5 * 10**7}


def record(seconds, family="1-path", size=10**4, **peers):
    sides = {name: side(spent) for name, spent in peers.items()}
    return {"family": family, "size": size, "peers": sides, "figures": {}, **side(seconds)}


@pytest.mark.parametrize(
    ("records", "cells"),
    [
        ([record(0.5, clingo=0.1, DuckDB=0.3)], ["0.50 s", "clingo: 0.10 s", "5.0× slower"]),
        ([record(2.0, clingo=40)], ["2.0 s", "clingo: over 40 s", "over 20× faster"]),
        ([record(40, clingo=10.0)], ["over 40 s", "clingo: 10 s", "over 4.0× slower"]),
        ([record(40, clingo=40)], ["over 40 s", "clingo: over 40 s", ""]),
        ([record(1.0, clingo=1.01)], ["1.0 s", "clingo: 1.0 s", "as fast"]),
        ([record(1.0, clingo=2.0) | {"status": "wrong"}], ["wrong", "clingo: 2.0 s", ""]),
        (
            [record(1.0, DuckDB=2.0), record(40, "q2", DuckDB=1.0), record(9.0, DuckDB=3.0)],
            ["1.0 s to 9.0 s; q2 over 40 s", "DuckDB: 1.0 s to 3.0 s", "2.0× faster to 3.0× slower"],
        ),
    ],
)
def test_losses_and_time_outs_are_shown_as_such(records, cells):
    assert [COLUMNS[name](records) for name in ("Time", "Peer", "repairsat is")] == cells


def test_the_report_leaves_no_figure_of_another_run(tmp_path):
    (tmp_path / "docs").mkdir()
    for page in pages.PAGES:
        shutil.copy(ROOT / page, tmp_path / page)
    results.save(tmp_path, "workloads", {"environment": results.environment(), "records": [record(0.5, clingo=0.1)]})
    CliRunner().invoke(main, ["report", "--results", str(tmp_path), "--root", str(tmp_path)], catch_exceptions=False)
    lines = [line for page in pages.PAGES for line in (tmp_path / page).read_text().splitlines()]
    measured = [line.partition("<!--")[2] for line in lines if "--> |" in line and "not measured" not in line]
    assert " workloads 1-path-10000 --> | 10,000 | 0.50 s | 50 MB | clingo: 0.10 s | 5.0× slower |" in measured
    assert all("1-path-10000 " in line for line in measured)


def test_only_the_cases_that_a_page_names_are_published(monkeypatch, tmp_path):
    cases = [Batch("1-path", size, lambda limit: {}) for size in (10**4, 10**4 + 1)]
    monkeypatch.setitem(SUITES, "workloads", Suite(1, lambda selection: cases))
    CliRunner().invoke(main, ["workloads", "--published", "--out", str(tmp_path)], catch_exceptions=False)
    assert [each["size"] for each in results.load(tmp_path)["workloads"]["records"]] == [10**4]
