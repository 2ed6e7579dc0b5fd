"""The project in shop/, built and tested by dbt itself. `make dbt` runs this, with dbt in an environment of its own."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import repairsat

LEFT_OUT = {"dbt_utils_at_least_one_customers_id"}  # it is no rule about rows


def dbt(folder, *arguments):
    """The status of each test that it ran, by name."""
    quiet = {"DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "DO_NOT_TRACK": "1", "DBT_PROFILES_DIR": str(folder)}
    command = [Path(os.environ["DBT"]).absolute(), "--no-version-check", *arguments]
    run = subprocess.run(command, cwd=folder, env=os.environ | quiet, capture_output=True, text=True, timeout=600)
    if arguments[0] != "test":
        assert run.returncode == 0, run.stdout
        return {}
    results = json.loads((folder / "target" / "run_results.json").read_text())["results"]
    return {each["unique_id"].split(".")[2]: each["status"] for each in results}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The project's folder, and what `dbt test` says of its data."""
    folder = shutil.copytree(Path(__file__).parent / "shop", tmp_path_factory.mktemp("dbt") / "shop")
    for command in ("deps", "seed", "run"):  # not `build`, which cannot know that the source is a seed
        dbt(folder, command)
    statuses = dbt(folder, "test")
    assert set(statuses.values()) == {"pass", "warn", "fail"}
    return folder, statuses


def problem_for(folder, project):
    repairsat.starter_spec(folder / "shop.duckdb", dbt=project, out=folder / "spec.toml", force=True)
    spec = repairsat.Spec.load(folder / "spec.toml")
    return repairsat.Problem(repairsat.load(*spec.data), spec)


@pytest.mark.parametrize("given", [".", "target/manifest.json"])
def test_check_fails_just_the_tests_that_dbt_fails(built, given):
    folder, statuses = built
    ours = {}
    for rule in sorted(problem_for(folder, folder / given).check().rules, key=lambda rule: not rule.holds):
        ours[rule.name] = "pass" if rule.holds else "fail" if rule.hard else "warn"
    assert {name: status for name, status in ours.items() if name in statuses or status != "pass"} == {
        name: status for name, status in statuses.items() if name not in LEFT_OUT
    }
    assert all(f"Not translated: the test {name}" in (folder / "spec.toml").read_text() for name in LEFT_OUT)


def test_the_project_files_alone_find_the_same_violations(built, tmp_path):
    """But for the project's own generic test, which only dbt can compile."""
    folder, _ = built
    files = shutil.copytree(folder, tmp_path / "shop", ignore=shutil.ignore_patterns("target"))
    compiled, uncompiled = (
        {
            (rule.kind, rule.violations, rule.examples[0].facts[0].relation)
            for rule in problem_for(folder, project).check().rules
            if rule.examples and "at_most" not in rule.name
        }
        for project in (folder, files)
    )
    assert uncompiled == compiled


def test_dbt_test_passes_after_the_repair(built, tmp_path):
    folder, _ = built
    repaired = shutil.copytree(folder, tmp_path / "shop", ignore=shutil.ignore_patterns("shop.duckdb"))
    repair = problem_for(folder, folder).repair()
    repair.write(repaired / "shop.duckdb")
    assert set(dbt(repaired, "test").values()) <= {"pass", "warn"}
    assert all(rows.after for rows in repair.rows.values()), "empty tables would pass too"
