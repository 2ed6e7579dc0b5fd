"""Inputs past each size limit, and large ordinary ones, under a cap on memory and time.

One that is past a limit must be refused, unless repairsat finds a way to the right result.
"""

import gzip
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.cases import Case, Dataset, Result, Selection, command, expect_equal
from benchmarks.tables.files import write_rows, write_spec
from repairsat.limits import Limits

CAP = 4 * 10**9
VALUES = 20_000
DEFAULTS = Limits()
INSERTIONS = 'allow = ["insert", "delete"]'


def _write_pairs(folder: Path, rule: str, rows: int = 2, before: str = "", after: str = "") -> None:
    write_rows(folder / "t.csv", ["a", "b"], ((row, (row + 1) % rows) for row in range(rows)))
    write_spec(folder, [rule], before, after)


def _brackets(folder: Path, depth: int) -> None:
    _write_pairs(folder, "(" * depth + "t(0, 1)" + ")" * depth)


def _long_formula(folder: Path, characters: int) -> None:
    _write_pairs(folder, "t(0, 1)" + " and t(1, 0)" * (characters // 12))


def _equivalences(folder: Path, depth: int) -> None:
    """Each <-> doubles what it encloses when negation is pushed inwards."""
    _write_pairs(folder, "t(0, 1) <-> (" * depth + "t(1, 0)" + ")" * depth)


def _large_spec(folder: Path, size: int) -> None:
    _write_pairs(folder, "key t(a)", after="#" * size)


def _large_cell(folder: Path, size: int) -> None:
    write_rows(folder / "t.csv", ["a", "b"], [(0, "x" * size)])
    write_spec(folder, ["key t(a)"])


def _large_archive(folder: Path, size: int) -> None:
    """A gzip file may hold many members, so one compressed block can be written over and over."""
    block = b"0,1\n" * 2**22
    (folder / "t.csv.gz").write_bytes(gzip.compress(b"a,b\n") + gzip.compress(block) * (size // len(block) + 1))
    write_spec(folder, ["key t(a)"])


def _triangles(folder: Path, values: int) -> None:
    _write_pairs(folder, "forall x, y, z: t(x, y) or t(y, z) or t(z, x)", values, INSERTIONS)


def _all_pairs(folder: Path, values: int) -> None:
    _write_pairs(folder, "forall x, y: t(x, y)", values, INSERTIONS)


def _triples_of_rows(folder: Path, rows: int) -> None:
    """No three rows have an a-column that adds up to less than 0, but only a join of three could tell."""
    _write_pairs(folder, "t(x, _) and t(y, _) and t(z, _) and x + y + z < 0 -> false", rows)


def _long_product(folder: Path, rows: int) -> None:
    """A forall multiplies: the kept value has about 20 bits for each row."""
    write_rows(folder / "t.csv", ["a", "qty"], ((row, 10**6) for row in range(rows)))
    settings = f'semiring = "natural"\n{INSERTIONS}\n\n[relations.t]\nannotation = "qty"'
    write_spec(folder, ["t(0)"], settings, '[queries]\nnever_lose = ["forall x: t(x)"]')


def _flat_formula(folder: Path, terms: int) -> None:
    """Every row but one is on a long list."""
    _write_pairs(folder, "t(x, _) -> " + " or ".join(f"x = {value}" for value in range(terms)), terms + 1)


def _wide_table(folder: Path, columns: int) -> None:
    """Of 1,000 rows, one repeats a key."""
    rows = ([row % 999, *(row * column % 101 for column in range(1, columns))] for row in range(1000))
    write_rows(folder / "t.csv", [f"c{column}" for column in range(columns)], rows)
    write_spec(folder, ["key t(c0)"])


class Input(NamedTuple):
    family: str
    write: Callable[[Path, int], None]
    size: int
    distance: int | None  # None: the repair is too large to print, so any result is wrong

    def write_to(self, folder: Path) -> None:
        self.write(folder, self.size)


INPUTS = [
    Input("past-brackets", _brackets, 20_000, 0),
    Input("past-triangles", _triangles, VALUES, None),
    Input("past-formula-length", _long_formula, 2 * DEFAULTS.formula_length, 0),
    Input("past-equivalences", _equivalences, 40, 0),
    Input("past-spec-bytes", _large_spec, 2 * DEFAULTS.spec_bytes, 0),
    Input("past-cell-bytes", _large_cell, 2 * DEFAULTS.cell_bytes, 0),
    Input("past-decompressed-bytes", _large_archive, DEFAULTS.decompressed_bytes, 0),
    Input("past-new-facts", _all_pairs, VALUES, None),
    Input("past-join-rows", _triples_of_rows, VALUES, 0),
    Input("past-annotation-bits", _long_product, 2000, 0),
    Input("ordinary-flat-formula", _flat_formula, 5000, 1),
    Input("ordinary-wide-table", _wide_table, 500, 1),
]


def under_a_cap(selection: Selection) -> Iterator[Case]:
    """The sizes are what is tested, so no selection changes them."""
    for each in INPUTS:
        check = partial(_check, each.distance)
        yield Case(
            each.family, each.size, Dataset(each.family, each.write_to), command("repair"), check, address_space=CAP
        )


def _check(distance: int | None, result: Result) -> None:
    expect_equal("the distance", result.output["distance"], distance)
