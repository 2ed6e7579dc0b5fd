"""Long products of sums, which `forall` asks for: each `width` rows in a row are the factors of one product.

A multiplier grows with the square of its bits. But if all factors depend on three facts, a product has at most eight
values. They can be worked out in integers, and each of its binary digits is then true in some of the eight *cases*.
Every model is in exactly one case, so this *table* gives the same number as the multipliers.
"""

from math import log2

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints, Ragged, distinct
from repairsat.data.integers import Integers, integers, magnitude
from repairsat.ground.numbers.linear import CLAUSES_PER_DIGIT, Adders
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import TRUE, Circuit

_MOST_VARIABLES = 12
_CASES_PER_WORD = 64


def products_by_table(factors: Sums, width: int, adders: Adders) -> Sums | None:
    """None if multipliers would be smaller. Then they are refused here if they are too large, before one is built."""
    circuit, count = adders.circuit, len(factors) // width
    rows = np.flatnonzero(factors.varies)
    varying = factors.take(rows)
    steps = np.gcd(varying.constant, np.gcd.reduceat(varying.coefficients, varying.terms.offsets[:-1]))
    highest = varying.extremes()[1]
    adders.require_bits(1 << int(_bits(highest, rows // width).max()))
    bits = _bits(highest // steps, rows // width)  # 1000a × 1000b needs no more gates than a × b
    multipliers = int(CLAUSES_PER_DIGIT * (bits**2).sum() / 2)
    if shortcuts.enabled("product_tables"):
        variables = distinct(np.abs(circuit.definitions(factors.literals)[1]))
        if len(variables) <= _MOST_VARIABLES and (len(factors) + int(bits.sum())) << len(variables) <= multipliers:
            circuit.check_room(int(bits.sum()) << len(variables))
            truths = (np.arange(1 << len(variables))[:, None] >> np.arange(len(variables)) & 1).astype(bool)
            table = _values_by_case(factors, variables, truths, circuit).reshape(-1, count, width).prod(axis=2)
            cases = circuit.all_of(Ragged.from_columns(*np.where(truths, variables, -variables).T))
            return _in_digits(table, cases, circuit).with_denominator(factors.denominator**width).reduced()
    adders.require_multiplier(int(bits.max()))
    circuit.check_room(multipliers)
    return None


def _bits(factors: Integers, products: Ints) -> Ints:
    """Of each product, as floats."""
    return np.bincount(products, [log2(max(each, 1)) for each in factors.tolist()])


def _values_by_case(sums: Sums, variables: Ints, truths: Ints, circuit: Circuit) -> Ints:
    """The numerators, as Python's integers. `truths` has a row for each case, and a column for each variable."""
    values = []
    for start in range(0, len(truths), _CASES_PER_WORD):
        own = truths[start : start + _CASES_PER_WORD]
        masks = np.uint64(1) << np.arange(len(own), dtype=np.uint64)
        words = np.zeros(circuit.variable_count + 1, np.uint64)
        words[TRUE], words[variables] = masks.sum(), masks @ own.astype(np.uint64)
        words = circuit.evaluate(words)
        values += [sums.numerators(words & mask != 0).tolist() for mask in masks]
    return np.array(values, object)


def _in_digits(table: Ints, cases: Ints, circuit: Circuit) -> Sums:
    """Row i is table[c, i] where the literal cases[c] holds."""
    lowest = table.min(axis=0)
    steps = np.maximum(np.gcd.reduce(table - lowest, axis=0), 1)
    table, count = (table - lowest) // steps, len(lowest)
    places = magnitude(integers(table.max(axis=0).tolist())).bit_length()
    ones = np.array([(table >> place) & 1 for place in range(places)], bool).reshape(places, len(cases), count)
    place, case, row = np.nonzero(ones)
    digits = circuit.any_by(row * places + place, cases[case], count * places)
    amounts = integers([step << place for step in steps.tolist() for place in range(places)])
    return Sums.of_terms(integers(lowest.tolist()), 1, np.repeat(np.arange(count), places), digits, amounts)
