"""What was written against the last release still runs, with the same results, and what it wrote still opens.

Its docs, its examples and its code come from git. Today's JSON may have more keys, and nothing else may differ.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from benchmarks import release
from benchmarks.cases import MissingDataError
from tests.programs import leave_out
from tests.promises import replay

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FORMATS = ["csv", "tsv", "csv.gz", "jsonl", "parquet", "xlsx", "sqlite", "duckdb"]
# How long the search took and how large its encoding was are measurements, not results.
MEASUREMENTS = {"stats", "sat_calls"}
# Results of the release that were wrong, by the command and the key that shows it.
CORRECTED = {
    ("init encodings/shop", ".out.spec"): "it guessed keys that valid rows break, and let equal rows merge",
}
# Where repairs tie, `repair` may return another. Its distance is compared all the same.
TIED = {("repair encodings/max-true-equality/spec.toml", ".out.changes.row")}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    try:
        return release.checkout(tmp_path_factory.mktemp("release"))
    except MissingDataError as error:
        return leave_out(f"This test needs the last release, and {error}.")


def run_in_release(old, jobs, scratch):
    (scratch / "jobs.json").write_text(json.dumps(jobs))
    command = [sys.executable, "-P", replay.__file__, scratch / "jobs.json", scratch / "results.json"]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": str(old / "src")}, check=True)
    return json.loads((scratch / "results.json").read_text())


def steps_of(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield text
        elif language == "toml":
            yield f"from pathlib import Path; Path('b.toml').write_text({text!r}, 'utf-8')"
            yield "import repairsat; repairsat.Spec.load('b.toml')"
        elif language == "console":
            yield from (
                [*shlex.split(line), "--json"] for line in re.findall(r"^\$ repairsat (.*)", text, re.MULTILINE)
            )


def differences(before, now, path=""):
    if isinstance(before, dict) and isinstance(now, dict):
        for key in before.keys() - MEASUREMENTS:
            yield from differences(before[key], now.get(key, "(missing)"), f"{path}.{key}")
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        if path.endswith(".repairs"):  # they come in no particular order
            before, now = (sorted(each, key=lambda repair: repr(repair["changes"])) for each in (before, now))
        yield from (each for pair in zip(before, now, strict=True) for each in differences(*pair, path))
    elif before != now:
        yield path, before, now


def parsed(step, result):
    status, text = result
    return {
        "exit": status,
        "out": json.loads(text, parse_float=Decimal) if isinstance(step, list) and status < 2 else text,
    }


def test_the_docs_and_examples_of_the_release_give_the_same_results(old, tmp_path):
    pages = sorted([*old.glob("*.md"), *old.glob("docs/*.md"), *old.glob("encodings/*/README.md")])
    steps = {f"page-{number}": list(steps_of(page)) for number, page in enumerate(pages)}
    specs = [str(spec.relative_to(old)) for spec in sorted(old.glob("encodings/*/*.toml"))]
    steps["specs"] = [[name, spec, "--json"] for spec in specs for name in ("check", "repair")]
    steps["specs"] = [
        step for step in steps["specs"] if not any(step in own for name, own in steps.items() if name != "specs")
    ]
    assert len(specs) > 20 and sum(map(len, steps.values())) > 100

    def jobs(side):
        folders = {
            name: shutil.copytree(old / "encodings", tmp_path / side / name / "encodings").parent for name in steps
        }
        return {str(folders[name]): own for name, own in steps.items()}

    before, now = run_in_release(old, jobs("before"), tmp_path), replay.run_jobs(jobs("now"))
    found = {
        (shlex.join(step[:-1]) if isinstance(step, list) else step, path): (was, has_become)
        for name, own in steps.items()
        for step, *results in zip(own, before[name], now[name], strict=True)
        for path, was, has_become in differences(*(parsed(step, each) for each in results))
    }
    unexpected = [f"{key}: {found[key]}" for key in sorted(found.keys() - CORRECTED.keys() - TIED)]
    assert not unexpected, "\n".join(unexpected)
    assert found.keys() >= CORRECTED.keys()


def test_repairs_that_the_release_wrote_verify_in_every_format(old, tmp_path, command):
    shutil.copytree(old / "encodings", tmp_path / "work" / "encodings")
    one_table, several = "encodings/stock-key/distance.toml", ["encodings/shop/spec.toml", "encodings/shop/update.toml"]
    outputs = [(one_table, f"one.{ending}") for ending in FORMATS]
    outputs += [
        (spec, f"all-{at}{ending}") for at, spec in enumerate(several) for ending in ("", ".xlsx", ".sqlite", ".duckdb")
    ]
    jobs = {str(tmp_path / "work"): [["repair", spec, "-o", out] for spec, out in outputs]}
    assert {status for status, _ in run_in_release(old, jobs, tmp_path)["work"]} == {0}
    for spec, out in outputs:
        run = command("verify", tmp_path / "work" / spec, "--candidate", Path(tmp_path, "work", out))
        assert run.status == 0, (out, run)
