"""Sets of pairwise conflicts, stored in space that grows with the literals and not with the pairs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairsat.arrays import (
    NONE,
    Ints,
    Mask,
    Ragged,
    concatenate,
    distinct_rows,
    gather,
    offsets_of,
    starts_of_runs,
)
from repairsat.frozen import frozen
from repairsat.sat.circuit import Circuit, literal_keys
from repairsat.sat.counters import at_most_one, running_any


@frozen
class Partners:
    """Many pairs in little space: left[i] is paired with each of right[starts[i] : ends[i]], its partners.

    Neither starts nor ends ever decreases.
    """

    left: Ints
    starts: Ints
    ends: Ints
    right: Ints

    def renamed(self, left: Ints, right: Ints) -> Partners:
        """With indices replaced by what they point at."""
        return Partners(left[self.left], self.starts, self.ends, right[self.right])

    def mirrored(self) -> Partners:
        """The same pairs, seen from the right."""
        size = len(self.right)
        ended, started = (np.cumsum(np.bincount(at, minlength=size + 1)[:size]) for at in (self.ends, self.starts))
        return Partners(self.right, ended.astype(np.int32), started.astype(np.int32), self.left)

    def keep(self, left: Mask, right: Mask) -> Partners:
        """Only the marked entries, and on the left only those that still have a partner."""
        places = np.zeros(len(right) + 1, np.int32)
        np.cumsum(right, out=places[1:])
        at = np.flatnonzero(left)
        starts, ends = gather(places, self.starts[at]), gather(places, self.ends[at])
        paired = starts < ends
        return Partners(self.left[at[paired]], starts[paired], ends[paired], self.right.compress(right))

    def trimmed(self) -> Partners:
        """Without the entries that have no partner."""
        mirror = self.mirrored()
        return self.keep(self.starts < self.ends, mirror.starts < mirror.ends)

    def sums(self, amounts: Ints) -> Ints:
        """For each left entry, the total of its partners' amounts."""
        running = np.zeros(len(amounts) + 1, np.result_type(amounts, np.int64))
        np.cumsum(amounts, out=running[1:])
        totals: Ints = gather(running, self.ends) - gather(running, self.starts)
        return totals

    def any_partner(self, circuit: Circuit, literals: Ints) -> Ints:
        """For each left entry, whether a partner's literal is true. Slices that overlap must start together."""
        if not len(self.left):
            return NONE
        # The stretches between the ends of slices come first, so that the running disjunction has few links.
        is_end = np.zeros(len(self.right) + 1, bool)
        is_end[self.ends] = is_end[self.starts] = True
        is_end[0] = False
        stretch = np.cumsum(is_end, dtype=np.int32)
        count = int(stretch[-1]) + 1
        links = circuit.any_by(stretch[:-1], literals, count)
        segment_starts = np.zeros(count, np.int64)
        segment_starts[stretch[self.starts]] = stretch[self.starts]
        places = np.arange(count) - np.maximum.accumulate(segment_starts)
        return running_any(circuit, links, places)[stretch[self.ends] - 1]


@frozen
class Lineup:
    """Literals in a row, each with a start and an end that is no smaller. A literal is in conflict with every later one
    that starts before its end.

    Bookings in the order of their first days are such a row. So are salaries in rising order, with the tax as both
    start and end. A lineup adds no condition: it points out a pattern among conflicts that are stated elsewhere.
    """

    literals: Ints
    starts: Ints
    ends: Ints

    def keep(self, mask: Mask) -> Lineup:
        return Lineup(self.literals[mask], self.starts[mask], self.ends[mask])

    def reversed(self) -> Lineup:
        """The same conflicts, from the last literal to the first."""
        return Lineup(self.literals[::-1], -self.ends[::-1], -self.starts[::-1])


class Exclusions:
    """Groups of options, each with some literals. In a group, at most one option has a true literal.

    Entries are sorted by group and option. Groups and options are numbered without gaps, options across all groups,
    and every group has two options or more.
    """

    def __init__(self, literals: Ints = NONE, options: Ints = NONE, groups: Ints = NONE) -> None:
        """From entries that are sorted, under any numbering."""
        new_group = starts_of_runs(groups)
        new_option = starts_of_runs(options) | new_group
        groups = np.cumsum(new_group, dtype=np.int32) - 1
        contested = (np.bincount(groups[new_option]) > 1)[groups]
        self.literals: Ints = literals[contested]
        self.options: Ints = np.cumsum(new_option[contested], dtype=np.int32) - 1
        self.groups: Ints = np.cumsum(new_group[contested], dtype=np.int32) - 1

    @staticmethod
    def joined(pieces: Sequence[Exclusions]) -> Exclusions:
        first_groups = offsets_of(np.array([piece.group_count for piece in pieces], np.int64))
        return Exclusions(
            concatenate(piece.literals for piece in pieces),
            concatenate(piece.options for piece in pieces),
            concatenate(piece.groups + first for piece, first in zip(pieces, first_groups, strict=False)),
        )

    @property
    def group_count(self) -> int:
        return int(self.groups[-1]) + 1 if len(self.groups) else 0

    @property
    def by_option(self) -> Ragged:
        return Ragged(self.literals, offsets_of(np.bincount(self.options)))

    @property
    def by_group(self) -> Ragged:
        return Ragged(self.literals, offsets_of(np.bincount(self.groups)))

    def keep(self, mask: Mask) -> Exclusions:
        return self if mask.all() else Exclusions(self.literals[mask], self.options[mask], self.groups[mask])

    def renamed(self, literals: Ints) -> Exclusions:
        """With other literals, each once in an option."""
        _, once = distinct_rows([self.options, literal_keys(literals)], len(literals))
        return Exclusions(literals[once], self.options[once], self.groups[once])

    def as_partners(self) -> Partners:
        """Each literal with those of the earlier options of its group."""
        starts, ends = self.by_group.offsets[self.groups], self.by_option.offsets[self.options]
        return Partners(self.literals, starts.astype(np.int32), ends.astype(np.int32), self.literals)

    def selectors(self, circuit: Circuit) -> Ragged:
        """For each group, whether each option has a true literal."""
        options = self.by_option
        selectors = -circuit.all_of(options.with_values(-options.values))
        return Ragged.grouped(self.groups[options.offsets[:-1]], selectors, self.group_count)


def require_no_conflict(circuit: Circuit, exclusions: Exclusions, partners: Sequence[Partners]) -> None:
    if len(exclusions.literals):
        at_most_one(circuit, exclusions.selectors(circuit))
    for pairs in partners:
        circuit.add_clauses(Ragged.from_columns(-pairs.left, -pairs.any_partner(circuit, pairs.right)))
