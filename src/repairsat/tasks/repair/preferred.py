"""Which of the tied repairs `repair` returns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, concatenate
from repairsat.ground.model.copies import rows_kept
from repairsat.ground.model.instance import Instance
from repairsat.ground.narrowing.scope import is_priced
from repairsat.ground.variables import RelationVariables
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.workspace import Workspace


def preferred_model(work: Workspace, solved: Solved) -> Mask:
    """Among tied repairs: no needless change, few lost rows, and the updates with least evidence against them."""
    optima, relations = solved.optima, solved.encoding.relations
    free = [own for name, own in relations.items() if not is_priced(work.instance, work.rules, name, own.graded)]
    cells = [each for own in relations.values() for each in own.cells.values()]
    as_before, doubts = concatenate(own.states().values for own in free), concatenate(c.options.doubts for c in cells)
    kept, rows = _rows_at_stake(work.instance, relations)
    soft = concatenate([as_before, kept, *(-each.taken for each in cells)])
    row_weight = int(doubts.sum()) + 1
    weights = np.concatenate([np.full(len(as_before), row_weight), row_weight * rows, doubts])
    if not len(soft):
        return optima.found
    from repairsat.solve.questions.ties import break_ties

    with limits.phase("break ties"):
        model = break_ties(optima, optima.translate(soft), weights, replace(work.strategy, search="auto"))
    return optima.formula_model(model)


def _rows_at_stake(instance: Instance, relations: Mapping[str, RelationVariables]) -> tuple[Ints, Ints]:
    """The literals of stored facts, and how many rows each keeps.

    Where only deletions mend, tied repairs lose about as many facts, so only the copies beyond the first count. That
    spares a second search on all the ties.
    """
    first_counts = any(own.cells or len(own.facts) > own.stored for own in relations.values())
    literals, rows = [], []
    for name, own in relations.items() if instance.framework.semiring == "boolean" else ():
        facts = instance.facts(name)
        kept = rows_kept(instance, instance.framework.relations[name], facts.cells, facts.row_counts)
        at = np.flatnonzero(kept > (not first_counts))
        literals.append(own.present[at])
        rows.append(kept[at] - (not first_counts))
    return concatenate(literals), concatenate(rows).astype(np.int64)
