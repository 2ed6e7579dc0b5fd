"""Turn the JSON results into the figures of docs/benchmarks.md."""

import re
from pathlib import Path

from benchmarks.cases import Json
from benchmarks.report import plots, tables

_BLOCK = re.compile(r"(<!-- figures: (\w+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def rewrite(page: Path, results: dict[str, Json]) -> None:
    """Replace what stands between the markers of each suite that has results. Each table names its commit."""
    blocks = {"machine": tables.machine(results) + "\n"}
    for suite, saved in results.items():
        blocks[suite] = plots.draw(suite, saved["records"], page.parent) + tables.of_suite(suite, saved) + "\n"
    text = page.read_text(encoding="utf-8")
    page.write_text(
        _BLOCK.sub(lambda found: found[1] + blocks.get(found[2], found[3]) + found[4], text), encoding="utf-8"
    )
