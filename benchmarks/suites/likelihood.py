"""Repairs by likelihood, and discovered rules, against the truth and beside a majority vote."""

import csv
import os
import re
import shutil
import sqlite3
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import repairsat
from benchmarks.cases import Case, Dataset, Json, Result, Selection, command, expect, expect_equal
from benchmarks.suites.public import copy_files, hospital_dependencies
from benchmarks.tables import tax
from benchmarks.tables.files import write_rows

Cells = Mapping[tuple[int, str], str]  # by row number and column; a null is ""
Dependencies = Sequence[tuple[str, str]]

PUBLIC = {"hospital": 1000, "hospital-mixed": 1000, "flights": 2376, "beers-cells": 2410}
NOISE = [0.01, 0.1, 0.3, 0.5]
SURE = 0.9
_FEW_SURE_UPDATES = 50  # of fewer, the share that is right says little
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")


def against_truth(selection: Selection) -> Iterator[Case]:
    for kinds in [*([kind] for kind in tax.KINDS), list(tax.KINDS)]:
        for share in NOISE[1:2] if selection.quick else NOISE:
            for rows in selection.sizes([2000], quick=[300]):
                family = f"{kinds[0] if len(kinds) == 1 else 'mixed'}-{share:.0%}"
                write = partial(tax.noisy, rows=rows, kinds=kinds, share=share)
                yield Case(
                    family, rows, Dataset(f"{family}-{rows}", write), command("repair"), _check_generated, repeats=1
                )
    for rows in selection.sizes([1_000_000], quick=[2000]):
        arguments = ("init", "{folder}/tax.csv", "--discover", "--json")
        yield Case("discover", rows, Dataset.generated(twenty_columns, rows), arguments, _check_discovered)
    yield from _public(selection)


def _public(selection: Selection) -> Iterator[Case]:
    def case(name: str, family: str, size: int, write: Callable[[Path, Path], None], check: Any) -> Case:
        return Case(
            family, size, Dataset(family, partial(write, selection.public(name))), command("repair"), check, repeats=1
        )

    for name, size in PUBLIC.items():
        check = partial(_check_public, selection.public(name))
        yield case(name, f"{name}-likelihood", size, _write_by_likelihood, check)
        yield case(name, f"{name}-discovered", size, _write_discovered, check)
    yield case("chinook", "chinook-discovered", 15_607, _write_chinook, _check_chinook)
    yield case("rayyan", "rayyan", 1000, copy_files, _check_rayyan)
    yield case("rayyan", "rayyan-likelihood", 1000, _write_by_likelihood, _check_rayyan)


def twenty_columns(folder: Path, rows: int) -> None:
    """The tax table, with an id and four columns that depend on nothing."""
    tax.typos_and_swaps(folder, rows)
    header, *body = _rows(folder / "tax.csv")
    extra = np.random.default_rng(0).integers(0, [10, 1000, rows, 10**9], (rows, 4)).tolist()
    write_rows(folder / "tax.csv", [*header, "a", "b", "c", "d"], map(list.__add__, body, extra))


def _write_by_likelihood(source: Path, folder: Path) -> None:
    copy_files(source, folder)
    rules = (source / "spec.toml").read_text().replace(tax.UPDATES, "")
    (folder / "spec.toml").write_text(f"{tax.LIKELIHOOD}\n{rules}")


def _write_discovered(source: Path, folder: Path) -> None:
    (table,) = source.glob("*.csv")
    shutil.copyfile(table, folder / table.name)
    _discover(folder)


def _discover(folder: Path) -> None:
    """With a relative path, since the folder is moved once it is written."""
    repairsat.starter_spec(os.path.relpath(folder), discover=True, out=folder / "spec.toml")


def _write_chinook(source: Path, folder: Path) -> None:
    """As CSV files, which declare nothing. The foreign keys that the database declares are put aside."""
    (folder / "aside").mkdir()
    with closing(sqlite3.connect(shutil.copyfile(source / "chinook.sqlite", folder / "aside" / "db"))) as database:
        for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            rows = database.execute(f"SELECT * FROM {table}")
            write_rows(folder / f"{table}.csv", [column[0] for column in rows.description], rows)
        keys = 'SELECT name, "from", "table", "to" FROM sqlite_master, pragma_foreign_key_list(name)'
        declared = ["fk {}({}) -> {}({})".format(*key) for key in database.execute(keys)]
    (folder / "aside" / "declared").write_text("\n".join(declared))
    _discover(folder)


def _check_generated(result: Result) -> Json:
    wrong = _truth(result.folder / tax.TRUTH)
    found = _figures(result, _rows(result.folder / "tax.csv"), wrong, tax.DEPENDENCIES)
    expect(found["wrong_cells_gone"] >= 0, "the repair leaves more wrong cells than it found")
    is_calibrated = found["sure_updates"] < _FEW_SURE_UPDATES or found["sure_and_right"] >= SURE
    expect(is_calibrated, f"only {found['sure_and_right']:.0%} of the updates with confidence above {SURE} are right")
    return found


