"""Explanations of seeded random specs, against exhaustive search."""

import copy
from itertools import count

import numpy as np
import pytest

from tests.differential.compare import outcomes
from tests.differential.opening import open_problem
from tests.differential.small import small_case
from tests.differential.sql_rules import with_formulas
from tests.reference.brute_force import Reference, reading
from tests.reference.choices import Outcome
from tests.seeds import scaled

pytestmark = pytest.mark.fuzz
SEEDS = range(10**6, 10**6 + scaled(60))


def case_with_a_repair(seed):
    return next(pair for start in count(seed * 50) if (pair := small_case(start))[1].repairs)


@pytest.mark.parametrize("seed", SEEDS)
def test_changes_rows_and_answers(seed, tmp_path):
    case, reference = case_with_a_repair(seed)
    problem, repairs = open_problem(case, tmp_path), reference.repairs
    worlds = [reference.facts(world) for world in reference.minimal]

    repair = problem.repair(classify=True)
    for change in repair.changes:
        outcome = Outcome(change.relation, change.row, change.before, change.after, change.new_row)
        assert change.forced == all(outcome in each for each in repairs), (str(case), change)
    assert len(repair.reasons()) == len(repair.changes)
    certain = {(name, row) for name, rows in problem.certain_facts().items() for row in rows}
    assert certain == set.intersection(*map(set, worlds)), str(case)
    assert problem.explain().clash is None

    for name, row in list(reference.facts(0))[::2]:
        explained = problem.explain_row(name, row)
        changed = {any(each[:2] == (name, row) for each in changes) for changes in repairs}
        assert explained.changed_by == ("some" if len(changed) == 2 else "every" if True in changed else "none"), str(
            case
        )
        if case.spec.get("minimality") != "order":
            keeping = [w for w in reference.candidates if all(each[:2] != (name, row) for each in reference.changes(w))]
            extra = min(reference.distances[keeping]) - min(repairs.values()) if keeping else None
            assert explained.extra_distance == extra, (str(case), row)

    for query in case.queries:
        certain, possible = reference.answers(query)
        for row in (
            sorted(certain, key=repr)[:1] + sorted({*possible, *reference.evaluate(query)} - certain, key=repr)[:2]
        ):
            explained = problem.explain_answer(query, row)
            assert (explained.certain, explained.possible) == (row in certain, row in possible), (str(case), query, row)
            assert all(any((fact.relation, fact.row) in world for world in worlds) for fact in explained.facts)
            if not explained.certain:
                assert outcomes(explained.repair) in repairs
                assert problem.verify(explained.repair.database).is_repair
                assert set(explained.changes) <= set(explained.repair.changes)
                assert_decisive(reference, query, row, outcomes(explained))


def assert_decisive(reference, query, row, changes):
    """The changes alone make the answer fail, and no fewer do."""

    def holds(some):
        world = sum(
            int(np.prod([len(each) for each in reference.choices[:at]])) * choice.index(outcome)
            for outcome in some
            for at, choice in enumerate(reference.choices)
            if outcome in choice
        )
        return bool(reference._answers(query, [world]).get(row, [0])[0])

    assert not holds(changes)
    assert all(holds(changes - {each}) for each in changes)


def case_with_no_repair(seed):
    """Forbidding deletions takes the repairs from most cases. Beside it, the same case in which every row may go."""
    for start in count(seed * 50):
        case, _ = small_case(start)
        free = copy.deepcopy(case)
        for name, options in case.spec["relations"].items():
            allow = options.get("allow", case.spec.get("allow", ["delete"]))
            options["allow"] = [each for each in allow if each != "delete" or start % 4 == 0]
            free.spec["relations"][name]["allow"] = list({*allow, "delete"})
        if (freed := Reference(with_formulas(free))).size <= 4096 and not Reference(with_formulas(case)).repairs:
            return case, freed


@pytest.mark.parametrize("seed", SEEDS)
def test_a_clash_has_no_model_but_has_one_without_any_member(seed, tmp_path):
    case, freed = case_with_no_repair(seed)
    problem, framework, worlds = open_problem(case, tmp_path), freed.framework, freed._worlds
    clash, names = problem.explain().clash, [rule.name for rule in problem.check().rules]
    if len(set(names)) < len(names) or set(clash.constraints) & set(names[len(framework.hard) :]):
        return  # a measure is no conjunction of its rules; test_explain.py has one
    members = [worlds.spread(framework.hard[names.index(name)].violation(worlds)) == 0 for name in clash.constraints]

    def queries(key):
        texts = (each["formula"] for each in framework._entries("queries", key))
        return [
            (text, query) for text, query in zip(texts, getattr(framework, key), strict=True) if text in clash.queries
        ]

    if len(queries("never_gain")) + len(queries("never_lose")) != len(clash.queries):
        return  # one text is in both lists
    members += [np.all([worlds.spread(True), *(g <= 0 for g in freed._gains(q))], 0) for _, q in queries("never_gain")]
    for name, row in clash.answers:
        query = dict(queries("never_lose"))[name]
        value = reading(worlds.spread(worlds.values(query.variables, query.formula)[row]), query.aware)
        members.append(value >= value[0])
    for fact in clash.facts:
        at = next(at for at, choice in enumerate(freed.choices) if choice[0][:2] == (fact.relation, fact.row))
        members.append(freed._by_world(at, [each.after >= each.before for each in freed.choices[at]]))
    assert not np.all(members, axis=0).any(), (str(case), clash)
    for at in range(len(members)):
        assert np.all([worlds.spread(True), *members[:at], *members[at + 1 :]], axis=0).any(), (str(case), clash, at)
