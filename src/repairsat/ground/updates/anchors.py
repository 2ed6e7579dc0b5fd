"""Rows that no repair deletes, where cells may be updated too.

With updates alone, the rows that have no candidates are constants, and they cut the problem into small parts. If rows
may also be deleted, each is a variable and ties its groups together. Yet 19 rows that agree on a zip code's city never
go to make room for one that does not. The *anchors* are a set of rows for which that can be shown.

Anchors have no candidates and break no rule among themselves. For a rule on two rows, a *class* is the anchors that
are equal in all the cells that the rule reads, and its *rivals* are the other rows that could come into conflict with
it. Each anchor's *debt* is the sum, over its classes, of what deleting the rivals costs, divided by the class's size.
Every debt must be less than the cost of a row.

Suppose that a repair deletes some anchors. Put them back, and delete the rows that now conflict with one. Such a row
conflicts with a whole class, so that whole class had been deleted, and its members' debts cover all its rivals. The
result meets the rules, since deleting breaks none of them, and it is closer. So no repair deletes an anchor.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

import numpy as np

from repairsat.arrays import NONE, Ints, Mask, Ragged, marks, number_rows
from repairsat.ground.formulas.involvement import offending_columns
from repairsat.ground.formulas.shapes import Shape, difference_of_facts
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.updates.conflicts import NamedShapes, conflicts, named_shapes
from repairsat.ground.updates.options import Options
from repairsat.logic.formula import atoms

_ROW = 1 << 16  # the cost of a row, in the whole numbers that debts are rounded up to
_DEAREST = 1 << 24


def anchors(instance: Instance, rules: Rules, name: str, options: Mapping[int, Options]) -> Ints:
    """None of them unless the rules are such that the argument above holds."""
    own = [each for each in named_shapes(rules.hard) if any(atom.relation == name for atom in atoms(each[1].formula))]
    if (
        not _applies(instance, rules, name, own)
        or (weights := _weights(instance, name, options)).max(initial=0) > _DEAREST
    ):
        return NONE
    facts = instance.facts(name)
    is_anchor = ~np.any([np.zeros(len(facts), bool), *(each.values.lengths > 0 for each in options.values())], axis=0)
    contests = [_Contest.of(shape, facts.cells, options, weights) for _, shape in own if len(shape.atoms) == 2]
    while True:
        debts = sum((each.debts(is_anchor) for each in contests), np.zeros(len(facts), np.int64))
        if (in_debt := is_anchor & (debts >= _ROW)).any():
            is_anchor &= ~in_debt
            continue
        found = np.flatnonzero(is_anchor)
        if not (broken := conflicts(FixedWorld(instance, {name: facts.take(found)}), own)):
            return found
        for each in broken:
            is_anchor[found[sum(map(each.degrees, range(len(each.shape.atoms)))) > 0]] = False


def _applies(instance: Instance, rules: Rules, name: str, own: NamedShapes) -> bool:
    """Rows have one cost, and only the rules' own one or two rows can change what the rules say of them."""
    framework, relation = instance.framework, instance.framework.relations[name]
    is_plain_distance = (
        framework.by_distance and framework.distance_aggregate == "sum" and framework.soft_queries is None
    )
    has_only_hard_rules = not (rules.soft or rules.never_lose or rules.never_gain or any(r.remedy for r in rules.hard))
    has_one_cost = isinstance(relation.cost, Fraction) and relation.cost > 0 and "insert" not in relation.allow
    are_local = all(
        [atom.relation for atom in shape.atoms] in ([name], [name, name])
        and not any(framework.relations[atom.relation].allow for part in shape.others for atom in atoms(part))
        for _, shape in own
    )
    return is_plain_distance and has_only_hard_rules and has_one_cost and are_local


def _weights(instance: Instance, name: str, options: Mapping[int, Options]) -> Ints:
    """By fact, the most that deleting it can add to the distance: the row, and the prices of leaving its cells."""
    relation, weights = instance.framework.relations[name], np.full(len(instance.facts(name)), _ROW, np.int64)
    for at, each in options.items():
        step = ceil(_ROW * relation.update_costs[at] / Fraction(relation.cost))
        weights += min(step, _DEAREST) * each.leaving_prices.astype(np.int64)
    return weights


@dataclass(frozen=True)
class _Contest:
    """One rule on two rows. Only rows that agree on its shared columns, and so are in one group, can conflict."""

    classes: Ints  # by fact
    rivals: Ints  # by fact, the weight of its class's rivals

    @staticmethod
    def of(shape: Shape, cells: tuple[Ints, ...], options: Mapping[int, Options], weights: Ints) -> _Contest:
        size, pairs = len(weights), list(zip(*(atom.arguments for atom in shape.atoms), strict=True))
        read = {at for slot in (0, 1) for at in offending_columns(shape, shape.atoms, slot)}
        read = set(range(len(cells))) if difference_of_facts(shape) else read
        classes, count = number_rows([cells[at] for at in sorted(read)], size)
        is_fixed = ~marks(np.concatenate([NONE, *(options[at].values.owners for at in read & set(options))]), size)
        shared = [at for at, (one, other) in enumerate(pairs) if one == other]
        facts, groups = _possible_groups(shared, cells, options, size)
        in_group, in_class = np.zeros(len(facts), np.int64), np.zeros(count, np.int64)
        np.add.at(in_group, groups, weights[facts])
        np.add.at(in_class, classes[is_fixed], weights[is_fixed])
        return _Contest(classes, in_group[groups[np.searchsorted(facts, np.arange(size))]] - in_class[classes])

    def debts(self, is_anchor: Mask) -> Ints:
        sizes = np.bincount(self.classes[is_anchor], minlength=len(self.classes)).clip(1)
        debts: Ints = -(-self.rivals // sizes[self.classes])
        return debts


def _possible_groups(
    shared: list[int], cells: tuple[Ints, ...], options: Mapping[int, Options], size: int
) -> tuple[Ints, Ints]:
    """Each fact with each group that it may be in, its own first."""
    facts, values = np.arange(size), list[Ints]()
    for at in shared:
        ways = (options[at].values.prepend(cells[at]) if at in options else Ragged.from_columns(cells[at])).take(facts)
        facts, values = facts[ways.owners], [*(column[ways.owners] for column in values), ways.values]
    return facts, number_rows(values, len(facts))[0]
