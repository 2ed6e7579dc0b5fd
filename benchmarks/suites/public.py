"""Start-up, and everyday commands on the public hospital and beers tables, whose results are known."""

import re
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import checks
from benchmarks.cases import Case, Dataset, Result, Selection, command, expect, expect_equal
from benchmarks.process import run_process
from benchmarks.runner import our_command

HOSPITAL_ROWS = 1000
BEERS_ROWS = 2410
BEERS_FORMULA = "beers(brewery_id: b, city: c)"
BEERS_SQL = "SELECT DISTINCT brewery_id, city FROM beers"


def commands(selection: Selection) -> Iterator[Case]:
    yield Case("help", 0, Dataset("nothing", lambda folder: None), ["--help"], _check_help)

    source = selection.public("hospital")
    hospital = partial(Case, size=HOSPITAL_ROWS, dataset=Dataset("hospital", partial(copy_files, source)))
    yield hospital("hospital-repair", arguments=command("repair"), check=_check_hospital)
    reported = command("repair", "--classify", "--report", "report.html")
    yield hospital("hospital-classify-report", arguments=reported, check=_check_hospital)
    repaired = Dataset("hospital-repaired", partial(_write_candidates, source))
    for candidate, verdict in (("repair", True), ("smaller", False)):
        verify = command("verify", "--candidate", f"{{folder}}/aside/{candidate}")
        yield hospital(
            f"hospital-verify-{candidate}", dataset=repaired, arguments=verify, check=_giving("is_repair", verdict)
        )

    beers = partial(Case, size=BEERS_ROWS, dataset=Dataset("beers", partial(copy_files, selection.public("beers"))))
    yield beers("beers-repair", arguments=command("repair"), check=_giving("distance", 137))
    yield beers("beers-eval", arguments=command("eval", "-q", BEERS_FORMULA), check=_answering(661))
    for language, query in (("formula", BEERS_FORMULA), ("sql", BEERS_SQL)):
        certain = command("query", "-q", query)
        yield beers(f"beers-certain-{language}", arguments=certain, check=_answering(536))
        yield beers(f"beers-possible-{language}", arguments=(*certain, "--possible"), check=_answering(566))


def copy_files(source: Path, folder: Path) -> None:
    for path in source.iterdir():
        shutil.copyfile(path, folder / path.name)


def hospital_dependencies(folder: Path) -> list[tuple[str, str]]:
    """Each of the hospital's denials is an FD: its EQ columns determine its IQ column."""
    denials = (folder / "hospital_constraints.txt").read_text().split()
    return [(", ".join(re.findall(r"EQ\(t1\.(\w+)", each)), re.findall(r"IQ\(t1\.(\w+)", each)[0]) for each in denials]


def _write_candidates(source: Path, folder: Path) -> None:
    """The written repair, and the same less its last row."""
    copy_files(source, folder)
    repair, smaller = folder / "aside" / "repair", folder / "aside" / "smaller"
    smaller.mkdir(parents=True)
    run = run_process(our_command(command("repair", "-o", str(repair)), folder), limit=60)
    expect(run.exit_status == 0, f"the repair to verify was not written: {run.stderr}")
    lines = (repair / "hospital.csv").read_bytes().splitlines(keepends=True)
    (smaller / "hospital.csv").write_bytes(b"".join(lines[:-1]))


def _check_help(result: Result) -> None:
    expect("Usage:" in result.output["text"], "the help has no usage line")


def _check_hospital(result: Result) -> None:
    expect_equal("the distance", result.output["distance"], 385)
    with checks.tables_in(result.folder) as connection:
        checks.apply_changes(connection, result.output["changes"])
        expect_equal("the rows left", checks.count_of(connection, "FROM hospital"), HOSPITAL_ROWS - 385)
        checks.expect_dependencies(connection, "hospital", hospital_dependencies(result.folder))


def _giving(key: str, expected: object) -> Callable[[Result], None]:
    return lambda result: expect_equal(key, result.output[key], expected)


def _answering(count: int) -> Callable[[Result], None]:
    return lambda result: expect_equal("the number of answers", len(result.answers), count)
