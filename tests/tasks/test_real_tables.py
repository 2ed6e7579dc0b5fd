"""The figures that are known for the public tables."""

import csv

import repairsat
from tests.problems import opened


def test_hospital_loses_385_rows_and_not_one_more(shared, command, tmp_path):
    spec, out = shared / "data/hospital/spec.toml", tmp_path / "out"
    assert command("repair", spec, "-o", out, "--json").json["distance"] == 385
    assert command("verify", spec, "--candidate", out).status == 0
    (out / "hospital.csv").write_text("".join((out / "hospital.csv").read_text().splitlines(keepends=True)[:-1]))
    run = command("verify", spec, "--candidate", out, "--json")
    assert (run.status, run.json["is_repair"]) == (1, False)
    assert "386" in run.json["reason"]


def test_the_cities_of_breweries(shared):
    problem, query = opened(shared / "data/beers/spec.toml"), "beers(brewery_id: b, city: c)"
    counts = [len(ask(query)) for ask in (problem.certain_answers, problem.possible_answers, problem.evaluate)]
    assert (problem.repair().distance, counts) == (137, [536, 566, 661])


def test_updates_mend_most_typos_of_hospital(shared):
    folder = shared / "data/hospital"
    database = repairsat.load(folder / "hospital.csv")
    spec = repairsat.Spec(
        allow=["update"], relations={"hospital": {"denials": str(folder / "hospital_constraints.txt")}}
    )
    before, after = database.rows("hospital"), repairsat.Problem(database, spec).repair().database.rows("hospital")
    with (folder / "truth.txt").open(newline="") as file:
        truth = {(int(row["tid"]), row["attribute"]): row["correct_val"] for row in csv.DictReader(file)}
    changes = [
        str(new) == truth[row, column]
        for row, pair in enumerate(zip(before, after, strict=True))
        for column, old, new in zip(database.columns("hospital"), *pair, strict=True)
        if old != new
    ]
    assert 2 * sum(changes) / (len(changes) + 509) >= 0.90
