"""From a fractional optimum to whole ones: a dive that only looks for a model, and a tree that proves."""

import numpy as np

from repairsat.arrays import Ints, Ragged, connected_components, spread
from repairsat.frozen import frozen
from repairsat.sat.solver import Steps
from repairsat.solve.linear.highs import Point, Simplex
from repairsat.solve.linear.programme import Box, Programme
from repairsat.solve.optimise.part import Bounds

_LONGEST_LINK = 30  # a row over more fractional variables, such as a budget, hardly ties any two of them together
_VARIABLES_PER_PICK = 50


def solved(simplex: Simplex, box: Box, bounds: Bounds) -> Steps[Point | None]:
    """The optimum in a box, or None if it has no model. If that is whole, it is offered."""
    while True:
        bounds.report()
        point = simplex.solve(box)
        if point and point.is_final and not point.fractional.any():
            bounds.propose(point.rounded)
        yield simplex.effort
        if point is None or point.is_final:
            return point


def dive(
    programme: Programme, simplex: Simplex, bounds: Bounds, root: Point, random: np.random.Generator
) -> Steps[None]:
    """Round a few variables up, solve again, and so on, while a cheaper model can come of it."""
    box, point = programme.box, root
    while point.fractional.any() and programme.least_cost(point.certificate) < bounds.upper:
        picks = _picks(programme, point, random)
        while (found := (yield from solved(simplex, box.with_true(picks), bounds))) is None and len(picks) > 1:
            picks = picks[: len(picks) // 2]
        if found is None and (found := (yield from solved(simplex, box.with_true(picks := -picks), bounds))) is None:
            return
        box, point = box.with_true(picks), found


def _picks(programme: Programme, point: Point, random: np.random.Generator) -> Ints:
    """The literals nearest to true among the cheaper ones, in each cluster of fractional variables that rows link."""
    lists = programme.rows.literals
    lists = lists.keep_values(point.fractional[np.abs(lists.values)])
    lists = lists.keep_lists(lists.lengths <= _LONGEST_LINK)
    linked = np.abs(lists.values)
    clusters = connected_components(linked, linked[lists.offsets[lists.owners]], len(point.values))
    variables = np.flatnonzero(point.fractional).astype(np.int32)
    costs = programme.costs[variables]
    literals = np.where(costs > 0, -variables, variables)
    literals = literals[np.argsort((costs == 0) - point.of(literals) + 0.1 * random.random(len(literals)))]
    by_cluster = Ragged.grouped(clusters[np.abs(literals)], np.arange(len(literals)), len(clusters))
    ranks = spread(np.zeros(len(clusters), np.int64), by_cluster.lengths)
    return literals[np.sort(by_cluster.values[ranks * _VARIABLES_PER_PICK < by_cluster.lengths[by_cluster.owners]])]


@frozen
class _Node:
    box: Box
    bound: int  # scaled, from its parent
    literal: int = 0  # that it made true
    distance: float = 1  # by which that moved the literal


class Tree:
    """Branch and bound, depth first. A box is closed only by a certificate, or by looking at its one assignment."""

    def __init__(self, programme: Programme, simplex: Simplex, bounds: Bounds) -> None:
        self._programme, self._simplex, self._bounds = programme, simplex, bounds
        size = 2 * len(programme.box.low) - 1
        # By literal: how much making it true has raised the bound so far, for each unit that it moved, and how often.
        self._rises, self._tries = np.zeros(size), np.zeros(size)

    def search(self, root: Point, nodes: int) -> Steps[None]:
        """Raise the lower bound to the upper one, if that many nodes are enough."""
        programme, bounds = self._programme, self._bounds
        waiting = [_Node(programme.box, root.certificate.bound)]
        while waiting and bounds.lower < bounds.upper:
            if (nodes := nodes - 1) < 0:
                return
            node = waiting.pop()
            if node.bound <= programme.scaled(bounds.upper - 1):
                waiting += yield from self._children(node)
        bounds.raise_to(bounds.upper)

    def _children(self, node: _Node) -> Steps[list[_Node]]:
        """Between them they hold the node's models that are cheaper than the best so far. The likelier comes last."""
        if (point := (yield from solved(self._simplex, node.box, self._bounds))) is None:
            return []
        bound, ceiling = point.certificate.bound, self._programme.scaled(self._bounds.upper - 1)
        self._rises[node.literal] += min(max(0, bound - node.bound) // 1024, 2**200) / node.distance
        self._tries[node.literal] += 1
        if bound > ceiling:
            return []
        box = node.box.with_true(point.certificate.forced(node.box, ceiling))
        if not box.open.any():
            self._bounds.propose(box.low)
            return []
        literal = self._choice(point, box)
        value = float(np.clip(point.of(np.array([literal]))[0], 0.01, 0.99))
        sides = ((-literal, value), (literal, 1 - value))
        return [_Node(box.with_true(np.array([side])), bound, side, distance) for side, distance in sides]

    def _choice(self, point: Point, box: Box) -> int:
        """The variable that promises to raise the bound on both sides, as the literal that promises less."""
        fractional = point.fractional & box.open
        variables = np.flatnonzero(fractional if fractional.any() else box.open)
        usual = (self._rises[1:].sum() + 1) / (self._tries[1:].sum() + 1)
        up, down = (
            (self._rises[side] + usual) / (self._tries[side] + 1) * (1 - point.of(side))
            for side in (variables, -variables)
        )
        at = int(np.argmax(up * down))
        return int(variables[at] if up[at] <= down[at] else -variables[at])
