"""Merge each soft literal into the one literal that it waits for.

Suppose that a soft literal is in one clause only, which says that it implies a *leader*. Where the leader is false, so
is the follower; where it is true, the follower breaks nothing and saves its weight. So the two are equal in every best
model, and the leader can carry the weight. This folds a row that only needs its parent into that parent, and
thousands of orders whose only conflict is with one blocked customer into that customer's absence.
"""

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import marks
from repairsat.solve.presolve.residual import Residual


def merge_followers(residual: Residual) -> bool:
    """Whether there were any. The residual has no partners."""
    if not shortcuts.enabled("followers"):
        return False
    clauses = residual.clauses
    rows = np.flatnonzero(clauses.lengths == 2)
    ones, others = clauses.values[clauses.offsets[rows]], clauses.values[clauses.offsets[rows] + 1]
    rows, followers, leaders = np.tile(rows, 2), -np.concatenate([ones, others]), np.concatenate([others, ones])
    uses = np.bincount(np.abs(clauses.values), minlength=residual.size)
    elsewhere = residual.either_sign(residual.exclusions.literals) | residual.in_arithmetic()
    fits = (residual.gain[followers] > 0) & (uses[np.abs(followers)] == 1) & ~elsewhere[followers]
    fits[len(ones) :] &= ~fits[: len(ones)]  # two that only exclude each other must not follow each other
    if not residual.wcnf.costs.by_total:  # only a sum can set a gain on x against one on ¬x
        fits &= residual.gain[-leaders] == 0
        fits &= ~marks(leaders[fits], residual.size)[-leaders]
    residual.clauses = clauses.keep_lists(~marks(rows[fits], len(clauses))) if fits.any() else clauses
    with residual.step("followers", "their one condition makes them equal to another"):
        residual.merge(followers[fits], leaders[fits])
    return bool(fits.any())
