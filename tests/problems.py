"""Problems that several tests need."""

import csv
from random import Random

import repairsat

COVER_SPEC = """
[relations.clash]
allow = []
[constraints]
hard = ["not (item(x) and item(y) and clash(x, y))"]
"""


def table(columns, *rows):
    return {name: [row[at] for row in rows] for at, name in enumerate(columns.split())}


def problem(tables, options=None, **spec):
    return repairsat.Problem(repairsat.load(tables), repairsat.Spec(**spec), **(options or {}))


def write_covers(folder, components, size, edges):
    """Items that clash along random graphs. A repair deletes a least vertex cover, which is hard to prove least."""
    random = Random(1)
    pairs = [[c * size + v for v in random.sample(range(size), 2)] for c in range(components) for _ in range(edges)]
    items = [[item] for item in range(components * size + 1)]  # the last is in no conflict
    for name, rows in (("item", [["id"], *items]), ("clash", [["a", "b"], *pairs])):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "spec.toml").write_text(COVER_SPEC)
    return folder / "spec.toml"


def opened(spec, **options):
    spec = repairsat.Spec.load(spec)
    return repairsat.Problem(repairsat.load(*spec.data), spec, **options)
