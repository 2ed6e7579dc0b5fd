"""Many hard components under one job and under two: items that clash in pairs, each component a random graph."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from random import Random

from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect, expect_equal
from benchmarks.reductions.dimacs import Graph
from benchmarks.reductions.direct import smallest_vertex_cover
from benchmarks.reductions.instances import random_graph
from benchmarks.tables.files import write_rows, write_spec

VERTICES = 70
DEGREE = 20


def hard_components(selection: Selection) -> Iterator[Case]:
    for count in selection.sizes([48, 144], quick=[3]):
        dataset = Dataset(f"components-{count}", partial(_write, count))
        check = partial(_check, count, [])
        for jobs in ("1", "2"):
            yield Case(f"jobs-{jobs}", count, dataset, command("repair", "--jobs", jobs), check)


@cache
def _graphs(count: int) -> list[Graph]:
    return [random_graph(Random(number), VERTICES, DEGREE) for number in range(count)]


def _clashes(count: int) -> list[tuple[int, int]]:
    graphs = enumerate(_graphs(count))
    return [(number * VERTICES + x, number * VERTICES + y) for number, graph in graphs for x, y in graph.edges]


def _write(count: int, folder: Path) -> None:
    write_rows(folder / "item.csv", ["id"], ([item + 1] for item in range(count * VERTICES)))
    write_rows(folder / "clash.csv", ["a", "b"], _clashes(count))
    write_spec(folder, ["item(x) and item(y) and clash(x, y) -> false"], before="[relations.clash]\nallow = []")


def _check(count: int, earlier: list[set[int]], result: Result) -> Json:
    deleted = {change["row"][0] for change in result.output["changes"]}
    expect(all(x in deleted or y in deleted for x, y in _clashes(count)), "two items that clash are both kept")
    expect_equal("the distance", result.output["distance"], sum(map(smallest_vertex_cover, _graphs(count))))
    expect_equal("the number of changes", len(deleted), result.output["distance"])
    expect(all(deleted == other for other in earlier), "the repair depends on the number of jobs")
    earlier.append(deleted)
    return {"distance": len(deleted)}
