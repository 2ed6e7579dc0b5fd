"""Telling counted copies apart only by how many of them stay.

Deleting the first of two equal rows or the second gives the same database. Of all such repairs, the one that keeps
the copies with the lowest numbers stands for the rest. It is a repair if any of them is: no formula reads the number,
and the copies that are dearest to delete come first.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, find_rows, first_copies, places_in_groups
from repairsat.ground.encoding import Encoding
from repairsat.ground.model.instance import Facts, Instance
from repairsat.sat.circuit import TRUE
from repairsat.sat.wcnf import Wcnf


def with_copies_in_order(instance: Instance, encoding: Encoding) -> Wcnf:
    """A copy stays only if the one before it does."""
    clauses = [encoding.wcnf.clauses]
    for copies in _variables_by_row(instance, encoding):
        follows = np.flatnonzero(copies.owners[1:] == copies.owners[:-1])
        clauses.append(Ragged.from_columns(copies.values[follows], -copies.values[follows + 1]))
    return replace(encoding.wcnf, clauses=Ragged.joined(clauses)) if len(clauses) > 1 else encoding.wcnf


def keeping_first_copies(instance: Instance, encoding: Encoding, model: Mask) -> Mask:
    """The same repair, with the variables of its facts set as `with_copies_in_order` wants them."""
    for copies in _variables_by_row(instance, encoding):
        model, staying = model.copy(), copies.count(model[copies.values])
        model[copies.values] = places_in_groups(copies.owners) < staying[copies.owners]
    return model


def numbered_like(original: Instance, other: Instance, name: str) -> Facts:
    """The facts of another database, each with the number that its row has in the original.

    A row that the original lacks gets 0, as an inserted row does. Further copies, which no repair adds, get less.
    """
    ours, theirs = (_rows_with_places(each, name) for each in (original, other))
    stored, facts = original.facts(name), other.facts(name)
    matches = find_rows(theirs, ours, (len(facts), len(stored)))
    new = facts.take(np.flatnonzero(matches < 0))
    further = places_in_groups(first_copies(new.cells[:-1], len(new)))
    if not original.framework.relations[name].update_costs:  # only there is 0 the number of no stored row
        further += find_rows(new.cells[:-1], stored.cells[:-1], (len(new), len(stored))) >= 0
    numbers = np.append(stored.cells[-1], np.int32(0))[matches]
    numbers[matches < 0] = original.dictionary.encode_numbers(-further)
    return Facts((*facts.cells[:-1], numbers), facts.annotations)


def _rows_with_places(instance: Instance, name: str) -> list[Ints]:
    """Each fact's attributes and cost, and how many facts before it have the same."""
    facts, cost = instance.facts(name), instance.framework.relations[name].cost
    costs = [instance.database.table(name).column(cost)[facts.fact_of_row >= 0]] if isinstance(cost, str) else []
    columns = [*facts.cells[:-1], *costs]
    return [*columns, places_in_groups(first_copies(columns, len(facts)))]


def has_copies_to_order(instance: Instance, encoding: Encoding) -> bool:
    return next(_variables_by_row(instance, encoding), None) is not None


def _variables_by_row(instance: Instance, encoding: Encoding) -> Iterator[Ragged]:
    """For each relation, and each of its rows that has copies, the variables that say they stay."""
    for name, own in encoding.relations.items():
        # Updates can give each copy other values, so there they are not interchangeable by their presence alone.
        if not instance.framework.relations[name].counts_copies or own.cells:
            continue
        *cells, numbers = instance.facts(name).cells
        first: Ints = first_copies(cells, own.stored)
        at = np.flatnonzero((np.bincount(first)[first] > 1) & (own.present[: own.stored] != TRUE))
        if len(at):
            at = at[np.argsort(instance.dictionary.units[numbers[at]], kind="stable")]
            yield Ragged.grouped(first[at], own.present[at], own.stored)
