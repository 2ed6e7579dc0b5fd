"""The least value, over all best models, of a sum or a maximum of terms that literals switch on.

Terms whose literals depend on different pieces of the best models vary independently. So they are split into
clusters, each group's share of a cluster (a *cell*) is minimised alone, and the cells are combined.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import NONE, Ints, Mask, Ragged, connected_components, distinct, distinct_rows, marks
from repairsat.data.integers import holding
from repairsat.sat.circuit import FALSE, TRUE, Circuit, read
from repairsat.sat.wcnf import Costs
from repairsat.solve.optima import Optima
from repairsat.solve.optimise.part import Part
from repairsat.solve.optimise.search import solve_part
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.presolve.components import linked_variables
from repairsat.solve.questions.region import Region
from repairsat.solve.questions.scenarios import Scenarios

Combine = Literal["sum", "max"]


@dataclass(frozen=True)
class Terms:
    """A group has a value only in models where one of its terms that `shows` is on. A maximum's amounts are above 0."""

    groups: Ints
    literals: Ints
    amounts: Ints
    shows: Mask

    def take(self, rows: Ints) -> Terms:
        return Terms(self.groups[rows], self.literals[rows], self.amounts[rows], self.shows[rows])


def least_values(
    optima: Optima, circuit: Circuit, terms: Terms, count: int, combine: Combine, strategy: Strategy
) -> tuple[Ints, Mask]:
    """For each group, its least value over the best models in which it has one, and whether there are any."""
    ceiling = int(np.abs(terms.amounts).max(initial=0)) * len(terms.amounts) + 1
    amounts = holding(terms.amounts, 4 * ceiling)
    terms = Terms(terms.groups, terms.literals, amounts, terms.shows)
    merge = np.add if combine == "sum" else np.maximum
    fixed, terms = terms.take(terms.literals == TRUE), terms.take(np.abs(terms.literals) != TRUE)
    values, always_shown = np.zeros(count, amounts.dtype), marks(fixed.groups[fixed.shows], count)
    merge.at(values, fixed.groups, fixed.amounts)

    clusters = _clusters(optima, circuit, terms.literals)
    scenarios = Scenarios(optima, clusters)
    term_clusters = clusters[np.abs(terms.literals)]
    counts = scenarios.counts[term_clusters] * shortcuts.enabled("scenarios")
    cell_of, first = distinct_rows([counts, term_clusters, terms.groups], len(counts))
    cells, groups, counts = (
        Ragged.grouped(cell_of, np.arange(len(cell_of)), len(first)),
        terms.groups[first],
        counts[first],
    )
    least, least_shown = np.full(len(cells), ceiling, amounts.dtype), np.full(len(cells), ceiling, amounts.dtype)

    # Cells are sorted by their number of scenarios, so those that have a given scenario are a tail.
    for scenario in range(int(counts.max(initial=0))):
        limits.check_deadline()
        start = int(np.searchsorted(counts, scenario, side="right"))
        tail = cells.between(start, len(cells))
        on = scenarios.truths(circuit, scenario, terms.literals[tail.values])
        value = merge.reduceat(np.where(on, terms.amounts[tail.values], 0), tail.offsets[:-1])
        shown = tail.count(on & terms.shows[tail.values]) > 0
        least[start:] = np.minimum(least[start:], value)
        least_shown[start:] = np.where(shown, np.minimum(least_shown[start:], value), least_shown[start:])
    for cell in np.flatnonzero(counts == 0).tolist():
        limits.progress(f"{cell:,} of {np.count_nonzero(counts == 0):,} parts of a range")
        solver = _CellSolver(optima, circuit, terms.take(cells[cell]), strategy)
        solve = solver.least_sum if combine == "sum" else solver.least_maximum
        least[cell] = solve()
        if not always_shown[groups[cell]] and solver.require_shown():
            least_shown[cell] = solve()

    merge.at(values, groups, least)
    can_show = least_shown < ceiling
    surcharge = np.full(count, 2 * ceiling, amounts.dtype)
    # Some cell must show: the one for which that adds least. Under a maximum, what the others reach hides a part.
    above = least_shown - least if combine == "sum" else np.maximum(least_shown - values[groups], 0)
    np.minimum.at(surcharge, groups[can_show], above[can_show])
    surcharge[always_shown] = 0
    return values + surcharge, surcharge < 2 * ceiling


def _clusters(optima: Optima, circuit: Circuit, literals: Ints) -> Ints:
    """By variable. Variables in one gate below the literals, in one choice or in one component share a cluster."""
    links = Ragged.joined([circuit.definitions(literals)[0], optima.choices, optima.components.variables])
    return connected_components(*linked_variables(links), circuit.variable_count + 1)


class _CellSolver:
    def __init__(self, optima: Optima, circuit: Circuit, terms: Terms, strategy: Strategy) -> None:
        both_signs = np.concatenate([terms.literals, -terms.literals])
        self.region = Region(optima, circuit, both_signs, strategy.oracle)
        self.literals, self.amounts, self.shows = self.region.renamed(terms.literals), terms.amounts, terms.shows
        self.strategy = strategy

    def require_shown(self) -> bool:
        self.region.solver.add_clause(self.literals[self.shows].tolist() or [FALSE])
        return self.region.find(self.region.solver.solve)

    def least_sum(self) -> int:
        self.region.find(self._solve_for_least_sum)
        return int(self.amounts[read(self.region.solver.model(), self.literals)].sum())

    def _solve_for_least_sum(self) -> bool:
        solver = self.region.solver
        extra = Circuit(solver.variable_count)
        costs = Costs.of_literals(
            extra, np.where(self.amounts > 0, -self.literals, self.literals), np.abs(self.amounts)
        )
        part = Part(extra.variable_count, Ragged.joined([Ragged.of(solver.clauses), extra.to_clauses()]), costs, NONE)
        solution = solve_part(part, "auto", self.strategy.oracle)
        limits.check_deadline()
        assert solution is not None and solution.proved, "the region has a model, and only the deadline stops a proof"
        return solver.solve(np.where(read(solution.model, self.literals), self.literals, -self.literals).tolist())

    def least_maximum(self) -> int:
        def can_stay_within(bound: int) -> bool:
            return self.region.find(partial(self.region.solver.solve, (-self.literals[self.amounts > bound]).tolist()))

        bounds: list[int] = [0, *distinct(self.amounts).tolist()]
        return bounds[bisect_left(bounds, True, hi=len(bounds) - 1, key=can_stay_within)]
