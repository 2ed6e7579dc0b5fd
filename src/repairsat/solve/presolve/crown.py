"""Drop the soft literals that are outvoted, with a matching as the proof.

Let *losers* be soft literals that nothing needs true, and *winners* soft literals whose only conflicts are with
losers. Suppose that each loser has winners of its own, in conflict with it and at least as heavy in all. Take a model,
make all losers false and all winners true: that breaks nothing and costs no more, since the winners of each true loser
were false. It costs strictly less if a true loser has weight to spare, or is in conflict with a winner that no true
loser owns. So no cheapest model has a loser from which a chain of conflicts and owners leads to such a surplus.
Guessing the losers badly loses speed, never soundness.

If one row says Paris for a zip code and two say Lyon, the first is a loser with two winners that outweigh it.
"""

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import (
    NONE,
    Ints,
    Mask,
    Ragged,
    concatenate,
    first_of_each,
    marks,
    offsets_of,
    order_by,
    spread,
    starts_of_runs,
)
from repairsat.sat.conflicts import Partners
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.presolve.residual import Residual

_GUESSES, _RETREATS, _PROPOSALS, _LONGEST_CHAIN = 12, 120, 24, 100
_TIERS = (4, 32, np.inf)


def drop_outvoted(residual: Residual) -> bool:
    """Whether there were any."""
    if not shortcuts.enabled("crown") or not minimality_of(residual.wcnf.costs).keeps_least_sums:
        return False
    if len(losers := _outvoted_literals(residual)):
        with residual.step("outvoted", "each has opponents of its own that outweigh it"):
            residual.assign(-losers)
        residual.reduce()
    return bool(len(losers))


def _outvoted_literals(residual: Residual) -> Ints:
    if residual.gain.dtype == object:  # otherwise all the gains together fit int64, and each is added up once at most
        return NONE
    clauses = residual.clauses
    is_conflict = (clauses.lengths == 2) & (clauses.count(residual.gain[-clauses.values] > 0) == 2)
    conflicts = [residual.exclusions.as_partners(), *residual.partners, _as_partners(clauses.keep_lists(is_conflict))]
    conflicts = [pairs.trimmed() for pairs in conflicts]
    conflicts = [side for pairs in conflicts if len(pairs.left) for side in (pairs, pairs.mirrored())]
    in_conflict = np.zeros(residual.size, bool)
    for pairs in conflicts:
        in_conflict[pairs.left] = True
    negation_in_conflict = np.roll(in_conflict[::-1], 1)
    soft = (residual.gain > 0) & in_conflict & ~negation_in_conflict & ~residual.in_number
    counted = residual.inequalities.literals.values
    may_lose = soft & ~marks(np.concatenate([clauses.values, -counted]), residual.size)
    may_win = soft & ~marks(np.concatenate([-clauses.keep_lists(~is_conflict).values, counted]), residual.size)
    if not may_lose.any() or not may_win.any():
        return NONE
    gain = np.asarray(residual.gain)  # no sum can overflow, so the many passes need not look out for that
    losers = _guess_losers(conflicts, gain, may_lose)
    winners, stays = may_win & ~losers, ~losers
    for pairs in conflicts:
        winners[pairs.left[pairs.sums(stays[pairs.right]) > 0]] = False
    return residual.literals(_proved_losers(conflicts, gain, losers, winners))


def _as_partners(binary_clauses: Ragged) -> Partners:
    ones, others = -binary_clauses.values[0::2], -binary_clauses.values[1::2]
    places = np.arange(len(ones), dtype=np.int32)
    return Partners(ones, places, places + 1, others)


def _over_partners(conflicts: list[Partners], amounts: Ints) -> Ints:
    totals = np.zeros(len(amounts), amounts.dtype)
    for pairs in conflicts:
        np.add.at(totals, pairs.left, pairs.sums(amounts[pairs.right]))
    return totals


def _guess_losers(conflicts: list[Partners], gain: Ints, may_lose: Mask) -> Mask:
    """Those under more pressure than their partners are, round after round. Only this guess uses floats."""
    losers = np.zeros(len(gain), bool)
    weights = np.maximum(gain, 1).astype(np.float64)
    for _ in range(_GUESSES):
        limits.check_deadline()
        against = _over_partners(conflicts, weights)
        pressure = against / weights
        partners_pressure = _over_partners(conflicts, against) / np.maximum(against, 1)
        new = may_lose & (pressure > 1) & (pressure > partners_pressure * 1.001)
        if not new.any():
            break
        losers |= new
        staying = (against > 0) & ~new
        conflicts = [pairs.keep(staying[pairs.left], staying[pairs.right]) for pairs in conflicts]
        conflicts = [pairs for pairs in conflicts if len(pairs.left)]
    return losers


