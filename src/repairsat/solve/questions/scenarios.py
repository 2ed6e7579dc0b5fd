"""All best models of many small clusters, tried side by side.

Scenario s sets the choices of every cluster to the digits of s, in the mixed radix of their sizes.
"""

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, distinct_rows, spread
from repairsat.sat.circuit import Circuit, read
from repairsat.solve.optima import Optima

_MOST_SCENARIOS = 4096


class Scenarios:
    def __init__(self, optima: Optima, clusters: Ints) -> None:
        """`counts` gives, by cluster, the scenarios that cover it; 0 if there are too many or it has a component."""
        self._optima = optima
        choices = optima.choices
        owners = clusters[np.abs(choices.heads)]
        small = np.bincount(owners, np.log2(choices.lengths), len(clusters)) < np.log2(_MOST_SCENARIOS) + 0.01
        small[clusters[optima.components.variables.heads]] = False
        self.counts = small.astype(np.int64)
        members = np.flatnonzero(small[owners])
        by_cluster = Ragged.grouped(owners[members], members, len(clusters))
        places = spread(np.zeros(len(by_cluster), np.int64), by_cluster.lengths)
        strides = np.ones(len(choices), np.int64)
        for place in range(int(places.max(initial=-1)) + 1):
            at = by_cluster.values[places == place]
            strides[at] = self.counts[owners[at]]
            self.counts[owners[at]] *= choices.lengths[at]
        options = choices.take(members)
        self._literals = options.values
        digits = [strides[members][options.owners], options.lengths[options.owners]]
        digits.append(spread(np.zeros(len(options), np.int64), options.lengths))
        self._pattern_of, first = distinct_rows(digits, len(options.values))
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
            words[np.abs(self._literals)] = np.where(self._literals > 0, own, ~own)
            self._block, self._words = block, circuit.evaluate(words)
        on: Mask = read(self._words, literals) >> np.uint64(bit) & np.uint64(1) != 0
        return on
