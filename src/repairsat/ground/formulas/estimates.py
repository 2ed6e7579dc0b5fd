"""Guesses at the size of a join, from the number of facts and of values in each column."""

from collections.abc import Callable, Sequence, Set
from itertools import islice
from math import inf, prod

import numpy as np

from repairsat.arrays import Ints, marks, span_of
from repairsat.logic.formula import Atom, Const, Formula, Let, Or, subformulas, term_variables
from repairsat.logic.safety import FreeVariables, leading_atoms

_MOST_ATOMS = 12


class Estimates:
    def __init__(self, view: Callable[[Atom, Sequence[int]], tuple[Sequence[Ints], Ints]], free: FreeVariables) -> None:
        self._view, self._free = view, free
        self._counts: dict[tuple[str, bool, int | None], int] = {}

    def fan_out(self, part: Formula, known: Set[str]) -> float:
        """About how many rows each row becomes on the way to values for the part's other variables."""
        if isinstance(part, Or):
            return sum(self.fan_out(branch, known) for branch in part.parts)
        waiting, rows, most = list(islice(leading_atoms(part), _MOST_ATOMS)), 1.0, 0.0
        if not waiting and any(isinstance(each, Let) for each in subformulas(part)):
            return inf if self._free(part).isdisjoint(known) else 1.0  # a group is found by its keys
        while waiting and not self._free(part) <= known:
            fan_outs = [self._of_atom(atom, known) for atom in waiting]
            rows *= min(fan_outs)
            most = max(most, rows)
            known = known | set(term_variables(*waiting.pop(fan_outs.index(min(fan_outs))).arguments))
        return most

    def _of_atom(self, atom: Atom, known: Set[str]) -> float:
        fixed = [at for at, term in enumerate(atom.arguments) if isinstance(term, Const) or term.name in known]
        size = self._count(atom, None)
        return size / max(1, min(size, prod(self._count(atom, at) for at in fixed)))

    def _count(self, atom: Atom, position: int | None) -> int:
        """Of the values at a position, or of the facts."""
        if (key := (atom.relation, atom.original, position)) not in self._counts:
            columns, literals = self._view(atom, [] if position is None else [position])
            values = (int(np.count_nonzero(marks(column, span_of(column)))) for column in columns)
            self._counts[key] = next(values, len(literals))
        return self._counts[key]
