"""The best that is known of each part, over all tries at it."""

from dataclasses import replace

import numpy as np

from repairsat.arrays import NONE, Ints, Ragged, concatenate, offsets_of
from repairsat.sat.circuit import TRUE
from repairsat.sat.inequalities import Inequalities
from repairsat.sat.solver import Oracle
from repairsat.sat.wcnf import Costs
from repairsat.solve.optimise.part import Part, Solution
from repairsat.solve.optimise.search import Search, last_minute_model


class Progress:
    def __init__(self, parts: list[Part]) -> None:
        self.parts = parts
        self.found: dict[int, Solution] = {}
        self._done: set[int] = set()

    @property
    def done(self) -> int:
        return len(self._done)

    def is_done(self, at: int) -> bool:
        return at in self._done

    def waiting(self) -> list[int]:
        """The smallest first."""
        return sorted(set(range(len(self.parts))) - self._done, key=lambda at: (self.parts[at].size, at))

    def record(self, at: int, solution: Solution) -> None:
        part = self.parts[at]
        if not solution.proved and (earlier := self.found.get(at)):
            model = min(solution.model, earlier.model, key=part.costs.total)
            solution = replace(solution, model=model, lower_bound=max(solution.lower_bound, earlier.lower_bound))
        self.found[at] = solution
        if solution.proved or part.tolerates(part.costs.total(solution.model), solution.lower_bound):
            self._done.add(at)

    def solutions(self, search: Search, oracle: Oracle) -> list[Solution]:
        """Parts that the time did not reach get a model all at once, since a call for each would overrun it."""
        if missing := [at for at in range(len(self.parts)) if at not in self.found]:
            starts = offsets_of(np.array([self.parts[at].variable_count - 1 for at in missing]))
            model = last_minute_model(_side_by_side([self.parts[at] for at in missing], starts), search, oracle)
            for at, start, end in zip(missing, starts.tolist(), starts[1:].tolist(), strict=False):
                self.found[at] = Solution(np.concatenate([model[:2], model[start + 2 : end + 2]]), 0, None)
        return [self.found[at] for at in range(len(self.parts))]


def _side_by_side(parts: list[Part], starts: Ints) -> Part:
    """One part, in which the variables of each have moved up by its start. Numbers cost nothing in it."""

    def moved(pieces: list[Ints]) -> Ints:
        literals, shifts = concatenate(pieces), np.repeat(starts[:-1], list(map(len, pieces)))
        return np.where(np.abs(literals) == TRUE, literals, literals + np.sign(literals) * shifts).astype(np.int32)

    clauses, rows = [part.clauses for part in parts], [part.inequalities for part in parts]
    costs = Costs(moved([part.costs.soft for part in parts]), concatenate(part.costs.weights for part in parts))
    return Part(
        int(starts[-1]) + 1,
        Ragged.joined(clauses).with_values(moved([each.values for each in clauses])),
        costs,
        NONE,
        Inequalities.joined(rows).renamed(moved([each.literals.values for each in rows])),
    )
