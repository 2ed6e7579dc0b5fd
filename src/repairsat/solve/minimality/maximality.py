"""Say in clauses that a false soft literal has a reason to be false.

Every minimal model meets them: were no group, cap or clause in its way, the literal could be made true at a gain.
Where all variables are soft and only ever conflict with each other (denials and caps, repaired by deletion), a model
that no single literal improves is minimal, so there the clauses leave exactly the minimal models.
"""

import numpy as np

from repairsat.arrays import Ints, Ragged, concatenate, distinct_rows, first_copies, spread
from repairsat.sat.circuit import literal_keys
from repairsat.sat.conflicts import Exclusions
from repairsat.sat.inequalities import Inequalities, LinearCircuit
from repairsat.solve.presolve.residual import Residual

_LONGEST_CLAUSE = 8  # reasons take the square of a clause's length
_RIVALS_PER_ENTRY, _SPARE_RIVALS = 6, 500_000


def require_maximality(residual: Residual, circuit: LinearCircuit) -> Ints:
    """Returns the variables around which the clauses are not enough."""
    clauses, entries, soft = residual.clauses, residual.exclusions, residual.gain > 0
    too_long = clauses.keep_lists(clauses.lengths > _LONGEST_CLAUSE).values
    caps, uneven = _caps(residual.inequalities)
    covered = (
        soft & ~residual.in_number & ~residual.either_sign(concatenate([too_long, uneven])) & (residual.value == 0)
    )

    places = np.flatnonzero(covered[-clauses.values])
    rest = clauses.take(clauses.owners[places])
    rest = rest.keep_values(rest.values != clauses.values[places][rest.owners])
    held_by_clause = circuit.all_of(rest.with_values(-rest.values))

    excluded, held_by_group = _rivals(entries, circuit)
    held_by_cap = circuit.compare(caps.reversed())[caps.literals.owners]

    literals = residual.literals(covered)
    number = np.full(residual.size, -1, np.int32)
    number[literals] = np.arange(len(literals))
    owners = number[np.concatenate([-clauses.values[places], excluded, caps.literals.values])]
    reasons = np.concatenate([held_by_clause, held_by_group, held_by_cap])
    owners, reasons = owners[owners >= 0], reasons[owners >= 0]
    _, once = distinct_rows([owners, literal_keys(reasons)], len(owners))
    # A literal that is in two options of one group is held back by itself.
    _, first, counts = np.unique(
        entries.groups.astype(np.int64) * residual.size + entries.literals % residual.size,
        return_index=True,
        return_counts=True,
    )
    impossible = residual.either_sign(entries.literals[first[counts > 1]])[literals]
    justified = Ragged.grouped(owners[once], reasons[once], len(literals)).prepend(literals)
    circuit.add_clauses(justified.keep_lists(~impossible))

    blocked = concatenate([-clauses.values, entries.literals, residual.inequalities.literals.values])
    return np.abs(concatenate([blocked[~covered[blocked]], residual.wcnf.costs.numbers.values]))


def _caps(rows: Inequalities) -> tuple[Inequalities, Ints]:
    """Those that count each literal once, and so hold one back just if they are full. Also the literals of the rest."""
    literals, count = rows.literals, len(rows.amounts)
    repeated = first_copies([literals.owners, np.abs(literals.values)], count) != np.arange(count)
    even = literals.count((rows.amounts != 1) | repeated) == 0
    return rows.keep(even), literals.keep_lists(~even).values


def _rivals(entries: Exclusions, circuit: LinearCircuit) -> tuple[Ints, Ints]:
    """Pairs of a literal and a reason for it to be false: that another option of one of its groups is taken.

    Where there is room, the reasons are the rivals themselves. A row that is a rival under three rules is then named
    once, so an LP cannot cover a deleted row with a third of it. Elsewhere one gate stands for all the rivals.
    """
    groups, options = entries.by_group.offsets, entries.by_option.offsets
    group_start, option_end = groups[entries.groups], options[entries.options + 1]
    before, after = options[entries.options] - group_start, groups[entries.groups + 1] - option_end
    order = np.argsort(before + after, kind="stable")
    fits = np.cumsum((before + after)[order]) <= _RIVALS_PER_ENTRY * len(order) + _SPARE_RIVALS
    named, gated = order[fits], order[~fits]
    selectors = entries.selectors(circuit)
    occupied = -circuit.all_of(selectors.with_values(-selectors.values))
    literals = [np.repeat(entries.literals[named], counts[named]) for counts in (before, after)]
    rivals = [
        entries.literals[spread(group_start[named], before[named])],
        entries.literals[spread(option_end[named], after[named])],
    ]
    taken = circuit.both(occupied[selectors.owners], -selectors.values)[entries.options[gated]]
    return concatenate([*literals, entries.literals[gated]]), concatenate([*rivals, taken])