def _proved_losers(conflicts: list[Partners], gain: Ints, losers: Mask, winners: Mask) -> Mask:
    """Match winners to losers. A loser left short is given up, and so are the winners in conflict with it."""
    reach = [pairs.keep(losers[pairs.left], winners[pairs.right]) for pairs in conflicts]
    shifts = np.cumsum([0, *(len(pairs.right) for pairs in reach)])
    options = Partners(
        concatenate(pairs.left for pairs in reach),
        concatenate(pairs.starts + shift for pairs, shift in zip(reach, shifts, strict=False)),
        concatenate(pairs.ends + shift for pairs, shift in zip(reach, shifts, strict=False)),
        concatenate(pairs.right for pairs in reach),
    )
    owner = np.zeros(len(gain), np.int32)  # by winner, its loser
    random = np.random.default_rng(0)
    choice = _over_partners([options], np.ones(len(gain), np.int64))
    for _ in range(_RETREATS):
        limits.check_deadline()
        # Those who would be short with every winner to themselves need no matching to be given up.
        if not (short := _hopeless(options, gain, _shortfall(gain, losers, owner) > 0, winners)).any():
            for most in _TIERS:  # those with little choice go first
                _match(options, gain, losers & (choice <= most), winners, owner, random)
            if not (short := _shortfall(gain, losers, owner) > 0).any():
                return _with_surplus(options, gain, losers, winners, owner)
        losers = losers & ~short
        exposed = options.keep(short[options.left], np.ones(len(options.right), bool)).trimmed().right
        winners[exposed] = False
        owner[exposed] = 0
    return np.zeros(len(gain), bool)


def _hopeless(options: Partners, gain: Ints, unmatched: Mask, winners: Mask) -> Mask:
    """The unmatched losers that all their winners together do not outweigh."""
    at = np.flatnonzero(unmatched[options.left])
    lengths = (options.ends[at] - options.starts[at]).astype(np.int64)
    if lengths.sum() < len(options.right):  # after the first matching they are few, and so are their winners
        offsets = offsets_of(lengths)
        options = Partners(
            options.left[at], offsets[:-1], offsets[1:], options.right[spread(options.starts[at], lengths)]
        )
    return unmatched & (_over_partners([options], np.where(winners, gain, 0)) < gain)


def _shortfall(gain: Ints, losers: Mask, owner: Ints) -> Ints:
    needed, taken = np.where(losers, gain, 0), np.flatnonzero(owner)
    np.subtract.at(needed, owner[taken], gain[taken])
    return needed


def _with_surplus(options: Partners, gain: Ints, losers: Mask, winners: Mask, owner: Ints) -> Mask:
    strict = losers & (_shortfall(gain, losers, owner) < 0)
    for _ in range(_LONGEST_CHAIN):
        spare = winners & ((owner == 0) | strict[owner])
        reached = losers & ~strict & marks(options.left[options.sums(spare[options.right]) > 0], len(gain))
        if not reached.any():
            return strict  # their winners meet no other loser, so even a model that is only minimal has them all
        strict |= reached
    return np.zeros(len(gain), bool)


def _match(
    options: Partners, gain: Ints, losers: Mask, winners: Mask, owner: Ints, random: np.random.Generator
) -> None:
    """Give free winners to the losers that need more weight."""
    needed = _shortfall(gain, losers, owner)
    entries = np.flatnonzero(needed[options.left] > 0)
    cursors = random.integers(0, 2**31, len(entries))
    for step in range(_PROPOSALS):
        if len(entries) and step % 4 == 1:  # those whose winners are all taken stop asking
            hopeful = options.sums(winners[options.right] & (owner[options.right] == 0))[entries] > 0
            entries, cursors = entries[hopeful], cursors[hopeful]
        if not len(entries):
            break
        starts, tries = options.starts[entries], 1 + step // 4
        sizes = options.ends[entries] - starts
        places = starts[:, None] + (cursors[:, None] + np.arange(tries)) % sizes[:, None]
        askers, asked = np.repeat(options.left[entries], tries), options.right[places.ravel()]
        free = np.flatnonzero(winners[asked] & (owner[asked] == 0))
        slots = asked[free] % len(gain)
        free = free[first_of_each(slots, len(gain))[slots] == np.arange(len(free))]
        free = free[order_by(askers[free] % len(gain))]
        askers, asked = askers[free], asked[free]
        before = np.cumsum(gain[asked]) - gain[asked]
        before -= np.maximum.accumulate(np.where(starts_of_runs(askers), before, 0))
        wanted = before < needed[askers]
        owner[asked[wanted]] = askers[wanted]
        np.subtract.at(needed, askers[wanted], gain[asked[wanted]])
        still = needed[options.left[entries]] > 0
        entries, cursors = entries[still], cursors[still] + tries
