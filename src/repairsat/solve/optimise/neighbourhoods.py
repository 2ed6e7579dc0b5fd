"""Improve the best model piece by piece: free the variables around some false soft literals, keep the others as they
are, and solve that small part. It proves nothing, but it brings the cost down where no proof is in reach."""

from collections.abc import Callable

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NONE, Ints, Mask, Ragged, distinct, marks
from repairsat.sat.circuit import TRUE, read
from repairsat.sat.solver import Oracle, Steps
from repairsat.sat.wcnf import Costs
from repairsat.solve.optimise.part import Bounds, Part, Solution
from repairsat.solve.optimise.protocol import Optimiser

FIRST_SIZE = 300  # variables; it grows while the pieces are solved to the end, and shrinks when they are not
_LEAST_PIECES = 4  # in a part; so a piece is soon too small to be cut up again
_EFFORT_PER_PIECE = 100_000
_VARIABLES_PER_SEED = 100
_LONGEST_LINK = 50  # a longer row, such as a budget, does not make its variables neighbours


def by_neighbourhoods(solve: Callable[[Part, Oracle, int], Solution | None]) -> Optimiser:
    """`solve` works on a piece with a given effort."""

    def optimiser(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
        largest, soft = part.variable_count // _LEAST_PIECES, part.costs.soft
        if largest < FIRST_SIZE or len(part.costs.numbers) or not len(soft) or not shortcuts.enabled("neighbourhoods"):
            return None
        yield _EFFORT_PER_PIECE + 4 * part.size
        pieces, size, random = _Pieces(part), FIRST_SIZE, np.random.default_rng(0)
        unvisited = np.zeros(part.variable_count + 1, bool)
        while True:
            bounds.report()
            if (model := bounds.model) is None:
                yield _EFFORT_PER_PIECE
                continue
            lost = np.abs(soft[~read(model, soft)])
            if not unvisited[lost].any():
                unvisited[:] = True
            free = pieces.around(random.permutation(lost[unvisited[lost]]), size)
            unvisited[free] = False
            if (solution := solve(pieces.piece(model, free), oracle, _EFFORT_PER_PIECE)) is not None:
                model = model.copy()
                model[free] = solution.model[TRUE + 1 :]
                bounds.propose(model)
                size = min(largest, size + size // 4) if solution.proved else max(FIRST_SIZE // 4, size - size // 4)
            yield _EFFORT_PER_PIECE // 2 + part.size // 20

    return optimiser


class _Pieces:
    def __init__(self, part: Part) -> None:
        self._costs, self._rows, self._count = part.costs, part.rows(), part.variable_count + 1
        self._variables = self._rows.literals.with_values(np.abs(self._rows.literals.values))
        self._rows_of = Ragged.grouped(self._variables.values, self._variables.owners, self._count)
        self._is_link = self._variables.lengths <= _LONGEST_LINK

    def around(self, seeds: Ints, size: int) -> Ints:
        """That many variables, breadth first from the first seeds. If those lead no further, from the next."""
        seen, front, step = np.arange(self._count) <= TRUE, NONE, 1 + size // _VARIABLES_PER_SEED
        while size > 0 and (len(front) or len(seeds)):
            if not len(front):
                front, seeds = seeds[:step], seeds[step:]
            front = distinct(front[~seen[front]])[:size]
            seen[front], size = True, size - len(front)
            rows = distinct(self._rows_of.take(front).values)
            front = self._variables.take(rows[self._is_link[rows]]).values
        return np.flatnonzero(seen)[TRUE + 1 :]

    def piece(self, model: Mask, free: Ints) -> Part:
        """Over the free variables, renumbered in their order."""
        is_free = marks(free, self._count)
        numbers = np.cumsum(is_free, dtype=np.int32) + TRUE
        rows = self._rows.take(distinct(self._rows_of.take(free).values))
        literals = rows.literals.values
        rows = rows.given(np.where(is_free[np.abs(literals)], 0, np.where(read(model, literals), 1, -1)))
        clauses, rows = rows.renamed(np.sign(rows.literals.values) * numbers[np.abs(rows.literals.values)]).sorted_out()
        own = is_free[np.abs(self._costs.soft)]
        soft = self._costs.soft[own]
        costs = Costs(np.sign(soft) * numbers[np.abs(soft)], self._costs.weights[own])
        return Part(len(free) + 1, clauses, costs, NONE, rows)
