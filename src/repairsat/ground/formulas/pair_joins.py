"""The pairs of facts that break a rule. They are found by grouping and sorting, and never listed."""

from __future__ import annotations

from collections.abc import Sequence, Set

from repairsat import shortcuts
from repairsat.arrays import Ints
from repairsat.frozen import frozen
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.matcher import Matcher, is_comparisons
from repairsat.ground.formulas.overlaps import Overlaps, overlaps
from repairsat.ground.formulas.pairs import Case
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import Shape, Side, mirror, side_of, twin_names
from repairsat.logic.formula import conjunction
from repairsat.sat.circuit import Circuit
from repairsat.sat.conflicts import Partners


@frozen
class PairJoin:
    """A row's origin is its fact."""

    left: Rows
    right: Rows
    cases: Sequence[Case | Overlaps]

    def literals(self, circuit: Circuit) -> tuple[Ints, Ints]:
        """Of the left and the right rows. One table that serves twice gets its gates once."""
        left = self.left.literals(circuit)
        is_same = self.right.origin is self.left.origin and self.right.conditions is self.left.conditions
        return left, left if is_same else self.right.literals(circuit)

    def partners(self) -> list[Partners]:
        return [pairs for case in self.cases for pairs in case.partners()]


def pair_join(grounder: Grounder, shape: Shape, *, disjoint: bool = False) -> PairJoin | None:
    """None unless the shape compares two facts. With `disjoint`, no pair is in two cases."""
    if len(shape.atoms) != 2 or not shortcuts.enabled("pairs"):
        return None
    one, other = (side_of(shape, atom) for atom in shape.atoms)
    crossing = [part for part in shape.others if part not in one.parts and part not in other.parts]
    if (
        not crossing
        or not all(map(is_comparisons, crossing))
        or one.variables | other.variables != set(shape.variables)
    ):
        return None
    shared = one.variables & other.variables
    wanted = shared.union(*map(grounder.free, shape.others))
    if (twins := twin_names(shape)) is None:
        left, right = _table(grounder, one, wanted), _table(grounder, other, wanted)
    else:  # the same table serves twice
        left = _table(grounder, one, wanted.union(name for name in twins if twins[name] in wanted))
        right = Rows({twins.get(name, name): each for name, each in left.columns.items()}, left.origin, left.conditions)
        may_be_periods = shortcuts.enabled("overlaps") and mirror(shape) is not None
        if may_be_periods and (periods := overlaps(left, right, crossing, twins, grounder.dictionary)):
            return PairJoin(left, right, [periods])
    cases = Matcher(left, right, grounder.dictionary, grounder.test).cases(conjunction(*crossing), shared, disjoint)
    return None if cases is None else PairJoin(left, right, cases)


def _table(grounder: Grounder, side: Side, wanted: Set[str]) -> Rows:
    return grounder.extend(grounder.scoped(conjunction(*side.parts)), grounder.facts_of(side.atom, wanted))
