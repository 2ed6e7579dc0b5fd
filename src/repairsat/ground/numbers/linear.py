"""Sums that depend on literals, as binary numbers and comparisons. The cost grows with the digits, not the size."""

from collections.abc import Callable
from math import gcd

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, marks
from repairsat.data.integers import integers, plus
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.adders import Bits, at_most, place_values, weighted_sum
from repairsat.sat.circuit import TRUE, Circuit, constants
from repairsat.sat.counters import at_least, fits_a_counter
from repairsat.sat.inequalities import Inequalities

Terms = list[tuple[int, int]]

CLAUSES_PER_DIGIT = 20
_SMALLER_NUMBERS = "Lower max_annotation or precision, or read the query with aware = false."


def _as_inequalities(sums: Sums) -> Inequalities:
    """That each value is not negative: what its terms take from the highest value is at most that value."""
    terms, amounts = sums.terms, np.abs(sums.coefficients)
    steps = np.gcd.reduceat(amounts, terms.offsets[:-1])
    lowering = terms.with_values(np.where(sums.coefficients < 0, sums.literals, -sums.literals))
    return Inequalities.weighing(lowering, amounts // steps[sums.owners], sums.extremes()[1] // steps)


class Adders:
    def __init__(self, circuit: Circuit, compare: Callable[[Inequalities], Ints] | None = None) -> None:
        """With `compare`, a comparison needs no adder: it is handed on as an inequality."""
        self.circuit, self._compare = circuit, compare
        self.built: dict[tuple[tuple[int, int], ...], Bits] = {}  # from terms to their sum

    def add(self, terms: Terms) -> Bits:
        """Coefficients are above 0."""
        if (key := tuple(terms)) not in self.built:
            self.require_bits(sum(weight for _, weight in terms))
            digits = sum(weight.bit_count() for _, weight in terms)
            self.circuit.check_room(CLAUSES_PER_DIGIT * digits)
            self.built[key] = weighted_sum(self.circuit, terms)
        return self.built[key]

    def require_bits(self, largest: int) -> None:
        what = f"{self.circuit.purpose} needs numbers with bits:"
        limits.require("annotation_bits", largest.bit_length(), what, _SMALLER_NUMBERS)

    def require_multiplier(self, bits: int) -> None:
        """An adder grows with its bits, but a multiplier with their square. So it has a lower limit."""
        what = f"{self.circuit.purpose} multiplies numbers that depend on the repair, and the product needs bits:"
        limits.require("product_bits", bits, what, f"Each `forall` and `and` multiplies. {_SMALLER_NUMBERS}")

    def not_negative(self, sums: Sums) -> Ints:
        """For each row, the literal that says its value is at least 0."""
        lowest, highest = sums.extremes()
        result = constants(lowest >= 0)
        undecided = (lowest < 0) & (highest >= 0)
        if self._compare and undecided.any():
            result[undecided] = self._compare(_as_inequalities(sums.take(np.flatnonzero(undecided))))
            return result
        terms, steps = sums.terms, np.ones(len(sums), sums.coefficients.dtype)
        steps[sums.owners] = np.abs(sums.coefficients)
        needed = -(lowest // steps)
        counting = undecided & (terms.count(np.abs(sums.coefficients) != steps[sums.owners]) == 0)
        needed = np.where(counting, needed, 0).astype(np.int64)
        counting &= fits_a_counter(terms.lengths, needed)
        at = counting[sums.owners]
        raising = np.where(sums.coefficients > 0, sums.literals, -sums.literals)
        result[counting] = at_least(self.circuit, sums.owners[at], raising[at], needed)[counting]
        rows = np.flatnonzero(undecided & ~counting)
        for row, own in zip(rows.tolist(), sums.row_terms(rows), strict=True):
            result[row] = self._not_negative(own, int(sums.constant[row]))
        return result

    def _not_negative(self, terms: Terms, constant: int) -> int:
        """What raises the value and what lowers it are added apart, so that the distance can share those sums."""
        step = gcd(*(weight for _, weight in terms))
        constant //= step
        gains = self.add([(literal, weight // step) for literal, weight in terms if weight > 0])
        losses = self.add([(literal, -weight // step) for literal, weight in terms if weight < 0])
        if not gains:
            return at_most(self.circuit, losses, constant)
        if not losses:
            return -at_most(self.circuit, gains, -constant - 1)
        if constant > 0:
            gains = self.add([*place_values(gains), (TRUE, constant)])
        if constant < 0:
            losses = self.add([*place_values(losses), (TRUE, -constant)])
        return at_most(self.circuit, losses, gains)

    def compressed(self, sums: Sums) -> Sums:
        """The same values, with no more terms in a row than its value has digits. Products stay small that way."""
        if not len(sums.owners):
            return sums
        lowest, highest = sums.extremes()
        counts, spans = sums.terms.lengths, plus(highest, -lowest)
        rows = np.array(
            [row for row in np.flatnonzero(counts > 2) if counts[row] > int(spans[row]).bit_length()],
            np.int64,
        )
        owners, terms = list[int](), Terms()
        for row, own in zip(rows.tolist(), sums.row_terms(rows), strict=True):
            step = gcd(*(weight for _, weight in own))
            bits = self.add([(literal if weight > 0 else -literal, abs(weight) // step) for literal, weight in own])
            owners += [row] * len(bits)
            terms += place_values(bits, step)
        redone = marks(rows, len(sums))
        kept = ~redone[sums.owners]
        return Sums.of_terms(
            np.where(redone, lowest, sums.constant),
            sums.denominator,
            np.concatenate([sums.owners[kept], np.array(owners, np.int32)]),
            np.concatenate([sums.literals[kept], np.array([literal for literal, _ in terms], np.int32)]),
            np.concatenate([sums.coefficients[kept], integers([weight for _, weight in terms])]),
        )
