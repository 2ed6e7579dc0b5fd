"""Every command and output, on seeded random specs."""

from decimal import Decimal
from random import Random

import pytest

import repairsat
from tests.differential.opening import fits_csv
from tests.differential.small import small_case
from tests.seeds import seeds

pytestmark = pytest.mark.fuzz


@pytest.mark.parametrize("seed", seeds(30))
def test_each_command_ends_well_and_a_written_repair_is_one(seed, tmp_path, command):
    case, reference = small_case(2 * 10**6 + seed)
    spec, query = case.write(tmp_path / "data") / "spec.toml", ["-q", case.queries[0]]
    outputs = ["-o", tmp_path / "out", "--removed", tmp_path / "removed", "--sql", tmp_path / "repair.sql"]
    runs = [
        ["check", "--report", tmp_path / "check.html"],
        ["repair", *outputs, "--classify", "--report", tmp_path / "repair.html", "--stats"],
        ["repairs", "--limit", 3],
        ["query", *query, "-o", tmp_path / "answers.csv", "--report", tmp_path / "query.html"],
        ["eval", *query, "--semiring", ("provenance", "tropical")[seed % 2]],
        ["explain"],
        ["encode", "-o", tmp_path / "problem.wcnf"],
    ]
    for arguments in runs:
        run = command(*arguments, spec, *["--json"] * (seed % 2))
        assert run.status in (0, 1) or "provenance polynomial" in run.err, (str(case), arguments, run.err)
    if fits_csv(case):
        assert (tmp_path / "out").exists() == bool(reference.repairs), str(case)
    if (tmp_path / "out").exists():
        assert command("verify", spec, "--candidate", tmp_path / "out").status == 0, str(case)


@pytest.mark.parametrize("seed", seeds(2))
def test_ties_fall_the_same_way_in_every_format(seed, tmp_path):
    random = Random(seed)

    def column(length, count, value):
        return [value(random.randrange(count)) for _ in range(length)]

    days, prices = column(40, 12, lambda n: f"2024-02-{n + 1:02}"), column(40, 6, lambda n: Decimal(n) / 4)
    tables = {
        "parent": {"id": column(40, 30, int), "day": days, "price": prices},
        "child": {"id": column(50, 40, "c{}".format), "parent": column(50, 33, int)},
    }
    spec = repairsat.Spec(
        hard=["key parent(id)", "fd parent: day -> price", "key child(id)", "fk child(parent) -> parent(id)"]
    )
    wanted = repairsat.Problem(repairsat.load(tables), spec).repair().changes
    for name in ("a.csv/", "a.sqlite", "a.duckdb", "a.parquet/", "a.jsonl/", "a.xlsx"):
        repairsat.Problem(repairsat.load(tables), repairsat.Spec()).repair().write(f"{tmp_path}/{name}")
        assert repairsat.Problem(repairsat.load(tmp_path / name), spec).repair().changes == wanted, name
