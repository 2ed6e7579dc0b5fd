"""Why a row goes or stays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from repairsat import limits
from repairsat.arrays import NONE, Ints, Ragged, find_rows, marks
from repairsat.data.values import Number, as_number, show
from repairsat.errors import SpecError, suggestion
from repairsat.ground.encoding import Encoder
from repairsat.ground.formulas.involvement import breaches
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.narrowing.scope import Purpose
from repairsat.logic.formula import Atom, Const, atoms
from repairsat.sat.wcnf import Costs
from repairsat.solve.questions.attainable import model_with
from repairsat.tasks.repair.reasons import reasons_for
from repairsat.tasks.showing.conflicts import partners_by_fact
from repairsat.tasks.showing.facts import Conflict, Fact, rows_at
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.showing.tuples import row_codes
from repairsat.tasks.workspace import Solved, Workspace

_MOST_PARTNERS = 10


@dataclass(frozen=True)
class RowExplanation:
    """`conflicts` are the rules that the row breaks, or would break in a repair that changes it, with some other rows.

    `extra_distance` is how much further away the best database is that leaves the row alone. It is None if no database
    that meets the spec does, and under minimality "order" if no repair does. The row is `outranked` if every
    repair changes it, but some would not without `prefer`.
    """

    fact: Fact
    conflicts: tuple[Conflict, ...]
    changed_by: Literal["every", "some", "none"]
    extra_distance: Number | None
    outranked: bool = False

    def _repr_html_(self) -> str:
        rows = [(each.rule, fact.relation, fact.row) for each in self.conflicts for fact in each.facts or [self.fact]]
        caption = f"Repairs that change this row: {self.changed_by}"
        return html_table(caption, ("rule", "relation", "row"), rows, len(rows))


def explain_row(work: Workspace, relation: str, row: str | Sequence[object]) -> RowExplanation:
    name, place = _locate(work.instance, relation, row)
    (cells,) = rows_at(work.instance.facts(name), np.array([place]), work.instance.dictionary)
    purpose = Purpose(Atom(name, tuple(map(Const, cells))), counts_rows=work.framework.semiring != "boolean")
    solved, fact = (
        work.solved(purpose).require_proved(),
        Fact(name, cells[: len(work.framework.relations[name].attributes)]),
    )
    with limits.phase("explain"):
        conflicts = tuple(_conflicts(work, name, place))
        if name not in solved.encoding.relations:
            return RowExplanation(fact, conflicts, "none", 0)
        as_it_was, optima, circuit = (
            solved.encoding.relations[name].states()[place],
            solved.optima,
            solved.optima.new_circuit(),
        )
        changed = circuit.any(-optima.translate(as_it_was))
        if (changing := model_with(optima, circuit, changed, work.strategy.oracle)) is None:
            return RowExplanation(fact, conflicts, "none", 0)
        if not conflicts:
            edits = solved.encoding.edits(optima.formula_model(changing))
            before = sum(edits[other].size for other in list(edits)[: list(edits).index(name)])
            conflicts = reasons_for(work, edits, before + int(np.searchsorted(edits[name].changed, place)) + 1)[-1]
        if model_with(optima, circuit, -changed, work.strategy.oracle) is not None:
            return RowExplanation(fact, conflicts, "some", 0)
    if work.ranks and not work.framework.by_distance:
        return RowExplanation(fact, conflicts, "every", None, outranked=_could_stay(work, purpose, name, place))
    extra = _extra_distance(work, solved, as_it_was)
    return RowExplanation(fact, conflicts, "every", extra, outranked=extra == 0)


def _could_stay(work: Workspace, purpose: Purpose, name: str, place: int) -> bool:
    """Whether a consistent database holds the fact. Under denials, a maximal one then does."""
    encoder = Encoder(work.instance, work.rules, work.scope(purpose), {})
    encoder.require_constraints()
    encoder.circuit.require(encoder.world.present(name)[place : place + 1])
    return work.solve(encoder.wcnf(Costs())) is not None


def _conflicts(work: Workspace, name: str, place: int) -> Iterator[Conflict]:
    world = FixedWorld(work.instance)
    for rule in (*work.rules.hard, *work.rules.soft):
        mentions = any(atom.relation == name for atom in atoms(rule.violation))
        filled = [
            partners_by_fact(found, slot, marks(np.array([place]), found.size(slot)), _MOST_PARTNERS).get(place, [])
            for found in (breaches(world, rule.violation, rule.name) if mentions else ())
            for slot, atom in enumerate(found.atoms)
            if atom.relation == name and found.degrees(slot)[place]
        ]
        if filled:
            yield Conflict(rule.name, tuple(dict.fromkeys(fact for own in filled for fact in own))[:_MOST_PARTNERS])


def _extra_distance(work: Workspace, solved: Solved, as_it_was: Ints) -> Number | None:
    wcnf = solved.encoding.wcnf
    if not wcnf.costs.by_total:
        return None
    keeping = work.solve(replace(wcnf, clauses=Ragged.joined([wcnf.clauses, Ragged.from_columns(as_it_was)])))
    if keeping is None:
        return None
    least = replace(solved, optima=keeping).require_proved().optima.lower_bound
    return as_number((least - solved.optima.lower_bound) * solved.encoding.unit)


def _locate(instance: Instance, relation: str, row: str | Sequence[object]) -> tuple[str, int]:
    """The relation and the fact that `relation` and its values, or a file and a line, name."""
    relations, sources = instance.framework.relations, instance.database.sources
    named = (
        [relation] if relation in relations else [name for name in relations if name.casefold() == relation.casefold()]
    )
    if len(named) == 1:
        return named[0], _by_values(instance, named[0], row)
    tail = Path(relation).parts
    for name, source in sources.items():
        path = Path(source.location) if source else Path()
        if source and (path.parts[-len(tail) :] == tail or path.resolve() == Path(relation).resolve()):
            return name, _by_line(instance, name, str(row), source.lines(instance.database.options_of(name)))
    raise SpecError(f"The data has no relation or file {relation!r}.{suggestion(relation, relations)}")


def _by_values(instance: Instance, name: str, row: str | Sequence[object]) -> int:
    facts, attributes = instance.facts(name), instance.framework.relations[name].attributes
    codes = row_codes(row, attributes, instance.dictionary, lambda at, code: code in facts.cells[at])
    place = int(find_rows(list(codes[:, None]), facts.cells[: len(attributes)], (1, len(facts)))[0])
    if place < 0:
        raise SpecError(f"{name} has no row ({', '.join(map(show, instance.dictionary.decode(codes)))}).")
    return place


def _by_line(instance: Instance, name: str, line: str, lines: Ints | None) -> int:
    if lines is None:
        raise SpecError(f"The file of {name} has no lines. Name the row by its values: {name}:V,V.")
    rows = np.flatnonzero(lines == int(line)) if line.isascii() and line.isdigit() and len(line) < 18 else NONE
    if not len(rows) or (place := int(instance.facts(name).fact_of_row[rows[0]])) < 0:
        raise SpecError(f"No row of {name} starts on line {line}, or its annotation is 0.")
    return place
