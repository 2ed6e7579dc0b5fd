"""Drop the soft literals that are outvoted, with a matching as the proof.

Let *losers* be soft literals that nothing needs true, and *winners* soft literals whose only conflicts are with
losers. Suppose that each loser has winners of its own, in conflict with it and at least as heavy in all. Take a model,
make all losers false and all winners true: that breaks nothing and costs no more, since the winners of each true loser
were false. It costs strictly less if a true loser has weight to spare, or is in conflict with a winner that no true
loser owns. So no cheapest model has a loser from which a chain of conflicts and owners leads to such a surplus.
Guessing the losers badly loses speed, never soundness.

If one row says Paris for a zip code and two say Lyon, the first is a loser with two winners that outweigh it.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import (
    NONE,
    Ints,
    Mask,
    Ragged,
    concatenate,
    first_of_each,
    gather,
    marks,
    offsets_of,
    order_by,
    scrambled,
    spread,
    starts_of_runs,
)
from repairsat.sat.conflicts import Partners
from repairsat.solve.minimality.registry import minimality_of
from repairsat.solve.presolve.residual import Residual
from repairsat.threads import in_threads, slices

T = TypeVar("T")

_GUESSES, _RETREATS, _PROPOSALS, _LONGEST_CHAIN = 12, 120, 24, 100  # the most rounds of each kind
_TIERS = (4, 32, np.inf)  # losers with at most so many winners are matched first
_SIDES_AT_ONCE = 4  # more would only take memory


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
    conflicts = [side for sides in _for_each(_both_sides, conflicts) for side in sides if len(side.left)]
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
    for opposed in _for_each(lambda pairs: pairs.left[_has_any(pairs, stays)], conflicts):
        winners[opposed] = False
    return residual.literals(_proved_losers(conflicts, gain, losers, winners))


def _as_partners(binary_clauses: Ragged) -> Partners:
    ones, others = -binary_clauses.values[0::2], -binary_clauses.values[1::2]
    places = np.arange(len(ones), dtype=np.int32)
    return Partners(ones, places, places + 1, others)


def _both_sides(pairs: Partners) -> tuple[Partners, Partners]:
    pairs = pairs.trimmed()
    return pairs, pairs.mirrored()


def _for_each(work: Callable[[Partners], T], conflicts: list[Partners]) -> list[T]:
    return in_threads(work, conflicts, sum(len(pairs.left) for pairs in conflicts))


def _among(conflicts: list[Partners], left: Mask, right: Mask) -> list[Partners]:
    """The conflicts between marked literals. The masks are by literal."""
    kept = _for_each(lambda pairs: pairs.keep(gather(left, pairs.left), gather(right, pairs.right)), conflicts)
    return [pairs for pairs in kept if len(pairs.left)]


def _over_partners(conflicts: list[Partners], amounts: Ints) -> Ints:
    """By literal, the total of its opponents' amounts."""
    totals = np.zeros(len(amounts), amounts.dtype)
    for batch in (conflicts[part] for part in slices(len(conflicts), _SIDES_AT_ONCE)):
        sums = _for_each(lambda pairs: pairs.sums(gather(amounts, pairs.right)), batch)
        for pairs, own in zip(batch, sums, strict=True):
            np.add.at(totals, pairs.left, own)
    return totals


def _only(options: Partners, entries: Ints) -> Partners:
    """Just these left entries. After the first matching they are few, and their winners are best listed anew."""
    left, starts, ends = options.left[entries], options.starts[entries], options.ends[entries]
    offsets = offsets_of(ends - starts)
    if offsets[-1] >= len(options.right):
        return Partners(left, starts, ends, options.right)
    return Partners(left, offsets[:-1], offsets[1:], options.right[spread(starts, ends - starts)])


def _entries_of(options: Partners, losers: Mask) -> Partners:
    return _only(options, np.flatnonzero(gather(losers, options.left)))


def _has_any(options: Partners, winners: Mask) -> Mask:
    """By left entry: whether one of its partners is among these."""
    found: Mask = options.sums(gather(winners, options.right)) > 0
    return found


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
        conflicts = _among(conflicts, staying, staying)
    return losers


def _proved_losers(conflicts: list[Partners], gain: Ints, losers: Mask, winners: Mask) -> Mask:
    """Match winners to losers. A loser left short is given up, and so are the winners in conflict with it."""
    reach = _among(conflicts, losers, winners)
    shifts = np.cumsum([0, *(len(pairs.right) for pairs in reach)])
    options = Partners(
        concatenate(pairs.left for pairs in reach),
        concatenate(pairs.starts + shift for pairs, shift in zip(reach, shifts, strict=False)),
        concatenate(pairs.ends + shift for pairs, shift in zip(reach, shifts, strict=False)),
        concatenate(pairs.right for pairs in reach),
    )
    owner = np.zeros(len(gain), np.int32)  # by winner, its loser
    choice = np.zeros(len(gain), np.int64)  # by loser, how many winners it could take
    np.add.at(choice, options.left, options.ends - options.starts)
    for retreat in range(_RETREATS):
        limits.check_deadline()
        # Those who would be short with every winner to themselves need no matching to be given up.
        if not (short := _hopeless(options, gain, _shortfall(gain, losers, owner) > 0, winners)).any():
            for tier, most in enumerate(_TIERS):
                _match(options, gain, losers & (choice <= most), winners, owner, seed=retreat * len(_TIERS) + tier)
            if not (short := _shortfall(gain, losers, owner) > 0).any():
                return _with_surplus(options, gain, losers, winners, owner)
        losers = losers & ~short
        exposed = _entries_of(options, short).trimmed().right
        winners[exposed] = False
        owner[exposed] = 0
    return np.zeros(len(gain), bool)


def _hopeless(options: Partners, gain: Ints, unmatched: Mask, winners: Mask) -> Mask:
    """The unmatched losers that all their winners together do not outweigh."""
    return unmatched & (_over_partners([_entries_of(options, unmatched)], np.where(winners, gain, 0)) < gain)


def _shortfall(gain: Ints, losers: Mask, owner: Ints) -> Ints:
    """By loser, the weight that its own winners lack to outweigh it."""
    needed, taken = np.where(losers, gain, 0), np.flatnonzero(owner)
    np.subtract.at(needed, owner[taken], gain[taken])
    return needed


def _with_surplus(options: Partners, gain: Ints, losers: Mask, winners: Mask, owner: Ints) -> Mask:
    """The losers from which a chain of conflicts and owners leads to a surplus."""
    strict = losers & (_shortfall(gain, losers, owner) < 0)
    for _ in range(_LONGEST_CHAIN):
        spare = winners & ((owner == 0) | strict[owner])
        options = _entries_of(options, losers & ~strict)
        reached = marks(options.left[_has_any(options, spare)], len(gain))
        if not reached.any():
            return strict  # their winners meet no other loser, so even a model that is only minimal has them all
        strict |= reached
    return np.zeros(len(gain), bool)


def _match(options: Partners, gain: Ints, losers: Mask, winners: Mask, owner: Ints, seed: int) -> None:
    """Give free winners to the losers that need more weight."""
    needed = _shortfall(gain, losers, owner)
    entries = np.flatnonzero(gather(needed > 0, options.left))
    # Losers that share their winners each start asking somewhere else.
    cursors = (scrambled(entries + seed * len(options.left)) >> np.uint64(33)).astype(np.int64)
    for step in range(_PROPOSALS):
        if len(entries) and step % 4 == 1:  # those whose winners are all taken stop asking
            hopeful = _has_any(_only(options, entries), winners & (owner == 0))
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
