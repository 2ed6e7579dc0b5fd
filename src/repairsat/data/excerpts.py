"""The repair of an excerpt, made on other rows of the same table."""

import numpy as np

from repairsat.arrays import Ints, find_rows
from repairsat.data.table import Table


def carried_over(repaired: Table, loaded: Ints, base: Table, rows: Ints) -> Table:
    """`base` with the changes that `repaired` makes to an excerpt. Both have one dictionary.

    `loaded` are the engine's numbers for the rows of the excerpt, and `rows` those for the rows of `base`.
    """
    assert repaired.base_rows is not None
    places = find_rows([loaded], [rows], (len(loaded), len(rows)))
    stays = np.ones(len(base), bool)
    stays[places[places >= 0]] = False
    origins = np.append(places, -1)[repaired.base_rows]
    kept = np.flatnonzero(origins >= 0)
    stays[origins[kept]] = True
    new = np.flatnonzero(repaired.base_rows < 0)
    cells = []
    for stored, changed in zip(base.cells, repaired.cells, strict=True):
        column = stored.copy()
        column[origins[kept]] = changed[kept]
        cells.append(np.concatenate([column[stays], changed[new]]))
    return Table(base.columns, tuple(cells), base, np.concatenate([np.flatnonzero(stays), np.full(len(new), -1)]))
