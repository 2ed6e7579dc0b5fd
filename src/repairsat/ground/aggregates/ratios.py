"""Quotients of two sums of literals. Sums, counts, averages and all arithmetic on them have this form."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, Ragged, distinct_rows
from repairsat.data.dictionary import Dictionary
from repairsat.data.integers import Integers, exact, integers, magnitude, sums_by
from repairsat.frozen import frozen
from repairsat.ground.aggregates.worlds import Worlds
from repairsat.ground.numbers.comparators import not_negative
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import FALSE, Circuit, all_true

Fractions: TypeAlias = tuple[Integers, Integers]  # numerators, and denominators above 0
Rounding: TypeAlias = tuple[str, int]  # "round", "floor" or "ceil", and the places


@frozen(eq=False)
class Ratios:
    """Row i is tops[i] / bottoms[i] wherever the literal given[i] holds. There, the bottom is at least 1."""

    tops: Sums
    bottoms: Sums
    given: Ints

    @staticmethod
    def stacked(pieces: Sequence[Ratios]) -> Ratios:
        tops, bottoms = Sums.stacked([each.tops for each in pieces]), Sums.stacked([each.bottoms for each in pieces])
        return Ratios(tops, bottoms, np.concatenate([each.given for each in pieces]))

    def __len__(self) -> int:
        return len(self.given)

    def take(self, rows: Ints) -> Ratios:
        return Ratios(self.tops.take(rows), self.bottoms.take(rows), self.given[rows])

    def combined(self, operator: str, other: Ratios, circuit: Circuit) -> Ratios:
        """By `+`, `-` or `*`."""
        given = circuit.both(self.given, other.given)
        if operator == "*":
            return Ratios(self.tops.times(other.tops, circuit), self.bottoms.times(other.bottoms, circuit), given)
        ours, theirs = self._factors_to_share_a_bottom(other)
        left, right = self.tops.times(ours, circuit), other.tops.times(theirs, circuit)
        return Ratios(
            left.plus(right) if operator == "+" else left.minus(right), self.bottoms.times(ours, circuit), given
        )

    def not_below(self, other: Ratios, circuit: Circuit) -> Ints:
        ours, theirs = self._factors_to_share_a_bottom(other)
        return not_negative(circuit, self.tops.times(ours, circuit).minus(other.tops.times(theirs, circuit)))

    def _factors_to_share_a_bottom(self, other: Ratios) -> tuple[Sums, Sums]:
        """Each takes the other's bottom, unless the two are the same."""
        difference = self.bottoms.minus(other.bottoms)
        same = ~difference.varies & (difference.constant == 0)
        ours, theirs = (each.bottoms.scaled_by(~same).plus(Sums(same)) for each in (other, self))
        return ours, theirs

    def rough_bounds(self) -> tuple[Fractions, Fractions]:
        """As if the literals were independent of each other."""
        (low, high), (least, most) = self.tops.extremes(), self.bottoms.extremes()
        least, most = np.maximum(least, 1), np.maximum(most, 1)
        return (low, np.where(low < 0, least, most)), (high, np.where(high < 0, most, least))

    def bounds(self, worlds: Worlds) -> tuple[Fractions, Fractions, Mask]:
        """The least and the greatest value, and whether `given` holds in any world."""
        least, occurs = self._least(worlds)
        (tops, bottoms), _ = Ratios(self.tops.scaled(-1), self.bottoms, self.given)._least(worlds)
        return least, (-tops, bottoms), occurs

    def _least(self, worlds: Worlds) -> tuple[Fractions, Mask]:
        """Dinkelbach's method: p/q is the least top/bottom if the least q·top - p·bottom is 0. If it is not, the world
        that has it gives the next p/q, and that is lower from the second round on."""
        varies = self.bottoms.varies
        p, q = (np.where(varies, sum(each.extremes()), 0).astype(object) for each in (self.tops, self.bottoms))
        q = np.where(varies, np.maximum(q, 1), 1)
        occurs, rows = np.ones(len(self), bool), np.arange(len(self))
        while len(rows):
            own, is_ratio = self.take(rows), varies[rows]
            gaps = own.tops.scaled_by(_narrow(q[rows])).minus(own.bottoms.scaled_by(_narrow(p[rows])))
            # The search gives a value and no world. So the bottom is added as the value's last digit, to be read off.
            base = np.where(is_ratio, np.maximum(own.bottoms.extremes()[1], 0) + 1, 1)
            found, occurs[rows] = worlds.least(gaps.scaled_by(base).plus(own.bottoms.scaled_by(is_ratio)), own.given)
            gap, bottom = exact(found) // base, np.where(is_ratio, exact(found) % base, own.bottoms.constant)
            p[rows], q[rows] = (gap + exact(p[rows]) * bottom) // exact(q[rows]), np.maximum(bottom, 1)
            rows = rows[is_ratio & occurs[rows] & (gap != 0)]
        return (_narrow(p), _narrow(q)), occurs

    def rounded(self, rounding: Rounding, circuit: Circuit) -> Ratios:
        """By long division, with one comparison for each binary digit in which the results can differ."""
        one = 10 ** rounding[1]
        tops, bottoms = self.tops.scaled(one), self.bottoms
        if rounding[0] == "round":  # a half goes down if the number is negative
            tops = tops.scaled(2).plus(bottoms).minus(Sums.of_literals(-not_negative(circuit, self.tops)))
            bottoms = bottoms.scaled(2)
        elif rounding[0] == "ceil":
            tops = tops.plus(bottoms).minus(Sums(np.ones(len(self), np.int64)))
        low, high = (top // bottom for top, bottom in Ratios(tops, bottoms, self.given).rough_bounds())
        result, rest = Sums(low), tops.minus(bottoms.scaled_by(low))
        for place in reversed(range(magnitude(high - low).bit_length())):
            limits.check_deadline()
            step = bottoms.scaled(1 << place)
            digit = Sums.of_literals(not_negative(circuit, rest.minus(step)))
            result, rest = result.plus(digit.scaled(1 << place)), rest.minus(step.times(digit, circuit))
        return Ratios(result, Sums(integers([one] * len(self))), self.given)

    def values(self, circuit: Circuit) -> tuple[Ints, Integers, Integers, Ints]:
        """Each row with each top and bottom that it can have, and the literal that says that it has these.

        The literals of a row are taken one by one, and the ways to reach the same two partial sums are merged.
        """
        steps, top_steps, bottom_steps = self._steps()
        owners, tops, bottoms = np.arange(len(self)), self.tops.constant, self.bottoms.constant
        literals, finished = all_true(len(self)), []
        for taken in range(int(steps.lengths.max(initial=0)) + 1):
            limits.check_deadline()
            done = steps.lengths[owners] == taken
            finished.append([each[done & (bottoms > 0)] for each in (owners, tops, bottoms, literals)])
            owners, tops, bottoms, literals = (each[~done] for each in (owners, tops, bottoms, literals))
            what = f"{circuit.purpose} must list each value that an aggregate can have, and these number at least"
            remedy = "Compare the aggregate, or select it in the outermost SELECT, where it is a range."
            limits.require("aggregate_values", 2 * len(owners), what, remedy)
            at = steps.offsets[owners] + taken
            literals = circuit.both(np.tile(literals, 2), np.concatenate([-steps.values[at], steps.values[at]]))
            owners, tops = np.tile(owners, 2), np.concatenate([tops, tops + top_steps[at]])
            bottoms = np.concatenate([bottoms, bottoms + bottom_steps[at]])
            places = (np.unique(np.asarray(each), return_inverse=True)[1] for each in (tops, bottoms))
            numbers, first = distinct_rows([owners, *places], len(owners))
            literals = circuit.any_by(numbers, literals, len(first))
            first, literals = first[literals != FALSE], literals[literals != FALSE]
            owners, tops, bottoms = owners[first], tops[first], bottoms[first]
        owners, tops, bottoms, literals = (np.concatenate(each) for each in zip(*finished, strict=True))
        return owners, tops, bottoms, literals

    def _steps(self) -> tuple[Ragged, Integers, Integers]:
        """The literals of each row, and what each adds to the top and to the bottom."""
        owners = np.concatenate([self.tops.owners, self.bottoms.owners])
        literals = np.concatenate([self.tops.literals, self.bottoms.literals])
        numbers, first = distinct_rows([owners, literals - literals.min(initial=0)], len(owners))
        top_steps = sums_by(numbers[: len(self.tops.owners)], self.tops.coefficients, len(first))
        bottom_steps = sums_by(numbers[len(self.tops.owners) :], self.bottoms.coefficients, len(first))
        return Ragged.grouped(owners[first], literals[first], len(self)), top_steps, bottom_steps


def _narrow(numbers: Integers) -> Integers:
    return integers(numbers.tolist())


def encoded(fractions: Fractions, dictionary: Dictionary) -> Ints:
    tops, bottoms = fractions
    one, codes = 10**dictionary.scale, np.zeros(len(tops), np.int32)
    fit = np.asarray(one % exact(bottoms) == 0, bool)
    codes[fit] = dictionary.encode_numbers(exact(tops[fit]) * (one // exact(bottoms[fit])), dictionary.scale)
    codes[~fit] = dictionary.encode(list(map(Fraction, tops[~fit].tolist(), bottoms[~fit].tolist())))
    return codes


def decoded(codes: Ints, dictionary: Dictionary) -> Fractions:
    """What is no number counts as 0."""
    units, scale = dictionary.numbers(codes)
    bottoms = np.broadcast_to(integers([10**scale]), (len(codes),))
    if not (are_fractions := dictionary.are_fractions(codes)).any():
        return exact(units), exact(bottoms)
    fractions = [Fraction(each or 0) for each in dictionary.decode_exactly(codes[are_fractions])]
    tops, bottoms = units.astype(object), bottoms.astype(object)
    tops[are_fractions], bottoms[are_fractions] = zip(*(each.as_integer_ratio() for each in fractions), strict=True)
    return _narrow(tops), _narrow(bottoms)
