"""The SAT solver, behind one wrapper that hides the traps of PySAT.

It calls PySAT's compiled module directly. The Python classes over it install a SIGINT handler that jumps out of the
solver and leaves the signal blocked; without that, and with work cut into slices of conflicts, Ctrl-C and the
deadline are seen between slices. Slices are counted in conflicts, never in seconds, so results do not depend on load.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, TypeAlias, TypeVar

import numpy as np

from repairsat import limits
from repairsat.arrays import Mask
from repairsat.errors import SpecError, suggestion
from repairsat.sat.circuit import TRUE

_PREFIXES = {
    "cadical153": "cadical153",
    "cadical195": "cadical195",
    "glucose3": "glucose3",
    "glucose4": "glucose41",
    "glucose42": "glucose421",
    "maplechrono": "maplechrono",
    "maplecm": "maplecm",
    "maplesat": "maplesat",
    "minisat22": "minisat22",
}
_ALIASES = {"cadical": "cadical195", "glucose": "glucose4", "minisat": "minisat22"}
# Glucose starts in microseconds and is quick over many small calls; CaDiCaL wins once a single call is hard.
_QUICK, _STRONG = "glucose4", "cadical195"
_CONFLICTS_BEFORE_SWITCH = 3000
_CONFLICTS_TIMES_CLAUSES, _EFFORT_PER_SLICE = 20_000_000, 300_000  # for the first slice, and for the later ones

T = TypeVar("T")
# Work that can be paused. Each step yields its effort, which is about the microseconds that it took, but is counted
# and not timed.
Steps: TypeAlias = Generator[int, None, T]


def finish(steps: Steps[T]) -> T:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def solver_name(name: str) -> str:
    name = _ALIASES.get(name.lower(), name.lower())
    if name.startswith("kissat"):
        raise SpecError("The solver Kissat ignores assumptions, so it would give wrong optima. Use cadical195.")
    if name not in _PREFIXES:
        raise SpecError(f"There is no solver {name!r} that can be used here.{suggestion(name, _PREFIXES)}")
    return name


@dataclass
class Oracle:
    """Which solver to use (None: let each call's hardness decide), and a record of the calls made."""

    name: str | None = None
    calls: int = 0
    probes: list[tuple[str, int | None, bool]] = field(default_factory=list)  # purpose, bound, satisfiable

    def absorb(self, other: Oracle) -> None:
        self.calls += other.calls
        self.probes += other.probes


class _Backend:
    def __init__(self, name: str) -> None:
        import pysolvers

        self._module, self._prefix = pysolvers, _PREFIXES[name]
        self.is_cadical = name.startswith("cadical")
        self.handle = self.function("new")()
        self.add = self.function("add_cl")
        self._budget, self._solve = self.function("cbudget"), self.function("solve_lim")
        self._statistics, self._effort = self.function("acc_stats"), 0

    def function(self, name: str) -> Any:
        return getattr(self._module, f"{self._prefix}_{name}")

    def solve(self, assumptions: Sequence[int], conflicts: int) -> bool | None:
        self._budget(self.handle, conflicts)
        if self.is_cadical:
            status = self._solve(self.handle, assumptions, 0)
            return None if status == 0 else bool(status > 0)
        answer: bool | None = self._solve(self.handle, assumptions, 0, 0)
        return answer

    def effort(self) -> int:
        """Since it was last asked."""
        counts, before = self._statistics(self.handle), self._effort
        self._effort = counts["propagations"] // 8 + 20 * counts["conflicts"]
        return self._effort - before

    def __del__(self) -> None:
        self.function("del")(self.handle, *([None] if self.is_cadical else []))


class Solver:
    """An incremental solver in which variable 1 is true. It keeps its `clauses`, so it can be copied."""

    def __init__(self, oracle: Oracle, variable_count: int, clauses: Iterable[Sequence[int]] = ()) -> None:
        self.oracle = oracle
        self.variable_count = variable_count
        self.clauses: list[Sequence[int]] = [[TRUE], *clauses]
        self.core: list[int] = []
        self._model: list[int] = []
        self._fit_slice(_CONFLICTS_TIMES_CLAUSES // len(self.clauses))
        self._start(oracle.name or _QUICK)

    def _fit_slice(self, conflicts: int) -> None:
        """In a large formula one conflict may undo most of the assignment, and a thousand then take many seconds."""
        self._quick_slice = max(20, min(conflicts, 1000))

    def _start(self, name: str) -> None:
        self._backend = backend = _Backend(name)
        for start in range(0, len(self.clauses), 200_000):
            if start:
                limits.check_deadline()
            deque(map(backend.add, repeat(backend.handle), self.clauses[start : start + 200_000]), maxlen=0)

    def strengthen(self) -> None:
        """Move to the solver that is best at hard calls, unless one was named."""
        if self.oracle.name is None and not self._backend.is_cadical:
            self._start(_STRONG)

    def new_variable(self) -> int:
        self.variable_count += 1
        return self.variable_count

    def add_clause(self, clause: Sequence[int]) -> None:
        self.clauses.append(clause)
        self._backend.add(self._backend.handle, clause)

    def prefer(self, literals: Sequence[int]) -> None:
        """Try these literals first. CaDiCaL would stick to them for good, which harms hard searches."""
        if literals and not self._backend.is_cadical:
            self._backend.function("setphases")(self._backend.handle, literals)

    def propagation_fails(self, assumptions: Sequence[int]) -> bool:
        """Whether the assumptions clash with no search. A false answer says nothing."""
        if self._backend.is_cadical:
            return False
        return not self._backend.function("propagate")(self._backend.handle, assumptions, 0, 0)[0]

    def solve(self, assumptions: Sequence[int] = ()) -> bool:
        return bool(self.solve_within(None, assumptions))

    def solve_with_any(self, literals: Sequence[int], assumptions: Sequence[int] = ()) -> bool:
        """Look for a model with one of the literals, and with luck many. Later calls are not bound to that."""
        guard = self.new_variable()
        self.add_clause([-guard, *literals])
        self.prefer(literals)
        found = self.solve([*assumptions, guard])
        self.add_clause([-guard])
        return found

    def solve_within(self, conflicts: int | None, assumptions: Sequence[int] = ()) -> bool | None:
        return finish(self.solving(assumptions, conflicts))

    def solving(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> Steps[bool | None]:
        """None if the conflicts run out. The first slice runs even past the deadline, to leave a model to show."""
        self.oracle.calls += 1
        slice_size = max(50, min(10_000, 400_000_000 // len(self.clauses)))
        slice_size = max(10, slice_size // (1 + len(assumptions) // 5000))  # each conflict may undo them all
        spent = 0
        while True:
            budget = slice_size if self._backend.is_cadical else min(slice_size, self._quick_slice)
            budget = budget if conflicts is None else min(budget, conflicts - spent)
            answer = self._backend.solve(assumptions, budget)
            if answer is not None:
                self._record(answer, assumptions)
            effort = self._backend.effort()
            yield 30 + effort + len(assumptions) // 4 + (self.variable_count // 8 if answer else 0)
            if answer is not None:
                return answer
            self._fit_slice(min(2 * budget, budget * _EFFORT_PER_SLICE // (effort + 1)))
            spent += budget
            limits.check_deadline()
            if conflicts is not None and spent >= conflicts:
                return None
            if spent >= _CONFLICTS_BEFORE_SWITCH:
                self.strengthen()

    def _record(self, satisfiable: bool, assumptions: Sequence[int]) -> None:
        """Read the result at once: CaDiCaL aborts the process if it is asked after a clause was added."""
        backend = self._backend
        if satisfiable:
            self._model = backend.function("model")(backend.handle) or []
        elif not assumptions:
            self.core = []
        else:
            self.core = backend.function("core")(backend.handle, *([assumptions] if backend.is_cadical else [])) or []

    def holds(self, literal: int) -> bool:
        """In the last model. A variable that the solver never saw is false."""
        variable = abs(literal)
        return (variable <= len(self._model) and self._model[variable - 1] > 0) == (literal > 0)

    def model(self) -> Mask:
        """The last model, by variable."""
        model = np.zeros(self.variable_count + 1, bool)
        model[1 : len(self._model) + 1] = np.array(self._model) > 0
        return model
