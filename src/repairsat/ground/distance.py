"""The distance from the original database, as costs over literals."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from repairsat.arrays import NONE, Ints, Ragged, concatenate, distinct, offsets_of
from repairsat.data.integers import Integers, integers, plus, times
from repairsat.ground.model.instance import Instance, ones
from repairsat.ground.model.rules import Price
from repairsat.ground.numbers.linear import Adders
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.variables import RelationVariables
from repairsat.sat.adders import Bits, at_most, place_values
from repairsat.sat.circuit import FALSE, TRUE
from repairsat.sat.wcnf import Costs


def fact_weights(instance: Instance, name: str, price: Price, new: int) -> tuple[Integers, Fraction]:
    """What a step of each stored fact and of `new` further ones costs under a price, as multiples of the fraction."""
    stored = len(instance.facts(name))
    step = Fraction(1, instance.one) if price.aware else Fraction(1)
    if price.weight is not None:
        return ones(stored + new), price.weight * step
    (amounts, scale), relation = instance.costs(name), instance.framework.relations[name]
    if relation.surcharge:
        of_new = relation.cost if isinstance(relation.cost, Fraction) else Fraction(1)
        parts = lcm(scale.denominator, relation.surcharge.denominator, of_new.denominator)
        amounts = plus(times(amounts, int(scale * parts)), ones(stored, int(relation.surcharge * parts)))
        return np.concatenate([amounts, ones(new, int(of_new * parts))]), step / parts
    if isinstance(relation.cost, Fraction):
        return ones(stored + new), scale * step
    return np.concatenate([amounts, ones(new, scale.denominator)]), scale * step


class Distance:
    """Collects the differences that count: each a literal that should hold, or a number that should be 0."""

    def __init__(self, instance: Instance, adders: Adders) -> None:
        self.instance, self.adders, self.circuit = instance, adders, adders.circuit
        self.weighted = instance.framework.by_distance
        self.is_sum = instance.framework.by_least_sum
        self._literals: list[tuple[Ints, Integers, Fraction]] = []
        self._numbers: list[tuple[Bits, Fraction]] = []

    def add_literals(self, soft: Ints, scale: Fraction, amounts: Integers | None = None) -> None:
        if not self.weighted:
            scale, amounts = Fraction(1), None
        amounts = ones(len(soft)) if amounts is None else amounts
        counts = (soft != TRUE) & (amounts != 0)
        if scale and counts.any():
            self._literals.append((soft, amounts, scale) if counts.all() else (soft[counts], amounts[counts], scale))

    def add_number(self, bits: Bits, weight: Fraction) -> None:
        if bits and (weight or not self.weighted):
            self._numbers.append((bits, weight if self.weighted else Fraction(1)))

    def add_price(self, name: str, own: RelationVariables, price: Price) -> None:
        amounts, scale = fact_weights(self.instance, name, price, len(own.facts) - own.stored)
        if own.graded and price.aware:
            for digits in (own.up, own.down):
                for bits, amount in zip(digits.tolist(), amounts.tolist(), strict=True):
                    self.add_number(bits, scale * amount)
            return
        self.add_literals(own.unchanged, scale, times(amounts, own.whole_annotations) if price.aware else amounts)
        for at, cell in own.cells.items():
            cost, options = self.instance.framework.relations[name].update_costs[at], cell.options
            self.add_literals(-cell.taken, cost, options.prices)
            due = np.flatnonzero(options.leaving_prices)
            self.add_literals(self.circuit.both(own.present[due], -cell.kept[due]), cost, options.leaving_prices[due])
            if not self.weighted:  # as in the split relation, losing a value is a change of its own
                self.add_literals(cell.kept, Fraction(1))

    def add_differences(self, differences: Sums, weight: Fraction, has_digits: bool) -> None:
        """The absolute value of each row, which is 0 in the original database."""
        weight /= differences.denominator
        lowest, highest = differences.extremes()
        sizes = differences.terms.lengths
        one_sided = (lowest == 0) | (highest == 0)
        by_literal = one_sided & ((sizes == 1) | (self.is_sum and not has_digits))
        moving = (
            np.where((differences.coefficients > 0) == (lowest == 0)[differences.owners], 1, -1) * differences.literals
        )
        away = Sums(lowest, 1, differences.owners, moving.astype(np.int32), np.abs(differences.coefficients))
        at = by_literal[away.owners]
        self.add_literals(-away.literals[at], weight, away.coefficients[at])
        for terms in away.row_terms(np.flatnonzero(one_sided & ~by_literal & (sizes > 0))):
            step = gcd(*(amount for _, amount in terms))
            self.add_number(self.adders.add([(literal, amount // step) for literal, amount in terms]), weight * step)
        two_sided = differences.take(np.flatnonzero(~one_sided)).with_denominator(1)
        for signed in (two_sided, two_sided.scaled(-1)):
            self._add_upper_bounds(signed, weight)

    def _add_upper_bounds(self, values: Sums, weight: Fraction) -> None:
        """A number at least as large as each value. Where it is least, it is the value, or 0 if that is negative."""
        widths = np.array([each.bit_length() for each in values.extremes()[1].tolist()], np.int64)
        self.adders.require_bits(1 << int(widths.max(initial=1)) - 1)
        digits = Ragged(self.circuit.new_variables(int(widths.sum())), offsets_of(widths))
        steps = integers([step for bits in digits.tolist() for _, step in place_values(bits)])
        bounds = Sums(np.zeros(len(values), np.int64), 1, digits.owners, digits.values, steps)
        self.circuit.require(self.adders.not_negative(bounds.minus(values)))
        for bits in digits.tolist():
            self.add_number(bits, weight)

    def costs(self) -> tuple[Costs, Fraction]:
        """With whole weights that share no divisor, and the distance that a weight of 1 stands for."""
        scales = [scale for *_, scale in self._literals] + [weight for _, weight in self._numbers]
        common = lcm(*(scale.denominator for scale in scales))
        soft = concatenate(literals for literals, *_ in self._literals)
        weights = concatenate(times(amounts, int(scale * common)) for _, amounts, scale in self._literals)
        numbers = [(bits, int(weight * common)) for bits, weight in self._numbers]
        step = gcd(1 if (weights == 1).any() else int(np.gcd.reduce(weights)), *(weight for _, weight in numbers)) or 1
        weights = weights // step if step > 1 and len(weights) else weights
        numbers = [(bits, weight // step) for bits, weight in numbers]
        if self.is_sum:
            numbers = self._sharing_sums(numbers)
        elif self.weighted:
            soft, weights, numbers = NONE, NONE, self._maximum(soft, weights, numbers)
        costs = Costs.of_literals(self.circuit, soft, weights, self.instance.framework.minimality)
        return costs.with_numbers(numbers), Fraction(step, common)

    def _maximum(self, soft: Ints, weights: Integers, numbers: list[tuple[Bits, int]]) -> list[tuple[Bits, int]]:
        """One number that no cost exceeds."""
        largest = max([int(weights.max(initial=0)), *(weight * ((1 << len(bits)) - 1) for bits, weight in numbers)])
        self.adders.require_bits(largest)
        maximum = self.circuit.new_variables(largest.bit_length()).tolist()
        levels = distinct(weights)
        reached = np.array([-at_most(self.circuit, maximum, level - 1) for level in levels.tolist()], np.int32)
        self.circuit.add_clauses(Ragged.from_columns(soft, reached[np.searchsorted(levels, weights)]))
        for bits, weight in numbers:
            self.circuit.add_clause([at_most(self.circuit, self.adders.add(place_values(bits, weight)), maximum)])
        return [(maximum, 1)] if maximum else []

    def _sharing_sums(self, numbers: list[tuple[Bits, int]]) -> list[tuple[Bits, int]]:
        """Where a rule has added up some of the numbers already, pay for that sum in their place.

        The cost is the same, but the solver need not prove that two adders over the same inputs agree.
        """
        weights: defaultdict[tuple[int, ...], int] = defaultdict(int)
        for bits, weight in numbers:
            weights[tuple(bits)] += weight
        by_lowest_bit = {bits[0]: bits for bits in weights if bits[0] != FALSE}
        for terms, total in self.adders.built.items() if numbers else ():
            summands = [(by_lowest_bit[bit], factor) for bit, factor in terms if by_lowest_bit.get(bit) in weights]
            if len(summands) > 1 and sorted(terms) == sorted(t for each in summands for t in place_values(*each)):
                ratios = {Fraction(weights[bits], factor) for bits, factor in summands}
                if len(ratios) == 1 and (ratio := ratios.pop()).denominator == 1:
                    for bits, _ in summands:
                        del weights[bits]
                    weights[tuple(total)] += int(ratio)
        return list(weights.items())
