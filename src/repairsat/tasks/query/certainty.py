"""Certain and possible answers: ground the query once over all repairs, and ask of each literal if it can be true."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, find_rows, number_rows
from repairsat.data.values import Number, as_number
from repairsat.ground.aggregates.unknowns import VALUE
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import query_formula
from repairsat.ground.narrowing.scope import Purpose
from repairsat.ground.variables import OpenWorld
from repairsat.logic.formula import Assign, Atom, Formula, Let, Var, aggregates, atoms, free_variables, subformulas
from repairsat.logic.query import Query
from repairsat.sat.circuit import TRUE, Circuit, constants, read
from repairsat.spec.binding.copies import with_copy_numbers
from repairsat.spec.binding.relations import schema_of_relations
from repairsat.tasks.query.arranging import arranged, decoded, limited
from repairsat.tasks.query.ranges import Ends, ends_of, outcomes_in, split_off_ranges, values_as_is
from repairsat.tasks.query.repairs import Repairs, query_grounder
from repairsat.tasks.query.result import Answer, Answers
from repairsat.tasks.repair.classify import stands_for_others
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace

_MOST_UNJOINED_ANSWERS = 1000  # with no column to join on, each is compared with every group


def answers(work: Workspace, query: Query, certain: bool, row: Ints | None = None) -> Answers:
    """With a `row` of codes, only that answer is looked at."""
    formula = query_formula(query, work.framework)
    solved = solved_for(work, formula)
    with limits.phase("answer"):
        repairs, (base, lets) = Repairs(work, solved), split_off_ranges(query, formula)
        variables = free_variables(base) if query.from_sql else query.variables
        if row is not None and query.limit is None and not query.offset:
            given: Rows | None = assignment(work.instance, query, row)
        else:
            given = _in_one_repair(repairs, query, base) if certain else None
        with nullcontext() if solved.optima.proved else limits.no_deadline():
            rows = repairs.grounder.answers(base, variables, given)
        return _Candidates(repairs, query, rows, base, lets).listed(certain, row)


def solved_for(work: Workspace, formula: Formula) -> Solved:
    if any(aggregates(formula)):
        return work.search.solved(Purpose(formula, counts_rows=True)).require_proved()
    return work.search.solved(Purpose(formula))


def _in_one_repair(repairs: Repairs, query: Query, base: Formula) -> Rows | None:
    """A certain answer is an answer in any one repair. With those given, an aggregate that is selected through a
    subquery is compared with one number, and its other values are never listed. None where that does not help."""
    assigned = {
        each.body.variable.name for each in subformulas(base) if isinstance(each, Let) and isinstance(each.body, Assign)
    }
    optima, work = repairs.solved.optima, repairs.work
    if not shortcuts.enabled("one_repair") or assigned.isdisjoint(query.plain_outputs) or optima.variable_count == 1:
        return None

    def translate(literals: Ints) -> Ints:
        return constants(read(optima.model, optima.translate(literals)))

    one = OpenWorld(work.instance, repairs.solved.encoding.relations, Circuit(), translate)
    given = query_grounder(one, repaired=True).answers(base, query.variables)
    if assigned.issuperset(query.variables) and len(given) > _MOST_UNJOINED_ANSWERS:
        return None
    return given.restarted(given.columns)


def certain_facts(work: Workspace) -> dict[str, Answers]:
    solved = work.search.solved(Purpose(touched=frozenset(work.framework.relations)))
    repairs, facts = Repairs(work, solved), {}
    for relation in work.framework.own_relations:
        name = relation.name
        variables = tuple(f"column {at}" for at in range(len(relation.attributes)))
        atom = with_copy_numbers(Atom(name, tuple(map(Var, variables))), schema_of_relations({name: relation}))
        query = Query(atom, relation.attributes, variables)
        with limits.phase("answer"):
            rows = repairs.grounder.answers(query.formula, variables)
            rows = rows.keep(~_is_stand_in(solved, name, [rows.columns[each] for each in variables], len(rows)))
            facts[name] = _Candidates(repairs, query, rows, atom, {}).listed(certain=True, row=None)
    return facts


def _is_stand_in(solved: Solved, name: str, cells: list[Ints], length: int) -> Mask:
    if (own := solved.encoding.relations.get(name)) is None:
        return np.zeros(length, bool)
    new = own.facts.take(np.arange(own.stored, len(own.facts)))
    new = new.take(np.flatnonzero(stands_for_others(solved, name, new)))
    return find_rows(cells, new.cells[: len(cells)], (length, len(new))) >= 0


def assignment(instance: Instance, query: Query, row: Ints) -> Rows:
    """The row as values of the query's variables; no row at all if it cannot be an answer."""
    codes = dict(zip(query.plain_outputs, row.tolist(), strict=False))
    fits = [codes[name] for name in query.plain_outputs[: len(row)]] == row.tolist()
    beyond_domain = query.from_sql or any(a.relation in instance.framework.idle_views for a in atoms(query.formula))
    fits = fits and (beyond_domain or not len(row) or bool(instance.in_domain(row).all()))
    return Rows.start({name: np.full(int(fits), code, np.int32) for name, code in codes.items()}, int(fits))


