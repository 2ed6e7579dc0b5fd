"""A constraint as a literal, or as a requirement. Conflicts between two rows are never listed in pairs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from repairsat.arrays import Ints, concatenate, gather, number_rows, order_by, row_keys, sorted_with_order
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.matcher import is_comparisons
from repairsat.ground.formulas.overlaps import Overlaps
from repairsat.ground.formulas.pair_joins import pair_join
from repairsat.ground.formulas.pairs import Case
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import Shape, shape_of, shapes
from repairsat.logic.formula import (
    Formula,
    Or,
    conjunction,
    exists,
)
from repairsat.sat.conflicts import Exclusions, Lineup, Partners
from repairsat.spec.framework import Range

_ONLY_NULL = Range("explicit", (None,))


def _narrow_shapes(grounder: Grounder, violation: Formula) -> Iterator[Shape]:
    """Where cells can be updated, a rule sees the product of the options in its columns: so take `or` apart."""
    for shape in shapes(violation):
        either = next((part for part in shape.others if isinstance(part, Or) and is_comparisons(part)), None)
        if either is None or not any(_has_many_options(grounder, atom.relation) for atom in shape.atoms):
            yield shape
            continue
        rest = [part for part in shape.others if part is not either]
        yield from (shape_of(exists(shape.variables, conjunction(*shape.atoms, *rest, part))) for part in either.parts)


def _has_many_options(grounder: Grounder, name: str) -> bool:
    """A cell that can only become null, as under the remedy "set null", at most doubles its row."""
    relation = grounder.instance.framework.relations[name]
    return any(relation.ranges[at] != _ONLY_NULL for at in relation.update_costs) or len(relation.update_costs) > 2


def violated(grounder: Grounder, violation: Formula) -> int:
    """The literal of a closed formula."""
    circuit, ways = grounder.circuit, []
    for shape in _narrow_shapes(grounder, violation):
        if (pairs := pair_join(grounder, shape)) is None:
            ways.append(grounder.test(grounder.scoped(shape.formula), Rows.start()))
            continue
        left, right = pairs.literals(circuit)
        ways += [
            circuit.both(left[each.left], each.any_partner(circuit, right[each.right])) for each in pairs.partners()
        ]
    return circuit.any(concatenate(ways))


@dataclass
class Conflicts:
    """Pairs of literals that must not both be true. `lineups` only point out patterns among the `partners`."""

    exclusions: list[Exclusions] = field(default_factory=list)
    partners: list[Partners] = field(default_factory=list)
    lineups: list[Lineup] = field(default_factory=list)


def forbid(grounder: Grounder, violation: Formula) -> Conflicts:
    """Require that a closed formula is false: in the circuit, or by the conflicts that are returned."""
    circuit, conflicts = grounder.circuit, Conflicts()
    for shape in _narrow_shapes(grounder, violation):
        if (pairs := pair_join(grounder, shape)) is None:
            circuit.require(-grounder.test(grounder.scoped(shape.formula), Rows.start()))
            continue
        left, right = pairs.literals(circuit)
        is_one_table = np.array_equal(pairs.left.origin, pairs.right.origin) and np.array_equal(left, right)
        for case in pairs.cases:
            if isinstance(case, Overlaps):
                conflicts.partners += [each.renamed(left, left) for each in case.partners(both_ways=False)]
                conflicts.lineups.append(Lineup(left[case.rows], np.arange(len(case.rows)), case.reach))
            elif is_one_table and case.is_dependency():
                conflicts.exclusions.append(_exclusions(case, left))
            else:
                conflicts.partners += [each.renamed(left, right) for each in case.partners()]
                conflicts.lineups += _order_lineups(case, left) if is_one_table and case.has_equal_sides() else ()
    return conflicts


def _exclusions(case: Case, literals: Ints) -> Exclusions:
    (rows, _), (groups, _) = case.grouped()
    differing = [gather(column, rows) for column, _ in case.differing[0]]
    options, order = sorted_with_order(row_keys([groups, *differing], len(rows)))
    return Exclusions(gather(literals, gather(rows, order)), options, gather(groups, order))


def _order_lineups(case: Case, literals: Ints) -> Iterator[Lineup]:
    """For a rule such as "no row has both a higher x and a higher y than another".

    By falling x, a row is in conflict with each later one that has a lower y. Rows of equal x go by rising y, which
    claims no conflict among them, or by falling y if the rule also holds for equal x.
    """
    if len(case.above) != 2 or case.differing:
        return
    (rows, _), (groups, _) = case.grouped()
    if not len(rows):
        return
    # An order that allows equality has 1 added to its left side.
    (x_left, x), (y_left, y) = sorted(((a[rows], b[rows]) for a, b in case.above), key=lambda p: p[1][0] - p[0][0])
    with_ties = int(x_left[0] - x[0])
    if with_ties in (0, 1) and np.array_equal(x_left, x + with_ties) and np.array_equal(y_left, y):
        order = order_by(row_keys([groups, x.max() - x, y.max() - y if with_ties else y], len(rows)))
        heights = number_rows([groups, y], len(rows))[0][order]
        yield Lineup(literals[rows[order]], heights, heights)
