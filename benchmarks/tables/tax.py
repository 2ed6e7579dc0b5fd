"""A wide table of tax records with some cells wrong, by default 1%, as is common in work on data cleaning."""

import string
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng

from benchmarks.tables.files import Column, write_rows, write_spec

WRONG = 0.01
DEPENDENCIES = [
    ("zip", "city"),
    ("zip", "state"),
    ("area_code", "state"),
    ("first_name", "gender"),
    ("state, marital_status", "single_exemption"),
    ("state, marital_status", "married_exemption"),
    ("state, has_child", "child_exemption"),
    ("state, salary", "rate"),
]
FD_RULES = [f"fd tax: {left} -> {right}" for left, right in DEPENDENCIES]
ORDER_RULE = "tax(state: s, salary: a, rate: p) and tax(state: s, salary: b, rate: q) and a > b and p < q -> false"
TRUTH = "aside/truth.csv"  # the right value of each wrong cell, by row number and column
UPDATES = 'allow = ["update"]'
LIKELIHOOD = f'{UPDATES}\nupdate_cost = "likelihood"\nfill_nulls = true'

Fault = Callable[[Generator, str, Column], str]  # from the right value and its column to a wrong value


def _typo(random: Generator, value: str, column: Column) -> str:
    """A number gets one other digit and stays a number. A word has a letter replaced, dropped, added or moved."""
    if value[0].isdigit():
        place = random.choice([place for place, character in enumerate(value) if character != "."])
        return f"{value[:place]}{random.integers(1, 10)}{value[place + 1 :]}"
    place = random.integers(len(value))
    head, tail, letter = value[:place], value[place:], string.ascii_lowercase[random.integers(26)]
    slips = (letter + tail[1:], tail[1:], letter + tail, tail[1:2] + tail[0] + tail[2:])
    return head + slips[random.integers(len(slips))] or letter


def _swap(random: Generator, value: str, column: Column) -> str:
    return str(column[random.integers(len(column))])


def _blank(random: Generator, value: str, column: Column) -> str:
    return ""


def _placeholder(random: Generator, value: str, column: Column) -> str:
    return str(random.choice(["99999", "-1"] if value[0].isdigit() else ["unknown", "?"]))


def _variant(random: Generator, value: str, column: Column) -> str:
    variants = [f"{value} *", f"#{value}", f"{value} (old)"] + [value.upper(), f"{value}."] * (not value[0].isdigit())
    return str(random.choice(variants))


KINDS = {"typo": _typo, "swap": _swap, "blank": _blank, "placeholder": _placeholder, "variant": _variant}


def noisy(folder: Path, rows: int, kinds: Sequence[str], share: float) -> None:
    """With that share of each column's cells wrong, to be repaired by likelihood."""
    _write(folder, rows, [KINDS[kind] for kind in kinds], share)
    write_spec(folder, FD_RULES, LIKELIHOOD)


def tax(folder: Path, rows: int) -> None:
    _write(folder, rows, (_typo, _swap))
    write_spec(folder, [*FD_RULES, ORDER_RULE])


def typos_and_swaps(folder: Path, rows: int) -> None:
    _write(folder, rows, (_typo, _swap))
    write_spec(folder, FD_RULES, UPDATES)


def _write(folder: Path, rows: int, faults: Sequence[Fault], share: float = WRONG) -> None:
    random = default_rng(6)
    columns = _clean_columns(random, rows)
    truth = []
    for name, clean in columns.items():
        dirty = columns[name] = clean.copy()
        count = round(rows * share) if (clean != clean[0]).any() else 0  # a swap needs a second value
        for row in random.choice(rows, count, replace=False).tolist():
            fault = faults[int(random.integers(len(faults)))]
            while dirty[row] == clean[row]:
                dirty[row] = fault(random, clean[row], clean)
            truth.append((row, name, clean[row]))
    write_rows(folder / "tax.csv", ["id", *columns], zip(range(rows), *columns.values(), strict=True))
    (folder / TRUTH).parent.mkdir(exist_ok=True)
    write_rows(folder / TRUTH, ["tid", "attribute", "correct_val"], truth)


def _clean_columns(random: Generator, rows: int) -> dict[str, Column]:
    """About 25 rows to a zip code, three zip codes to a city, and six area codes and six tax brackets to a state."""
    states, zips, names = min(50, rows // 100 + 2), min(40_000, rows // 25 + 3), min(5_000, rows // 50 + 2)
    zip_code = random.integers(0, zips, rows)
    city = zip_code // 3
    state = city % states
    name, married, has_child = (random.integers(0, count, rows) for count in (names, 2, 2))
    thousands = random.integers(15, 150, rows)
    rates = np.cumsum(random.integers(1, 8, (states, 6)), axis=1) / 4
    single, couple, child = random.integers(5, 60, (3, states)) * 100
    return {
        "first_name": _words(random, names)[name],
        "last_name": _words(random, 2 * names)[random.integers(0, 2 * names, rows)],
        "gender": _texts(np.array(["F", "M"])[name % 2]),
        "area_code": _texts(200 + random.permutation(800)[state * 6 + random.integers(0, 6, rows)]),
        "phone": _texts(random.integers(2_000_000, 10_000_000, rows)),
        "city": _words(random, zips // 3 + 1)[city],
        "state": _words(random, states)[state],
        "zip": _texts(10_000 + random.permutation(90_000)[zip_code]),
        "marital_status": _texts(np.array(["single", "married"])[married]),
        "has_child": _texts(np.array(["no", "yes"])[has_child]),
        "salary": _texts(thousands * 1000),
        "rate": _texts(rates[state, thousands // 25]),
        "single_exemption": _texts(single[state] * (1 - married)),
        "married_exemption": _texts(couple[state] * married),
        "child_exemption": _texts(child[state] * has_child),
    }


def _texts(values: Column) -> Column:
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([str(value).removesuffix(".0") for value in distinct.tolist()], dtype=object)[places]


def _words(random: Generator, count: int) -> Column:
    """Different made-up names of three or four syllables."""
    syllables = np.array([consonant + vowel for consonant in "bdfghklmnprstvw" for vowel in "aeiou"])
    words: dict[str, None] = {}
    while len(words) < count:
        words["".join(random.choice(syllables, random.integers(3, 5))).title()] = None
    return np.array(list(words), dtype=object)
