"""Real facts to offer in the place of promises: a few for each, the likeliest to break no rule first."""

from collections.abc import Mapping

import numpy as np

from repairsat.arrays import Ints, find_rows
from repairsat.data.dictionary import NULL_CODE
from repairsat.frozen import frozen
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.narrowing.demand import all_combinations


@frozen
class Pool:
    """The values for one open column. If they are `unique`, no two promises can have the same."""

    values: Ints
    unique: bool


def pool_for(instance: Instance, values: Ints, held: Ints, unique: Ints) -> Pool:
    """From a column's range, what the facts that stay hold there, and the values that only one fact may hold.

    Null comes first, since it claims nothing. Then come the commonest values: a foreign key or a check has let them in.
    """
    values = values[~np.isin(values, np.intersect1d(unique, held))]
    counts = np.bincount(held, minlength=len(instance.dictionary))[values]
    values = values[np.lexsort((instance.dictionary.ranks(values), -counts, values != NULL_CODE))]
    return Pool(values, bool(np.isin(values[:1], unique).any()))


def offers_for(
    instance: Instance, name: str, promises: Facts, pools: Mapping[int, Pool], breadth: int
) -> tuple[Facts, Ints]:
    """With `breadth` values in each open column. Also, for each offer, the promise that it would keep."""
    steps = [np.arange(min(breadth, len(pool.values))) for pool in pools.values()]
    owners, *steps = all_combinations(instance, name, [np.arange(len(promises))], len(promises), steps)
    cells = [column[owners] for column in promises.cells]
    for (at, pool), step in zip(pools.items(), steps, strict=True):
        # Each promise starts at another place, so that they do not all compete for the same values.
        size = len(pool.values)
        places = (step + owners) % max(size, 1) if pool.unique else 1 + (step - 1 + owners) % max(size - 1, 1)
        cells[at] = pool.values[places if pool.unique else np.where(step == 0, 0, places)]
    stored = instance.facts(name)
    new = np.flatnonzero(find_rows(cells, stored.cells, (len(owners), len(stored))) < 0)
    return Facts(tuple(cells), np.zeros(len(owners), np.int64)).take(new), owners[new]
