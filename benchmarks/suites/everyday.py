"""Ordinary problems beside hand-written models of them, and how close a repair is when the time is short."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import ROOT, Case, Dataset, Json, Peer, Result, Selection, command, expect, expect_equal
from benchmarks.everyday import variants
from benchmarks.everyday.data import DATA
from benchmarks.everyday.peer import solve

SEED = 1
# The name, the rows, and the faster peer. Each is to be proved within 3 times that peer's time, plus 1 s.
WITH_PEERS = [
    ("seats", 10**3, "textbook"),
    ("matching", 10**3, "textbook"),
    ("capacity", 10**5, "textbook"),
    ("shop+insert", 10**3, "highs"),
    ("shop+insert+one-key", 10**5, "highs"),
    ("same-as+insert", 10**4, "highs"),
    ("salaries", 10**4, "textbook"),
    ("fds+soft", 10**4, "highs"),
    ("fds-noisy+cost", 10**5, "highs"),
    ("stock+cq", 10**4, "textbook"),
    ("two-keys+order+sum", 10**5, "highs"),
    ("matching+cost", 10**5, "textbook"),
    ("seats+cost", 10**5, "textbook"),
]
# These are to finish within 30 s.
ALONE = [
    ("hierarchy+insert", 10**5),
    ("matching+cq", 10**4),
    ("seats+cq", 10**4),
    ("fds-majority+update-delete", 10**5),
    ("two-keys+update", 10**3),
]
HURRIED = [*DATA, *(f"{name}+cost" for name in DATA if name != "stock"), "fds+soft", "matching+soft", "same-as+soft"]
_PEER_NAMES = {"highs": "HiGHS", "textbook": "Python"}
_START = "import sys; sys.path.insert(0, sys.argv.pop(1)); from benchmarks.everyday.peer import main; main()"


def against_models(selection: Selection) -> Iterator[Case]:
    for name, full, *methods in (*WITH_PEERS, *ALONE):
        for rows in selection.sizes([full], quick=[300]):
            verb, *options = variants.workload(name, 300, SEED).command
            peers = [Peer(_PEER_NAMES[method], partial(_peer_command, name, method), _findings) for method in methods]
            yield Case(name, rows, _dataset(name, rows), command(verb, *options), partial(_check_proved, name), peers)


def in_a_hurry(selection: Selection) -> Iterator[Case]:
    """With a gap in place of a timeout, so that the time to come within 5% is what is measured."""
    for name in HURRIED:
        for rows in selection.sizes([10**4], quick=[300]):
            yield Case(name, rows, _dataset(name, rows), command("repair", "--gap", "5%"), _check_close)


def _dataset(name: str, rows: int) -> Dataset:
    return Dataset(f"everyday-{name}-{rows}", partial(variants.write, name, rows, SEED))


def _peer_command(name: str, method: str, folder: Path) -> list[str]:
    return [sys.executable, "-c", _START, str(ROOT), name, str(folder), method]


def _findings(stdout: str) -> Json:
    return {key: value for key, value in json.loads(stdout).items() if key == "distance"}


def _check_proved(name: str, result: Result) -> Json:
    """The runner holds the distance against the peers'."""
    expect_equal("the status", result.output["status"], "ok")
    if "+order" in name:
        found = {group: [ends["min"], ends["max"]] for group, ends in result.output["answers"]}
        expect_equal("the ranges", found, solve(name, result.folder, "highs")["ranges"])
    return {"distance": result.output["distance"], "answers": len(result.output.get("answers", ()))}


def _check_close(result: Result) -> Json:
    distance, bound = result.output["distance"], result.output["lower_bound"]
    expect(100 * distance <= 105 * bound, f"the distance {distance} is more than 5% above the bound {bound}")
    return {"distance": distance, "lower_bound": bound}
