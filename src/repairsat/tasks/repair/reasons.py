"""Why a repair makes each change.

A row that went or was updated is put back, alone, into the repair, to see which rules it breaks there: that also finds
the rows that go only because others did. A new row is matched with the violations that return without the new rows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from repairsat.arrays import Ints, Mask, find_rows, marks
from repairsat.data.database import Database
from repairsat.errors import LimitError
from repairsat.frozen import frozen
from repairsat.ground.formulas.involvement import Breaches, breaches_of, with_atoms
from repairsat.ground.formulas.shapes import Shape, members, shapes
from repairsat.ground.model.edits import Edit, Edits, FixedWorld
from repairsat.ground.model.instance import Facts
from repairsat.ground.model.rules import Rule, Rules
from repairsat.logic.formula import Atom, Not, Var, atoms, relations_of, subformulas, term_variables
from repairsat.logic.normal import new_name
from repairsat.logic.safety import leading_atoms
from repairsat.tasks.showing.conflicts import MOST_PARTNERS, offending_columns, partners_by_fact
from repairsat.tasks.showing.facts import Conflict, Fact, relation_rows
from repairsat.tasks.workspace import Workspace

_CHANGED = "\0changed"  # the name of a relation that holds just the changed facts of another


@frozen
class _Cause:
    """A rule that some changed facts break. Fact i of the slot is change `changes[i]` of its relation."""

    rule: str
    found: Breaches
    slot: int
    changes: Ints
    breaks: Mask  # for each fact of the slot
    new_forms: Ints | None = None  # for each of them too, as `_new_forms` gives it


def reasons_for(work: Workspace, edits: Edits, limit: int | None) -> list[tuple[Conflict, ...]]:
    reasons: list[tuple[Conflict, ...]] = []
    for name, edit in edits.items():
        count = edit.size if limit is None else min(edit.size, limit - len(reasons))
        reasons += first_reasons(work, edits, name, count) if count else ()
    return reasons


def first_reasons(work: Workspace, edits: Edits, name: str, count: int) -> list[tuple[Conflict, ...]]:
    """For the first changes of one relation."""
    by_change: list[dict[str, list[Fact]]] = [{} for _ in range(count)]
    offending: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for cause in _causes(work, edits, name):
        offending[cause.rule].update(dict.fromkeys(offending_columns(cause.found, cause.slot, name)))
        wanted = cause.breaks & (cause.changes < count)
        partners = _partners(cause, wanted, name)
        for place, change in zip(np.flatnonzero(wanted).tolist(), cause.changes[wanted].tolist(), strict=True):
            known = by_change[change].setdefault(cause.rule, [])
            known += [fact for fact in partners.get(place, []) if fact not in known][: MOST_PARTNERS - len(known)]
    return [
        tuple(Conflict(rule, tuple(facts), tuple(offending[rule])) for rule, facts in each.items())
        for each in by_change
    ]


def _partners(cause: _Cause, wanted: Mask, name: str) -> dict[int, list[Fact]]:
    """Of the wanted facts, without their own new forms."""
    if cause.new_forms is None:
        return partners_by_fact(cause.found, cause.slot, wanted)
    partners, world = partners_by_fact(cause.found, cause.slot, wanted, MOST_PARTNERS + 1), cause.found.world
    places = np.flatnonzero(wanted & (cause.new_forms >= 0))
    rows = relation_rows(world.instance, name, world.facts(name), cause.new_forms[places])
    for place, row in zip(places.tolist(), rows, strict=True):
        partners[place] = [fact for fact in partners.get(place, []) if (fact.relation, fact.row) != (name, row)]
    return partners


def changes_by_rule(work: Workspace, edits: Edits, name: str) -> dict[str | None, Ints]:
    """For each rule, the places among the relation's changes of those that it calls for. Under None are the rest."""
    rules, size = work.rules, edits[name].size
    naming = [rule for rule in (*rules.hard, *rules.soft) if name in relations_of(rule.violation)]
    has_queries = rules.never_lose or rules.never_gain or rules.soft_queries
    if len(naming) == 1 and not has_queries and not work.framework.relations[name].mends_unasked:
        return {naming[0].name: np.arange(size)}  # nothing else could call for a change
    called_for: dict[str | None, Mask] = {rule.name: np.zeros(size, bool) for rule in naming}
    for cause in _causes(work, edits, name):
        called_for[cause.rule][cause.changes[cause.breaks]] = True
    called_for[None] = ~np.logical_or.reduce([np.zeros(size, bool), *called_for.values()])
    return {rule: np.flatnonzero(mask) for rule, mask in called_for.items() if mask.any()}


def broken_rules_by_row(work: Workspace, edits: Edits, repaired: Database) -> dict[str, dict[int, str]]:
    """By relation, each stored row that the repaired table lacks, with the names of the rules that it broke."""
    by_relation = {}
    for name in filter(repaired.is_replaced, repaired.relations):
        table, names = repaired.table(name), dict[int, dict[str, None]]()
        if table.base is not work.instance.database.table(name) or table.base is None or table.base_rows is None:
            continue
        for cause in _causes(work, edits, name) if name in edits else ():
            changes = cause.changes[cause.breaks & (cause.changes < len(edits[name].changed))]
            for fact in edits[name].changed[changes].tolist():
                names.setdefault(fact, {})[cause.rule] = None
        rows = np.flatnonzero(~marks(table.base_rows[table.base_rows >= 0], len(table.base)))
        changed = set(edits[name].changed.tolist()) if name in edits else set()
        by_relation[name] = {
            row: "; ".join(names.get(fact, ())) or ("(to keep the queries)" if fact in changed else "(a copy)")
            for row, fact in zip(rows.tolist(), work.instance.facts(name).fact_of_row[rows].tolist(), strict=True)
        }
    return by_relation


