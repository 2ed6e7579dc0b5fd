"""The facts that get a variable although the data lacks them."""

from collections.abc import Callable, Mapping, Sequence
from math import prod

import numpy as np

from repairsat.arrays import NONE, Ints
from repairsat.ground.formulas.grounder import World
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.demand import Supply, all_combinations, close_under_demand, with_new
from repairsat.ground.narrowing.representatives import representatives
from repairsat.ground.narrowing.scope import Freedom, Scope
from repairsat.ground.variables import with_promises
from repairsat.sat.circuit import Circuit


def new_facts(
    instance: Instance,
    rules: Rules,
    scope: Scope,
    seeds: Mapping[str, Facts],
    world_with: Callable[[Mapping[str, Facts], Circuit], World],
) -> dict[str, Facts]:
    """By relation. `seeds` are among them whether or not they could help.

    Promises come under the name `with_promises(relation)`. Seeds of that name are promises to replace by real facts.
    """
    new, supplies = {}, {}
    for name, freedom in scope.freedoms:
        stored = instance.facts(name)
        new[name] = nothing = stored.take(NONE)
        if not freedom.may_add:
            continue
        ranges = ranges_for(instance, name, freedom)
        if name in seeds:
            new[name] = with_new(nothing, seeds[name].cells, len(seeds[name]), stored)
        if (open_columns := freedom.open_columns) is not None:
            replaced = seeds.get(with_promises(name), nothing)
            new[name] = with_new(new[name], *_spelled_out(instance, name, replaced, ranges, open_columns), stored)
            placeholders = [values[:1] if at in open_columns else values for at, values in enumerate(ranges)]
            # An open promise may look like a stored fact, but it stands for others.
            barred = replaced if open_columns else replaced.followed_by(stored)
            new[with_promises(name)], supplies[with_promises(name)] = nothing, Supply(name, placeholders, barred)
        elif freedom.on_demand:
            supplies[name] = Supply(name, ranges, stored)
        else:
            new[name] = with_new(
                new[name], all_combinations(instance, name, [], 1, ranges), prod(map(len, ranges)), stored
            )
    if supplies:
        close_under_demand(instance, rules, scope.query, supplies, new, world_with)
    return {name: facts.in_order(instance.dictionary) for name, facts in new.items()}


def ranges_for(instance: Instance, name: str, freedom: Freedom) -> list[Ints]:
    """For each column, the values that new facts need to take."""
    ranges = [instance.column_range(name, at) for at in range(instance.framework.relations[name].arity)]
    for at, tests in enumerate(freedom.distinctions or ()):
        if tests is not None:
            ranges[at] = representatives(ranges[at], tests, instance.dictionary)[0]
    return ranges


def _spelled_out(
    instance: Instance, name: str, promises: Facts, ranges: Sequence[Ints], open_columns: Sequence[int]
) -> tuple[list[Ints], int]:
    """Each promise with each combination of values in its open columns, and how many facts that makes."""
    known = [np.arange(len(promises))]
    rows, *filled = all_combinations(instance, name, known, len(promises), [ranges[at] for at in open_columns])
    cells = dict(zip(open_columns, filled, strict=True))
    return [cells[at] if at in cells else column[rows] for at, column in enumerate(promises.cells)], len(rows)
