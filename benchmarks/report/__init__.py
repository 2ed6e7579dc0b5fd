"""Turn the JSON results into the figures of docs/benchmarks.md."""

import re
from pathlib import Path

from benchmarks.cases import Json
from benchmarks.report import plots, tables, targets
from benchmarks.report.records import Records

_BLOCK = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def rewrite(page: Path, results: dict[str, Json]) -> str:
    """Replace what stands between each pair of markers. Returns the table of targets."""
    records = Records(results)
    blocks = {"machine": tables.machine(results), "targets": targets.table(records)}
    for suite in results:
        picture = plots.draw(suite, records.of(suite), page.parent)
        blocks[suite] = picture + tables.of_suite(suite, results[suite])
    text = page.read_text(encoding="utf-8")
    filled = _BLOCK.sub(lambda found: f"{found[1]}{blocks.get(found[2], 'Not measured.')}\n{found[3]}", text)
    page.write_text(filled, encoding="utf-8")
    return blocks["targets"]
