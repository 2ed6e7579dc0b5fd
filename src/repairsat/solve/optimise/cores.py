"""The least weight of false soft literals: a lower bound from cores, an upper bound from models, bisection between.

A *core* is a set of soft literals that cannot all hold, such as three rows with one key. One of them must be false, so
every model pays the least weight among them. That weight is added to the bound and taken off each member. A second or
third member may be false too, so a counter over the core gets new soft literals: "fewer than two are false", and so on
(the OLL rewriting). A model's cost always equals what was paid plus the weights of the current soft literals that it
makes false.
"""

from math import inf

from repairsat.sat.counters import Totalizer
from repairsat.sat.solver import Oracle, Solver, Steps
from repairsat.solve.optimise.bisection import bisect
from repairsat.solve.optimise.part import Bounds, Part
from repairsat.solve.optimise.protocol import narrowed, start_solver

_FEW, _WINDOW = 8, 128
_CONFLICTS_PER_CORE = 100_000


def by_cores(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
    if len(part.costs.numbers):
        return None
    solver = yield from start_solver(part, bounds, oracle)
    yield from _CoreSearch(solver, bounds, part.costs.bitwise()).run()
    return narrowed(part, solver)


class _CoreSearch:
    def __init__(self, solver: Solver, bounds: Bounds, soft: list[tuple[int, int]]) -> None:
        self.solver, self.bounds = solver, bounds
        self.weights, self.paid = dict(soft), 0
        # A literal that outweighs all others is a hard condition in disguise. Cores that do without it are smaller.
        heaviest = max(self.weights, key=self.weights.__getitem__, default=0)
        outweighs = len(soft) > _FEW and 2 * self.weights[heaviest] > sum(self.weights.values())
        self.postponed = heaviest if outweighs else 0
        self.last_outputs: dict[int, tuple[Totalizer, int, int]] = {}  # soft literal → counter, count, weight
        self.waiting: list[tuple[list[int], int]] = []  # cores whose counters are not built yet

    def run(self) -> Steps[None]:
        """Leave the solver with just the cheapest models."""
        yield from self._pay_cores()
        self._build_counters()
        gap = self.bounds.upper - self.paid
        if gap:
            for literal, (_, _, weight) in list(self.last_outputs.items()):
                for _ in range(gap // weight):
                    if not (literal := self._extend(literal)):
                        break
            yield from bisect(self.solver, self.bounds, list(self.weights.items()), self.paid)
        else:
            for literal in self.weights:
                self.solver.add_clause([literal])

    def _pay_cores(self) -> Steps[None]:
        """Until that meets the upper bound or a core is too hard to find. Heavy literals go first, and counters wait
        until no more cores are found without them: both keep the cores small."""
        level, swept = self._next_level(inf), False
        while self.paid < self.bounds.upper:
            self.bounds.report()
            found = yield from self.solver.solving(self._assumptions(level), _CONFLICTS_PER_CORE)
            if found is None:
                return
            if not found:
                self._pay(self.solver.core)
                if not swept:
                    yield from self._take_cheap_cores(level)
                swept = True
                continue
            self.bounds.offer(self.solver.model())
            if self.waiting:
                self._build_counters()
            elif self.postponed and not self._lighter_than(level):
                self.postponed, level = 0, max(self.weights.values())
            else:
                level = self._next_level(level)
            swept = False

    def _assumptions(self, level: int) -> list[int]:
        return [literal for literal, weight in self.weights.items() if weight >= level and literal != self.postponed]

    def _next_level(self, level: float) -> int:
        return max(self._lighter_than(level), default=0) // 2 + 1

    def _lighter_than(self, level: float) -> list[int]:
        return [weight for literal, weight in self.weights.items() if weight < level and literal != self.postponed]

    def _take_cheap_cores(self, level: int) -> Steps[None]:
        """Cores among neighbouring literals, found without handing all assumptions to the solver for each."""
        assumptions = self._assumptions(level)
        for start in range(0, len(assumptions) if len(assumptions) > _WINDOW else 0, _WINDOW // 2):
            self.bounds.report()
            window = assumptions[start : start + _WINDOW]
            while window := [literal for literal in window if self.weights.get(literal, 0) >= level]:
                if not self.solver.propagation_fails(window) or (yield from self.solver.solving(window)):
                    break
                self._pay(self.solver.core)

    def _pay(self, core: list[int]) -> None:
        weight = min(self.weights[literal] for literal in core)
        self.paid += weight
        self.bounds.raise_to(self.paid)
        self.solver.add_clause([-literal for literal in core])
        for literal in core:
            self.weights[literal] -= weight
            if not self.weights[literal]:
                del self.weights[literal]
            self._extend(literal)
        if len(core) > 1:
            self.waiting.append((core, weight))

    def _build_counters(self) -> None:
        for core, weight in self.waiting:
            self._charge(Totalizer(self.solver, [-literal for literal in core]), 2, weight)
        self.waiting.clear()

    def _extend(self, literal: int) -> int:
        """If the literal is the last charged output of a counter, charge the next one and return it."""
        if literal not in self.last_outputs:
            return 0
        counter, count, weight = self.last_outputs.pop(literal)
        return self._charge(counter, count + 1, weight) if count < counter.size else 0

    def _charge(self, counter: Totalizer, count: int, weight: int) -> int:
        literal = -counter.at_least(count)
        self.weights[literal] = weight
        self.last_outputs[literal] = (counter, count, weight)
        return literal
