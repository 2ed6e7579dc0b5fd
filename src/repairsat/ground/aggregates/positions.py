"""How many rows come before a row: the heart of RANK, ROW_NUMBER and ORDER BY … LIMIT.

Each row has an earliest and a latest place in the order, which differ only if it is sorted by an unknown. The rows that
are surely there and surely earlier are counted by a running total. Only the others become literals.
"""

from collections.abc import Sequence

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, concatenate, distinct_rows, marks, order_by, spread
from repairsat.data.dictionary import NULL_CODE
from repairsat.data.integers import Integers, exact
from repairsat.ground.aggregates.bags import Bag
from repairsat.ground.aggregates.unknowns import Unknowns
from repairsat.ground.formulas.rows import require_rows
from repairsat.ground.numbers.sums import Sums
from repairsat.logic.formula import Direction
from repairsat.sat.circuit import FALSE, all_true, constants

_MOST_ROUGH_PAIRS = 20_000


def rows_before(
    bag: Bag, groups: Ints, targets: Sequence[Ints], order: Sequence[Direction], unknowns: Unknowns, cap: int | None
) -> Sums:
    """For each target, the number of rows in its group that come before it. Of a number that reaches the `cap`, only
    that is known.

    A row that `cap` others surely precede is left out: whatever it precedes, they precede too.
    """
    count, wanted, sure = len(groups), np.arange(len(groups)), bag.counts.extremes()[0]
    prunes = cap is not None and shortcuts.enabled("top_rows")
    for keys, tight in ((1, False), (len(order), False), (len(order), True)) if prunes else ():
        if tight and unknowns.worlds.has_search and len(bag) * len(wanted) > _MOST_ROUGH_PAIRS:
            sure = unknowns.worlds.least(bag.counts, all_true(len(bag)))[0]
        elif tight:
            break
        places = _Places(bag, groups[wanted], [each[wanted] for each in targets], order[:keys], unknowns, tight)
        near = np.asarray(places.total_before(sure) < cap, bool)
        wanted, sure, bag = wanted[near[len(bag) :]], sure[near[: len(bag)]], bag.keep(near[: len(bag)])
    targets = [each[wanted] for each in targets]
    places = _Places(bag, groups[wanted], targets, order, unknowns, tight=False)
    is_fixed = ~bag.counts.varies & (places.earliest == places.latest)[: len(bag)]
    rows, owners = places.doubtful_pairs(is_fixed, unknowns.circuit.purpose)
    earlier = all_true(len(rows))
    close = np.flatnonzero(places.latest[rows] >= places.earliest[len(bag) + owners])
    sides = [column[rows[close]] for column in bag.columns], [column[owners[close]] for column in targets]
    earlier[close] = _precedes(*sides, order, unknowns)
    varying = bag.counts.take(rows).times(Sums.of_literals(earlier), unknowns.circuit).summed_by(wanted[owners], count)
    fixed = Sums(places.total_before(np.where(is_fixed, bag.counts.constant, 0))[len(bag) :]).summed_by(wanted, count)
    return varying.plus(fixed).plus(Sums(exact(~marks(wanted, count)) * (cap or 0)))


class _Places:
    """Of the bag's rows, followed by the targets. They rise from group to group, and along the order within each."""

    def __init__(
        self,
        bag: Bag,
        groups: Ints,
        targets: Sequence[Ints],
        order: Sequence[Direction],
        unknowns: Unknowns,
        tight: bool,
    ) -> None:
        self._rows, groups = len(bag), np.concatenate([bag.groups, groups])
        columns = [np.concatenate(pair) for pair, _ in zip(zip(bag.columns, targets, strict=True), order, strict=False)]
        sides = 2 if any((column < 0).any() for column in columns) else 1
        places, first = distinct_rows([np.tile(groups, sides)], sides * len(groups))
        for column, direction in zip(columns, order, strict=True):
            limits.check_deadline()
            ends = unknowns.bounds(column, tight=tight)
            codes = concatenate((ends[::-1] if direction.descending else ends)[:sides])
            # Texts are slow to sort, so only the ties that this column breaks are looked at.
            if (tied := marks(places[codes != codes[first[places]]], len(first))[places]).any():
                ranks = np.zeros(len(codes), np.int64)
                ranks[tied] = _ranks(codes[tied], direction, unknowns)
                places, first = distinct_rows([places, ranks], len(codes))
        self.earliest, self.latest = places[: len(groups)], places[len(places) - len(groups) :]
        starts = np.full(bag.size, len(first))
        np.minimum.at(starts, groups, self.earliest)
        self._starts, self._count = starts[groups], len(first)

    def total_before(self, amounts: Integers) -> Integers:
        """For each row and target, the sum of the amounts of the rows that surely precede it."""
        at_place = Sums(amounts).summed_by(self.latest[: self._rows] + 1, self._count + 1).constant
        running = np.cumsum(at_place)
        return exact(running[self.earliest] - running[self._starts])

    def doubtful_pairs(self, is_fixed: Mask, purpose: str) -> tuple[Ints, Ints]:
        """Each row with each target that it may precede, unless the row is fixed and surely does."""
        rows, targets = [], []
        for among, starts in ((np.flatnonzero(is_fixed), self.earliest), (np.flatnonzero(~is_fixed), self._starts)):
            among = among[order_by(self.earliest[among])]
            first, end = (np.searchsorted(self.earliest[among], each[self._rows :]) for each in (starts, self.latest))
            what = f"{purpose} ranks rows that differ among the repairs, which makes pairs:"
            require_rows(int((end - first).sum()), what, "Ask for the first few ranks only.")
            rows.append(among[spread(first, end - first)])
            targets.append(np.repeat(np.arange(len(first)), end - first))
        return concatenate(rows), concatenate(targets)


def _ranks(codes: Ints, direction: Direction, unknowns: Unknowns) -> Ints:
    ranks = unknowns.dictionary.ranks(codes).astype(np.int64)
    last = ranks.max(initial=0) + 1
    return np.where(
        codes == NULL_CODE, 0 if direction.nulls_first else last, last - ranks if direction.descending else ranks
    )


def _precedes(left: Sequence[Ints], right: Sequence[Ints], order: Sequence[Direction], unknowns: Unknowns) -> Ints:
    """Key by key, and each only for the pairs that may have tied so far."""
    count, circuit = len(left[0]) if left else 0, unknowns.circuit
    pairs, tied, owners, ways = np.arange(count), all_true(count), [], []
    for ours, theirs, direction in zip(left, right, order, strict=True):
        ours, theirs = ours[pairs], theirs[pairs]
        # Against a null or a text, any bound sorts as the unknown does.
        ranks = _ranks(unknowns.bounds(np.concatenate([ours, theirs]))[0], direction, unknowns)
        earlier = constants(ranks[: len(pairs)] < ranks[len(pairs) :])
        numeric = unknowns.are_numbers(ours) & unknowns.are_numbers(theirs)
        earlier[numeric] = unknowns.compare(">" if direction.descending else "<", ours[numeric], theirs[numeric])
        owners.append(pairs)
        ways.append(circuit.both(tied, earlier))
        tied = circuit.both(tied, unknowns.compare("=", ours, theirs))
        pairs, tied = pairs[tied != FALSE], tied[tied != FALSE]
    return circuit.any_by(concatenate(owners), concatenate(ways), count)