def _check_public(source: Path, result: Result) -> Json:
    (path,) = source.glob("*.csv")
    table = _rows(path)
    before = _cells(table)
    if source.name == "hospital":  # as in the published scores for this table, an empty cell does not count as wrong
        truth = {cell: value for cell, value in _truth(source / "truth.txt").items() if before[cell]}
        rules = hospital_dependencies(source)
    else:
        truth, rules = (
            _cells(_rows(source / "truth.txt")),
            re.findall(r': (.*) -> (.*)"', (source / "spec.toml").read_text()),
        )
    return _figures(result, table, {cell: value for cell, value in truth.items() if value != before[cell]}, rules)


def _check_chinook(result: Result) -> Json:
    declared = set((result.folder / "aside" / "declared").read_text().splitlines())
    active = tomllib.loads((result.folder / "spec.toml").read_text())["constraints"]["hard"]
    found = {rule for rule in active if rule.startswith("fk ")}
    expect_equal("the false foreign keys", found - declared, set())
    return {"foreign_keys_found": len(found), "declared": len(declared), "changed_rows": len(result.output["changes"])}


def _check_discovered(result: Result) -> Json:
    active = tomllib.loads(result.output["spec"])["constraints"]["hard"]
    expect("fd tax: zip -> city" in active and "key tax(id)" in active, "the key or a dependency was not found")
    return {"active_rules": len(active)}


def _check_rayyan(result: Result) -> Json:
    spec = repairsat.Spec.load(result.folder / "spec.toml")
    problem = repairsat.Problem(repairsat.load(*spec.data), spec)
    problem.check()
    doubted = sum(warning.startswith("The rule") for warning in problem.warnings)
    return {"changed_rows": len(result.output["changes"]), "doubted_rules": doubted}


def _figures(result: Result, table: Sequence[Sequence[str]], wrong: Cells, rules: Dependencies) -> Json:
    header, before, numbers = table[0], _cells(table), defaultdict[tuple[str, ...], list[int]](list)
    for number, row in enumerate(table[1:]):
        numbers[tuple(map(_plain, row))].append(number)
    changed, sure = {}, []
    for change in result.output["changes"]:
        for number in numbers[tuple(map(_plain, change["row"]))]:
            for column, confidence in change["confidences"].items():
                changed[number, column] = value = _plain(change["new_row"][header.index(column)])
                sure += [wrong.get((number, column)) == value] * (confidence > SURE)
    voted = _majority_vote(before, len(table) - 1, rules)
    return scores(changed, wrong) | {
        "wrong_cells_gone": _share_gone(changed, wrong),
        "sure_updates": len(sure),
        "sure_and_right": sum(sure) / max(len(sure), 1),
        "f1_of_a_vote": scores(voted, wrong)["f1"],
        "gone_by_a_vote": _share_gone(voted, wrong),
    }


def scores(changed: Cells, wrong: Cells) -> Json:
    """`changed` holds the new value of each changed cell, and `wrong` the true value of each wrong one."""
    right = sum(wrong.get(cell) == value for cell, value in changed.items())
    return {
        "wrong_cells": len(wrong),
        "changed_cells": len(changed),
        "precision": right / max(len(changed), 1),
        "recall": right / max(len(wrong), 1),
        "f1": 2 * right / max(len(changed) + len(wrong), 1),
    }


def _share_gone(changed: Cells, wrong: Cells) -> float:
    """The mended cells less the spoilt ones, as a share of those that were wrong."""
    mended = sum(wrong.get(cell) == value for cell, value in changed.items())
    return (mended - len(changed.keys() - wrong.keys())) / max(len(wrong), 1)


def _majority_vote(before: Cells, rows: int, rules: Dependencies) -> Cells:
    """The changes that give each group of each dependency, in turn, its commonest value."""
    cells = dict(before)
    for left, right in rules:
        groups = defaultdict[tuple[str, ...], list[int]](list)
        for row in range(rows):
            groups[tuple(cells[row, column] for column in left.split(", "))].append(row)
        for members in (members for key, members in groups.items() if all(key)):
            for value, _ in Counter(filter(None, (cells[row, right] for row in members))).most_common(1):
                cells |= {(row, right): value for row in members}
    return {cell: value for cell, value in cells.items() if value != before[cell]}


def _rows(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def _truth(path: Path) -> Cells:
    """The true values in a file that has a line for each cell."""
    return {(int(row), column): _plain(value) for row, column, value in _rows(path)[1:]}


def _cells(table: Iterable[Sequence[str]]) -> Cells:
    header, *body = table
    return {(at, column): _plain(text) for at, row in enumerate(body) for column, text in zip(header, row, strict=True)}


def _plain(value: object) -> str:
    """One spelling for a cell of a file and the same cell in JSON."""
    text = "" if value is None else str(value)
    return f"{Decimal(text).normalize():f}" if _NUMBER.fullmatch(text) else text
