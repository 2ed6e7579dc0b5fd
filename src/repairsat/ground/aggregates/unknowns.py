"""Numbers that differ from one world to the next, such as the sum of a group with a row that may be deleted.

Each gets a negative code, so that it can stand in a column beside ordinary values. A number that is the same in all
worlds never becomes one. Bounds settle most comparisons, and only the rest are built as gates.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NONE, Ints, Mask, concatenate, distinct, distinct_rows, spread
from repairsat.data.dictionary import NULL_CODE, Dictionary
from repairsat.ground.aggregates.ratios import Ratios, Rounding, decoded, encoded
from repairsat.ground.aggregates.worlds import Worlds
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.terms import applied, compare_codes
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import FALSE, Circuit, all_true, constants

VALUE = ""  # the column of a table of outcomes. Each is a value that the row `origin` has if its conditions hold

_NO_BOUNDS, _ROUGH, _TIGHT = range(3)


class Unknowns:
    def __init__(self, dictionary: Dictionary, circuit: Circuit, worlds: Worlds) -> None:
        self.dictionary, self.circuit, self.worlds = dictionary, circuit, worlds
        # By place, which is the complement of the code. An unknown is a ratio, rounded if its rounding is not -1.
        self._ratios = Ratios(Sums(NONE), Sums(NONE), NONE)
        self._rounding_of, self._bounded, self._lows, self._highs = NONE, NONE, NONE, NONE
        self._roundings: list[Rounding] = []
        self._results: dict[tuple[object, ...], int] = {}

    def codes(self, ratios: Ratios, rounding: int = -1) -> Ints:
        varies, codes = ratios.tops.varies | ratios.bottoms.varies, np.zeros(len(ratios), np.int32)
        fixed, rows = ~varies & (ratios.bottoms.constant > 0), np.flatnonzero(varies)
        codes[fixed] = encoded((ratios.tops.constant[fixed], ratios.bottoms.constant[fixed]), self.dictionary)
        codes[fixed] = self._round(codes[fixed], np.full(np.count_nonzero(fixed), rounding))
        if len(rows):
            codes[rows] = ~np.arange(len(self._ratios), len(self._ratios) + len(rows))
            self._ratios = Ratios.stacked([self._ratios, ratios.take(rows)])
            self._rounding_of = np.pad(self._rounding_of, (0, len(rows)), constant_values=rounding)
            self._bounded, self._lows, self._highs = (
                np.pad(each, (0, len(rows))) for each in (self._bounded, self._lows, self._highs)
            )
        return codes

    def are_numbers(self, codes: Ints) -> Mask:
        return (codes < 0) | self.dictionary.are_numbers(np.maximum(codes, NULL_CODE))

    def ratios(self, codes: Ints) -> Ratios:
        """What is no number counts as 0."""
        codes = self._with_digits(codes)
        known, unknown = np.flatnonzero(codes >= 0), np.flatnonzero(codes < 0)
        tops, bottoms = decoded(codes[known], self.dictionary)
        constant = Ratios(Sums(tops), Sums(bottoms), all_true(len(known)))
        if not len(unknown):
            return constant
        return Ratios.stacked([constant, self._ratios.take(~codes[unknown])]).take(
            np.argsort(np.append(known, unknown))
        )

    def _with_digits(self, codes: Ints) -> Ints:
        """Each rounded unknown is replaced by an equal one that needs no rounding."""
        codes, rows = codes.copy(), np.flatnonzero(codes < 0)
        for rounding, own in self._by_rounding(self._rounding_of[~codes[rows]]):
            codes[rows[own]] = self._once("digits", partial(self._divided, rounding), codes[rows[own]])
        return codes

    def _divided(self, rounding: Rounding, codes: Ints) -> Ints:
        return self.codes(self._ratios.take(~codes).rounded(rounding, self.circuit))

    def combined(self, operator: str, left: Ints, right: Ints) -> Ints:
        """Numbers by `+`, `-`, `*` or `/`. A quotient means something only where its divisor is above 0."""

        def compute(left: Ints, right: Ints) -> Ints:
            other = self.ratios(right)
            if operator == "/":
                positive = self.compare(">", right, np.full(len(right), self.dictionary.code(0)))
                other = Ratios(other.bottoms, other.tops, self.circuit.both(other.given, positive))
            return self.codes(self.ratios(left).combined(operator.replace("/", "*"), other, self.circuit))

        return self._once(operator, compute, left, right)

    def rounded(self, rounding: Rounding, codes: Ints) -> Ints:
        """No digit is computed yet: bounds can be rounded without any."""

        def compute(codes: Ints) -> Ints:
            ratios = self.ratios(codes)
            is_round = ~ratios.bottoms.varies & (10 ** rounding[1] % np.maximum(ratios.bottoms.constant, 1) == 0)
            self._roundings += [rounding] * (rounding not in self._roundings)
            codes, rest = codes.copy(), np.flatnonzero(~is_round)
            codes[rest] = self.codes(ratios.take(rest), self._roundings.index(rounding))
            return codes

        return self._once(rounding, compute, codes)

    def _once(self, operation: object, compute: Callable[..., Ints], *operands: Ints) -> Ints:
        """The same operands give the same code or gate. A solver would be slow to see that two adders are equal."""
        numbers, first = distinct_rows([each - each.min(initial=0) for each in operands], len(operands[0]))
        keys = [(operation, *row) for row in zip(*(each[first].tolist() for each in operands), strict=True)]
        if new := [at for at, key in enumerate(keys) if key not in self._results]:
            results = compute(*(each[first[new]] for each in operands))
            self._results.update(zip((keys[at] for at in new), results.tolist(), strict=True))
        return np.array([self._results[key] for key in keys], np.int32)[numbers]

    def _by_rounding(self, roundings: Ints) -> list[tuple[Rounding, Mask]]:
        return [(self._roundings[at], roundings == at) for at in distinct(roundings[roundings >= 0]).tolist()]

    def _round(self, codes: Ints, roundings: Ints) -> Ints:
        for (function, places), own in self._by_rounding(roundings):
            digits = [np.full(np.count_nonzero(own), self.dictionary.code(places))] * (function == "round")
            codes[own] = applied(function, [codes[own], *digits], self.dictionary)
        return codes

    def bounds(self, codes: Ints, *, tight: bool = False) -> tuple[Ints, Ints]:
        """The codes of a value that each is at least, and of one that it is at most."""
        if not (unknown := codes < 0).any():
            return codes, codes
        places = distinct(~codes[unknown])
        rough = places[self._bounded[places] == _NO_BOUNDS]
        self._lows[rough], self._highs[rough] = (
            self._round(encoded(end, self.dictionary), self._rounding_of[rough])
            for end in self._ratios.take(rough).rough_bounds()
        )
        self._bounded[rough] = _ROUGH
        loose = places[self._bounded[places] == _ROUGH]
        if tight and self.worlds.has_search and shortcuts.enabled("tight_bounds") and len(loose):
            low, high, occurs = self.extremes(~loose, self._ratios.given[loose])
            self._lows[loose[occurs]], self._highs[loose[occurs]] = low[occurs], high[occurs]
            self._bounded[loose] = _TIGHT
        at = np.where(unknown, ~codes, 0)
        return np.where(unknown, self._lows[at], codes), np.where(unknown, self._highs[at], codes)

    def extremes(self, codes: Ints, given: Ints) -> tuple[Ints, Ints, Mask]:
        """The least and greatest value of unknowns in the worlds where `given` holds, and whether there are any."""
        *ends, occurs = replace(self._ratios.take(~codes), given=given).bounds(self.worlds)
        low, high = (self._round(encoded(end, self.dictionary), self._rounding_of[~codes]) for end in ends)
        return low, high, occurs

    def compare(self, operator: str, left: Ints, right: Ints) -> Ints:
        """As `Compare` does, with a literal for each row."""
        if operator == "!=":
            return -self.compare("=", left, right)
        if operator in ("<", "<="):
            return self.compare(operator.replace("<", ">"), right, left)
        is_open = (left < 0) | (right < 0)
        result = np.full(len(left), FALSE, np.int32)
        result[~is_open] = constants(compare_codes(operator, left[~is_open], right[~is_open], self.dictionary))
        if len(rows := np.flatnonzero(is_open & self.are_numbers(left) & self.are_numbers(right))):
            left, right = left[rows], right[rows]
            found = -self._not_below(right, left) if operator == ">" else self._not_below(left, right)
            if operator == "=":
                at = np.flatnonzero(found != FALSE)
                found[at] = self.circuit.both(found[at], self._not_below(right[at], left[at]))
            result[rows] = found
        return result

    def _not_below(self, left: Ints, right: Ints) -> Ints:
        result, rows = all_true(len(left)), np.flatnonzero(left != right)
        for tight in (False, True):
            ranks = self.dictionary.ranks(
                concatenate(self.bounds(np.concatenate([left[rows], right[rows]]), tight=tight))
            )
            left_low, right_low, left_high, right_high = ranks.reshape(4, -1)
            result[rows[left_high < right_low]] = FALSE
            rows = rows[(left_high >= right_low) & (left_low < right_high)]
        result[rows] = self._once(
            ">=",
            lambda one, other: self.ratios(one).not_below(self.ratios(other), self.circuit),
            left[rows],
            right[rows],
        )
        return result

    def listed(self, codes: Ints) -> Rows:
        """The outcomes of each code, with no unknown among them. This is the step that can take exponential time."""
        low, high = self.bounds(codes, tight=True)
        fixed, rows = np.flatnonzero(low == high), np.flatnonzero(low != high)
        numbers, first = distinct_rows([~codes[rows]], len(rows))
        places = ~codes[rows[first]]
        owners, tops, bottoms, literals = self._ratios.take(places).values(self.circuit)
        values = self._round(encoded((tops, bottoms), self.dictionary), self._rounding_of[places[owners]])
        found = Rows({VALUE: values}, owners).where(literals).projected([VALUE], self.circuit)
        found = found.keep(self.worlds.may_hold(found.literals(self.circuit)))
        sizes = np.bincount(found.origin, minlength=len(places))
        found = found.take(spread((np.cumsum(sizes) - sizes)[numbers], sizes[numbers]))
        tables = [Rows({VALUE: low[fixed]}, fixed), replace(found, origin=np.repeat(rows, sizes[numbers]))]
        return Rows.stacked(tables, [VALUE], self.circuit)
