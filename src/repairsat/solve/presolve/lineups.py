"""Order rules and bans on overlaps, by a dynamic programme.

In a `Lineup`, literals that can all be true form a *chain*: each starts no earlier than the one before it ends. One
pass finds the heaviest chain that leads up to each literal, and a second the heaviest that follows it. Of the readings
1, 5, 2, 3, the longest rising chain is 1, 2, 3, and none as long passes through 5.

A *block* is a stretch of the lineup that is in no conflict with the rest of it. If a block meets no other condition,
and one of its heaviest chains breaks no conflict at all, then every best model has a heaviest chain there. So a literal
that is on none is false.
"""

from bisect import bisect_left, bisect_right

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, Ragged, distinct, marks, spread
from repairsat.data.integers import integers
from repairsat.sat.conflicts import Lineup
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.presolve.residual import Residual

_MOST_CLIQUES_PER_LITERAL = 60


def drop_off_the_heaviest_chains(residual: Residual) -> bool:
    """Whether any literal was dropped."""
    dropped = False
    for whole in _lineups(residual):
        lineup, blocks = _in_blocks(residual, whole)
        alone = _stand_alone(residual, lineup.literals, blocks)
        lineup, blocks = lineup.keep(alone), blocks[alone]
        weights = residual.gain[lineup.literals].tolist()
        before, after = _heaviest_before(lineup, weights), _heaviest_before(lineup.reversed(), weights[::-1])[::-1]
        through = integers([sum(parts) for parts in zip(before, weights, after, strict=True)])
        on_heaviest = np.asarray(through == through.max(initial=0))
        chain = marks(lineup.literals[_one_chain(lineup, weights, before, on_heaviest)], residual.size)
        clashing = np.zeros(residual.size, bool)
        for pairs in residual.partners:
            clashing[pairs.left[chain[pairs.left] & (pairs.sums(chain[pairs.right]) > 0)]] = True
        if len(losers := lineup.literals[~on_heaviest & ~_in_a_block_with(clashing[lineup.literals], blocks)]):
            with residual.step("chains", "no heaviest chain of an order rule passes through them"):
                residual.assign(-losers)
            residual.reduce()
            dropped = True
    return dropped


def add_cliques(residual: Residual) -> None:
    """Say "at most one" of literals that are all in conflict. It is implied, but an LP does not see it from the pairs.

    Give each literal a stretch of some axis, so that two whose stretches overlap are in conflict. For bookings the axis
    is the lineup itself. Otherwise it is the weight of the heaviest chain up to the literal, without and with it.
    """
    for whole in _lineups(residual):
        lineup, _ = _in_blocks(residual, whole)
        if (np.diff(lineup.starts) >= 0).all():
            starts = np.arange(len(lineup.literals))
            ends = np.maximum(starts + 1, np.searchsorted(lineup.starts, lineup.ends))
        else:
            weights = residual.gain[lineup.literals]
            starts = integers(_heaviest_before(lineup, weights.tolist()))
            ends = starts + weights
        # The largest cliques are at the last start before each end.
        points = distinct(np.asarray(starts))
        points = points[distinct(np.searchsorted(points, np.asarray(ends)) - 1)]
        first = np.searchsorted(points, np.asarray(starts))
        counts = np.searchsorted(points, np.asarray(ends)) - first
        if counts.sum() <= _MOST_CLIQUES_PER_LITERAL * len(counts):
            cliques = Ragged.grouped(spread(first, counts), np.repeat(lineup.literals, counts), len(points))
            cliques = cliques.keep_lists(cliques.lengths > 2)
            rows = Inequalities.counting(cliques, np.ones(len(cliques)))
            residual.inequalities = Inequalities.joined([residual.inequalities, rows])


def _lineups(residual: Residual) -> tuple[Lineup, ...]:
    applies = shortcuts.enabled("lineups") and minimality_of(residual.wcnf.costs).keeps_least_sums
    return residual.wcnf.lineups if applies else ()


def _in_blocks(residual: Residual, lineup: Lineup) -> tuple[Lineup, Ints]:
    """The open soft literals that are in it once and not alone in their block, and the number of each one's block."""
    literals = lineup.literals
    is_open = (residual.value[literals] == 0) & (residual.gain[literals] > 0)
    lineup = lineup.keep(is_open & (residual.occurrences(literals)[literals] == 1))
    is_first = np.ones(len(lineup.literals), bool)
    is_first[1:] = np.maximum.accumulate(lineup.ends)[:-1] <= np.minimum.accumulate(lineup.starts[::-1])[::-1][1:]
    blocks = np.cumsum(is_first)
    in_company = np.bincount(blocks)[blocks] > 1
    return lineup.keep(in_company), blocks[in_company]


def _stand_alone(residual: Residual, literals: Ints, blocks: Ints) -> Mask:
    """By place: whether the only conditions on its block are conflicts within it."""
    elsewhere = residual.either_sign(np.concatenate([residual.clauses.values, residual.exclusions.literals]))
    elsewhere |= residual.in_arithmetic()
    block_of = np.zeros(residual.size, np.int64)
    block_of[literals] = blocks
    for pairs in (side for each in residual.partners for side in (each.trimmed(), each.mirrored().trimmed())):
        theirs = block_of[pairs.right]
        changes = np.cumsum(np.diff(theirs, prepend=0) != 0)
        strays = (changes[pairs.ends - 1] != changes[pairs.starts]) | (theirs[pairs.starts] != block_of[pairs.left])
        elsewhere[pairs.left[strays]] = elsewhere[-pairs.left] = True
    return ~_in_a_block_with(elsewhere[literals], blocks)


def _in_a_block_with(marked: Mask, blocks: Ints) -> Mask:
    return marks(blocks[marked], int(blocks.max(initial=0)) + 1)[blocks]


def _heaviest_before(lineup: Lineup, weights: list[int]) -> list[int]:
    """For each literal, the weight of the heaviest chain that it can follow."""
    # The chains so far that no other beats by ending as early and weighing as much. Both lists rise.
    last_ends, totals, found = [int(lineup.starts.min(initial=0))], [0], []
    for start, end, weight in zip(lineup.starts.tolist(), lineup.ends.tolist(), weights, strict=True):
        found.append(before := totals[bisect_right(last_ends, start) - 1])
        if before + weight > totals[bisect_right(last_ends, end) - 1]:
            beaten = slice(bisect_left(last_ends, end), bisect_right(totals, before + weight))
            last_ends[beaten], totals[beaten] = [end], [before + weight]
    limits.check_deadline()
    return found


def _one_chain(lineup: Lineup, weights: list[int], before: list[int], on_heaviest: Mask) -> Ints:
    """The places of a heaviest chain."""
    starts, ends, places, total = lineup.starts.tolist(), lineup.ends.tolist(), list[int](), 0
    for at in np.flatnonzero(on_heaviest).tolist():
        if before[at] == total and (not places or starts[at] >= ends[places[-1]]):
            places.append(at)
            total += weights[at]
    return np.array(places, np.int64)
