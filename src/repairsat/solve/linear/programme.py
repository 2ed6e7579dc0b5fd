"""A part as a linear programme over 0 and 1, in exact integers, and the lower bounds that it can be shown to have.

Give each inequality a *dual* of at least 0, and add to a model's cost the dual times (sum - limit). That is never above
0, so the total is at most the cost. The total is a constant plus one charge for each true literal, so its least value
takes the cheaper literal of each variable. Whatever the duals are, no model costs less.

If at most one of a, b, c is kept and each loss costs 1, the dual 1 gives (3 - a - b - c) + (a + b + c - 1) = 2.

A model's cost is that bound, plus the dual of each inequality for each unit of slack, plus the *reduced cost* of each
variable that takes its dearer literal. So what would add more than the gap to the best known model happens in no best
model: the variable is fixed, or the inequality is *tight* and holds with equality.
"""

from __future__ import annotations

from math import gcd

import numpy as np

from repairsat.arrays import Ints, Mask
from repairsat.data.integers import Integers, exact, integers, sums_by
from repairsat.frozen import frozen
from repairsat.sat.circuit import TRUE
from repairsat.sat.inequalities import Inequalities
from repairsat.solve.optimise.part import Part

_SMALL_DENOMINATORS = 720_720  # a multiple of 1 to 16, so that the usual duals lose nothing in rounding


@frozen
class Box:
    """The least and the greatest value of each variable."""

    low: Mask
    high: Mask

    @property
    def open(self) -> Mask:
        return self.low != self.high

    def with_true(self, literals: Ints) -> Box:
        """Their variables must be open."""
        low, high = self.low.copy(), self.high.copy()
        low[literals[literals > 0]], high[-literals[literals < 0]] = True, False
        return Box(low, high)


@frozen
class Certificate:
    """That no model in some box has a scaled cost below `bound`."""

    bound: int
    duals: Integers
    reduced: Integers  # by variable, how much dearer it is true than false

    def forced(self, box: Box, ceiling: int) -> Ints:
        """The open literals that every model in the box has whose scaled cost is at most the ceiling."""
        variables = np.flatnonzero(box.open & (np.abs(self.reduced) > ceiling - self.bound)).astype(np.int32)
        return np.where(self.reduced[variables] > 0, -variables, variables)


class Programme:
    """It holds every model that is no dearer than the best known one. Costs are scaled, so that duals can be whole."""

    def __init__(self, part: Part) -> None:
        self.rows = part.rows()
        self.given = len(self.rows)  # the later rows are cuts
        self.tight = np.zeros(self.given, bool)
        variables = np.arange(part.variable_count + 1)
        self.box = Box(variables == TRUE, variables >= TRUE)
        self._step = gcd(*part.costs.weights.tolist()) or 1
        # Rounding all the duals then moves the bound by a small part of a step.
        self.scale = _SMALL_DENOMINATORS << (8 * int(self.rows.amounts.sum()) // _SMALL_DENOMINATORS).bit_length()
        weights = exact(part.costs.weights) // self._step * self.scale
        self._constant, self.costs = self._as_costs_of_variables(-part.costs.soft, weights)

    def scaled(self, cost: int) -> int:
        """Of the dearest that a model can be without costing more than this."""
        return cost // self._step * self.scale

    def least_cost(self, certificate: Certificate) -> int:
        return -(-certificate.bound // self.scale) * self._step

    def certify(self, duals: Integers, box: Box, with_costs: bool = True) -> Certificate:
        """Without the costs, a bound above 0 shows that the box has no model."""
        duals = np.where((duals > 0) | self.tight, duals, 0)  # an equation may be added with either sign
        constant, reduced = self._penalties(duals)
        if with_costs:
            constant, reduced = constant + self._constant, reduced + self.costs
        return Certificate(constant + int(reduced[np.where(reduced < 0, box.high, box.low)].sum()), duals, reduced)

    def tighten(self, certificate: Certificate, upper: int) -> None:
        """Keep what a certificate for the programme's own box shows of all models that cost at most `upper`."""
        self.tight = self.tight | (certificate.duals > self.scaled(upper) - certificate.bound)
        self.box = self.box.with_true(certificate.forced(self.box, self.scaled(upper)))

    def absorb(self, certificate: Certificate) -> None:
        """Add the tight rows to the costs, times their duals. No model's cost changes, but those of the open variables
        come down to the size of the gap, where floats can tell apart what they could not next to 10²⁰."""
        constant, penalties = self._penalties(np.where(self.tight, certificate.duals, 0))
        self._constant, self.costs = self._constant + constant, self.costs + penalties

    def add_cuts(self, cuts: Inequalities) -> None:
        self.rows = Inequalities.joined([self.rows, cuts])
        self.tight = np.concatenate([self.tight, np.zeros(len(cuts), bool)])

    def keep_rows(self, mask: Mask) -> None:
        self.rows, self.tight = self.rows.keep(mask), self.tight[mask]

    def _penalties(self, duals: Integers) -> tuple[int, Integers]:
        """The sum of dual × (sum - limit) over the rows."""
        used = np.flatnonzero(duals)
        rows, duals = self.rows.take(used), exact(duals[used])
        constant, costs = self._as_costs_of_variables(rows.literals.values, duals[rows.literals.owners] * rows.amounts)
        return constant - int((duals * rows.limits).sum()), costs

    def _as_costs_of_variables(self, literals: Ints, charges: Integers) -> tuple[int, Integers]:
        """A charge of 3 for ¬x is a constant of 3, and a cost of -3 for x."""
        costs = sums_by(np.abs(literals), charges * np.sign(literals), len(self.box.low))
        return int(charges[literals < 0].sum()), costs


def rounded(numbers: Ints, factor: int) -> Integers:
    """Floats times a whole number of any size, as near integers."""
    numbers = np.nan_to_num(numbers, posinf=0, neginf=0)
    shift = max(0, factor.bit_length() - 52)
    products = np.rint(numbers * (factor >> shift))
    fits = np.abs(products).max(initial=0) < 2**62
    return (exact(products.astype(np.int64)) if fits else integers([*map(int, products.tolist())])) * (1 << shift)
