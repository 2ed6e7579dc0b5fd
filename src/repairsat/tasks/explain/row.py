"""Why a row goes or stays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Ragged, marks
from repairsat.data.values import Number, as_number
from repairsat.ground.encoding import Encoder
from repairsat.ground.formulas.involvement import breaches
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.narrowing.scope import Purpose
from repairsat.logic.formula import Atom, Const, relations_of
from repairsat.sat.wcnf import Costs
from repairsat.solve.questions.attainable import model_with
from repairsat.tasks.explain.naming import named_facts
from repairsat.tasks.repair.reasons import first_reasons
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.showing.conflicts import offending_columns, partners_by_fact
from repairsat.tasks.showing.facts import Conflict, Fact, rows_at
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.workspace import Workspace

_MOST_PARTNERS = _MOST_ROWS = 10


@dataclass(frozen=True)
class RowExplanation:
    """`conflicts` are the rules that the row breaks, or would break in a repair that changes it, with some other rows.

    `extra_distance` is how much further away the best database is that leaves the row alone. It is None if no database
    that meets the spec does, and under minimality "order" if no repair does. The row is `outranked` if every
    repair changes it, but some would not without `prefer`. If a key named several rows, `same_key` explains the others.
    """

    fact: Fact
    conflicts: tuple[Conflict, ...]
    changed_by: Literal["every", "some", "none"]
    extra_distance: Number | None
    outranked: bool = False
    same_key: tuple[RowExplanation, ...] = ()

    def _repr_html_(self) -> str:
        rows = [(each.rule, fact.relation, fact.row) for each in self.conflicts for fact in each.facts or [self.fact]]
        caption = f"Repairs that change this row: {self.changed_by}"
        return html_table(caption, ("rule", "relation", "row"), rows, len(rows))


def explain_row(work: Workspace, relation: str, row: str | Sequence[object]) -> RowExplanation:
    name, places = named_facts(work.instance, relation, row)
    if len(places) > _MOST_ROWS:
        work.warnings.append(f"{len(places):,} rows of {name} have this key. The first {_MOST_ROWS} are explained.")
    first, *others = (_explain_fact(work, name, place) for place in places[:_MOST_ROWS].tolist())
    return replace(first, same_key=tuple(others))


def _explain_fact(work: Workspace, name: str, place: int) -> RowExplanation:
    (cells,) = rows_at(work.instance.facts(name), np.array([place]), work.instance.dictionary)
    purpose = Purpose(
        Atom(name, tuple(map(Const, cells))), counts_rows=work.framework.semiring != "boolean", all_candidates=True
    )
    solved = work.search.solved(purpose).require_proved()
    fact = Fact(name, cells[: len(work.framework.relations[name].attributes)])
    with limits.phase("explain"):
        conflicts = tuple(_conflicts(work, name, place))
        if name not in solved.encoding.relations:
            return RowExplanation(fact, conflicts, "none", 0)
        as_it_was = solved.encoding.relations[name].states()[place]
        optima, circuit = solved.optima, solved.optima.new_circuit()
        changed = circuit.any(-optima.translate(as_it_was))
        if (changing := model_with(optima, circuit, changed, work.strategy.oracle)) is None:
            return RowExplanation(fact, conflicts, "none", 0)
        if not conflicts:
            edits = solved.encoding.edits(optima.formula_model(changing))
            conflicts = first_reasons(work, edits, name, int(np.searchsorted(edits[name].changed, place)) + 1)[-1]
        if model_with(optima, circuit, -changed, work.strategy.oracle) is not None:
            return RowExplanation(fact, conflicts, "some", 0)
    if work.search.ranks and not work.framework.by_distance:
        return RowExplanation(fact, conflicts, "every", None, outranked=_could_stay(work, purpose, name, place))
    extra = _extra_distance(work, solved, as_it_was)
    return RowExplanation(fact, conflicts, "every", extra, outranked=extra == 0)


def _could_stay(work: Workspace, purpose: Purpose, name: str, place: int) -> bool:
    """Whether a consistent database holds the fact. Under denials, a maximal one then does."""
    encoder = Encoder(work.instance, work.rules, work.search.scope(purpose), {})
    encoder.require_constraints()
    encoder.circuit.require(encoder.world.present(name)[place : place + 1])
    return work.search.solve(encoder.wcnf(Costs())) is not None


def _conflicts(work: Workspace, name: str, place: int) -> Iterator[Conflict]:
    world = FixedWorld(work.instance)
    for rule in (*work.rules.hard, *work.rules.soft):
        mentions = name in relations_of(rule.violation)
        filled = [
            (found, slot)
            for found in (breaches(world, rule.violation, rule.name) if mentions else ())
            for slot, atom in enumerate(found.atoms)
            if atom.relation == name and found.degrees(slot)[place]
        ]
        wanted = marks(np.array([place]), len(world.facts(name)))
        partners = (f for each in filled for f in partners_by_fact(*each, wanted, _MOST_PARTNERS).get(place, []))
        read = (column for each in filled for column in offending_columns(*each, name))
        if filled:
            yield Conflict(rule.name, tuple(dict.fromkeys(partners))[:_MOST_PARTNERS], tuple(dict.fromkeys(read)))


def _extra_distance(work: Workspace, solved: Solved, as_it_was: Ints) -> Number | None:
    wcnf = solved.encoding.wcnf
    if not wcnf.costs.by_total:
        return None
    keeping = work.search.solve(replace(wcnf, clauses=Ragged.joined([wcnf.clauses, Ragged.from_columns(as_it_was)])))
    if keeping is None:
        return None
    least = replace(solved, optima=keeping).require_proved().optima.lower_bound
    return as_number((least - solved.optima.lower_bound) * solved.encoding.unit)
