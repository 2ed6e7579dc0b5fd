"""Holding each foreign key to its remedy.

A stored row is an *orphan* of a repair if the key applies to it and none of its stored parents stays. An orphan that
stays gets the remedy, and no other row does:

    "delete"    it does not stay
    "set null"  its reference is null, and a valid reference is never set to null to mend some other rule
    "insert"    its reference is unchanged, so the key itself calls for the new parent

New rows and updated cells have no say in who is an orphan, so nothing here bears on which new facts can help.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged
from repairsat.frozen import frozen
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.edits import Edit, Edits
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.variables import OpenWorld
from repairsat.logic.formula import atoms
from repairsat.sat.circuit import FALSE, Circuit, all_true, constants
from repairsat.spec.framework import Remedy


@frozen
class Fates:
    """By stored fact, the literals that say it `stays`, and that it stays with one of its cells `changed`."""

    instance: Instance
    stays: Callable[[str], Ints]
    changed: Callable[[str, int], Ints]

    @staticmethod
    def in_world(world: OpenWorld) -> Fates:
        def stays(name: str) -> Ints:
            return world.present(name)[: len(world.instance.facts(name))]

        def changed(name: str, at: int) -> Ints:
            cell, size = world.relations[name].cells.get(at) if name in world.relations else None, len(stays(name))
            return world.circuit.any_by(cell.options.values.owners, cell.taken, size) if cell else -all_true(size)

        return Fates(world.instance, stays, changed)

    @staticmethod
    def after(instance: Instance, edits: Edits) -> Fates:
        def edit(name: str) -> Edit:
            return edits[name] if name in edits else Edit.none(instance.facts(name))

        def stays(name: str) -> Ints:
            return constants(edit(name).after.annotations != 0)

        def changed(name: str, at: int) -> Ints:
            return np.where(edit(name).before.cells[at] != edit(name).after.cells[at], stays(name), FALSE)

        return Fates(instance, stays, changed)


@frozen
class _StoredWorld:
    """The stored facts alone, with the cells that they had."""

    instance: Instance
    stays: Callable[[str], Ints]

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        return [self.instance.facts(relation).cells[at] for at in positions], self.stays(relation)


def orphans(remedy: Remedy, instance: Instance, stays: Callable[[str], Ints], circuit: Circuit) -> Ints:
    """For each stored fact of the child, the literal that says it is an orphan."""
    facts, grounder = instance.facts(remedy.child), Grounder(instance, _StoredWorld(instance, stays), circuit)
    rows = Rows.start(dict(zip(remedy.cells, facts.cells, strict=True)), len(facts))
    return grounder.test(grounder.plan(remedy.dangles), rows)


def require_remedies(rules: Rules, fates: Fates, circuit: Circuit) -> None:
    for _, ways in _faults(rules, fates, circuit):
        possible = _possible(ways)
        circuit.add_clauses(Ragged.from_columns(*(-literals[possible] for literals in ways)))


def misapplied_remedies(instance: Instance, rules: Rules, edits: Edits) -> Iterator[str]:
    """Why the edits are not what the remedies ask for."""
    for cause, ways in _faults(rules, Fates.after(instance, edits), Circuit()):
        if _possible(ways).any():
            yield cause


def _possible(ways: Sequence[Ints]) -> Mask:
    return np.all([literals != FALSE for literals in ways], axis=0)


def _faults(rules: Rules, fates: Fates, circuit: Circuit) -> Iterator[tuple[str, tuple[Ints, ...]]]:
    """What may be wrong, each with literals by fact that must not all be true."""
    due = defaultdict[tuple[str, int], list[Ints]](list)
    for rule in rules.hard:
        if (remedy := rule.remedy) is None or _follows_from_the_key(remedy, fates.instance):
            continue
        child, orphaned = remedy.child, orphans(remedy, fates.instance, fates.stays, circuit)
        cause = f"a row that has no parent under {rule.name!r} does not get the remedy {remedy.action!r}"
        if remedy.action == "delete":
            yield cause, (orphaned, fates.stays(child))
        for at in remedy.columns:
            if remedy.action == "insert":
                yield cause, (orphaned, fates.changed(child, at))
            else:
                yield cause, (orphaned, fates.stays(child), -fates.changed(child, at))
                due[child, at].append(orphaned)
    for (child, at), by_key in due.items():
        column = fates.instance.framework.relations[child].attributes[at]
        cause = f"{child}.{column} is set to null in a row whose parent stays"
        yield cause, (fates.changed(child, at), *(-each for each in by_key))


def _follows_from_the_key(remedy: Remedy, instance: Instance) -> bool:
    """Whether the repair has no other way to mend the foreign key anyhow."""
    relations = instance.framework.relations
    if remedy.action == "insert":
        return relations[remedy.child].update_costs.keys().isdisjoint(remedy.columns)
    others = (relations[atom.relation].allow - {"delete"} for atom in atoms(remedy.dangles))
    return remedy.action == "delete" and not relations[remedy.child].update_costs and not any(others)
