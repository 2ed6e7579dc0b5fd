"""Functional dependencies.

A threshold on errors alone finds hundreds, since a column of few values is nearly determined by any other. So
agreement is corrected for chance, each column gets only its best left side, and the exceptions must look like errors.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from repairsat.arrays import Ints, marks
from repairsat.ground.updates.agreement import Agreement, groups_of, rows_of_some_groups
from repairsat.ground.updates.likelihood.spelling import misspelled_share
from repairsat.tasks.discovery.profiles import Finding, Profile
from repairsat.tasks.init import rules

_SAMPLED_ROWS = 10_000
_MOST_COLUMNS = 60
_MOST_COLUMNS_IN_PAIRS = 16
_LEAST_SUPPORT = 0.2  # of the rows
_FEWEST_ROWS = 20
_FEWEST_GROUPS = 4
_LEAST_SHARE = 0.45
_WEAK, _STRONG = 0.6, 0.75
_NEAR_THE_BEST = 0.03
_CLEARLY_BETTER = 0.2  # than either of its columns alone, for a left side of two
_MOST_REPEATED = 0.5
_ENOUGH_MISSPELLED = 0.25
_SCATTERED, _SELDOM = 10, 1 / 3  # exceptions in so many groups, of which so few are repeats, are noise

_Left = tuple[Profile, ...]


def dependencies(columns: Sequence[Profile]) -> Iterator[Finding]:
    varied = sorted((each for each in columns if each.distinct > 1), key=lambda each: (each.distinct, each.name))
    varied = [each for each in varied if each.counts[1:].max() > 1][:_MOST_COLUMNS]
    strengths: dict[Profile, dict[_Left, float]] = {right: {} for right in varied}
    for left in varied:
        _measure((left,), varied, strengths)
    open_rights = [right for right in varied if max(strengths[right].values(), default=0) < 1 - _CLEARLY_BETTER]
    for pair in combinations(varied[:_MOST_COLUMNS_IN_PAIRS], 2):
        _measure(pair, open_rights, strengths)
    for right in (column for column in columns if column in strengths):
        if finding := _best(right, strengths[right]):
            yield finding


def _measure(left: _Left, rights: Sequence[Profile], strengths: dict[Profile, dict[_Left, float]]) -> None:
    rows = rows_of_some_groups(left[-1].values, _SAMPLED_ROWS)
    groups = groups_of([column.values[rows] for column in left], len(rows))
    for right in (right for right in rights if right not in left):
        values = right.values[rows]
        found = Agreement(groups, values)
        is_supported = found.support >= max(_FEWEST_ROWS, _LEAST_SUPPORT * len(rows))
        if is_supported and found.share >= _LEAST_SHARE and np.count_nonzero(found.group_sizes > 1) >= _FEWEST_GROUPS:
            strength = max(found.strength, _strength_without_strays(found, groups, values))
            alone = max(strengths[right].get((column,), 0) for column in left)
            if len(left) == 1 or strength >= max(alone + _CLEARLY_BETTER, _STRONG):
                strengths[right][left] = strength


def _strength_without_strays(found: Agreement, groups: Ints, values: Ints) -> float:
    """Where nearly all rows hold one value, a few typos outweigh what chance leaves to explain. So leave out the
    values that lead no group. That flatters a rule, so it counts only as far as the rows agree at all."""
    leads = marks(found.values[(found.places == 0) & (found.sizes > 1)], int(values.max()) + 1)
    return Agreement(groups, values * leads[values]).strength * found.share


def _best(right: Profile, strengths: dict[_Left, float]) -> Finding | None:
    """Of the left sides that are about as good as the best, an active one with fewest violations."""
    best = max(strengths.values(), default=0)
    near = [left for left, strength in strengths.items() if strength >= max(best - _NEAR_THE_BEST, _WEAK)]
    near.sort(key=lambda left: (len(left), -strengths[left], [column.name for column in left]))
    findings = [_finding(left, right, strengths[left]) for left in near[:3]]
    return min(findings, key=lambda each: (bool(each.doubt), each.violations / each.support), default=None)


def _finding(left: _Left, right: Profile, strength: float) -> Finding:
    found = Agreement(groups_of([column.values for column in left], len(right.values)), right.values)
    formula = rules.dependency(right.relation, [column.name for column in left], [right.name])
    return Finding(formula, found.support, found.outvoted, _doubt(found, right, strength), left)


def _doubt(found: Agreement, right: Profile, strength: float) -> str | None:
    if strength < _STRONG:
        return "many rows disagree"
    if not found.outvoted:
        return None
    if found.repeated > _MOST_REPEATED * found.outvoted:
        return "the exceptions agree with each other, so they may be right"
    is_scattered = np.count_nonzero(found.second) >= _SCATTERED and found.repeated <= _SELDOM * found.outvoted
    is_plain = found.outvoted_clearly >= found.outvoted / 2
    if misspelled_share(found, right.texts) >= _ENOUGH_MISSPELLED or (is_scattered and is_plain):
        return None
    return "the exceptions do not look like errors"
