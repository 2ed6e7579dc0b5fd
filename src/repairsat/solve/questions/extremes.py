"""The least value, over all best models, of a sum or a maximum of terms that literals switch on.

Terms whose literals depend on different pieces of the best models vary independently. So they are split into
clusters, each group's share of a cluster (a *cell*) is minimised alone, and the cells are combined.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from repairsat import limits
from repairsat.arrays import (
    Ints,
    Mask,
    Ragged,
    connected_components,
    distinct,
    distinct_rows,
    marks,
    places_in_groups,
)
from repairsat.data.integers import holding
from repairsat.frozen import frozen
from repairsat.sat.circuit import TRUE, Circuit, read
from repairsat.solve.optima import Optima
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.presolve.components import linked_variables
from repairsat.solve.questions.region import Region
from repairsat.solve.questions.scenarios import Scenarios

Combine = Literal["sum", "max"]


@frozen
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
    ceiling = int(np.abs(terms.amounts).max(initial=0)) * len(terms.amounts) + 1  # above every value
    amounts = holding(terms.amounts, 4 * ceiling)
    terms = replace(terms, amounts=amounts)
    merge = np.add if combine == "sum" else np.maximum
    fixed, terms = terms.take(terms.literals == TRUE), terms.take(np.abs(terms.literals) != TRUE)
    values, always_shown = np.zeros(count, amounts.dtype), marks(fixed.groups[fixed.shows], count)
    merge.at(values, fixed.groups, fixed.amounts)

    clusters = _clusters(optima, circuit, terms.literals)
    term_clusters = clusters[np.abs(terms.literals)]
    scenarios = Scenarios(optima, clusters, marks(term_clusters, len(clusters)) & optima.by_scenarios, strategy.oracle)
    counts = scenarios.counts[term_clusters]
    cell_of, first = distinct_rows([counts, term_clusters, terms.groups], len(counts))
    cells = Ragged.grouped(cell_of, np.arange(len(cell_of)), len(first))
    groups, counts = terms.groups[first], counts[first]
    least, least_shown = np.full(len(cells), ceiling, amounts.dtype), np.full(len(cells), ceiling, amounts.dtype)

    _try_scenarios(scenarios, circuit, terms, cells, counts, merge, (least, least_shown))
    solver = _CellSolver(optima, circuit, terms, cells, combine, strategy)
    # The cells of one round lie in different clusters, so one model can be least in all of them.
    large = np.flatnonzero(counts == 0)
    rounds = places_in_groups(term_clusters[first[large]])
    for number in range(int(rounds.max(initial=-1)) + 1):
        limits.progress(f"{np.count_nonzero(rounds < number):,} of {len(large):,} parts of a range")
        at = large[rounds == number]
        least[at], shown = solver.least(at)
        least_shown[at[shown]] = least[at[shown]]
    shows_at_least = always_shown | marks(groups[least_shown == least], count)
    for cell in large[~shows_at_least[groups[large]]].tolist():
        if (found := solver.least_shown(cell)) is not None:
            least_shown[cell] = found

    merge.at(values, groups, least)
    can_show = least_shown < ceiling
    surcharge = np.full(count, 2 * ceiling, amounts.dtype)
    # Some cell must show: the one for which that adds least. Under a maximum, what the others reach hides a part.
    above = least_shown - least if combine == "sum" else np.maximum(least_shown - values[groups], 0)
    np.minimum.at(surcharge, groups[can_show], above[can_show])
    surcharge[always_shown] = 0
    return values + surcharge, surcharge < 2 * ceiling


def _try_scenarios(
    scenarios: Scenarios,
    circuit: Circuit,
    terms: Terms,
    cells: Ragged,
    counts: Ints,
    merge: np.ufunc,
    bests: tuple[Ints, Ints],
) -> None:
    """Lower each cell's least value, and its least value where it shows, by trying its `counts` scenarios."""
    least, least_shown = bests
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


def _clusters(optima: Optima, circuit: Circuit, literals: Ints) -> Ints:
    """By variable. Variables in one gate below the literals, in one choice or in one component share a cluster."""
    links = Ragged.joined([circuit.definitions(literals)[0], optima.choices, optima.components.variables])
    return connected_components(*linked_variables(links), circuit.variable_count + 1)


class _CellSolver:
    """For the cells with too many scenarios."""

    def __init__(
        self, optima: Optima, circuit: Circuit, terms: Terms, cells: Ragged, combine: Combine, strategy: Strategy
    ) -> None:
        self._optima, self._circuit, self._terms, self._cells, self._combine = optima, circuit, terms, cells, combine
        self._strategy = replace(strategy, search="auto" if optima.search == "auto" else "core")

    def least(self, cells: Ints) -> tuple[Ints, Mask]:
        """Of cells in different clusters. Also those that were seen to show at that value."""
        if self._combine == "max":
            values, shown = zip(*(self._least(cells[at : at + 1], False) for at in range(len(cells))), strict=True)
            return np.concatenate(values), np.concatenate(shown)
        return self._least(cells, False)

    def least_shown(self, cell: int) -> int | None:
        values, _ = self._least(np.array([cell]), True)
        return int(values[0]) if len(values) else None

    def _least(self, cells: Ints, must_show: bool) -> tuple[Ints, Mask]:
        """No values at all if they must show and cannot."""
        places = self._cells.take(cells)
        terms = self._terms.take(places.values)
        region = Region(
            self._optima, self._circuit, np.concatenate([terms.literals, -terms.literals]), self._strategy.oracle
        )
        literals = region.renamed(terms.literals)
        if must_show:
            region.require_any(literals[terms.shows])
        if self._combine == "sum":
            soft = np.where(terms.amounts > 0, -literals, literals)
            model = region.cheapest(soft, np.abs(terms.amounts), self._strategy)
        else:
            model = _with_least_maximum(region, literals, terms.amounts)
        if model is None:
            return terms.amounts[:0], terms.shows[:0]
        on, merge = read(model, literals), np.add if self._combine == "sum" else np.maximum
        return merge.reduceat(np.where(on, terms.amounts, 0), places.offsets[:-1]), places.count(on & terms.shows) > 0


def _with_least_maximum(region: Region, literals: Ints, amounts: Ints) -> Mask | None:
    """By bisection on the amounts: is there a model in which all terms above this one are off?"""
    bounds, best = [0, *distinct(amounts).tolist()], None
    low, high = 0, len(bounds)
    while low < high:
        middle = (low + high) // 2
        if (model := region.model_with_all(-literals[amounts > bounds[middle]])) is None:
            low = middle + 1
        else:
            high, best = middle, model
    return best
