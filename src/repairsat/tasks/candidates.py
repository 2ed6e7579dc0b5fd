"""The values that each cell may take in an update."""

import numpy as np

from repairsat.arrays import Ragged
from repairsat.ground.encoding import Candidates
from repairsat.ground.instance import Instance
from repairsat.ground.rules import Rules
from repairsat.ground.variables import Options
from repairsat.solve.workers import Strategy


def update_candidates(instance: Instance, rules: Rules, strategy: Strategy) -> Candidates:
    found: dict[str, dict[int, Options]] = {}
    for name, relation in instance.framework.relations.items():
        for at in relation.update_costs:
            values, column = instance.column_range(name, at), instance.facts(name).cells[at]
            lists = Ragged(np.tile(values, len(column)), np.arange(len(column) + 1) * len(values))
            lists = lists.keep_values(lists.values != column[lists.owners])
            found.setdefault(name, {})[at] = Options(lists, np.zeros(len(lists.values), np.int64))
    return found
