"""Gates over literals, built many at a time, and their clauses.

A literal is a non-zero integer as in DIMACS; variable 1 is the constant true. Every gate is a conjunction, and a
disjunction is a negated one. Constants are folded, so a formula over a fixed database makes no gate at all.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import NONE, Ints, Mask, Ragged, concatenate, distinct, distinct_rows, gather, marks, offsets_of
from repairsat.sat.inlining import inlined

TRUE, FALSE = 1, -1


def constants(truths: Ints) -> Ints:
    return 2 * np.asarray(truths, bool).astype(np.int32) - 1  # several times faster than np.where


def all_true(length: int) -> Ints:
    return np.ones(length, np.int32)


def literal_keys(literals: Ints) -> Ints:
    """Numbers from 0 up, by which rows can be sorted or merged: 2x for x, and 2x + 1 for ¬x."""
    return 2 * np.abs(literals) + (literals < 0)


class Circuit:
    def __init__(self, variable_count: int = 1, choices: Ragged | None = None) -> None:
        """In each list of `choices`, some literal is known to be true."""
        self.variable_count = variable_count
        self.purpose = "The encoding"  # what a refusal names
        self.layers: list[tuple[int, Ragged]] = []  # the first gate's variable, and each gate's inputs
        self._clauses: list[Ragged] = []
        self._single_clauses: list[Sequence[int]] = []
        self._required: list[Ints] = []
        self._size = 0
        self._choices = choices if choices is not None and len(choices) else None
        self._known_variables = variable_count
        self._inputs: Ragged | None = None
        if self._choices is not None:
            self._choice_of = np.full(2 * variable_count + 1, -1, np.int32)
            self._choice_of[self._choices.values] = self._choices.owners

    def check_room(self, clauses: int) -> None:
        remedy = "Narrow the rule, or the ranges of the relations that allow insertions."
        limits.require("clauses", self._size + clauses, f"{self.purpose} brings the estimated clauses to", remedy)

    def reserve(self, clauses: int) -> None:
        self.check_room(clauses)
        self._size += clauses

    def new_variable(self) -> int:
        self.variable_count += 1
        return self.variable_count

    def new_variables(self, count: int) -> Ints:
        self.variable_count += count
        return np.arange(self.variable_count - count + 1, self.variable_count + 1, dtype=np.int32)

    def add_clause(self, clause: Sequence[int]) -> None:
        self._single_clauses.append(clause)
        if not len(self._single_clauses) % 8192:
            self.reserve(8192)
            limits.check_deadline()

    def add_clauses(self, clauses: Ragged) -> None:
        self.reserve(len(clauses))
        self._clauses.append(clauses)

    def require(self, literals: Ints) -> None:
        self._required.append(literals[literals != TRUE])

    def all_of(self, inputs: Ragged) -> Ints:
        """The conjunction of each list."""
        result = constants(inputs.count(inputs.values == FALSE) == 0)
        varying = np.abs(inputs.values) != 1
        if not varying.any():
            return result
        inputs = inputs.keep_values(varying)
        lengths = np.where(result == TRUE, inputs.lengths, 0)
        result[lengths == 1] = inputs.values[inputs.offsets[:-1][lengths == 1]]
        if (several := lengths > 1).any():
            gates = inputs.keep_lists(several)
            if self._choices is not None:
                impossible = self._excludes_a_choice(gates, self._choices)
                result[np.flatnonzero(several)[impossible]] = FALSE
                several[several] = ~impossible
                gates = gates.keep_lists(~impossible)
            result[several] = self._new_gates(gates)
        return result

    def both(self, *columns: Ints) -> Ints:
        """The conjunction of the columns, row by row."""
        varying = [column for column in columns if (column != TRUE).any()]
        if len(varying) <= 1:
            return (varying or columns)[0]
        if len(varying) > 2:
            return self.all_of(Ragged.from_columns(*varying))
        left, right = varying
        result = np.where(left == TRUE, right, left)
        result[(right == FALSE) | (left == -right)] = FALSE
        gated = np.flatnonzero((np.abs(result) != 1) & (right != TRUE) & (result != right))
        result[gated] = self._new_gates(Ragged.from_columns(left[gated], right[gated]))
        return result

    def either(self, *columns: Ints) -> Ints:
        return -self.both(*(-column for column in columns))

    def any_by(self, owners: Ints, literals: Ints, count: int) -> Ints:
        """For each of `count` owners, the disjunction of its literals."""
        certain = marks(owners[literals == TRUE], count)
        result = constants(certain)
        open_places = np.flatnonzero((np.abs(literals) != 1) & ~certain[owners])
        if len(open_places):
            owners = owners[open_places]
            open_owners = marks(owners, count)
            numbers = np.cumsum(open_owners, dtype=np.int32)
            inputs = Ragged.grouped(numbers[owners] - 1, -literals[open_places], int(numbers[-1]))
            result[open_owners] = -self.all_of(inputs)
        return result

    def any(self, literals: Ints) -> int:
        return int(self.any_by(np.zeros(len(literals), np.int32), literals, 1)[0])

    def _new_gates(self, inputs: Ragged) -> Ints:
        if len(inputs):
            self.reserve(len(inputs.values))
            self.layers.append((self.variable_count + 1, inputs))
            self._inputs = None
        return self.new_variables(len(inputs))

    def _excludes_a_choice(self, gates: Ragged, choices: Ragged) -> Ints:
        """The gates that negate every literal of some choice, and so are false."""
        known = np.flatnonzero(np.abs(gates.values) <= self._known_variables)
        known = known[self._choice_of[-gates.values[known]] >= 0]
        owners, negated = gates.owners[known], -gates.values[known]
        _, once = distinct_rows([owners, np.abs(negated)], len(known))
        owners, choice = owners[once], self._choice_of[negated[once]]
        numbers, first = distinct_rows([owners, choice], len(once))
        complete = np.bincount(numbers, minlength=len(first)) == choices.lengths[choice[first]]
        return marks(owners[first[complete]], len(gates))

    @property
    def inputs(self) -> Ragged:
        """By variable, the inputs of its gate; none if it is no gate."""
        if self._inputs is None or len(self._inputs) <= self.variable_count:
            lengths = np.zeros(self.variable_count + 1, np.int32)
            for first, gates in self.layers:
                lengths[first : first + len(gates)] = gates.lengths
            self._inputs = Ragged(concatenate(gates.values for _, gates in self.layers), offsets_of(lengths))
        return self._inputs

    def is_gate(self, literals: Ints) -> Mask:
        offsets, variables = self.inputs.offsets, np.abs(literals)
        gates: Mask = offsets[variables + 1] > offsets[variables]
        return gates

    def definitions(self, literals: Ints) -> tuple[Ragged, Ints]:
        """Clauses by which each of these literals implies what it stands for, and the inputs that they reach.

        A gate is defined only in the polarities in which it is used, so a model may leave a true gate false.
        """
        inputs = self.inputs
        seen = np.zeros(2 * self.variable_count + 1, bool)
        clauses, reached = [], [NONE]
        while len(literals := distinct(literals[~seen[literals]])):
            seen[literals] = True
            is_gate = self.is_gate(literals)
            reached.append(literals[~is_gate])
            held, denied = literals[is_gate & (literals > 0)], -literals[is_gate & (literals < 0)]
            needed, excluded = inputs.take(held), inputs.take(denied)
            clauses.append(Ragged.from_columns(-held[needed.owners], needed.values))
            clauses.append(excluded.with_values(-excluded.values).prepend(denied))
            literals = np.concatenate([needed.values, -excluded.values])
        return Ragged.joined(clauses), np.concatenate(reached)

    def to_clauses(self, used: Ints = NONE) -> Ragged:
        """All that was added or required, with the definitions that it and the `used` literals need."""
        inputs = self.inputs
        clauses = [*self._clauses, Ragged.of(self._single_clauses)]
        seen = np.zeros(2 * self.variable_count + 1, bool)
        required = concatenate(self._required)
        # A required gate needs no variable: a conjunction requires its inputs, and a disjunction is a clause.
        while len(required := distinct(required[~seen[required]])):
            seen[required] = True
            is_gate = self.is_gate(required)
            excluded = inputs.take(-required[is_gate & (required < 0)])
            clauses += [Ragged.from_columns(required[~is_gate]), excluded.with_values(-excluded.values)]
            required = inputs.take(required[is_gate & (required > 0)]).values
        stated, private = Ragged.joined(clauses), inputs.lengths > 0
        used = used[gather(private, np.abs(used))]  # only gates have definitions
        everything = Ragged.joined([stated, self.definitions(np.concatenate([stated.values, used]))[0]])
        if not shortcuts.enabled("inlining"):
            return everything
        private[np.abs(used)] = False
        return inlined(everything, private)

    def evaluate(self, words: Ints) -> Ints:
        """Extend the words of the input variables to the gates. Each bit position is one assignment."""
        words = np.concatenate([words, np.zeros(self.variable_count + 1 - len(words), words.dtype)])
        for first, gates in self.layers:
            inputs = read(words, gates.values)
            words[first : first + len(gates)] = np.bitwise_and.reduceat(inputs, gates.offsets[:-1])
        return words


def read(assignment: Ints, literals: Ints) -> Ints:
    """The literals' values under an assignment by variable: of truth values, or of words of them."""
    values = assignment[np.abs(literals)]
    return np.where(literals > 0, values, ~values)
