"""Refusing SQL that reads one value where a database has several: a column outside GROUP BY, or a scalar subquery."""

from collections.abc import Sequence

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.values import show
from repairsat.errors import SpecError
from repairsat.ground.aggregates.bags import Bag
from repairsat.ground.aggregates.unknowns import Unknowns
from repairsat.logic.normal import written_name
from repairsat.sat.counters import at_least


def require_one_row(bag: Bag, labels: Sequence[str], keys: dict[str, Ints], unknowns: Unknowns) -> None:
    """In each group of a merged bag. `labels` name its columns, and `keys` have the values that choose each group."""
    circuit, worlds = unknowns.circuit, unknowns.worlds
    has_two = at_least(circuit, bag.groups, bag.literals, np.full(bag.size, 2))
    if not len(groups := np.flatnonzero(worlds.occur(has_two))):
        return
    rows = np.flatnonzero(bag.groups == groups[0])
    one = rows[worlds.occur(circuit.both(bag.literals[rows], np.full(len(rows), has_two[groups[0]]))).argmax()]
    rows = rows[rows != one]
    other = rows[worlds.occur(circuit.both(bag.literals[rows], np.full(len(rows), bag.literals[one]))).argmax()]

    def shown(codes: Ints) -> list[str]:
        return list(map(show, unknowns.dictionary.decode(unknowns.bounds(codes)[0])))

    at = next(at for at, column in enumerate(bag.columns) if column[one] != column[other])
    values = " and ".join(shown(bag.columns[at][[one, other]]))
    place = ", ".join(f"{written_name(name)} = {shown(codes[groups[:1]])[0]}" for name, codes in keys.items())
    if not labels:
        raise SpecError(
            f"A subquery that stands for one value gives two rows, {values}{f', where {place}' if place else ''}."
            " Use IN, an aggregate, or ORDER BY with LIMIT 1."
        )
    raise SpecError(
        f"The column {labels[at]!r} must be in GROUP BY or inside an aggregate: two rows"
        f"{f' with {place}' if place else ''} have the values {values}."
        + ("" if place else " To choose one row, write ORDER BY with LIMIT 1.")
    )
