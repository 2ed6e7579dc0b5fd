"""Drop the guard of an inequality that holds without it.

"If the event has a ticket, it has at most 200" is an inequality with a guard. Where the guard is false, short clauses
make every ticket false, and the count is 0. So the inequality holds either way, and an LP can no longer slip under it
with a guard of nearly 1.
"""

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints, Mask, Ragged, find_rows
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.presolve.residual import Residual

_LONGEST_CHAIN = 3  # of implications
_MOST_GROWTH = 8  # of what is followed, over the length of the formula


def drop_needless_guards(residual: Residual) -> bool:
    """Whether there were any. The formula keeps its models."""
    rows = residual.inequalities
    is_guard = rows.amounts >= rows.excesses[rows.literals.owners]
    limits = rows.limits - rows.totals(is_guard)
    guarded = (rows.literals.count(is_guard) == 1) & (limits >= 0)
    if not guarded.any() or not shortcuts.enabled("simplify"):
        return False
    owners, literals = rows.literals.owners, rows.literals.values
    guards = is_guard & guarded[owners]
    follows = _follow(residual, (owners[guards], -literals[guards]), (owners, -literals))
    needless = guarded & (rows.literals.count(~follows) == 0)
    rows = rows.keep_terms(~(is_guard & needless[owners]))
    residual.inequalities = Inequalities(rows.literals, rows.amounts, np.where(needless, limits, rows.limits))
    residual.reduce()
    return bool(needless.any())


def _follow(residual: Residual, given: tuple[Ints, Ints], wanted: tuple[Ints, Ints]) -> Mask:
    """Both are pairs of a row and a literal. For each wanted one, whether clauses of two literals lead to it from the
    given literal of its row."""
    clauses, size = residual.clauses, residual.size
    ones, others = (each.reduceat(clauses.values, clauses.offsets[:-1]) for each in (np.minimum, np.maximum))
    short = clauses.count((clauses.values != ones[clauses.owners]) & (clauses.values != others[clauses.owners])) == 0
    ones, others = ones[short], others[short]
    implied = Ragged.grouped(-np.concatenate([ones, others]) % size, np.concatenate([others, ones]), size)
    (rows, literals), found = given, np.zeros(len(wanted[0]), bool)
    for _ in range(_LONGEST_CHAIN + 1):
        found |= find_rows([wanted[0], wanted[1] % size], [rows, literals % size], (len(found), len(rows))) >= 0
        if implied.lengths[literals].sum() > _MOST_GROWTH * residual.length:
            break
        further = implied.take(literals % size)
        rows, literals = rows[further.owners], further.values
    return found
