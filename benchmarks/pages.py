"""The pages that show figures. They say which cases are published, and get their figures from the results.

A row of a table names its suite and cases in a comment, and its other cells are written as the header asks:

    | Task | Rows | Time |
    | --- | --- | --- |
    | Keep the latest row <!-- latest keep-latest-10000 --> | 10,000 | 0.5 s |

A shell pattern names several cases, and their row shows ranges.
"""

import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.cases import ROOT, Json
from benchmarks.columns import COLUMNS

PAGES = ("README.md", "docs/benchmarks.md")
_CASES = re.compile(r"<!-- (\w+) (\S+) -->")
_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
_MACHINE = re.compile(r"(?<=<!-- machine -->\n).*?(?=<!-- end -->)", re.DOTALL)


def published() -> set[tuple[str, str]]:
    """The suite and the pattern of each row."""
    return {found for page in PAGES for found in _CASES.findall((ROOT / page).read_text(encoding="utf-8"))}


def rewrite(root: Path, results: Mapping[str, Json]) -> None:
    """Write every figure anew, so that none is left from an earlier run."""
    for page in (root / name for name in PAGES):
        text = _TABLE.sub(lambda table: "".join(_rows(table[0], results)), page.read_text(encoding="utf-8"))
        page.write_text(_MACHINE.sub(lambda _: _machines(results), text), encoding="utf-8")


def _rows(table: str, results: Mapping[str, Json]) -> Iterator[str]:
    lines = table.splitlines(keepends=True)
    header = _cells(lines[0])[1:]
    for line in lines:
        if not (named := _CASES.search(line)):
            yield line
            continue
        suite, pattern = named.groups()
        saved = results.get(suite, {}).get("records", [])
        records = [each for each in saved if fnmatchcase(f"{each['family']}-{each['size']}", pattern)]
        figures = [COLUMNS[name](records) for name in header] if records else ["not measured"] + [""] * len(header[1:])
        yield f"| {' | '.join([_cells(line)[0], *figures])} |\n"


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("|")[1:-1]]


def _machines(results: Mapping[str, Json]) -> str:
    """One line, unless the suites ran on several machines or commits."""
    suites_by_line: dict[str, list[str]] = {}
    for suite, saved in results.items():
        found = saved["environment"]
        versions = ", ".join(f"{name} {version}" for name, version in found["versions"].items())
        machine = f"{found['processor']}, {found['cores']} cores, {found['memory_bytes'] / 2**30:.0f} GiB"
        line = f"Commit `{found['commit']}` on {machine}, {found['system']}. {versions}.\n"
        suites_by_line.setdefault(line, []).append(suite)
    if len(suites_by_line) == 1:
        return next(iter(suites_by_line))
    return "".join(f"- {', '.join(suites)}: {line}" for line, suites in suites_by_line.items())
