"""Types and patterns: columns of numbers with something around them, and codes of one shape."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from repairsat.ground.updates.rewriting import LONE_NUMBER, bare, rewrites
from repairsat.io.schema import quote_text
from repairsat.tasks.discovery.profiles import Finding, Profile
from repairsat.tasks.init import rules

_PLAIN_NUMBER = r"-?[0-9]+(\.[0-9]+)?"
_RUN = re.compile(r"[0-9]+|[A-Z]+|[a-z]+|.", re.DOTALL)
_CLASSES = (("[0-9]", str.isdigit), ("[A-Z]", str.isupper), ("[a-z]", str.islower))
_MOST_RUNS = 12  # of digits or letters in a code
_MOST_UNITS = 12
_FEWEST_ROWS = 20
_NEARLY_ALL = 0.9
_FIXED_LENGTH = 0.98
_FEWEST_ROWS_OF_A_UNIT = 5
_SAME_SCALE = 2
_MOST_TRIED = 2_000


def formats(column: Profile) -> Iterator[Finding]:
    is_numbers = column.is_number[1:].all() and not column.null_words
    if column.filled >= _FEWEST_ROWS and not is_numbers and (finding := _number_type(column) or _pattern(column)):
        yield finding


def _number_type(column: Profile) -> Finding | None:
    """Numbers that are bare, or whose unit is spelled in several ways. With one spelling it is a pattern."""
    by_unit, spellings = defaultdict[str, list[float]](list), Counter[str]()
    for text, rows in column.sample:
        if alone := LONE_NUMBER.fullmatch(text.strip()):
            around = text.strip().replace(alone["number"], " ", 1)
            unit = "".join(around.split()[:1]).casefold().rstrip(".")
            by_unit[unit] += [float(alone["number"].replace(",", ""))] * min(rows, _MOST_TRIED)
            spellings[around] += rows
    if spellings.total() < _NEARLY_ALL * sum(rows for _, rows in column.sample):
        return None
    usual, rows = spellings.most_common(1)[0]
    if usual.strip() and rows >= _NEARLY_ALL * spellings.total():
        return None
    if len({unit[:1] for unit in by_unit}) > _MOST_UNITS:  # these are street names, say
        return None
    broken = _breaking(column, _PLAIN_NUMBER)
    if not broken and not column.null_words:
        return None
    has_lone_number = [bool(LONE_NUMBER.fullmatch(text.strip())) for text, _ in broken]
    doubt = None if _is_one_unit(by_unit) else "the units may differ, and a repair would drop them"
    return _finding(column, _PLAIN_NUMBER, broken, has_lone_number, doubt)


def _is_one_unit(by_unit: dict[str, list[float]]) -> bool:
    """As "oz" and "ounce" are: they start alike, and their numbers are of one size. The A of "12A" is no unit."""
    units = [unit for unit in by_unit if unit]
    sizes = [abs(median(numbers)) for numbers in by_unit.values() if len(numbers) >= _FEWEST_ROWS_OF_A_UNIT]
    is_spelled_alike = len({unit[0] for unit in units}) <= 1 and not any(len(u) == 1 and u.isalpha() for u in units)
    return is_spelled_alike and max(sizes, default=0) <= _SAME_SCALE * min(sizes, default=0)


def usual_shape(column: Profile) -> str | None:
    """A pattern that nearly all cells match, if they are codes and not free words: [A-Z]{3}-[0-9]+ for "INV-42"."""
    by_shape = defaultdict[tuple[str, ...], list[tuple[list[str], int]]](list)
    for text, rows in column.sample:
        if len(runs := _RUN.findall(text)) <= _MOST_RUNS:
            by_shape[tuple(map(_class_of, runs))].append((runs, rows))
    shape, members = max(by_shape.items(), key=lambda each: sum(rows for _, rows in each[1]), default=((), []))
    total, pieces = sum(rows for _, rows in members), []
    if not total or total < _NEARLY_ALL * sum(rows for _, rows in column.sample):
        return None
    for at, kind in enumerate(shape):
        lengths = Counter[int]()
        for runs, rows in members:
            lengths[len(runs[at])] += rows
        length, rows = lengths.most_common(1)[0]
        pieces.append(kind + ("+" if rows < _FIXED_LENGTH * total else f"{{{length}}}" if length > 1 else ""))
    is_code = "[0-9]" in shape or (shape == ("[A-Z]",) and not pieces[0].endswith("+"))
    return "".join(pieces) if is_code else None


def _class_of(run: str) -> str:
    named = (name for name, test in _CLASSES if run.isascii() and test(run))
    return next(named, f"\\{run}" if run in r"\.^$*+?()[]{}|" else run)


def _pattern(column: Profile) -> Finding | None:
    if (pattern := usual_shape(column)) is None or not pattern.isprintable():
        return None
    broken, matches = _breaking(column, pattern), re.compile(pattern).fullmatch
    # Only a rewrite that loses no letter is safe here: 12345-6789 is a right zip code, though not of the usual shape.
    is_mendable = [bare(next(filter(matches, rewrites(text)), "")) == bare(text) for text, _ in broken[:_MOST_TRIED]]
    return _finding(column, pattern, broken, is_mendable, None)


def _breaking(column: Profile, pattern: str) -> list[tuple[str, int]]:
    values = np.arange(1, column.distinct + 1)
    values = values[~column.is_number[values]] if pattern == _PLAIN_NUMBER else values
    matches = re.compile(pattern).fullmatch
    counted = zip(column.texts(values), column.counts[values].tolist(), strict=True)
    return [(text, rows) for text, rows in counted if not matches(text)]


def _finding(
    column: Profile, pattern: str, broken: Sequence[tuple[str, int]], is_mendable: Sequence[bool], doubt: str | None
) -> Finding:
    """A word for null is rightly blanked. Any other cell that cannot be rewritten would be lost."""
    words = sum(column.null_words.values())
    tried = [(rows, mendable) for (_, rows), mendable in zip(broken, is_mendable, strict=False)]
    lost = sum(rows for rows, mendable in tried if not mendable)
    if lost > (1 - _NEARLY_ALL) * (words + sum(rows for rows, _ in tried)):
        doubt = "a repair would blank the cells that break it"
    formula = rules.check(column.relation, f"regexp_full_match({rules.name(column.name)}, {quote_text(pattern)})")
    return Finding(formula, column.filled + words, words + sum(rows for _, rows in broken), doubt)
