"""The aggregate functions: from a bag to the outcomes of each of its groups."""

from dataclasses import replace

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints, distinct_rows, spread
from repairsat.data.dictionary import NULL_CODE
from repairsat.data.integers import exact, integers, magnitude
from repairsat.ground.aggregates.arithmetic import listed
from repairsat.ground.aggregates.bags import Bag
from repairsat.ground.aggregates.positions import rows_before
from repairsat.ground.aggregates.ratios import Ratios
from repairsat.ground.aggregates.unknowns import VALUE, Unknowns
from repairsat.ground.formulas.rows import Rows, require_rows
from repairsat.ground.numbers.comparators import not_negative
from repairsat.ground.numbers.sums import Sums
from repairsat.logic.formula import Direction
from repairsat.sat.circuit import FALSE, TRUE, Circuit, all_true
from repairsat.sat.counters import running_any

_MOST_ROUGH_CANDIDATES = 8


def with_values_listed(bag: Bag, unknowns: Unknowns, among: Ints | None = None) -> Bag:
    names = [str(at) for at in range(len(bag.columns))]
    cases = Rows.start(dict(zip(names, bag.columns, strict=True)), len(bag))
    for name in names:
        cases = listed(cases, name, unknowns, None if among is None else among[cases.origin])
    return bag.split(cases, names, unknowns.circuit)


def whole_numbers(sums: Sums, unknowns: Unknowns) -> Rows:
    codes = unknowns.codes(Ratios(sums, Sums(np.ones(len(sums), np.int64)), all_true(len(sums))))
    return Rows.start({VALUE: codes}, len(sums))


def _or_null(outcomes: Rows, has_row: Ints, circuit: Circuit) -> Rows:
    """With null for each group that has no row."""
    null = Rows.start({VALUE: np.full(len(has_row), NULL_CODE, np.int32)}, len(has_row)).where(-has_row)
    return Rows.stacked([outcomes, null], [VALUE], circuit)


def total(bag: Bag, has_row: Ints, unknowns: Unknowns, *, average: bool) -> Rows:
    """SUM or AVG of a column of numbers."""
    circuit, values = unknowns.circuit, unknowns.ratios(bag.columns[0])
    if values.bottoms.varies.any():  # a sum of quotients is no quotient of sums
        bag = with_values_listed(bag, unknowns, values.bottoms.varies)
        values = unknowns.ratios(bag.columns[0])
    bottoms, tops = values.bottoms.constant, values.tops
    if (bottoms == bottoms[:1]).all():
        common = integers(bottoms[:1].tolist() or [1]).repeat(bag.size)
    else:
        multiples = np.ones(bag.size, object)
        np.lcm.at(multiples, bag.groups, np.asarray(bottoms, object))
        common = integers(multiples.tolist())
        what = f"{circuit.purpose} adds quotients exactly, and their common denominator needs bits times rows:"
        require_rows(magnitude(common).bit_length() * len(bag) // 64, what, "ROUND each quotient before it is added.")
        tops = tops.scaled_by(common[bag.groups] // bottoms)
    tops = bag.counts.times(tops, circuit).summed_by(bag.groups, bag.size)
    codes = unknowns.codes(Ratios(tops, bag.totals().scaled_by(common) if average else Sums(common), has_row))
    return _or_null(Rows.start({VALUE: codes}, bag.size).where(has_row), has_row, circuit)


def extreme(bag: Bag, has_row: Ints, unknowns: Unknowns, *, greatest: bool) -> Rows:
    """MIN or MAX of a column without nulls: the value of the first row in its order."""
    bag = bag.merged(unknowns.circuit)
    if (bag.columns[0] < 0).any():
        places = unknowns.dictionary.encode_numbers(exact(np.arange(len(bag))))  # so that no two rows tie
        ranked = replace(bag, columns=(*bag.columns, places))
        before = rows_before(ranked, bag.groups, ranked.columns, [Direction(greatest), Direction()], unknowns, 1)
        is_first = not_negative(unknowns.circuit, before.scaled(-1))
    else:
        bag, is_first = _first_of_values(bag, has_row, unknowns, greatest)
    found = Rows({VALUE: bag.columns[0]}, bag.groups).where(unknowns.circuit.both(bag.literals, is_first))
    return _or_null(found, has_row, unknowns.circuit)


def _first_of_values(bag: Bag, has_row: Ints, unknowns: Unknowns, greatest: bool) -> tuple[Bag, Ints]:
    """The rows that may be first in their group, each with the literal that says none before it is there."""
    ranks = unknowns.dictionary.ranks(bag.columns[0]).astype(np.int64)
    ranks = ranks if greatest else ranks.max(initial=0) + 1 - ranks
    # No row below a rank that every world reaches can be first.
    reached = np.zeros(bag.size, np.int64)
    np.maximum.at(reached, bag.groups[bag.literals == TRUE], ranks[bag.literals == TRUE])
    bag, ranks = bag.keep(ranks >= reached[bag.groups]), ranks[ranks >= reached[bag.groups]]
    is_crowded = np.bincount(bag.groups).max(initial=0) > _MOST_ROUGH_CANDIDATES
    if is_crowded and unknowns.worlds.has_search and shortcuts.enabled("tight_bounds"):
        terms = Sums(reached, 1, bag.groups, bag.literals, ranks)
        reached = np.asarray(unknowns.worlds.least(terms, has_row, "max")[0], np.int64)
        bag, ranks = bag.keep(ranks >= reached[bag.groups]), ranks[ranks >= reached[bag.groups]]
    bag = bag.take(distinct_rows([bag.groups, ranks.max(initial=0) - ranks], len(bag))[1])
    places = spread(np.zeros(bag.size, np.int64), np.bincount(bag.groups, minlength=bag.size))
    so_far = running_any(unknowns.circuit, bag.literals, places)
    return bag, -np.where(places > 0, np.roll(so_far, 1), FALSE).astype(np.int32)


def each_value(bag: Bag, has_row: Ints, circuit: Circuit) -> Rows:
    """Of a merged bag."""
    return _or_null(Rows({VALUE: bag.columns[0]}, bag.groups).where(bag.literals), has_row, circuit)


def copy_numbers(bag: Bag, most: int | None, unknowns: Unknowns) -> Rows:
    totals = bag.totals()
    highest = totals.extremes()[1]
    sizes = np.asarray(highest if most is None else np.minimum(highest, most))
    require_rows(int(sizes.sum()), f"{unknowns.circuit.purpose} numbers rows:", "Ask for fewer.")
    sizes = sizes.astype(np.int64)
    groups, numbers = np.repeat(np.arange(bag.size), sizes), exact(spread(np.ones(bag.size, np.int64), sizes))
    reached = not_negative(unknowns.circuit, totals.take(groups).minus(Sums(numbers)))
    return Rows({VALUE: unknowns.dictionary.encode_numbers(numbers)}, groups).where(reached)
