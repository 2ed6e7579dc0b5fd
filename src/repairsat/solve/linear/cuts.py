"""Inequalities that every model meets, but the fractional optimum does not (Chvátal-Gomory cuts).

Add up whole multiples of some rows, divide by any whole number, and round everything down: the left side is whole in
every model, so the result still holds. From a + b <= 1, b + c <= 1 and a + c <= 1 comes 2a + 2b + 2c <= 3, and so
a + b + c <= 1, which ½, ½, ½ breaks. The simplex basis suggests the multiples; a bad suggestion gives a useless cut,
never a wrong one.
"""

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Ragged, concatenate, distinct_rows, offsets_of
from repairsat.data.integers import exact, sums_by
from repairsat.sat.inequalities import NO_INEQUALITIES, Inequalities
from repairsat.solve.linear.highs import Point, Simplex
from repairsat.solve.linear.programme import Programme

_DIVISORS = np.arange(2, 61)
_MOST_SOURCES = 2000  # fractional variables that are tried in one round
_MOST_ROWS = 400  # in one sum; a longer cut slows every later solve
_LEAST_DEPTH = 0.01
_LARGEST_AMOUNT = 2**30


def find_cuts(
    programme: Programme, simplex: Simplex, point: Point, random: np.random.Generator
) -> tuple[Inequalities, int]:
    """For the last solve, which ended at the point. Also the effort."""
    basic = simplex.basic_variables()
    places = np.flatnonzero((basic >= 0) & point.fractional[np.maximum(basic, 0)])
    places = random.permutation(places)[:_MOST_SOURCES]
    effort = 2000 + len(places) * (60 + len(basic) // 500)
    sums: dict[tuple[bytes, bytes], tuple[Ints, Ints, int]] = {}
    for place in places.tolist():
        limits.check_deadline()
        if found := _whole_multiples(*simplex.inverse_row(place)):
            sums[found[0].tobytes(), found[1].tobytes()] = found
    if not sums:
        return NO_INEQUALITIES, effort
    # Both the sum and its negative give a cut. The deeper one is kept.
    rows = concatenate(rows for rows, _, _ in sums.values() for _ in range(2))
    lengths = np.repeat([len(rows) for rows, _, _ in sums.values()], 2)
    multiples = concatenate(each for _, own, divisor in sums.values() for each in (own, divisor - own))
    divisors = np.repeat([divisor for _, _, divisor in sums.values()], 2)
    cuts = rounded_sums(programme, Ragged(rows, offsets_of(lengths)), multiples, divisors, point)
    return _deepest(cuts, point), effort + len(cuts.amounts)


def _whole_multiples(rows: Ints, factors: Ints) -> tuple[Ints, Ints, int] | None:
    """The factors' fractional parts over a small common divisor, if they have one."""
    fractional = np.abs(factors - np.rint(factors)) > 1e-6
    if not 0 < np.count_nonzero(fractional) <= _MOST_ROWS:
        return None
    order = np.argsort(rows[fractional])
    rows, factors = rows[fractional][order], factors[fractional][order]
    products = np.outer(_DIVISORS, factors)
    if not (fits := (np.abs(products - np.rint(products)) < 1e-5).all(axis=1)).any():
        return None
    at = int(fits.argmax())
    return rows, np.rint(products[at]).astype(np.int64) % _DIVISORS[at], int(_DIVISORS[at])


def rounded_sums(programme: Programme, chosen: Ragged, multiples: Ints, divisors: Ints, point: Point) -> Inequalities:
    """One cut for each list of rows. Rounding down loses nothing on a literal that is false, so each variable is
    written as the literal that is nearer to 0 at the point. For a fixed variable, that literal is left out."""
    rows, count = programme.rows.take(chosen.values), len(chosen)
    literals, owners = rows.literals.values, chosen.owners[rows.literals.owners]
    amounts = exact(multiples)[rows.literals.owners] * rows.amounts
    variables = np.abs(literals)
    is_true = np.where(programme.box.open, point.rounded, programme.box.low)
    flipped = is_true[variables] == (literals > 0)
    ends = sums_by(chosen.owners, exact(multiples) * rows.limits, count)
    ends = (ends - sums_by(owners[flipped], amounts[flipped], count)) // divisors
    numbers, first = distinct_rows([owners, variables], len(owners))
    owners, variables = owners[first], variables[first]
    amounts = sums_by(numbers, np.where(flipped, -amounts, amounts), len(first)) // divisors[owners]
    kept = (amounts != 0) & programme.box.open[variables]
    owners, variables, amounts = owners[kept], variables[kept], amounts[kept]
    negative = amounts < 0
    ends = ends - sums_by(owners[negative], amounts[negative], count)
    literals = np.where(is_true[variables] == negative, variables, -variables)
    return Inequalities.weighing(Ragged.grouped(owners, literals, count), np.abs(amounts), ends)


def _deepest(cuts: Inequalities, point: Point) -> Inequalities:
    """Of each two, the one that is furthest from the point, if it is far enough and no repeat."""
    owners, amounts = cuts.literals.owners, cuts.amounts.astype(float)
    depths = -point.slacks(cuts) / np.sqrt(np.bincount(owners, amounts**2, len(cuts)) + 1e-9)
    depths[cuts.literals.count(amounts > _LARGEST_AMOUNT) > 0] = 0
    best = 2 * np.arange(len(cuts) // 2) + depths.reshape(-1, 2).argmax(axis=1)
    cuts = cuts.take(best[depths[best] > _LEAST_DEPTH])
    return cuts.keep(cuts.literals.first_equal() == np.arange(len(cuts)))
