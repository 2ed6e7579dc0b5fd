"""Rules that forbid overlapping periods, whether `no overlap` or the user wrote them.

Two periods overlap when each starts before the other ends. As a general `Case` that is two inequalities and a
difference, each of which costs a pass for every binary digit of the table's size. But once the periods are sorted by
their starts, the later ones that a period overlaps are simply those that follow it, up to the first that starts at or
after its end. This needs every period to start before it ends, which is checked on the data.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from repairsat.arrays import Ints, number_rows, offsets_of, order_by, spread
from repairsat.data.dictionary import NULL_CODE, NULL_KIND, Dictionary
from repairsat.frozen import frozen
from repairsat.ground.formulas.pairs import Case
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.terms import assigned_codes
from repairsat.logic.formula import NULL, Compare, Formula, Or, Term, Var
from repairsat.logic.normal import disjuncts
from repairsat.sat.conflicts import Partners

_MOST_LISTED_PARTNERS = 8  # for the average row; beyond that, ranges over binary digits are smaller


@frozen
class Overlaps:
    """The `rows` that overlap some other, by group and start. Row i overlaps the later ones before place `reach[i]`.

    The periods [1, 5), [2, 3) and [4, 6) have the reach 3, 2 and 3.
    """

    rows: Ints
    reach: Ints

    @property
    def clusters(self) -> Ints:
        """Numbers that are equal for rows that a chain of overlaps connects."""
        reached = np.maximum.accumulate(self.reach)
        return np.cumsum(np.append(0, reached[:-1] <= np.arange(1, len(reached))))[: len(reached)]

    def partners(self, *, both_ways: bool = True) -> Iterator[Partners]:
        """Each row with the later ones that it overlaps, and then perhaps with the earlier ones."""
        places = np.arange(len(self.rows))
        counts = self.reach - places - 1
        if counts.sum() > _MOST_LISTED_PARTNERS * len(places):
            yield from (each.renamed(self.rows, self.rows) for each in self._by_digits(both_ways))
        elif len(at := np.flatnonzero(counts)):
            offsets = offsets_of(counts[at]).astype(np.int32)
            pairs = Partners(self.rows[at], offsets[:-1], offsets[1:], self.rows[spread(at + 1, counts[at])])
            yield from (pairs, pairs.mirrored()) if both_ways else (pairs,)

    def _by_digits(self, both_ways: bool) -> Iterator[Partners]:
        places, every, clusters = np.arange(len(self.rows)), np.ones(len(self.rows), bool), self.clusters
        from_last = len(places) - places
        later = (from_last, from_last), (self.reach, places)
        earlier = (places, places), (from_last, len(places) - self.reach)
        for above in (later, earlier) if both_ways else (later,):
            yield from Case(every, every, ((clusters, clusters),), above).partners()


@frozen
class Before:
    """`start < end`. If `closed`, they may be equal, and if `open_ended`, the end may be null."""

    start: Term
    end: Term
    closed: bool
    open_ended: bool


def overlaps(
    left: Rows, right: Rows, crossing: Sequence[Formula], twins: Mapping[str, str], dictionary: Dictionary
) -> Overlaps | None:
    """For one table under two sets of names, and parts that swapping its two rows leaves as they are.

    None unless they say that the rows differ and that each starts before the other ends.
    """
    orders = [order for part in crossing if (order := before_of(part))]
    differences = [names for part in crossing if (names := _differing(part, twins))]
    if (len(orders), len(differences), len(crossing)) != (2, 1, 3):
        return None
    order = next((each for each in orders if left.has_values_for(each.start) and right.has_values_for(each.end)), None)
    if order is None:
        return None
    groups, _ = number_rows([column for name, column in sorted(left.columns.items()) if name not in twins], len(left))
    periods = assigned_codes(order.start, left, dictionary), assigned_codes(order.end, right, dictionary)
    if (found := _sorted_overlaps(groups, *periods, order, dictionary)) is None:
        return None
    # Two rows that agree on these columns would not count as different, so they must not be in one cluster.
    identities = [found.clusters, *(left.columns[name][found.rows] for name in differences[0])]
    return found if number_rows(identities, len(found.rows))[1] == len(found.rows) else None


def before_of(part: Formula) -> Before | None:
    match part:
        case Compare("<" | "<=" as operator, start, end) | Compare(">" | ">=" as operator, end, start):
            return Before(start, end, "=" in operator, open_ended=False)
        case Or((one, other)):
            for test, order in ((one, before_of(other)), (other, before_of(one))):
                if order and isinstance(order.end, Var) and test == Compare("=", order.end, NULL):
                    return Before(order.start, order.end, order.closed, open_ended=True)
    return None


def _differing(part: Formula, twins: Mapping[str, str]) -> list[str]:
    """The first row's variables, if the part only says that the second row differs in one of them."""
    pairs = {frozenset[Term]((Var(name), Var(twin))): name for name, twin in twins.items()}
    tests = disjuncts(part)
    sides = [
        frozenset((each.left, each.right)) for each in tests if isinstance(each, Compare) and each.operator == "!="
    ]
    return [pairs[each] for each in sides] if len(sides) == len(tests) and pairs.keys() >= set(sides) else []


def _sorted_overlaps(groups: Ints, starts: Ints, ends: Ints, order: Before, dictionary: Dictionary) -> Overlaps | None:
    """None if some period is empty or backwards, or if numbers and texts are mixed."""
    # Null is before nothing and after nothing, so such a row is in no conflict, unless null stands for an open end.
    rows = np.flatnonzero(((starts != NULL_CODE) & (ends != NULL_CODE)) | order.open_ended)
    groups, starts, ends = groups[rows].astype(np.int64), starts[rows], ends[rows]
    bounds = np.concatenate([starts, ends[ends != NULL_CODE]])
    kinds = dictionary.kinds[bounds]
    if (kinds == NULL_KIND).any() or (kinds != kinds[:1]).any():
        return None
    ranks = dictionary.ranks(bounds).astype(np.int64)
    width = int(ranks.max(initial=0)) + 2
    first, last = ranks[: len(rows)], np.full(len(rows), width - 1)
    last[ends != NULL_CODE] = ranks[len(rows) :] + order.closed
    if (first >= last).any():
        return None
    first, last = groups * width + first, groups * width + last  # the groups lie side by side on one line
    by_start = order_by(first)
    everything = Overlaps(rows[by_start].astype(np.int32), np.searchsorted(first[by_start], last[by_start]))
    clusters = everything.clusters
    in_conflict = np.bincount(clusters)[clusters] > 1
    return Overlaps(everything.rows[in_conflict], offsets_of(in_conflict)[everything.reach[in_conflict]])
