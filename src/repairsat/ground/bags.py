"""How many rows SQL counts: in a set database a fact's copies, and in a bag its annotation."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from repairsat.data.integers import Integers
from repairsat.ground.grounder import Grounder
from repairsat.ground.instance import Instance, ones
from repairsat.ground.rows import Rows
from repairsat.ground.sums import Sums
from repairsat.ground.values import Evaluator, Numbers
from repairsat.ground.variables import OpenWorld
from repairsat.logic.formula import Formula


def counted_rows(world: OpenWorld, formula: Formula, variables: Iterable[str], repaired: bool) -> tuple[Rows, Sums]:
    """Assignments to the variables, each with its number of rows. An assignment may come more than once."""
    grounder = Grounder(world.instance, world, world.circuit)
    rows = grounder.answers(formula, variables)
    known: dict[str, Sums | None] = {}

    def row_counts(relation: str) -> Sums | None:
        if relation not in known:
            known[relation] = _row_counts(world, relation, repaired)
        return known[relation]

    return rows, Evaluator(grounder, Numbers(row_counts, grounder)).value(formula, rows)


def _row_counts(world: OpenWorld, name: str, repaired: bool) -> Sums | None:
    instance, own = world.instance, world.relations.get(name)
    relation = instance.framework.relations[name]
    if instance.framework.semiring == "natural":
        return world.annotations(name)
    copies = _copies(instance, name, len(own.facts) if own else len(instance.facts(name)), repaired)
    if not own or not own.cells:
        return Sums.of_literals(world.present(name), copies)
    if relation.has_key:
        return None  # rows that become equal are written once
    versions = world.versions(name, range(len(relation.attributes)))
    return Sums.of_literals(versions.literals, copies[versions.facts])


def _copies(instance: Instance, name: str, count: int, repaired: bool) -> Integers:
    """Of the stored facts and then the new ones. A repair keeps one copy where there is a key."""
    facts = instance.facts(name)
    if instance.framework.semiring == "real" or (repaired and instance.framework.relations[name].has_key):
        return ones(count)
    return np.maximum(np.bincount(facts.fact_of_row[facts.fact_of_row >= 0], minlength=count), 1)
