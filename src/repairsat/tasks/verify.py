"""Is a given database a repair?"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Ragged, concatenate, find_rows, first_copies, spread
from repairsat.data.database import Database
from repairsat.data.values import as_number, show
from repairsat.errors import DataError, NoRepairError, suggestion
from repairsat.ground.copy_order import numbered_like
from repairsat.ground.model.copies import repeated_under
from repairsat.ground.model.edits import Edit, Edits
from repairsat.ground.model.faults import faults_of
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.narrowing.scope import Purpose
from repairsat.ground.variables import OpenWorld
from repairsat.sat.circuit import FALSE
from repairsat.sat.counters import at_least
from repairsat.solve.questions.attainable import model_with
from repairsat.tasks.repair.generated import as_inserted, recomputed_attributes
from repairsat.tasks.repair.optimum import one_optimum
from repairsat.tasks.workspace import Workspace


@dataclass(frozen=True)
class Verdict:
    """Whether a database is a repair, and a sentence on why or why not."""

    is_repair: bool
    reason: str

    def __bool__(self) -> bool:
        return self.is_repair


def verify(work: Workspace, candidate: Database) -> Verdict:
    with limits.phase("check"):
        other = Instance(candidate.like(work.instance.database), work.framework)
        edits = _edits_to(work.instance, other)
        updated = {name for name in edits if work.framework.relations[name].update_costs}
        generated = {name: recomputed_attributes(work.instance, other.database, name) for name in edits}
        # The rules must hold both with the generated cells that the database computes, and for the rows as inserted.
        computed_faults = work.evaluation(edits).faults() if any(generated.values()) else ()
        for name in edits.keys() - updated:
            edits[name] = replace(edits[name], new=as_inserted(work.instance, name, edits[name].new, generated[name]))
        evaluation = work.evaluation(edits)
        if fault := next(chain(computed_faults, faults_of(evaluation, edits, updated), _surplus_copies(other)), None):
            return Verdict(False, f"{fault[0].upper()}{fault[1:]}." if fault.startswith("it") else f"{fault}.")
    mending = {name for name, relation in work.framework.relations.items() if relation.mends_unasked}
    updated |= mending
    if not edits and not mending:
        return Verdict(True, "It is the original database, which meets the spec.")
    if work.framework.by_distance and not updated and not work.search.ranks:
        solved, distance = one_optimum(work), evaluation.distance(edits, work.search.candidates)
        least, own = work.search.distance(solved), show(as_number(distance))
        if distance > least:
            return Verdict(False, f"It meets the rules at distance {own}, but so does one at {show(as_number(least))}.")
        solved.require_proved()
        return Verdict(True, f"It meets the rules at distance {own}, and nothing is closer.")
    among = " with the candidate values" if updated else ""
    if _is_among_the_repairs(work, edits, generated):
        return Verdict(True, f"It meets the rules, and nothing{among} is closer.")
    unreachable = ", or `allow` and the candidate values of the updates cannot lead to it" if updated else ""
    preferred = ", or one as close that keeps rows which `prefer` ranks higher" if work.search.ranks else ""
    better = f"a database that is closer to the original{preferred}{unreachable}"
    return Verdict(False, f"It meets the rules, but so does {better}.")


def _surplus_copies(candidate: Instance) -> Iterator[str]:
    for name, relation in candidate.framework.relations.items():
        for key in relation.keys if "delete" in relation.allow else ():
            if len(repeated_under(candidate, name, [key])):
                yield f"it has equal rows, which break {key.rule!r}"


def _edits_to(instance: Instance, other: Instance) -> dict[str, Edit]:
    """For the relations that differ."""
    edits = {}
    for name in instance.framework.relations:
        if other.database.sources[name] is instance.database.sources[name] and not any(
            each.is_replaced(name) for each in (other.database, instance.database)
        ):
            continue
        for column in set(instance.database.columns(name)).difference(held := other.database.columns(name)):
            raise DataError(f"The candidate's {name} has no column {column!r}.{suggestion(column, held)}")
        counted = instance.framework.relations[name].counts_copies
        facts = numbered_like(instance, other, name) if counted else other.facts(name)
        if (edit := Edit.between(instance.facts(name), facts)).size:
            edits[name] = edit
    return edits


def _is_among_the_repairs(work: Workspace, edits: Edits, generated: Mapping[str, list[int]]) -> bool:
    """Ask for a best model that is this very database. The scope is widened until it can be one."""
    instance, step = work.instance, work.instance.one if work.rules.whole_facts else 1
    in_part = [
        name
        for name, edit in edits.items()
        if (edit.new.annotations != step).any() or edit.after.annotations[edit.changed].any()
    ]
    new = {name: as_inserted(instance, name, edit.new, generated[name]) for name, edit in edits.items()}
    seeds = {name: _insertable(instance, name, facts) for name, facts in new.items() if len(facts)}
    try:
        solved = work.search.solved(Purpose(touched=frozenset(edits), partly_changed=frozenset(in_part)), seeds)
    except NoRepairError:
        return False
    world = work.search.world(solved.require_proved())
    if not world.relations.keys() >= edits.keys():
        return False  # no repair changes such a relation
    wanted = {name: edits[name].result() if name in edits else instance.facts(name) for name in world.relations}
    equal = concatenate(_equal_to(world, name, facts, generated.get(name, [])) for name, facts in wanted.items())
    with limits.phase("check"):
        return model_with(solved.optima, world.circuit, -world.circuit.any(-equal), work.strategy.oracle) is not None


def _insertable(instance: Instance, name: str, new: Facts) -> Facts:
    fits = np.full(len(new), "insert" in instance.framework.relations[name].allow)
    for at, column in enumerate(new.cells if fits.any() else ()):
        fits &= np.isin(column, instance.column_range(name, at))
    return new.take(np.flatnonzero(fits))


def _equal_to(world: OpenWorld, name: str, wanted: Facts, generated: list[int]) -> Ints:
    """Literals that all hold just if the relation comes out as these facts."""
    own = world.relations[name]
    if own.cells:
        return _updated_to(world, name, wanted, generated)
    edit = Edit.between(own.facts, wanted)
    after = edit.after.annotations
    if len(edit.new) or not (own.graded or ((after == 0) | (after == own.whole_annotations)).all()):
        return np.array([FALSE])
    literals = [np.where(after != 0, own.present, -own.present)]
    if own.graded:
        steps = after.astype(object) - own.facts.annotations
        literals += [_spelling(own.up, np.maximum(steps, 0)), _spelling(own.down, np.maximum(-steps, 0))]
    return world.translate(concatenate(literals))


def _spelling(digits: Ragged, numbers: Ints) -> Ints:
    """Literals that all hold just if each fact's binary digits spell its number."""
    if (numbers >> digits.lengths.astype(object)).any():
        return np.array([FALSE])
    places = spread(np.zeros(len(digits), np.int64), digits.lengths).astype(object)
    return np.where((numbers[digits.owners] >> places & 1).astype(bool), digits.values, -digits.values)


def _updated_to(world: OpenWorld, name: str, wanted: Facts, generated: list[int]) -> Ints:
    """Each row that stays becomes a wanted row, and each of those comes from some row, or from one for each copy.

    The `generated` attributes follow from the others, and the solver leaves them alone, so they are not compared.
    """
    relation = world.instance.framework.relations[name]
    compared = [at for at in range(len(relation.attributes)) if at not in generated]
    columns, count = [wanted.cells[at] for at in compared], len(wanted)

    def place_among_wanted(cells: Sequence[Ints]) -> Ints:
        return find_rows(cells, columns[: len(cells)], (len(cells[0]), count))

    circuit, present = world.circuit, world.present(name)
    versions = world.versions(name, compared, among=lambda cells: place_among_wanted(cells) >= 0)
    lands = circuit.either(-present, circuit.any_by(versions.facts, versions.literals, len(present)))
    places = place_among_wanted(versions.cells)
    if not relation.counts_copies:
        return np.concatenate([lands, circuit.any_by(places, versions.literals, count)])
    copies = np.bincount(first_copies(columns, count), minlength=count)
    enough, too_many = (at_least(circuit, places, versions.literals, copies + more)[copies > 0] for more in (0, 1))
    return np.concatenate([lands, enough, -too_many])
