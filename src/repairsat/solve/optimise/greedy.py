"""A good model at once: make the most promising soft literal true, follow what that forces, and go on to the next."""

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NONE, Ints, Mask, Ragged, concatenate, marks
from repairsat.sat.circuit import TRUE
from repairsat.sat.inequalities import Inequalities
from repairsat.sat.solver import Oracle, Steps
from repairsat.solve.optimise.part import Bounds, Part

_HEAD_START = 5000  # a SAT solver settles most small parts within this effort
_LONG_ROW = 50  # literals


def greedily(part: Part, bounds: Bounds, oracle: Oracle) -> Steps[Part | None]:
    """A model that costs nothing settles the part, whose counts then need never become clauses."""
    is_free = not len(part.costs.soft)
    if len(part.costs.numbers) or (is_free and not len(part.inequalities)):
        return None
    yield _HEAD_START + (1 if is_free else 4) * part.size
    bounds.propose(greedy_model(part))
    return part.with_clauses(Ragged.from_columns(part.costs.soft)) if bounds.upper == 0 else None


def greedy_effort(part: Part) -> int:
    return 500 + part.size


def greedy_model(part: Part, promise: Ints | None = None, usual: Mask | None = None) -> Mask | None:
    """None at a dead end. Soft literals go by their `promise`, and then by their weight for each opponent. The other
    variables come last, and take their `usual` value if they can.

    A budget that is spent early may be missed later. So a second try spends none on what is not soft.
    """
    if not shortcuts.enabled("greedy"):
        return None
    rows = part.rows()
    soft, size = part.costs.soft, 2 * part.variable_count + 1
    crowding = np.clip(rows.excesses, 0, 2**40).astype(float) / np.clip(rows.limits, 1, 2**40).astype(float)
    opponents = np.bincount(rows.literals.values % size, crowding[rows.literals.owners], size)[soft]
    weights = np.asarray(part.costs.weights)
    worth = (weights / weights.max(initial=1)).astype(float) / (1 + opponents)
    order = np.lexsort([-worth] if promise is None else [-worth, -promise.round(3)])
    variables = np.arange(TRUE + 1, part.variable_count + 1)
    others = -variables if usual is None else np.where(usual[variables], variables, -variables)
    counted = part.inequalities.literals.keep_lists(part.inequalities.limits > 1).values
    thrift = -counted[~marks(np.abs(soft), part.variable_count + 1)[np.abs(counted)]]
    state = _Propagation(rows, size)
    if not all(map(state.assume, [TRUE, *(-rows.literals.values[state.too_heavy]).tolist()])):
        return None
    for first in (NONE, thrift) if len(thrift) else (NONE,):
        if (model := state.completed(concatenate([first, soft[order], others]).tolist())) is not None:
            return model
    return None


class _Propagation:
    """A growing assignment, and the room that it leaves in each inequality."""

    def __init__(self, rows: Inequalities, size: int) -> None:
        owners = rows.literals.owners
        self.too_heavy = rows.amounts > rows.limits[owners]
        heaviest_first = np.lexsort([-rows.amounts.astype(float), owners])
        literals, amounts = rows.literals.values[heaviest_first], rows.amounts[heaviest_first]
        self.value = [0] * size  # by literal: 1, -1 or 0 for open
        self._room, self._starts = rows.limits.tolist(), rows.literals.offsets.tolist()
        self._literals, self._amounts, self._owners = literals.tolist(), amounts.tolist(), owners.tolist()
        places = Ragged.grouped(literals % size, np.arange(len(literals)), size)
        # Flat lists, since a list for each literal keeps the garbage collector busy.
        self._places, self._firsts, self._lasts = (
            each.tolist() for each in (places.values, places.offsets[:-1], places.offsets[1:])
        )

    def completed(self, wishes: list[int]) -> Mask | None:
        """The model that grants each wish in turn if it can, or None at a dead end. The state stays as it was."""
        value, room = self.value.copy(), self._room.copy()
        for wish in wishes:
            if not (self.value[wish] or self.assume(wish) or self.assume(-wish)):
                model = None
                break
        else:
            model = np.array(self.value[: len(value) // 2 + 1]) > 0
        self.value, self._room = value, room
        return model

    def assume(self, first: int) -> bool:
        """Make a literal true with all that it forces. If that breaks an inequality, nothing changes.

        Long rows force last. If a row needs two violations and the budget has one left, the second breaks the budget
        at once. Otherwise the first would rule out all others, only to be undone, and so again for every such row.
        """
        value, room, amounts, owners, starts = self.value, self._room, self._amounts, self._owners, self._starts
        if value[first]:
            return value[first] > 0
        value[first], value[-first] = 1, -1
        trail, fits = [first], True
        short: list[int] = []  # rows that have too little room for their heaviest literal
        long: list[int] = []
        for done, literal in enumerate(trail, 1):
            for place in self._places[self._firsts[literal] : self._lasts[literal]]:
                row = owners[place]
                room[row] = left = room[row] - amounts[place]
                if amounts[starts[row]] > left:
                    fits = fits and left >= 0
                    (long if starts[row + 1] - starts[row] > _LONG_ROW else short).append(row)
            if not fits:
                self._undo(trail, done)
                return False
            while short or (long and done == len(trail)):
                row = (short or long).pop()
                at, end, left = starts[row], starts[row + 1], room[row]
                while at < end and amounts[at] > left:
                    if not value[other := self._literals[at]]:
                        value[other], value[-other] = -1, 1
                        trail.append(-other)
                    at += 1
        return True

    def _undo(self, trail: list[int], counted: int) -> None:
        for literal in trail[:counted]:
            for place in self._places[self._firsts[literal] : self._lasts[literal]]:
                self._room[self._owners[place]] += self._amounts[place]
        for literal in trail:
            self.value[literal] = self.value[-literal] = 0
