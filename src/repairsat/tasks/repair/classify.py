"""Which changes every repair makes."""

import numpy as np

from repairsat import limits
from repairsat.arrays import Mask
from repairsat.ground.model.instance import Facts
from repairsat.ground.narrowing.scope import Purpose, is_priced
from repairsat.sat.circuit import read
from repairsat.solve.questions.attainable import attainable
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace


def classifying(work: Workspace) -> Purpose:
    """Under a maximum, only its digits can tell whether a new fact could have a larger annotation."""
    framework = work.framework
    is_maximum = framework.by_distance and framework.distance_aggregate == "max"
    growing = (name for name, relation in framework.relations.items() if is_maximum and "insert" in relation.allow)
    return Purpose(partly_changed=frozenset(name for name in growing if any(p.aware for p in work.rules.prices[name])))


def forced_changes(work: Workspace, solved: Solved, model: Mask) -> dict[str, list[bool | None]]:
    """By relation and change, in the order of the changes. None where the deadline came first."""
    forced, circuit = {}, solved.optima.new_circuit()
    for name, own in solved.encoding.relations.items():
        states = own.states()
        changed = np.flatnonzero(states.count(~read(model, states.values)))
        states = states.take(changed)
        as_here = solved.optima.translate(np.where(read(model, states.values), states.values, -states.values))
        with limits.phase("classify"):
            otherwise = -circuit.all_of(states.with_values(as_here))
            differs, undecided = attainable(solved.optima, circuit, otherwise, work.strategy.oracle)
        is_new = changed >= own.stored
        differs[is_new] |= stands_for_others(solved, name, own.facts.take(changed[is_new]))
        differs[is_new] |= not own.graded and _new_annotations_are_free(work, name)
        forced[name] = np.where(undecided & ~differs, np.array(None), ~differs).tolist()
    return forced


def stands_for_others(solved: Solved, name: str, new: Facts) -> Mask:
    """The new facts with a value that the encoding chose from several that serve equally well."""
    marked = np.zeros(len(new), bool)
    for at, column in enumerate(new.cells):
        marked |= np.isin(column, solved.encoding.stand_ins.get((name, at), ()))
    return marked


def _new_annotations_are_free(work: Workspace, name: str) -> bool:
    """Where nothing reads a new fact's annotation, the encoding gives it one step, and two would tie with that."""
    has_grades = work.framework.semiring != "boolean" and not work.rules.whole_facts
    return (
        has_grades and not is_priced(work.instance, work.rules, name, True, True) and work.instance.max_annotation > 1
    )
