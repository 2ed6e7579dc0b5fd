"""What a cell may be updated to, and at what price."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from repairsat.arrays import Floats, Ints, Mask, Ragged, find_rows
from repairsat.frozen import frozen


@frozen
class Options:
    """For each stored fact, the other values that one of its cells may take.

    Prices are multiples of the column's update cost. A cell that is probably wrong, or a null that should be filled,
    has a price for being left as it is. A deleted row pays that too, or deleting it would be a way to save it.
    """

    values: Ragged
    doubts: Ints  # by option: what speaks against it among repairs that tie
    prices: Ints  # by option
    leaving_prices: Ints  # by fact
    confidences: Floats | None = None  # by option: how likely it is the true value

    def only_for(self, facts: Mask) -> Options:
        """The other facts must keep their values."""
        kept = facts[self.values.owners]
        confidences = None if self.confidences is None else self.confidences[kept]
        values = self.values.keep_values(kept)
        return Options(values, self.doubts[kept], self.prices[kept], self.leaving_prices, confidences)

    def places(self, facts: Ints, values: Ints) -> Ints:
        """The option that gives each fact its value, or -1."""
        return find_rows([facts, values], [self.values.owners, self.values.values], (len(facts), len(self.prices)))

    def paid(self, before: Ints, after: Ints) -> Ints:
        """The price that each fact pays when its cell goes from `before` to `after`."""
        paid, changed = self.leaving_prices.astype(np.int64), np.flatnonzero(before != after)
        paid[changed] = self.prices[self.places(changed, after[changed])]
        return paid


Candidates = Mapping[str, Mapping[int, Options]]  # by relation and attribute