def _causes(work: Workspace, edits: Edits, name: str) -> Iterator[_Cause]:
    edit, after = edits[name], FixedWorld.after(work.instance, edits).replaced
    rules, stored = (*work.rules.hard, *work.rules.soft), len(edit.changed)
    unexplained = np.ones(stored, bool)
    new_forms = _new_forms(edit, after[name]) if edit.updated.any() else None
    for others in (after, {}):  # what the repair does not explain, the original may
        if not unexplained.any():
            break
        changes = np.flatnonzero(unexplained)
        world = FixedWorld(work.instance, {**others, _CHANGED: edit.before.take(edit.changed[changes])})
        for cause in _searching(world, rules, name, changes, inserted=False):
            if others is after and new_forms is not None:
                cause = _apart_from(new_forms, cause, name)
            unexplained[changes[cause.breaks]] = False
            yield cause
    if len(edit.new):
        without = Edit(edit.before, edit.after, edit.new.take(np.arange(0))).result()
        world = FixedWorld(work.instance, {**after, name: without, _CHANGED: edit.new})
        yield from _searching(world, rules, name, stored + np.arange(len(edit.new)), inserted=True)


def _new_forms(edit: Edit, repaired: Facts) -> Ints:
    """For each changed fact, the place in the repaired relation of what it alone became, or -1."""
    places = find_rows(edit.after.cells, repaired.cells, (len(edit.after), len(repaired)))
    places = np.where(edit.after.annotations != 0, places, -1)
    is_shared = np.bincount(places + 1)[places + 1] > 1
    return np.where(is_shared, -1, places)[edit.changed]


def _apart_from(new_forms: Ints, cause: _Cause, name: str) -> _Cause:
    """Put back beside (3, Berlin), the row (3, Berlni) repeats its key. That is not why it was corrected."""
    own = new_forms[cause.changes]
    meets_itself, meets_another = np.zeros(len(own), bool), np.zeros(len(own), bool)
    for owners, (slot, facts) in cause.found.partners(cause.slot, cause.breaks & (own >= 0), 2):
        is_own = (facts == own[owners]) & (cause.found.atoms[slot].relation == name)
        meets_itself[owners[is_own]] = meets_another[owners[~is_own]] = True
    return replace(cause, breaks=cause.breaks & (meets_another | ~meets_itself), new_forms=own)


def _searching(
    world: FixedWorld, rules: tuple[Rule, ...], name: str, changes: Ints, inserted: bool
) -> Iterator[_Cause]:
    for rule in rules:
        for shape in shapes(rule.violation):
            for slot, narrowed in _lacking(shape, name) if inserted else _holding(shape, name):
                try:
                    found = breaches_of(world, narrowed, rule.name)
                except LimitError:
                    continue  # a reason that is too large to list must not cost the user the repair
                if found.count:
                    yield _Cause(rule.name, found, slot, changes, found.degrees(slot) > 0)


def _holding(shape: Shape, name: str) -> Iterator[tuple[int, Shape]]:
    """The shape with a changed fact in each place for one of the relation."""
    for slot, atom in enumerate(shape.atoms):
        if atom.relation == name:
            yield (
                slot,
                with_atoms(shape, (*shape.atoms[:slot], replace(atom, relation=_CHANGED), *shape.atoms[slot + 1 :])),
            )
    for atom in (atom for part in members(shape) for atom in leading_atoms(part)):
        if atom.relation == name:
            yield _beside(shape, atom)


def _lacking(shape: Shape, name: str) -> Iterator[tuple[int, Shape]]:
    """The shape beside a new fact that fits an atom which it needs to be false."""
    negated = (part for other in shape.others for part in subformulas(other) if isinstance(part, Not))
    return (_beside(shape, atom) for part in negated for atom in atoms(part) if atom.relation == name)


def _beside(shape: Shape, atom: Atom) -> tuple[int, Shape]:
    own = {name: new_name(name) for name in term_variables(*atom.arguments) if name not in shape.variables}
    changed = Atom(_CHANGED, tuple(Var(own.get(t.name, t.name)) if isinstance(t, Var) else t for t in atom.arguments))
    return len(shape.atoms), with_atoms(shape, (*shape.atoms, changed))


def parents_of(shape: Shape) -> list[Atom]:
    """If the violation is that one row lacks a partner, as under a foreign key, the atoms that a partner would fit."""
    lacking = [atom for part in shape.others if isinstance(part, Not) for atom in atoms(part)]
    return lacking if len(shape.atoms) == 1 else []


def references(rules: Rules) -> list[tuple[str, str]]:
    """The (child, parent) relations of the hard rules that are inclusions."""
    hard = (shape for rule in rules.hard for shape in shapes(rule.violation))
    return [(shape.atoms[0].relation, parent.relation) for shape in hard for parent in parents_of(shape)]