def known_distance(work: Workspace, solved: Solved) -> Number | None:
    with limits.no_deadline():
        return as_number(work.search.distance(solved)) if solved.optima.proved else None


class _Candidates:
    """The answers that some repair may give. Several `rows` make one answer if they differ in what is not shown."""

    def __init__(self, repairs: Repairs, query: Query, rows: Rows, base: Formula, lets: dict[str, Let]) -> None:
        self.repairs, self.query, self.rows, self.base, self.lets = repairs, query, rows, base, lets
        self.literals = rows.literals(repairs.circuit)
        self.answers, self.count = np.arange(len(rows)), len(rows)
        if not set(query.variables).issuperset(rows.columns):
            self.answers, self.count = number_rows([rows.columns[name] for name in query.variables], len(rows))

    def listed(self, certain: bool, row: Ints | None) -> Answers:
        repairs, query, work, rows = self.repairs, self.query, self.repairs.work, self.rows
        outcomes = {name: outcomes_in(repairs.grounder, let, rows) for name, let in self.lets.items()}
        holds, undecided = repairs.decide(repairs.circuit.any_by(self.answers, self.literals, self.count), certain)
        wanted = (holds | undecided)[self.answers]
        is_alone = (np.bincount(self.answers) == 1)[self.answers]
        wanted[wanted & ~is_alone] = repairs.may_hold(self.literals[wanted & ~is_alone])
        literals = np.where(is_alone & holds[self.answers] & certain, TRUE, self.literals)
        columns: dict[str, Ints | Ends] = dict(rows.columns)
        columns |= {name: self._ends(own.keep(wanted[own.origin]), literals) for name, own in outcomes.items()}
        work.warnings += repairs.grounder.lets.warnings

        dictionary = work.instance.dictionary
        places = arranged(query, columns, np.flatnonzero(wanted), self.answers, dictionary)
        proved, unsure = (
            self._matching(each, row) for each in self._within_limit(places, undecided[self.answers[places]])
        )
        listed, left = (decoded(query, columns, each, self.answers, dictionary) for each in (proved, unsure))
        return Answers(
            work,
            query.columns,
            listed,
            undecided=left,
            distance=known_distance(work, repairs.solved),
            ranged=[at for at, name in enumerate(query.outputs[: len(query.columns)]) if name in query.ranged],
            bounds_only=any(not own.exact.all() for own in columns.values() if isinstance(own, Ends)),
            as_is=partial(_as_is, work, query, self.base, self.lets, rows.take(proved)) if self.lets else None,
        )

    def _ends(self, outcomes: Rows, literals: Ints) -> Ends:
        circuit = self.repairs.circuit
        literals = circuit.both(literals[outcomes.origin], outcomes.literals(circuit))
        return ends_of(self.repairs, outcomes.columns[VALUE], literals, self.answers[outcomes.origin], self.count)

    def _within_limit(self, places: Ints, undecided: Mask) -> tuple[Ints, Ints]:
        """The proved and the undecided. After the first undecided answer, it is open which are within a LIMIT."""
        query = self.query
        if (query.limit is None and not query.offset) or not undecided.any():
            return limited(query, places[~undecided]), places[undecided]
        first_open = int(undecided.argmax())
        proved = limited(query, places[:first_open])
        return proved, places[first_open:] if query.limit is None or len(proved) < query.limit else places[:0]

    def _matching(self, places: Ints, row: Ints | None) -> Ints:
        for name, code in zip(self.query.plain_outputs, () if row is None else row, strict=False):
            places = places[self.rows.columns[name][places] == code]
        return places


def _as_is(work: Workspace, query: Query, base: Formula, lets: dict[str, Let], rows: Rows) -> list[Answer]:
    keys, places = rows.restarted(query.variables), np.arange(len(rows))
    columns = {**keys.columns, **values_as_is(work.instance, base, lets, keys)}
    return decoded(query, columns, places, places, work.instance.dictionary)
