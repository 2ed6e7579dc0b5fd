"""Say in clauses that a false soft literal has a reason to be false.

Every minimal model meets them: were no group or clause in its way, the literal could be made true at a gain. Where
all variables are soft and only ever conflict with each other (denials, repaired by deletion), a model that no single
literal improves is minimal, so there the clauses leave exactly the minimal models.
"""

import numpy as np

from repairsat.arrays import Ints, Ragged, concatenate
from repairsat.sat.circuit import Circuit
from repairsat.solve.presolve.residual import Residual

_LONGEST_CLAUSE = 8  # reasons take the square of a clause's length


def require_maximality(residual: Residual, circuit: Circuit) -> Ints:
    """Returns the variables around which the clauses are not enough."""
    clauses, entries, soft = residual.clauses, residual.exclusions, residual.gain > 0
    too_long = clauses.keep_lists(clauses.lengths > _LONGEST_CLAUSE).values
    covered = soft & ~residual.in_number & ~residual.either_sign(too_long) & (residual.value == 0)

    places = np.flatnonzero(covered[-clauses.values])
    rest = clauses.take(clauses.owners[places])
    rest = rest.keep_values(rest.values != clauses.values[places][rest.owners])
    held_by_clause = circuit.all_of(rest.with_values(-rest.values))

    selectors = entries.selectors(circuit)
    occupied = -circuit.all_of(selectors.with_values(-selectors.values))
    held_by_group = circuit.both(occupied[selectors.owners], -selectors.values)[entries.options]

    literals = residual.literals(covered)
    number = np.full(residual.size, -1, np.int32)
    number[literals] = np.arange(len(literals))
    owners = number[np.concatenate([-clauses.values[places], entries.literals])]
    reasons = np.concatenate([held_by_clause, held_by_group])
    # A literal that is in two options of one group is held back by itself.
    _, first, counts = np.unique(
        entries.groups.astype(np.int64) * residual.size + entries.literals % residual.size,
        return_index=True,
        return_counts=True,
    )
    impossible = residual.either_sign(entries.literals[first[counts > 1]])[literals]
    justified = Ragged.grouped(owners[owners >= 0], reasons[owners >= 0], len(literals)).prepend(literals)
    circuit.add_clauses(justified.keep_lists(~impossible))

    irregular = [-clauses.values[~covered[-clauses.values]], entries.literals[~covered[entries.literals]]]
    return np.abs(concatenate([*irregular, residual.wcnf.costs.numbers.values]))
