"""The least cost from the linear programme: its bound, cuts that raise it, roundings, and a tree for what is left."""

from dataclasses import replace

import numpy as np

from repairsat import shortcuts
from repairsat.sat.inequalities import Inequalities
from repairsat.sat.solver import Steps
from repairsat.solve.linear.branching import Tree, dive
from repairsat.solve.linear.cliques import covering_cliques
from repairsat.solve.linear.cuts import find_cuts
from repairsat.solve.linear.face import best_models
from repairsat.solve.linear.highs import Point, Simplex
from repairsat.solve.linear.programme import Programme
from repairsat.solve.optimise.greedy import greedy_effort, greedy_model
from repairsat.solve.optimise.part import Bounds, Part, UnsatisfiableError

_PATIENCE = 4  # rounds of cuts that may pass without a rise
_EFFORT_PER_ROUNDING = 10  # times its own
_FIRST_NODES = 20


class LinearSearch:
    def __init__(self, part: Part, bounds: Bounds) -> None:
        self.part, self.bounds = part, bounds
        if shortcuts.enabled("cliques"):
            cliques, clauses = covering_cliques(part)
            part = replace(part, clauses=clauses, inequalities=Inequalities.joined([part.inequalities, cliques]))
        self.programme = Programme(part)
        self.simplex = Simplex(self.programme)
        self.random = np.random.default_rng(0)

    @property
    def is_open(self) -> bool:
        return self.bounds.lower < self.bounds.upper

    def run(self) -> Steps[Part]:
        """Each round starts from what the better models and the cuts of the last have fixed, with a larger tree."""
        programme, simplex, bounds = self.programme, self.simplex, self.bounds
        tree, nodes = Tree(programme, simplex, bounds), _FIRST_NODES
        root = yield from self._root()
        if self.is_open:
            yield from self._round(root)
        while self.is_open:
            root = yield from self._with_cuts(root)
            yield from dive(programme, simplex, bounds, root, self.random)
            programme.tighten(root.certificate, bounds.upper)
            yield from tree.search(root, nodes)
            root, nodes = (yield from self._root()), 2 * nodes
        if bounds.model is None:
            raise UnsatisfiableError
        return best_models(self.part, programme, root.certificate, bounds.upper)

    def _root(self) -> Steps[Point]:
        """The optimum of the whole programme. Even an unfinished solve gives a bound, and values to round."""
        programme, simplex, bounds = self.programme, self.simplex, self.bounds
        unrounded = 0  # effort
        while True:
            bounds.report()
            if (point := simplex.solve(programme.box)) is None:
                assert bounds.model is None, "the programme keeps the best model"
                raise UnsatisfiableError
            bounds.raise_to(min(programme.least_cost(point.certificate), bounds.upper))
            if point.is_final and not point.fractional.any():
                bounds.propose(point.rounded)
            yield simplex.effort
            if point.is_final and not self._sharpen(point):
                return point
            if (unrounded := unrounded + simplex.effort) > _EFFORT_PER_ROUNDING * greedy_effort(self.part):
                unrounded = 0
                yield from self._round(point)

    def _sharpen(self, point: Point) -> bool:
        """Fix what the bound allows. True if HiGHS now sees the costs more finely, and should solve again."""
        if self.bounds.model is None:
            return False
        self.programme.tighten(point.certificate, self.bounds.upper)
        return self.simplex.refine(point.certificate)

    def _round(self, point: Point) -> Steps[None]:
        soft = self.part.costs.soft
        self.bounds.propose(greedy_model(self.part, point.of(soft), point.rounded))
        yield greedy_effort(self.part)

    def _with_cuts(self, root: Point) -> Steps[Point]:
        """Round after round, while each closes a fair share of what the first one did."""
        programme, simplex, start, idle = self.programme, self.simplex, root.certificate.bound, 0
        while self.is_open and idle < _PATIENCE and shortcuts.enabled("cuts"):
            cuts, effort = find_cuts(programme, simplex, root, self.random)
            yield effort
            if not len(cuts):
                break
            is_cut = np.arange(len(programme.rows)) >= programme.given
            simplex.drop_rows(is_cut & ~programme.tight & (root.slacks(programme.rows) > 1e-6))
            programme.add_cuts(cuts)
            before, root = root.certificate.bound, (yield from self._root())
            idle = 0 if 200 * (root.certificate.bound - before) > root.certificate.bound - start else idle + 1
        return root
