"""Whether sums of literals reach a bound, in gates alone and for all rows at once.

A question about the repairs evaluates its circuit, so it cannot use `Adders`, which are clauses.
"""

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Ragged, concatenate, spread
from repairsat.data.integers import Integers, magnitude, sums_by
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import FALSE, TRUE, Circuit, constants
from repairsat.sat.counters import at_least, counter_sizes
from repairsat.sat.inequalities import Inequalities, LinearCircuit

_COUNTER_GATES_PER_LITERAL = 40  # past this, an adder is the better choice


def not_negative(circuit: Circuit, sums: Sums) -> Ints:
    """For each row, the literal that says its value is at least 0."""
    lowest, highest = sums.extremes()
    result, rows = constants(lowest >= 0), np.flatnonzero((lowest < 0) & (highest >= 0))
    if not len(rows):
        return result
    sums, slack = sums.take(rows), highest[rows]
    terms = sums.terms.with_values(np.where(sums.coefficients > 0, sums.literals, -sums.literals))
    # 4a + 5b >= 9 needs both, just as a + b >= 2 does. An amount above what can be spared, or what is needed, is cut.
    amounts = np.minimum(np.abs(sums.coefficients), slack[sums.owners] + 1)
    needed = sums_by(sums.owners, amounts, len(rows)) - slack
    amounts = np.minimum(amounts, needed[sums.owners])

    steps = amounts[terms.offsets[:-1]]
    counts = terms.count(amounts != steps[sums.owners]) == 0
    bounds = np.asarray(np.where(counts, -(-needed // steps), 0), np.int64)
    is_linear = isinstance(circuit, LinearCircuit) and shortcuts.enabled("inequalities")
    counts &= is_linear | (counter_sizes(terms.lengths, bounds) <= _COUNTER_GATES_PER_LITERAL * terms.lengths)
    counted, weighed = terms.keep_lists(counts), terms.keep_lists(~counts)
    result[rows[counts]] = at_least(circuit, counted.owners, counted.values, bounds[counts])
    amounts, needed = amounts[~counts[sums.owners]], needed[~counts]
    if isinstance(circuit, LinearCircuit) and is_linear:
        result[rows[~counts]] = -circuit.compare(Inequalities.weighing(weighed, amounts, needed - 1))
    else:
        result[rows[~counts]] = _reaches(circuit, weighed, amounts, needed)
    return result


def _reaches(circuit: Circuit, terms: Ragged, amounts: Integers, needed: Integers) -> Ints:
    """Adds 2^width - needed in binary, so that a carry out of the last place says that the sum is reached."""
    width, count = magnitude(needed).bit_length(), len(terms)
    owners = np.concatenate([terms.owners, np.arange(count)])
    literals = np.concatenate([terms.values, np.full(count, TRUE, np.int32)])
    amounts = np.concatenate([amounts, (1 << width) - needed])
    carries = Ragged.grouped(owners[:0], literals[:0], count)
    for place in range(width):
        limits.check_deadline()
        ones = np.flatnonzero((amounts >> place) & 1)
        digits = np.concatenate([carries.owners, owners[ones]]), np.concatenate([carries.values, literals[ones]])
        carries = _carries(circuit, Ragged.grouped(*digits, count))
    return circuit.any_by(carries.owners, carries.values, count)


def _carries(circuit: Circuit, digits: Ragged) -> Ragged:
    """Full adders turn each list into one digit of the same place, which is dropped, and digits of the next."""
    owners, carries = [], []
    while (digits := digits.keep_values((digits.lengths > 1)[digits.owners])).values.size:
        lengths, own = digits.lengths, digits.owners
        places = spread(np.zeros(len(digits), np.int64), lengths)
        first = np.flatnonzero(places % 3 == 0)
        padded = np.pad(digits.values, (0, 2))
        a, b, c = (np.where(places[first] + at < lengths[own[first]], padded[first + at], FALSE) for at in range(3))
        half, one = _half_adder(circuit, a, b)
        total, other = _half_adder(circuit, half, c)
        carry = circuit.either(one, other)
        owners.append(own[first][carry != FALSE])
        carries.append(carry[carry != FALSE])
        digits = Ragged.grouped(own[first], total, len(digits))
    return Ragged.grouped(concatenate(owners), concatenate(carries), len(digits))


def _half_adder(circuit: Circuit, left: Ints, right: Ints) -> tuple[Ints, Ints]:
    carry = circuit.both(left, right)
    return circuit.both(circuit.either(left, right), -carry), carry
