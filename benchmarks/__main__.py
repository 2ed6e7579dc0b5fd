"""The command line of the harness."""

import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from compileall import compile_dir
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import click

import repairsat
from benchmarks import pages, results
from benchmarks.cases import ROOT, Batch, Case, Json, MissingDataError, Selection, name_of
from benchmarks.folders import DEFAULT_CACHE, Folders
from benchmarks.runner import US, Runner, has_failed, our_command
from benchmarks.suites import SUITES
from repairsat.errors import RepairsatError

FOLDER = click.Path(file_okay=False, path_type=Path)


class Harness(click.Group):
    """Makes `run` the default command, and shows a bad input file as one message."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        is_named = not args or args[0] in (*self.commands, "--help")
        return super().parse_args(ctx, args if is_named else ["run", *args])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RepairsatError as error:
            raise click.UsageError(str(error)) from error


@click.group(cls=Harness, epilog=f"Suites: {', '.join(SUITES)}, or all.")
def main() -> None:
    """Benchmarks of repairsat. `python -m benchmarks SUITE...` is short for `run SUITE...`."""


def _parse_sizes(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, ...]:
    try:
        sizes = sorted({int(float(each)) for each in text.split(",")}) if text else []
    except (ValueError, OverflowError):
        raise click.BadParameter("give numbers with commas between them, such as 1e4,3e5") from None
    if sizes and sizes[0] < 6:
        raise click.BadParameter("the smallest size is 6")
    return tuple(sizes)


def _selecting(function: Callable[..., None]) -> Callable[..., None]:
    """The options that say which cases are meant."""
    dimacs = click.Path(exists=True, dir_okay=False, path_type=Path)
    for option in (
        click.option("--cache", type=FOLDER, default=DEFAULT_CACHE, help="Where generated tables are kept."),
        click.option("--data", type=FOLDER, default=Selection.data, help="The public data. Default: ../shared/data."),
        click.option(
            "--file", "files", type=dimacs, multiple=True, help="A DIMACS .col or .cnf file, for `reductions`."
        ),
        click.option("--sizes", "chosen_sizes", callback=_parse_sizes, help="Sizes in place of the suite's: 1e4,3e5."),
        click.option("--only", metavar="PATTERN", help="Cases whose name, FAMILY-SIZE, contains or matches this."),
        click.option("--quick", is_flag=True, help="One tiny instance of each family, run once."),
        click.argument("suites", metavar="SUITE...", nargs=-1, required=True, type=click.Choice([*SUITES, "all"])),
    ):
        function = option(function)
    return function


@main.command()
@_selecting
@click.option("--published", is_flag=True, help="Only the cases whose figures the docs show.")
@click.option("--repeats", type=click.IntRange(1), help="Runs of each command. Default: the case's, mostly 3.")
@click.option("--limit", type=click.FloatRange(0, min_open=True), help="Seconds for a process. Default: the suite's.")
@click.option("--no-peers", is_flag=True, help="Run repairsat alone.")
@click.option("--out", type=FOLDER, help="Default: benchmarks/results, or partial/ in it if an option narrows the run.")
def run(
    suites: Sequence[str],
    only: str | None,
    cache: Path,
    published: bool,
    repeats: int | None,
    limit: float | None,
    no_peers: bool,
    out: Path | None,
    **selected: Any,
) -> None:
    """Time and check suites. The exit status is 1 if a result is wrong or a program crashes."""
    selection = Selection(**selected)
    is_partial = bool(only or no_peers or selection != Selection(data=selection.data))
    out = out or (results.DEFAULT_FOLDER / "partial" if is_partial else results.DEFAULT_FOLDER)
    repeats = repeats or (1 if selection.quick else None)
    # As installing does; an editable install may have no bytecode.
    compile_dir(Path(repairsat.__file__).parent, quiet=1)
    environment, records = results.environment(), []
    shown = pages.published()
    for suite in _named(suites):
        patterns = [pattern for name, pattern in shown if name == suite] if published else ["*"]
        if not patterns:
            continue
        start, seconds = time.monotonic(), limit or SUITES[suite].limit
        saved: Json = {
            "environment": environment,
            "limit": seconds,
            "records": [],
        }
        with tempfile.TemporaryDirectory(prefix="repairsat-data-") as scratch:
            runner = Runner(Folders(cache, Path(scratch)), seconds, repeats, with_peers=not no_peers)
            for case in _cases(suite, selection, only):
                if not any(fnmatchcase(name_of(case), pattern) for pattern in patterns):
                    continue
                record = runner.measure(case)
                click.echo(f"{suite} {name_of(case)}: {_summary(record)}")
                saved["records"].append(record)
                results.save(out, suite, saved | {"seconds": time.monotonic() - start})
        records += saved["records"]
    failures = sum(map(has_failed, records))
    click.echo(f"{len(records)} cases, {failures} failed.")
    sys.exit(1 if failures else 0)


@main.command()
@_selecting
@click.option("--out", type=FOLDER, required=True, help="Gets a folder for each dataset.")
def write(suites: Sequence[str], only: str | None, cache: Path, out: Path, **selected: Any) -> None:
    """Write cases out as a spec and CSV files, and print the command that each one times."""
    with tempfile.TemporaryDirectory(prefix="repairsat-data-") as scratch:
        folders = Folders(cache, Path(scratch))
        for suite in _named(suites):
            for case in _cases(suite, Selection(**selected), only):
                if isinstance(case, Case):
                    folder = shutil.copytree(folders.of(case.dataset), out / case.dataset.name, dirs_exist_ok=True)
                    click.echo(shlex.join(our_command(case.arguments, folder)[2:]))


@main.command()
@click.option("--results", "folder", type=FOLDER, default=results.DEFAULT_FOLDER, help="Default: benchmarks/results.")
@click.option("--root", type=FOLDER, default=ROOT, help="The folder with README.md and docs. Default: this clone.")
def report(folder: Path, root: Path) -> None:
    """Rewrite the figures in README.md and docs/benchmarks.md from the JSON results."""
    if not (loaded := results.load(folder)):
        raise click.UsageError(f"There are no results in {folder}. Run `python -m benchmarks all --published` first.")
    pages.rewrite(root, loaded)


def _named(suites: Sequence[str]) -> Sequence[str]:
    return list(SUITES) if "all" in suites else suites


def _cases(suite: str, selection: Selection, only: str | None) -> Iterator[Case | Batch]:
    try:
        for case in SUITES[suite].cases(selection):
            if not only or only in name_of(case) or fnmatchcase(name_of(case), only):
                yield case
    except MissingDataError as error:
        click.echo(f"{suite}: cases are left out, because {error}.", err=True)


def _summary(record: Json) -> str:
    parts = []
    for name, side in {US: record, **record["peers"]}.items():
        words = [name] if side["status"] == "ok" else [name, side["status"]]
        if "seconds" in side:
            words.append(f"{side['seconds']:.2f} s")
        if "peak_bytes" in side:
            words.append(f"{side['peak_bytes'] / 10**6:.0f} MB")
        parts.append(" ".join(words) + (f" ({side['message']})" if "message" in side else ""))
    parts += [
        f"{key} {round(value, 3) if isinstance(value, float) else value}"
        for key, value in record.get("figures", {}).items()
    ]
    return ", ".join(parts)


if __name__ == "__main__":
    main()
