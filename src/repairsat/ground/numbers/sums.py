"""Exact values that depend on literals, one for each row of a table. On a fixed database only the constants remain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from repairsat.arrays import NONE, Ints, Mask, Ragged, concatenate, distinct_rows, marks
from repairsat.data.integers import Integers, exact, plus, sums_by, times
from repairsat.frozen import frozen
from repairsat.ground.formulas.rows import join
from repairsat.sat.circuit import TRUE, Circuit, literal_keys, read


@frozen(eq=False)
class Sums:
    """Row i is (constant[i] + the coefficients of its terms whose literal is true) / denominator.

    Terms are sorted by their row, `owners`.
    """

    constant: Integers
    denominator: int = 1
    owners: Ints = field(default_factory=lambda: NONE)
    literals: Ints = field(default_factory=lambda: NONE)
    coefficients: Integers = field(default_factory=lambda: NONE)

    def __post_init__(self) -> None:
        object.__setattr__(self, "constant", exact(self.constant))
        object.__setattr__(self, "coefficients", exact(self.coefficients))

    @staticmethod
    def of_terms(constant: Integers, denominator: int, owners: Ints, literals: Ints, coefficients: Integers) -> Sums:
        """From terms in any order, whose literals may be constant or repeat."""
        if (true := literals == TRUE).any():
            constant = plus(constant, sums_by(owners[true], coefficients[true], len(constant)))
        varying = np.flatnonzero(np.abs(literals) != TRUE)
        owners, literals = owners[varying], literals[varying]
        numbers, first = distinct_rows([owners, literal_keys(literals)], len(varying))
        coefficients = sums_by(numbers, coefficients[varying], len(first))
        first = first[coefficients != 0]
        return Sums(constant, denominator, owners[first], literals[first], coefficients[coefficients != 0])

    @staticmethod
    def of_literals(literals: Ints, amounts: Integers | None = None, denominator: int = 1) -> Sums:
        amounts = np.ones(len(literals), np.int64) if amounts is None else amounts
        varying = np.flatnonzero((np.abs(literals) != TRUE) & (amounts != 0))
        return Sums(np.where(literals == TRUE, amounts, 0), denominator, varying, literals[varying], amounts[varying])

    @staticmethod
    def stacked(pieces: Sequence[Sums]) -> Sums:
        """Of whole numbers."""
        starts = np.cumsum([0, *map(len, pieces)])
        owners = concatenate(each.owners + start for each, start in zip(pieces, starts, strict=False))
        constant, literals, coefficients = (
            np.concatenate([getattr(each, name) for each in pieces])
            for name in ("constant", "literals", "coefficients")
        )
        return Sums(constant, 1, owners, literals, coefficients)

    def __len__(self) -> int:
        return len(self.constant)

    @property
    def terms(self) -> Ragged:
        """For each row, the places of its terms."""
        return Ragged.grouped(self.owners, np.arange(len(self.owners)), len(self))

    @property
    def varies(self) -> Mask:
        return marks(self.owners, len(self))

    def take(self, rows: Ints) -> Sums:
        if not len(self.owners):
            return Sums(self.constant[rows], self.denominator)
        terms = self.terms.take(rows)
        at = terms.values
        return Sums(self.constant[rows], self.denominator, terms.owners, self.literals[at], self.coefficients[at])

    def scaled(self, factor: Fraction | int) -> Sums:
        top, bottom = factor.as_integer_ratio()
        if not top:
            return Sums(np.zeros(len(self), np.int64))
        constant, coefficients = times(self.constant, top), times(self.coefficients, top)
        return Sums(constant, self.denominator * bottom, self.owners, self.literals, coefficients)

    def scaled_by(self, factors: Integers | Mask) -> Sums:
        """Each row by its own whole number."""
        at = np.flatnonzero(factors[self.owners])
        coefficients = times(self.coefficients[at], factors[self.owners[at]])
        return Sums(times(self.constant, factors), self.denominator, self.owners[at], self.literals[at], coefficients)

    def over(self, denominator: int) -> Sums:
        """The same values over a multiple of the denominator."""
        factor = denominator // self.denominator
        return self.scaled(factor).with_denominator(denominator) if factor > 1 else self

    def with_denominator(self, denominator: int) -> Sums:
        return Sums(self.constant, denominator, self.owners, self.literals, self.coefficients)

    def reduced(self) -> Sums:
        if self.denominator == 1:
            return self
        divisor = gcd(self.denominator, int(np.gcd.reduce(self.constant)), int(np.gcd.reduce(self.coefficients)))
        constant, coefficients = (self.constant // divisor, self.coefficients // divisor)
        return Sums(constant, self.denominator // divisor, self.owners, self.literals, coefficients)

    def plus(self, other: Sums) -> Sums:
        denominator = lcm(self.denominator, other.denominator)
        left, right = self.over(denominator), other.over(denominator)
        terms = (np.concatenate([getattr(left, n), getattr(right, n)]) for n in ("owners", "literals", "coefficients"))
        return Sums.of_terms(plus(left.constant, right.constant), denominator, *terms)

    def minus(self, other: Sums) -> Sums:
        return self.plus(other.scaled(-1))

    def summed_by(self, groups: Ints, count: int) -> Sums:
        constant = sums_by(groups, self.constant, count)
        return Sums.of_terms(constant, self.denominator, groups[self.owners], self.literals, self.coefficients)

    def times(self, other: Sums, circuit: Circuit) -> Sums:
        if not len(other.owners):
            return self.scaled_by(other.constant).with_denominator(self.denominator * other.denominator).reduced()
        ours, theirs = join([self.owners], [other.owners], (len(self.owners), len(other.owners)), circuit.purpose)
        owners = np.concatenate([self.owners, other.owners, self.owners[ours]])
        pairs = np.sort([self.literals[ours], other.literals[theirs]], axis=0)
        numbers, first = distinct_rows(list(pairs - pairs.min(initial=0)), len(ours))  # one gate for both orders
        both = circuit.both(*pairs[:, first])[numbers]
        coefficients = [
            times(self.coefficients, other.constant[self.owners]),
            times(other.coefficients, self.constant[other.owners]),
            times(self.coefficients[ours], other.coefficients[theirs]),
        ]
        constant, denominator = times(self.constant, other.constant), self.denominator * other.denominator
        literals = np.concatenate([self.literals, other.literals, both])
        return Sums.of_terms(constant, denominator, owners, literals, np.concatenate(coefficients)).reduced()

    def extremes(self) -> tuple[Integers, Integers]:
        """Bounds on the numerators."""
        lowest, highest = (
            plus(self.constant, sums_by(self.owners, np.where(counts, self.coefficients, 0), len(self)))
            for counts in (self.coefficients < 0, self.coefficients > 0)
        )
        return lowest, highest

    def numerators(self, model: Mask) -> Integers:
        true = read(model, self.literals)
        return plus(self.constant, sums_by(self.owners[true], self.coefficients[true], len(self)))

    def fractions(self) -> list[Fraction]:
        """Of values that depend on no literal."""
        return [Fraction(numerator, self.denominator) for numerator in self.constant.tolist()]

    def row_terms(self, rows: Ints) -> list[list[tuple[int, int]]]:
        """For these rows, each (literal, coefficient)."""
        pairs = list(zip(self.literals.tolist(), self.coefficients.tolist(), strict=True)) if len(rows) else []
        return [[pairs[at] for at in places] for places in self.terms.take(rows).tolist()]
