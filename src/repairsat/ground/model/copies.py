"""How many rows are written for the facts of a set database whose copies merge.

Copies stay or go together. But under a key, two equal rows are as wrong as any two with the same key, so only one is
written. The others are *surplus*: they cost nothing, and are listed apart from the changes.
"""

from collections.abc import Sequence

import numpy as np

from repairsat.arrays import NONE, Ints, Mask, concatenate, distinct, first_copies
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.edits import Edit, FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import FALSE, TRUE, Circuit
from repairsat.spec.framework import KeyedRows, Relation


def under_keys(instance: Instance, keys: Sequence[KeyedRows], cells: Sequence[Ints], length: int) -> Mask:
    """The rows that one of the keys applies to."""
    grounder, applies = Grounder(instance, FixedWorld(instance), Circuit()), np.zeros(length, bool)
    for key in keys:
        rows = Rows.start(dict(zip(key.cells, cells, strict=True)), length)
        applies |= grounder.test(grounder.plan(key.condition), rows) == TRUE
    return applies


def repeated_under(instance: Instance, name: str, keys: Sequence[KeyedRows]) -> Ints:
    """The facts that break one of the keys by being stored more than once."""
    if not keys:
        return NONE
    facts = instance.facts(name)
    repeated = np.flatnonzero(facts.row_counts > 1)
    return repeated[under_keys(instance, keys, facts.take(repeated).cells, len(repeated))]


def rows_kept(instance: Instance, relation: Relation, cells: Sequence[Ints], stored: Ints) -> Ints:
    """For facts with these cells that are stored so many times, the rows that are written if the fact stays."""
    repeated = np.flatnonzero(stored > 1)
    if not len(repeated) or "delete" not in relation.allow:
        return stored
    kept = stored.copy()
    kept[repeated[under_keys(instance, relation.keys, [column[repeated] for column in cells], len(repeated))]] = 1
    return kept


def rows_after_updates(
    instance: Instance, relation: Relation, cells: Sequence[Ints], stored: Ints, present: Ints, circuit: Circuit
) -> Sums:
    """As `rows_kept`, for facts that updates may make equal. Each has the literal that says it is `present`.

    Under a key, equal facts are written as one: with the rows of whichever has most, booked on the first of them.
    """
    kept, keyed = rows_kept(instance, relation, cells, stored), under_keys(instance, relation.keys, cells, len(stored))
    first, levels = first_copies(cells, len(stored)), distinct(kept[keyed])
    terms = [(np.flatnonzero(~keyed), present[~keyed], kept[~keyed])]
    # The greatest of 1 and 3 is 1 if either is present, and 2 more if the second is.
    for level, step in zip(levels, np.diff(levels, prepend=0), strict=True):
        at = np.flatnonzero(keyed & (kept >= level))
        reached = circuit.any_by(first[at], present[at], len(stored))
        owners = np.flatnonzero(reached != FALSE)
        terms.append((owners, reached[owners], np.full(len(owners), step)))
    owners, literals, amounts = (concatenate(each) for each in zip(*terms, strict=True))
    return Sums.of_terms(np.zeros(len(stored), np.int64), 1, owners, literals, amounts.astype(np.int64))


def rows_written(instance: Instance, relation: Relation, edit: Edit) -> Ints:
    """For each stored fact, how many of its rows a repair keeps: none, one or all."""
    cells, stored = edit.after.cells, instance.facts(relation.name).row_counts
    written = np.where(edit.after.annotations != 0, rows_kept(instance, relation, cells, stored), 0)
    if relation.keys and edit.updated.any():
        at = np.flatnonzero((written > 0) & under_keys(instance, relation.keys, cells, len(stored)))
        at = at[np.lexsort((edit.updated[at], -written[at]))]  # of equal facts, the one with most rows, unchanged
        written[at[first_copies([column[at] for column in cells], len(at)) != np.arange(len(at))]] = 0
    return written
