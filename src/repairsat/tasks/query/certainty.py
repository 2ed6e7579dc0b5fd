"""Certain and possible answers: ground the query once over all repairs, and ask of each literal if it can be true."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, find_rows
from repairsat.data.values import Number, as_number
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import query_formula
from repairsat.ground.narrowing.scope import Purpose
from repairsat.logic.formula import Atom, Var, atoms
from repairsat.logic.query import Query
from repairsat.sat.circuit import Circuit
from repairsat.solve.questions.attainable import attainable
from repairsat.spec.copies import with_copy_numbers
from repairsat.spec.relations import schema_of_relations
from repairsat.tasks.query.arranging import arranged, decoded, limited, matching
from repairsat.tasks.query.result import Answers
from repairsat.tasks.repair.classify import stands_for_others
from repairsat.tasks.workspace import Solved, Workspace


def answers(work: Workspace, query: Query, certain: bool, row: Ints | None = None) -> Answers:
    """With a `row` of codes, only that answer is looked at."""
    formula = query_formula(query, work.framework)
    solved = work.solved(Purpose(formula))
    with limits.phase("answer"):
        grounder = grounder_over(work, solved)
        is_cut = query.limit is not None or query.offset > 0
        given = None if row is None or is_cut else assignment(work.instance, query, row)
        with nullcontext() if solved.optima.proved else limits.no_deadline():
            rows = grounder.answers(formula, query.variables, given)
        holds, undecided = decide(work, solved, grounder.circuit, rows.literals(grounder.circuit), certain)
        return _listed(work, query, rows, holds, undecided, row, known_distance(work, solved))


def certain_facts(work: Workspace) -> dict[str, Answers]:
    solved = work.solved(Purpose(touched=frozenset(work.framework.relations)))
    grounder, facts = grounder_over(work, solved), {}
    for relation in work.framework.own_relations:
        name = relation.name
        variables = tuple(f"column {at}" for at in range(len(relation.attributes)))
        atom = with_copy_numbers(Atom(name, tuple(map(Var, variables))), schema_of_relations({name: relation}))
        query = Query(atom, relation.attributes, variables)
        with limits.phase("answer"):
            rows = grounder.answers(query.formula, variables)
            rows = rows.keep(~_is_stand_in(solved, name, [rows.columns[each] for each in variables], len(rows)))
            holds, undecided = decide(work, solved, grounder.circuit, rows.literals(grounder.circuit), certain=True)
            facts[name] = _listed(work, query, rows, holds, undecided, None, known_distance(work, solved))
    return facts


def _is_stand_in(solved: Solved, name: str, cells: list[Ints], length: int) -> Mask:
    if (own := solved.encoding.relations.get(name)) is None:
        return np.zeros(length, bool)
    new = own.facts.take(np.arange(own.stored, len(own.facts)))
    new = new.take(np.flatnonzero(stands_for_others(solved, name, new)))
    return find_rows(cells, new.cells[: len(cells)], (length, len(new))) >= 0


def grounder_over(work: Workspace, solved: Solved) -> Grounder:
    world = work.world(solved)
    world.circuit.purpose = "The query"
    return Grounder(work.instance, world, world.circuit)


def assignment(instance: Instance, query: Query, row: Ints) -> Rows:
    """The row as values of the query's variables; no row at all if it cannot be an answer."""
    codes = dict(zip(map(str, query.outputs), row.tolist(), strict=False))
    fits = [codes[str(name)] for name in query.outputs[: len(row)]] == row.tolist()
    beyond_domain = query.from_sql or any(a.relation in instance.framework.idle_views for a in atoms(query.formula))
    fits = fits and (beyond_domain or not len(row) or bool(instance.in_domain(row).all()))
    return Rows.start({name: np.full(int(fits), code, np.int32) for name, code in codes.items()}, int(fits))


def decide(work: Workspace, solved: Solved, circuit: Circuit, literals: Ints, certain: bool) -> tuple[Mask, Mask]:
    """The literals that are true in every repair (or else in some), and those that the deadline left open."""
    oracle = work.strategy.oracle
    calls = oracle.calls
    found, undecided = attainable(solved.optima, circuit, -literals if certain else literals, oracle)
    if work.strategy.search == "proof" and len(literals) == 1 and oracle.calls > calls and not undecided[0]:
        oracle.probes.append(("answer", solved.optima.lower_bound, bool(found[0])))
    return ~found & ~undecided if certain else found, undecided


def known_distance(work: Workspace, solved: Solved) -> Number | None:
    with limits.no_deadline():
        return as_number(work.distance(solved)) if solved.optima.proved else None


def _listed(
    work: Workspace, query: Query, rows: Rows, holds: Mask, undecided: Mask, row: Ints | None, distance: Number | None
) -> Answers:
    dictionary, outputs = work.instance.dictionary, [(rows.columns[str(name)],) for name in query.outputs]
    places = arranged(query, outputs, np.flatnonzero(holds | undecided), dictionary)
    # After the first undecided answer, it is open which are within a LIMIT.
    if (query.limit is not None or query.offset) and undecided.any():
        first_open = int(undecided[places].argmax())
        proved = limited(query, places[:first_open])
        unsure = places[first_open:] if query.limit is None or len(proved) < query.limit else places[:0]
    else:
        proved, unsure = limited(query, places[holds[places]]), places[undecided[places]]
    listed, left = (decoded(query, outputs, matching(query, outputs, at, row), dictionary) for at in (proved, unsure))
    return Answers(work, query.columns, listed, undecided=left, distance=distance)
