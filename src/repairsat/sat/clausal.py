"""Inequalities as clauses, for a SAT solver."""

from itertools import combinations
from math import gcd

import numpy as np

from repairsat.arrays import NO_LISTS, Ints, Ragged
from repairsat.sat.adders import at_most, weighted_sum
from repairsat.sat.circuit import Circuit
from repairsat.sat.counters import LONGEST_BY_PAIRS, at_least, at_most_one, counter_sizes, fits_a_counter
from repairsat.sat.inequalities import Inequalities

_FEW = 64


def as_clauses(inequalities: Inequalities, variable_count: int) -> tuple[Ragged, int]:
    """Clauses that say the same, and the count of variables with the new ones that they need."""
    if not len(inequalities):
        return NO_LISTS, variable_count
    if len(inequalities) <= _FEW and {*inequalities.limits.tolist(), *inequalities.amounts.tolist()} == {1}:
        # Thousands of tiny components have only short key groups, and a circuit would cost more than their search.
        groups = inequalities.literals.tolist()
        if max(map(len, groups)) <= LONGEST_BY_PAIRS:
            return Ragged.of([(-a, -b) for group in groups for a, b in combinations(group, 2)]), variable_count
    circuit = Circuit(variable_count)
    write_out(circuit, inequalities)
    return circuit.to_clauses(), circuit.variable_count


def write_out(circuit: Circuit, inequalities: Inequalities) -> None:
    """Require them in the circuit."""
    inequalities = inequalities.keep(inequalities.excesses > 0)
    cliques = (inequalities.limits == 1) & (inequalities.literals.count(inequalities.amounts != 1) == 0)
    at_most_one(circuit, inequalities.literals.keep_lists(cliques))
    if len(inequalities := inequalities.keep(~cliques)):
        # A *guard* is so heavy that the inequality holds whenever it is false. The others count only if all are true.
        is_guard = inequalities.amounts >= inequalities.excesses[inequalities.literals.owners]
        rest, guards = inequalities.keep_terms(~is_guard), inequalities.literals.keep_values(is_guard)
        rest = Inequalities(rest.literals, rest.amounts, rest.limits - inequalities.totals(is_guard))
        circuit.add_clauses(guards.with_values(-guards.values).prepend(_holding(circuit, rest)))


def _holding(circuit: Circuit, inequalities: Inequalities) -> Ints:
    """A literal for each: from a counter if the amounts are equal, and otherwise from adders."""
    literals, steps = inequalities.literals, np.ones(len(inequalities), inequalities.amounts.dtype)
    steps[literals.owners] = inequalities.amounts
    too_many = np.clip(inequalities.limits // steps + 1, 0, literals.lengths + 1).astype(np.int64)
    counting = literals.count(inequalities.amounts != steps[literals.owners]) == 0
    counting &= fits_a_counter(literals.lengths, too_many)
    counted = literals.keep_values(counting[literals.owners])
    result = -at_least(circuit, counted.owners, counted.values, too_many)
    for row in np.flatnonzero(~counting).tolist():
        amounts = literals.with_values(inequalities.amounts)[row].tolist()
        step = gcd(*amounts)
        total = weighted_sum(circuit, zip(literals[row].tolist(), (each // step for each in amounts), strict=True))
        result[row] = at_most(circuit, total, int(inequalities.limits[row]) // step)
    return result


def clausal_size(inequalities: Inequalities) -> int:
    """Roughly how many literals their clauses would have."""
    if not len(inequalities):
        return 0
    lengths = inequalities.literals.lengths
    bounds = np.clip(np.minimum(inequalities.limits, inequalities.excesses), 1, lengths // 2 + 1).astype(np.int64)
    return 4 * int(counter_sizes(lengths, bounds).sum())
