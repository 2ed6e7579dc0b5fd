"""Keys and foreign keys."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np

from repairsat.arrays import number_rows
from repairsat.ground.updates.rewriting import bare
from repairsat.tasks.discovery.formats import usual_shape
from repairsat.tasks.discovery.profiles import Finding, Profile
from repairsat.tasks.init import rules

_MOST_REPEATS = 0.02
_MOST_DANGLING = 0.1
_ENOUGH_COLLISIONS = 10  # that chance would give, for their absence to mean something
_ENOUGH_VALUES = 5
_SPARSE = 10  # numbers for each one that is in use
_ENOUGH_ROWS = 20


def is_nearly_unique(column: Profile) -> bool:
    return column.distinct >= max(2, (1 - _MOST_REPEATS) * len(column.values))


def _numbers_its_rows(column: Profile) -> bool:
    """Fifty attendances between 0 and 80,000 differ by chance. Fifty numbers between 1 and 60 do not."""
    if column.span is None:
        return False
    by_chance, repeats = column.filled**2 / (2 * column.span), column.filled - column.distinct
    return column.span == column.filled > 2 or by_chance >= _ENOUGH_COLLISIONS * (1 + repeats)


def _holds_codes(column: Profile) -> bool:
    """Texts of one shape with letters and digits, such as INV-0042. Dates and amounts have no letters."""
    shape = usual_shape(column) if column.filled >= _ENOUGH_ROWS else None
    return shape is not None and " " not in shape and ":" not in shape and bool(re.search(r"A-Z|a-z", shape))


def keys(columns: Sequence[Profile], references: Sequence[Finding]) -> Iterator[Finding]:
    """`references` are the database's active foreign keys."""
    found = False
    for column in filter(is_nearly_unique, columns):
        is_parent = any(column is each.joins[1] for each in references)
        if is_parent or _numbers_its_rows(column) or _holds_codes(column):
            found, doubt = True, None
        elif not column.is_number.any() and column.filled >= _ENOUGH_ROWS:
            doubt = "such texts often differ by chance"
        else:
            continue
        formula = rules.key(column.relation, [column.name])
        yield Finding(formula, column.filled, column.filled - column.distinct, doubt, (column,))
    children = [column for column in columns if any(column is each.joins[0] for each in references)]
    for pair in () if found else combinations(children, 2):
        rows = len(pair[0].values)
        repeats = rows - number_rows([each.values for each in pair], rows)[1]
        # A table of nothing but two references is a list of pairs. With more columns, a pair may well recur.
        doubt = None if len(columns) == 2 else "rows with the same pair may be right"
        if repeats <= _MOST_REPEATS * rows:
            yield Finding(rules.key(pair[0].relation, [each.name for each in pair]), rows, repeats, doubt, pair)


def not_nulls(columns: Sequence[Profile], found_keys: Sequence[Finding]) -> Iterator[Finding]:
    """Only a key's is active: elsewhere it would make a repair guess where it should blank."""
    keyed = [column for each in found_keys if not each.doubt for column in each.joins]
    full = [column for column in columns if column.filled >= (1 - _MOST_REPEATS) * len(column.values) > 0]
    required = [column for column in full if column in keyed and not column.counts[0]]
    others = [column for column in full if column not in required]
    for own, doubt in ((required, None), (others, "a repair could no longer blank a wrong cell")):
        if own:
            nulls = int(np.any([column.values == 0 for column in own], axis=0).sum())
            formula = rules.not_null(own[0].relation, [column.name for column in own])
            yield Finding(formula, len(own[0].values), nulls, doubt)


class _Evidence(IntEnum):
    NONE = 0
    SOME = 1  # the child has the parent's name, or values that could not be among the parent's by chance
    NAME = 2  # the child is named after the parent's table


class _Inclusion(NamedTuple):
    evidence: _Evidence
    covered: float  # the share of the parent's values that the child has
    dangling: int
    child: Profile
    parent: Profile


def foreign_keys(columns: Sequence[Profile]) -> Iterator[Finding]:
    """For each of the database's columns, the unique column that it most probably refers to."""
    parents = [each for each in columns if is_nearly_unique(each)]
    found = [best for child in columns if child.filled and (best := _best_inclusion(child, parents))]
    named = {(each.child.relation, each.parent.relation) for each in found if each.evidence is _Evidence.NAME}
    for evidence, covered, dangling, child, parent in found:
        # Beside a reference to a customer, the customer's address on an invoice is a copy, and may grow stale.
        is_copy = evidence is not _Evidence.NAME and (child.relation, parent.relation) in named
        if not is_copy and (
            evidence or (covered > 0.5 and child.distinct >= _ENOUGH_VALUES and not is_nearly_unique(child))
        ):
            doubt = None if evidence else "small numbers are among any table's ids by chance"
            formula = rules.foreign_key(child.relation, [child.name], parent.relation, [parent.name])
            yield Finding(formula, child.filled, dangling, doubt, (child, parent))


def _best_inclusion(child: Profile, parents: Sequence[Profile]) -> _Inclusion | None:
    found, rows = [], np.zeros(len(child.dictionary), np.int32)
    rows[child.codes[1:]] = child.counts[1:]
    for parent in (each for each in parents if each is not child):
        matched = rows[parent.codes]
        if (dangling := child.filled - int(matched.sum())) <= _MOST_DANGLING * child.filled:
            covered = np.count_nonzero(matched) / parent.distinct
            found.append(_Inclusion(_evidence(child, parent), float(covered), dangling, child, parent))
    return max(found, key=lambda each: (each.evidence, -each.dangling, each.covered), default=None)


def _evidence(child: Profile, parent: Profile) -> _Evidence:
    if child.relation != parent.relation and _is_named_after(child, parent):
        return _Evidence.NAME
    if _has_same_name(child, parent):
        return _Evidence.SOME
    is_sparse = parent.span is not None and parent.span > _SPARSE * parent.distinct
    is_telling = (is_sparse or not child.is_number.any()) and child.distinct >= _ENOUGH_VALUES
    # Two unique columns with the same values may refer either way, or to a third.
    return _Evidence.SOME if is_telling and child.filled > 1.1 * child.distinct else _Evidence.NONE


def _is_named_after(child: Profile, parent: Profile) -> bool:
    """As `customer_id` is after customers(id)."""
    own, key, table = bare(child.name), bare(parent.name), bare(parent.relation.rpartition(".")[2])
    stems = {stem for cut in range(4) if len(stem := table[: len(table) - cut]) >= min(3, len(table))}
    stems |= {f"{stem}y" for stem in stems}
    return own in stems or any(own.endswith(stem + key.removeprefix(stem)) for stem in stems)


def _has_same_name(child: Profile, parent: Profile) -> bool:
    """But for a table's prefix, as `o_custkey` and `c_custkey`. That says nothing of a key, such as `id`."""
    own, key = (bare(re.sub(r"^[^\W_]{1,2}_", "", each.name)) for each in (child, parent))
    return own == key and len(key) > 3 and not is_nearly_unique(child)
