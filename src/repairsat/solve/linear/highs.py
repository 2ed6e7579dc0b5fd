"""HiGHS's simplex method, behind one wrapper. Nothing that it says is trusted: see `programme.py`.

HiGHS runs on a thread of its own, while the caller's thread watches the deadline and Ctrl-C. To stop it, that thread
sets the limit on iterations to 0. Its callbacks would not do: it swallows what they raise, and a later solve calls them
only once it has made more iterations than any before.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, Ragged, distinct_rows
from repairsat.data.integers import magnitude
from repairsat.frozen import frozen
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.linear.programme import Box, Certificate, Programme, rounded

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",  # ours has run, and HiGHS's would lose the basis between two slices
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which costs nothing to restart
}
_COST_BITS = 24  # HiGHS's tolerances are absolute, so larger costs are scaled down
_SAMPLES, _MANY_ROWS = 16, 30_000
_FIRST_SLICE, _LEAST_SLICE = 1000, 200  # iterations
_EFFORT_PER_SLICE = 100_000
_LONG_ROW = 3000  # literals
_RAY_SCALE = 2**40
_NEARLY_WHOLE = 1e-6


@frozen
class Point:
    """Where the simplex method stands."""

    values: Ints  # by variable, floats from 0 to 1
    certificate: Certificate
    is_final: bool  # or else the slice of iterations or the time has run out

    @property
    def fractional(self) -> Mask:
        return np.abs(self.values - 0.5) < 0.5 - _NEARLY_WHOLE

    @property
    def rounded(self) -> Mask:
        return self.values > 0.5

    def slacks(self, rows: Inequalities) -> Ints:
        sums = np.bincount(rows.literals.owners, rows.amounts.astype(float) * self.of(rows.literals.values), len(rows))
        return rows.limits.astype(float) - sums

    def of(self, literals: Ints) -> Ints:
        return np.where(literals > 0, self.values[np.abs(literals)], 1 - self.values[np.abs(literals)])


class SimplexError(Exception):
    """HiGHS failed, or called a box empty without a ray that shows it."""


class Simplex:
    """Follows a programme as that changes, and starts each solve from the last basis."""

    def __init__(self, programme: Programme) -> None:
        import highspy

        self._programme, self._statuses, self._ok = programme, highspy.HighsModelStatus, highspy.HighsStatus.kOk
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._box, self._tight = programme.box, np.zeros(0, bool)
        self._highs.addVars(len(self._box.low), self._box.low.astype(float), self._box.high.astype(float))
        self._limits = np.zeros(0)
        self._unit = 1  # the scaled cost that HiGHS sees as 1
        self.effort = 0  # of the last solve
        self.slice = _FIRST_SLICE
        self._follow_costs()

    def refine(self, certificate: Certificate) -> bool:
        """If HiGHS sees the costs scaled down, bring them nearer to their last digits. False if that gains nothing."""
        if (unit := self._unit) == self._programme.scale:
            return False
        self._programme.absorb(certificate)
        self._follow_costs()
        return self._unit < unit

    def solve(self, box: Box) -> Point | None:
        """For one slice of iterations. None if the box is shown to have no model."""
        is_first = not self.effort
        self._follow_rows()
        changed = np.flatnonzero((box.low != self._box.low) | (box.high != self._box.high)).astype(np.int32)
        self._highs.changeColsBounds(
            len(changed), changed, *(end[changed].astype(float) for end in (box.low, box.high))
        )
        self._box = box
        if is_first and _is_worth_presolving(self._programme):
            _start_from_presolved(self._highs)
        self._highs.setOptionValue("simplex_iteration_limit", self.slice)
        _watched(self._highs.run, partial(self._highs.setOptionValue, "simplex_iteration_limit", 0))
        status, self.effort = self._highs.getModelStatus(), self._last_effort()
        if status == self._statuses.kInfeasible:
            ray = np.array(self._highs.getDualRay()[2])
            ray = rounded(-ray / max(np.abs(ray).max(initial=0), _NEARLY_WHOLE), _RAY_SCALE)
            if len(ray) == len(self._tight) and self._programme.certify(ray, box, with_costs=False).bound > 0:
                return None
            raise SimplexError
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            limits.check_deadline()
            raise SimplexError
        certificate = self._programme.certify(rounded(-np.array(solution.row_dual), self._unit), box)
        return Point(
            np.clip(solution.col_value, box.low, box.high), certificate, status != self._statuses.kIterationLimit
        )

    def basic_variables(self) -> Ints:
        """By place in the basis: a variable, or -1 - i for the slack of row i."""
        return self._highs.getBasicVariables()[1]

    def inverse_row(self, place: int) -> tuple[Ints, Ints]:
        """The rows, and their factors, whose sum has no other basic variable than the one at this place."""
        status, factors, count, rows = self._highs.getBasisInverseRowSparse(place)
        count = count if status == self._ok else 0
        return rows[:count], factors[rows[:count]]

    def drop_rows(self, mask: Mask) -> None:
        """From the programme too."""
        if len(rows := np.flatnonzero(mask).astype(np.int32)):
            self._highs.deleteRows(len(rows), rows)
            self._programme.keep_rows(~mask)
            self._tight, self._limits = self._tight[~mask], self._limits[~mask]

    def _last_effort(self) -> int:
        """An iteration passes over the rows that a row of the basis's inverse names, which may be few or nearly all.

        The next slice is fitted to that.
        """
        rows, iterations = self._programme.rows, max(0, self._highs.getInfo().simplex_iteration_count)
        lengths = rows.literals.lengths
        samples = _SAMPLES if len(rows) < _MANY_ROWS else _SAMPLES // 4  # each takes a pass over all rows
        places = range(0, len(rows), 1 + len(rows) // samples) if iterations > samples else ()
        touched = sum(int(lengths[self.inverse_row(place)[0]].sum()) for place in places) // samples
        size = len(rows.amounts) + len(self._box.low)
        each = 20 + size // 50_000 + touched // 5 + int(lengths.max(initial=0)) // 50
        if iterations >= self.slice:  # a restart passes over the whole programme, so slices grow with that
            self.slice = max(_LEAST_SLICE, min(3 * self.slice, (_EFFORT_PER_SLICE + 2 * size) // each))
        return 1500 + size // 4 + iterations * each

    def _follow_costs(self) -> None:
        programme = self._programme
        costs = np.where(programme.box.open, programme.costs, 0)
        self._unit = programme.scale << max(0, (magnitude(costs) // programme.scale).bit_length() - _COST_BITS)
        floats = (np.asarray(costs, None if self._unit < 2**62 else object) / self._unit).astype(float)
        self._highs.changeColsCost(len(floats), np.arange(len(floats), dtype=np.int32), floats)

    def _follow_rows(self) -> None:
        rows, tight = self._programme.rows, self._programme.tight
        if len(new := rows.between(len(self._tight), len(rows))):
            variables, factors, ends = _over_variables(new)
            starts, columns = variables.offsets[:-1].astype(np.int32), variables.values.astype(np.int32)
            self._highs.addRows(len(new), np.full(len(new), -np.inf), ends, len(factors), starts, columns, factors)
            self._limits = np.concatenate([self._limits, ends])
            self._tight = np.concatenate([self._tight, np.zeros(len(new), bool)])
        if len(changed := np.flatnonzero(tight & ~self._tight).astype(np.int32)):
            self._highs.changeRowsBounds(len(changed), changed, self._limits[changed], self._limits[changed])
            self._tight = tight


def _is_worth_presolving(programme: Programme) -> bool:
    """With a long row, such as a cap on all customers, each iteration passes over all of it, so it pays to need fewer.

    Variables that are in one row only can be taken out. Our own presolve must leave them, since it keeps every tie.
    """
    literals = programme.rows.literals
    uses = np.bincount(np.abs(literals.values))
    return bool(literals.lengths.max(initial=0) > _LONG_ROW and 3 * np.count_nonzero(uses == 1) > len(uses))


def _start_from_presolved(highs: Any) -> None:
    """If the presolved programme is quick to solve, that leaves an optimal basis of the whole one."""
    highs.setOptionValue("presolve", "on")
    highs.setOptionValue("simplex_iteration_limit", highs.getNumRow() // 2)
    _watched(highs.run, partial(highs.setOptionValue, "time_limit", 0.0))  # its presolve counts no iterations
    highs.setOptionValue("time_limit", np.inf)
    highs.setOptionValue("presolve", "off")


def _watched(call: Callable[[], object], stop: Callable[[], object]) -> None:
    """At the deadline or on Ctrl-C, `stop` makes the call return early."""
    done = threading.Event()

    def work() -> None:
        try:
            call()
        finally:
            done.set()

    thread = threading.Thread(target=work)
    try:
        thread.start()
        while not done.wait(0.05) and not limits.out_of_time():
            limits.progress()
    finally:
        stop()
        if thread.ident is not None:
            thread.join()


def _over_variables(rows: Inequalities) -> tuple[Ragged, Ints, Ints]:
    """With 1 - x for ¬x, and each variable once in a row: the variables, their factors and the limits, as floats."""
    literals, owners = rows.literals.values, rows.literals.owners
    numbers, first = distinct_rows([owners, np.abs(literals)], len(literals))
    factors = np.bincount(numbers, np.sign(literals) * rows.amounts.astype(float), len(first))
    variables = Ragged.grouped(owners[first], np.abs(literals[first]), len(rows)).keep_values(factors != 0)
    return variables, factors[factors != 0], (rows.limits - rows.totals(literals < 0)).astype(float)
