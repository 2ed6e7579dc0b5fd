"""Why an answer is certain, or why not."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, concatenate
from repairsat.data.values import Row
from repairsat.errors import SpecError
from repairsat.ground.aggregates.lets import Lets
from repairsat.ground.aggregates.worlds import Lenient
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import members, shape_of, shapes
from repairsat.ground.formulas.terms import term_codes
from repairsat.ground.model.edits import Edits
from repairsat.ground.model.rules import query_formula
from repairsat.logic.formula import Formula, conjunction, exists, free_variables, relations_of
from repairsat.logic.query import Query
from repairsat.sat.circuit import TRUE
from repairsat.solve.questions.attainable import model_with
from repairsat.tasks.explain.shrinking import shrunk
from repairsat.tasks.query.certainty import assignment, solved_for
from repairsat.tasks.query.repairs import Repairs
from repairsat.tasks.repair.finding import checked_repair
from repairsat.tasks.repair.result import Repair
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.showing.facts import Change, Fact, changes_of
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.workspace import Workspace


@dataclass(frozen=True)
class AnswerExplanation:
    """A certain answer has the `facts` that carry it: each repair keeps enough of them to give it.

    Any other has a `repair` in which it fails, and of that repair's `changes` just those that make it fail. There are
    none if the data as it is does not give the answer either.
    """

    row: Row
    certain: bool
    possible: bool
    facts: tuple[Fact, ...] = ()
    changes: tuple[Change, ...] = ()
    repair: Repair | None = None

    def _repr_html_(self) -> str:
        if self.certain:
            facts = [(fact.relation, fact.row) for fact in self.facts]
            return html_table("Certain, by these rows", ("relation", "row"), facts, len(facts))
        changes = [(each.relation, each.row, each.before, each.after, each.new_row) for each in self.changes]
        columns = ("relation", "row", "before", "after", "new_row")
        return html_table("Not certain: one repair makes these changes", columns, changes, len(changes))


def explain_answer(work: Workspace, query: Query, row: Ints) -> AnswerExplanation:
    if query.ranged or query.limit is not None or query.offset:
        raise SpecError("An answer cannot be explained if it has an aggregate, or LIMIT or OFFSET with no ORDER BY.")
    formula, oracle = query_formula(query, work.framework), work.strategy.oracle
    formula = exists(tuple(name for name in free_variables(formula) if name not in query.variables), formula)
    solved, values = solved_for(work, formula).require_proved(), tuple(work.instance.dictionary.decode(row))
    with limits.phase("explain"):
        grounder, given = Repairs(work, solved).grounder, assignment(work.instance, query, row)
        holds = grounder.circuit.any(grounder.test(grounder.plan(formula), given))
        if (failing := model_with(solved.optima, grounder.circuit, -holds, oracle)) is None:
            return AnswerExplanation(values, True, True, facts=_carriers(work, solved, grounder, formula, given))
        possible = model_with(solved.optima, grounder.circuit, holds, oracle) is not None
        model = solved.optima.formula_model(failing)
        changes = changes_of(work.instance, _decisive(work, solved.encoding.edits(model), formula, given))
        return AnswerExplanation(values, False, possible, (), tuple(changes), checked_repair(work, solved, model))


def _decisive(work: Workspace, edits: Edits, formula: Formula, given: Rows) -> Edits:
    """The fewest of the changes that, made alone, keep the formula false."""

    def only(chosen: list[tuple[str, int]]) -> Edits:
        places = {name: np.array([at for own, at in chosen if own == name], np.int64) for name in edits}
        sizes = {name: len(edit.before) for name, edit in edits.items()}
        return {n: edits[n].only(at[at < sizes[n]], at[at >= sizes[n]] - sizes[n]) for n, at in places.items()}

    def fails(chosen: list[tuple[str, int]]) -> bool:
        grounder = work.evaluation(only(chosen)).grounder
        grounder.lets = Lets(grounder, Lenient())
        return TRUE not in grounder.test(grounder.plan(formula), given)

    read = relations_of(formula)
    changes = [
        (name, at)
        for name, edit in edits.items()
        if name in read
        for at in (*edit.changed.tolist(), *range(len(edit.before), len(edit.before) + len(edit.new)))
    ]
    return only(shrunk(changes, fails))


def _carriers(work: Workspace, solved: Solved, grounder: Grounder, formula: Formula, given: Rows) -> tuple[Fact, ...]:
    """The facts of the fewest derivations of which every repair has one."""
    circuit, dictionary = grounder.circuit, grounder.dictionary
    # A group is carried by its rows.
    carried = [
        shape_of(conjunction(*s.atoms, *s.others, *islice(members(s, never_empty=True), 1))) for s in shapes(formula)
    ]
    ways = [(s, grounder.extend(grounder.scoped(s.formula), given)) for s in carried]
    literals = concatenate(rows.literals(circuit) for _, rows in ways)

    def suffices(chosen: list[int]) -> bool:
        return model_with(solved.optima, circuit, -circuit.any(literals[chosen]), work.strategy.oracle) is None

    chosen = np.array(np.flatnonzero(literals == TRUE)[:1].tolist() or shrunk(range(len(literals)), suffices), np.int64)
    facts: list[Fact] = []
    for shape, rows in ways:
        own, chosen = rows.take(chosen[(chosen >= 0) & (chosen < len(rows))]), chosen - len(rows)
        for atom in shape.atoms:
            visible = atom.arguments[: len(work.framework.relations[atom.relation].attributes)]
            cells = [dictionary.decode(term_codes(term, own, dictionary)) for term in visible]
            facts += [Fact(atom.relation, row) for row in zip(*cells, strict=True)]
    return tuple(dict.fromkeys(facts))
