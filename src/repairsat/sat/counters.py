"""Unary counting: for many groups at once in a circuit, and one growing totalizer for core-guided search."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints, Mask, Ragged, offsets_of, spread
from repairsat.sat.adders import ClauseSink
from repairsat.sat.circuit import FALSE, TRUE, Circuit, constants
from repairsat.sat.inequalities import Inequalities, LinearCircuit

LONGEST_BY_PAIRS = 5  # of the lists for which "at most one" is said pair by pair
_LARGEST_COUNTER = 500_000


def counter_sizes(lengths: Ints, bounds: Ints) -> Ints:
    """Roughly how many gates it takes to count that many literals up to these bounds."""
    return lengths * np.minimum(bounds, lengths - bounds + 1)


def fits_a_counter(lengths: Ints, bounds: Ints) -> Mask:
    """Counters propagate better than adders do, but they grow with the square."""
    return counter_sizes(lengths, bounds) <= _LARGEST_COUNTER


def at_least(circuit: Circuit, owners: Ints, literals: Ints, bounds: Ints) -> Ints:
    """For each owner, whether at least its bound of its literals are true."""
    count = len(bounds)
    bounds = bounds - np.bincount(owners[literals == TRUE], minlength=count)
    varying = np.abs(literals) != 1
    sizes = np.bincount(owners[varying], minlength=count)
    result = constants(bounds <= 0)
    undecided = (bounds > 0) & (bounds <= sizes)
    groups = Ragged.grouped(owners[varying], literals[varying], count)
    if isinstance(circuit, LinearCircuit) and shortcuts.enabled("inequalities"):
        linear = (bounds > 1) & (bounds < sizes)  # the others are a plain `or` or `and`
        result[linear] = -circuit.compare(Inequalities.counting(groups.keep_lists(linear), bounds[linear] - 1))
        undecided &= ~linear
    groups, bounds, sizes = groups.keep_lists(undecided), bounds[undecided], sizes[undecided]
    # Counting the false literals is cheaper when the bound is near the size.
    flipped = 2 * bounds > sizes + 1
    groups = groups.with_values(np.where(flipped[groups.owners], -groups.values, groups.values))
    bounds = np.where(flipped, sizes - bounds + 1, bounds)
    reached = _count_up(circuit, groups, bounds)
    result[undecided] = np.where(flipped, -reached, reached)
    return result


def _count_up(circuit: Circuit, groups: Ragged, bounds: Ints) -> Ints:
    """A totalizer for each list, merged level by level. A counter lists "at least 1", "at least 2", and so on."""
    counters = Ragged(groups.values, np.arange(len(groups.values) + 1))
    per_group = groups.lengths
    while len(counters) > len(groups):
        merged_per_group = (per_group + 1) // 2
        group = np.repeat(np.arange(len(groups)), merged_per_group)
        place = 2 * spread(np.zeros(len(groups), np.int64), merged_per_group)
        left = offsets_of(per_group)[group] + place
        has_right = place + 1 < per_group[group]
        right = left + has_right
        left_size, right_size = counters.lengths[left], np.where(has_right, counters.lengths[right], 0)
        ways = (left_size + 1) * (right_size + 1)
        circuit.check_room(int(ways.sum()))
        merge = np.repeat(np.arange(len(left)), ways)
        from_left, from_right = np.divmod(spread(np.zeros(len(left), np.int64), ways), right_size[merge] + 1)
        sizes = np.minimum(left_size + right_size, bounds[group])
        useful = (from_left + from_right > 0) & (from_left + from_right <= sizes[merge])
        merge, from_left, from_right = merge[useful], from_left[useful], from_right[useful]
        reached = circuit.both(
            np.where(from_left > 0, counters.values[counters.offsets[left[merge]] + from_left - 1], TRUE),
            np.where(from_right > 0, counters.values[counters.offsets[right[merge]] + from_right - 1], TRUE),
        )
        offsets = offsets_of(sizes)
        outputs = circuit.any_by(offsets[merge] + from_left + from_right - 1, reached, int(offsets[-1]))
        counters, per_group = Ragged(outputs, offsets), merged_per_group
    return counters.values[counters.offsets[:-1] + bounds - 1]


def running_any(circuit: Circuit, literals: Ints, places: Ints) -> Ints:
    """The disjunction of each literal with all before it in its segment. `places` count from each segment's start.

    Two sweeps over a binary tree take two gates a literal and logarithmic depth.
    """
    literals = literals.copy()
    strides = [1 << level for level in range(int(places.max(initial=0)).bit_length())]
    up = [(stride, 2 * stride - 1, 0) for stride in strides]
    down = [(stride, stride - 1, stride) for stride in reversed(strides)]
    for stride, remainder, least in up + down:
        at = np.flatnonzero((places & (2 * stride - 1) == remainder) & (places >= least))
        literals[at] = circuit.either(literals[at - stride], literals[at])
    return literals


def at_most_one(circuit: Circuit, groups: Ragged) -> None:
    """Require that no list has two true literals: by pairs in short lists, and by a chain in long ones."""
    short = groups.keep_lists(groups.lengths <= LONGEST_BY_PAIRS)
    owners = short.owners
    for gap in range(1, LONGEST_BY_PAIRS):
        at = np.flatnonzero(owners[gap:] == owners[:-gap])
        circuit.add_clauses(Ragged.from_columns(-short.values[at], -short.values[at + gap]))
    long = groups.keep_lists(groups.lengths > LONGEST_BY_PAIRS)
    so_far = circuit.new_variables(len(long.values))
    owners = long.owners
    at = np.flatnonzero(owners[1:] == owners[:-1])
    circuit.add_clauses(Ragged.from_columns(-long.values[at], so_far[at]))
    circuit.add_clauses(Ragged.from_columns(-so_far[at], so_far[at + 1]))
    circuit.add_clauses(Ragged.from_columns(-so_far[at], -long.values[at + 1]))


class Totalizer:
    """Counts literals, adding clauses only as far as it is asked. PySAT's own traps Ctrl-C while it builds."""

    def __init__(self, sink: ClauseSink, literals: Sequence[int]) -> None:
        self.size = len(literals)
        self._sink = sink
        self._outputs = list(literals) if self.size == 1 else []
        if self.size > 1:
            middle = self.size // 2
            self._halves = (Totalizer(sink, literals[:middle]), Totalizer(sink, literals[middle:]))

    def at_least(self, count: int) -> int:
        """A literal that is true whenever `count` literals are."""
        if count > self.size:
            return FALSE
        while len(self._outputs) < count:
            total, output = len(self._outputs) + 1, self._sink.new_variable()
            left, right = self._halves
            for taken in range(max(0, total - right.size), min(total, left.size) + 1):
                shares = ((left, taken), (right, total - taken))
                self._sink.add_clause([output, *(-half.at_least(share) for half, share in shares if share)])
            self._outputs.append(output)
        return self._outputs[count - 1]
