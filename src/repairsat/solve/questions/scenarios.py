"""All best models of many small clusters, tried side by side.

A *dial* is a piece of the best models with few settings: a choice, or a component whose best models have been listed.
Scenario s sets the dials of every cluster to the digits of s. With dials of 2 and 3 settings, 6 scenarios cover it.
"""

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import NONE, Ints, Mask, Ragged, distinct, distinct_rows, offsets_of, spread
from repairsat.sat.circuit import TRUE, Circuit, read
from repairsat.sat.solver import Oracle, Solver
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.optima import Optima

_MOST_SCENARIOS = 4096
_LONGEST_LIST, _LARGEST_LISTED = 64, 2000  # best models of a component, and its size
_CONFLICTS_PER_MODEL = 200


class Scenarios:
    def __init__(self, optima: Optima, clusters: Ints, asked: Mask, oracle: Oracle) -> None:
        """`counts` gives, by cluster, the scenarios that cover it; 0 if they are too many or it is not `asked`."""
        self._optima = optima
        components = optima.components.variables
        wanted = np.flatnonzero(asked[clusters[components.heads]])
        listed, lengths, true_literals = _listed_models(optima, wanted, oracle)
        choices = optima.choices
        owners = clusters[np.concatenate([np.abs(choices.heads), components.heads[listed]])]
        sizes = np.concatenate([choices.lengths, lengths])
        settings = Ragged.joined([Ragged.from_columns(choices.values), true_literals])  # each with its true literals

        small = asked & (np.bincount(owners, np.log2(sizes), len(clusters)) < np.log2(_MOST_SCENARIOS) + 0.01)
        small[clusters[np.delete(components.heads, listed)]] = False
        self.counts = small.astype(np.int64)
        dials = np.flatnonzero(small[owners])
        by_cluster = Ragged.grouped(owners[dials], dials, len(clusters))
        places = spread(np.zeros(len(by_cluster), np.int64), by_cluster.lengths)
        strides = np.ones(len(sizes), np.int64)
        for place in range(int(places.max(initial=-1)) + 1):
            at = by_cluster.values[places == place]
            strides[at] = self.counts[owners[at]]
            self.counts[owners[at]] *= sizes[at]

        # A setting is on in the scenarios s with s // stride % size == digit. Few such patterns differ.
        sizes, starts = sizes[dials], offsets_of(sizes)[dials]
        digits = [np.repeat(strides[dials], sizes), np.repeat(sizes, sizes), spread(np.zeros_like(sizes), sizes)]
        pattern_of, first = distinct_rows(digits, int(sizes.sum()))
        settings = settings.take(spread(starts, sizes))
        self._literals, self._pattern_of = settings.values, pattern_of[settings.owners]
        self._patterns = [column[first, None] for column in digits]
        self._block, self._words = -1, np.zeros(0, np.uint64)

    def truths(self, circuit: Circuit, scenario: int, literals: Ints) -> Mask:
        """The circuit is evaluated for 64 scenarios at a time, so ask for them in order."""
        block, bit = divmod(scenario, 64)
        if block != self._block:
            strides, sizes, digits = self._patterns
            chosen = (64 * block + np.arange(64)) // strides % sizes == digits
            patterns = np.bitwise_or.reduce(chosen.astype(np.uint64) << np.arange(64, dtype=np.uint64), axis=1)
            own = patterns[self._pattern_of]
            words = np.zeros(self._optima.variable_count + 1, np.uint64)
            np.bitwise_or.at(words, np.abs(self._literals), np.where(self._literals > 0, own, ~own))
            self._block, self._words = block, circuit.evaluate(words)
        on: Mask = read(self._words, literals) >> np.uint64(bit) & np.uint64(1) != 0
        return on


def _listed_models(optima: Optima, components: Ints, oracle: Oracle) -> tuple[Ints, Ints, Ragged]:
    """The components that have few best models, how many each has, and each model's true observed variables."""
    if not (optima.by_scenarios and shortcuts.enabled("short_lists")):
        components = NONE
    numbers, variables = optima.components.part_of[components], optima.components.variables
    lists = [_short_list(optima, number, oracle) for number in distinct(numbers).tolist()]
    lengths = np.array([len(each) for each in lists], np.int64)
    places = np.searchsorted(distinct(numbers), numbers)
    listed, places = components[lengths[places] > 0], places[lengths[places] > 0]
    models = Ragged.of([model for each in lists for model in each]).take(
        spread(offsets_of(lengths)[places], lengths[places])
    )
    starts = np.repeat(variables.offsets[listed], lengths[places])[models.owners]
    return listed, lengths[places], models.with_values(variables.values[starts + models.values - 2])


def _short_list(optima: Optima, number: int, oracle: Oracle) -> list[list[int]]:
    """The true observed variables in each best model of a part. No model at all if there are too many."""
    limits.check_deadline()
    part, best = optima.components.parts[number], optima.best_part(number)
    if best.size > _LARGEST_LISTED:
        return []
    plain, observed, models = best.as_clauses(), part.observed.tolist(), list[list[int]]()
    solver, judge = (
        Solver(oracle, plain.variable_count, plain.clauses.tolist()),
        minimality_of(part.costs).judge(part, int, oracle),
    )
    while len(models) <= _LONGEST_LIST and (found := solver.solve_within(_CONFLICTS_PER_MODEL)) is not None:
        if not found:
            return models
        if judge is None or judge.accepts(solver):
            literals = [variable if solver.holds(variable) else -variable for variable in observed]
            models.append([literal for literal in literals if literal > 0])
            solver.add_clause([-TRUE, *(-literal for literal in literals)])
    return []
