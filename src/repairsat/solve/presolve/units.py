"""Settle in bulk what is the same in every best model.

Each rule keeps the set of best models, as far as observed variables tell them apart, under every notion of best.
"""

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, Ragged, distinct_rows, first_of_each, marks
from repairsat.frozen import frozen
from repairsat.sat.circuit import read
from repairsat.solve.presolve.residual import Residual

# A long chain of implications takes a round for each link; past this, the SAT solver is quicker.
_MOST_ROUNDS = 60


@frozen
class Cover:
    """Groups whose clauses were dropped as no best model leaves them empty, and a member that may be true."""

    members: Ragged
    fillers: Ints

    def fill(self, model: Mask) -> None:
        """Restore the dropped clauses in a model that was not proved best."""
        fillers = self.fillers[self.members.count(read(model, self.members.values)) == 0]
        model[np.abs(fillers)] = fillers > 0


def simplify(residual: Residual) -> list[Cover]:
    covers = []
    for _ in range(_MOST_ROUNDS if shortcuts.enabled("simplify") else 0):
        limits.check_deadline()
        units = residual.clauses.heads[residual.clauses.lengths == 1]
        if len(units):
            with residual.step("forced", "a condition leaves no other way"):
                residual.assign(units)
        else:
            blocked = residual.blocked_outside_exclusions()
            memberships = residual.occurrences(residual.exclusions.literals)
            harmless = _harmless_literals(residual, blocked | (memberships > 0))
            cover = _drop_covered_clauses(residual, ~blocked & (memberships == 1))
            covers += [cover] if cover else []
            if not len(harmless) and not cover:
                break
            with residual.step("harmless", "they can break no condition that is left"):
                residual.assign(harmless)
        residual.reduce()
    return covers


def _harmless_literals(residual: Residual, blocked: Mask) -> Ints:
    """Making such a literal true breaks nothing. If it saves a weight, every best model has it. If its variable is
    neither observed nor weighted, nothing is lost by assuming it."""
    free = residual.literals(~blocked & (residual.value == 0))
    free = free[free != 0]
    hidden = ~residual.observed[free] & (residual.gain[-free] == 0) & (blocked[-free] | (free < 0))
    harmless: Ints = free[(residual.gain[free] > 0) | hidden]
    return harmless


def _drop_covered_clauses(residual: Residual, held_only_by_its_group: Mask) -> Cover | None:
    """Drop the clauses that ask for some row of a key group, where every best model has one anyway.

    An order needs one of the two rows of its customer. If nothing but the key holds back one of those rows, a model
    with neither could add it and be better. That is so with or without the order's clause, so the clause goes.
    """
    entries, clauses = residual.exclusions, residual.clauses
    fillers = np.flatnonzero(held_only_by_its_group[entries.literals] & (residual.gain[entries.literals] > 0))
    if not len(fillers) or not len(clauses):
        return None
    filler = first_of_each(entries.groups[fillers], entries.group_count)
    group_of = np.full(residual.size, -1, np.int32)
    never_empty = filler[entries.groups] >= 0
    group_of[entries.literals[never_empty]] = entries.groups[never_empty]
    places = np.flatnonzero(group_of[clauses.values] >= 0)
    owners, literals = clauses.owners[places], clauses.values[places]
    _, once = distinct_rows([owners, literals % residual.size], len(places))
    owners, groups = owners[once], group_of[literals[once]]
    numbers, first = distinct_rows([owners, groups], len(once))
    members = entries.by_group
    whole = first[np.bincount(numbers, minlength=len(first)) == members.lengths[groups[first]]]
    if not len(whole):
        return None
    residual.clauses = clauses.keep_lists(~marks(owners[whole], len(clauses)))
    used = marks(groups[whole], entries.group_count)
    return Cover(members.keep_lists(used), entries.literals[fillers[filler[used]]])
