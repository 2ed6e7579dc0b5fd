"""Resolve away the variables that only pass one clause on to a few others. The rest keep their models.

If g is only in (¬g ∨ a ∨ b) and (g ∨ c), the two become (a ∨ b ∨ c).
"""

import numpy as np

from repairsat import limits
from repairsat.arrays import Mask, Ragged, marks

_MOST_ROUNDS = 4


def inlined(clauses: Ragged, private: Mask) -> Ragged:
    """`private` marks the variables that nothing outside the clauses reads."""
    for _ in range(_MOST_ROUNDS if private.any() else 0):
        limits.check_deadline()
        size, values, owners, lengths = 2 * len(private) - 1, clauses.values, clauses.owners, clauses.lengths
        counts = np.bincount(values % size, minlength=size)
        # A *source* is the only clause with some literal. Its rest replaces that literal's negation in the *targets*.
        at = np.flatnonzero(private[np.abs(values)])
        at = at[(counts[values[at]] == 1) & ((counts[-values[at]] == 1) | (lengths[owners[at]] == 2))]
        at = at[(values[at] > 0) | ~marks(values[at], size)[-values[at]]]
        # So that the steps do not meet, a clause is a source for one literal, and then no target.
        at = at[np.bincount(owners[at], minlength=len(clauses))[owners[at]] == 1]
        at = at[clauses.count(marks(-values[at], size)[values])[owners[at]] == 0]
        if 20 * len(at) <= len(clauses):
            break
        source = np.full(size, -1, np.int32)
        source[-values[at]] = np.arange(len(at))
        rests = clauses.keep_values(~marks(at, len(values))).take(owners[at])
        targets = clauses.keep_lists(~marks(owners[at], len(clauses)))
        pieces = Ragged.joined([rests, Ragged.from_columns(targets.values)])
        found = source[targets.values]
        spliced = pieces.take(np.where(found >= 0, found, len(rests) + np.arange(len(found))))
        clauses = Ragged(spliced.values, spliced.offsets[targets.offsets])
    return clauses
