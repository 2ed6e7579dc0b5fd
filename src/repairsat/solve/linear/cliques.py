"""Cliques among the conflicts that clauses state pair by pair, from which an LP learns nothing beyond ½ for all.

If every two of a, b, c, d are in conflict, then a + b + c + d <= 1. A conflict may have an *excuse*, as when a soft
rule counts it as a violation. If k of the literals are true, at least k - 1 of their excuses are. So the literals add
up to at most 1 plus the excuses.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from repairsat import limits
from repairsat.arrays import Ragged, marks
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.optimise.part import Part

_LARGEST_WITH_EXCUSES = 12  # their number grows with the square
_MOST_PAIRS = 500_000


def covering_cliques(part: Part) -> tuple[Inequalities, Ragged]:
    """Cliques that cover the conflicts, found greedily, and the clauses that they do not imply."""
    clauses, is_soft = part.clauses, marks(-part.costs.soft, 2 * part.variable_count + 1)
    denials = is_soft[clauses.values]
    is_pair = (clauses.count(denials) == 2) & (clauses.lengths <= 3)
    if not 0 < np.count_nonzero(is_pair) <= _MOST_PAIRS:
        return _as_inequalities([]), clauses
    pairs = (-clauses.keep_values(denials).keep_lists(is_pair).values).reshape(-1, 2).tolist()
    excuses: defaultdict[int, dict[int, list[int]]] = defaultdict(dict)  # by both literals: one excuse or none
    for (one, other), excuse in zip(pairs, clauses.keep_values(~denials).keep_lists(is_pair).tolist(), strict=True):
        if one != other and (not excuse or other not in excuses[one]):
            excuses[one][other] = excuses[other][one] = excuse
    cliques, covered = [], set[tuple[int, int]]()
    for one, other in pairs:
        if one != other and (one, other) not in covered and len(clique := _grown(one, other, excuses)) > 2:
            limits.check_deadline()
            edges = list(combinations(clique, 2))
            covered.update(edges, (edge[::-1] for edge in edges))
            cliques.append((clique, [each for a, b in edges for each in excuses[a][b]]))
    implied = {edge for clique, allowed in cliques if not allowed for edge in combinations(sorted(clique), 2)}
    dropped = np.flatnonzero(is_pair)[[(min(pair), max(pair)) in implied for pair in pairs]]
    return _as_inequalities(cliques), clauses.keep_lists(~marks(dropped[clauses.lengths[dropped] == 2], len(clauses)))


def _grown(one: int, other: int, excuses: defaultdict[int, dict[int, list[int]]]) -> list[int]:
    clique, common, is_plain = [one, other], excuses[one].keys() & excuses[other].keys(), not excuses[one][other]
    for candidate in sorted(common):
        if candidate in common and (is_plain or len(clique) < _LARGEST_WITH_EXCUSES):
            is_plain = is_plain and not any(excuses[candidate][member] for member in clique)
            clique.append(candidate)
            common &= excuses[candidate].keys()
    return clique


def _as_inequalities(cliques: list[tuple[list[int], list[int]]]) -> Inequalities:
    literals = Ragged.of([[*clique, *(-each for each in excuses)] for clique, excuses in cliques])
    return Inequalities.counting(literals, np.array([1 + len(excuses) for _, excuses in cliques], np.int64))
