"""Rows that no repair deletes, where cells may be updated too.

With updates alone, the rows that have no candidates are constants, and they cut the problem into small parts. If rows
may also be deleted, each is a variable and ties its groups together. Yet 19 rows that agree on a zip code's city never
go to make room for one that does not. The *anchors* are a set of rows for which that can be shown.

Anchors have no candidates and break no rule among themselves. For one rule, a *class* is the anchors that are equal in
all the cells that the rule reads, and its *rivals* are the other rows that could come into conflict with it. A rival
can always be *sent off*: deleted, or, if that is cheaper, given one update after which it is like some anchor for every
rule. An anchor's *debt* is the sum, over its classes, of the cost of sending off the rivals, divided by the class's
size. Every debt must be less than the cost of a row.

Suppose that a repair deletes some anchors. Put them back, and send off the rows that now conflict with one. Such a row
conflicts with a whole class, so that whole class had been deleted, and its members' debts cover all its rivals. The
result meets the rules: deleting breaks none, and a row that is like an anchor conflicts with nothing that the anchor
does not. It is also closer. So no repair deletes an anchor.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import ceil

import numpy as np

from repairsat.arrays import NONE, Ints, Mask, Ragged, concatenate, marks, number_rows
from repairsat.frozen import frozen
from repairsat.ground.formulas.involvement import offending_columns
from repairsat.ground.formulas.shapes import Shape, difference_of_facts
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.updates.conflicts import NamedShapes, conflicts, named_shapes
from repairsat.ground.updates.options import Options
from repairsat.logic.formula import relations_of
from repairsat.spec.framework import Relation

_ROW = 1 << 16  # the cost of a row, in the whole numbers that debts are rounded up to
_DEAREST_UPDATE = 1_000  # rows; so that sums stay within 64 bits


def anchors(instance: Instance, rules: Rules, name: str, options: Mapping[int, Options]) -> Ints:
    """None of them unless the rules are such that the argument above holds."""
    own = [(rule, shape) for rule, shape in named_shapes(rules.hard) if name in relations_of(shape.formula)]
    if not _applies(instance, rules, name, own):
        return NONE
    facts, updates = instance.facts(name), _Updates.of(instance, name, options)
    is_anchor = ~marks(updates.facts, len(facts))
    contests = [_Contest(shape, facts.cells, options, updates) for _, shape in own]
    while True:
        is_safe = np.all([np.ones(len(updates.facts), bool), *(each.is_like(is_anchor) for each in contests)], axis=0)
        costs = np.full(len(facts), _ROW, np.int64)
        np.minimum.at(costs, updates.facts[is_safe], updates.costs[is_safe])
        debts = sum((each.debts(is_anchor, costs + updates.leaving) for each in contests), np.zeros_like(costs))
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
    is_plain_distance = framework.by_least_sum and framework.soft_queries is None
    has_only_hard_rules = not (rules.soft or rules.never_lose or rules.never_gain or any(r.remedy for r in rules.hard))
    frozen = {each.name for each in framework.relations.values() if not each.allow}  # promises are no such relation
    are_local = all(
        [atom.relation for atom in shape.atoms] in ([name], [name, name]) and relations_of(*shape.others) <= frozen
        for _, shape in own
    )
    return is_plain_distance and has_only_hard_rules and are_local and _has_one_cost(relation)


def _has_one_cost(relation: Relation) -> bool:
    if not isinstance(relation.cost, Fraction) or "insert" in relation.allow:
        return False
    return max(relation.update_costs.values()) < _DEAREST_UPDATE * relation.cost


@frozen
class _Updates:
    """Every update of one cell."""

    facts: Ints
    cells: list[Ints]  # by attribute and update, the row after it
    costs: Ints
    leaving: Ints  # by fact, the most that it pays for the cells that it leaves as they are

    @staticmethod
    def of(instance: Instance, name: str, options: Mapping[int, Options]) -> _Updates:
        relation, stored = instance.framework.relations[name], instance.facts(name)
        steps = {at: ceil(_ROW * relation.update_costs[at] / Fraction(relation.cost)) for at in options}
        columns = concatenate(np.full(len(each.prices), at) for at, each in options.items())
        facts = concatenate(each.values.owners for each in options.values())
        values = concatenate(each.values.values for each in options.values())
        return _Updates(
            facts,
            [np.where(columns == at, values, column[facts]) for at, column in enumerate(stored.cells)],
            concatenate(steps[at] * each.prices.astype(np.int64) for at, each in options.items()),
            np.sum([steps[at] * each.leaving_prices.astype(np.int64) for at, each in options.items()], axis=0),
        )


class _Contest:
    """One rule. Only rows that agree on its shared columns, and so are in one group, can conflict."""

    def __init__(self, shape: Shape, cells: Sequence[Ints], options: Mapping[int, Options], updates: _Updates) -> None:
        size, self._on_two_rows = len(cells[0]), len(shape.atoms) == 2
        read = {at for slot in range(len(shape.atoms)) for at in offending_columns(shape, shape.atoms, slot)}
        read = set(range(len(cells))) if difference_of_facts(shape) else read
        both = [np.concatenate([cells[at], updates.cells[at]]) for at in sorted(read)]
        classes, self._count = number_rows(both, size + len(updates.facts))
        self._classes, self._classes_after = classes[:size], classes[size:]
        self._is_fixed = ~marks(concatenate(options[at].values.owners for at in read & set(options)), size)
        pairs = zip(shape.atoms[0].arguments, shape.atoms[-1].arguments, strict=True)
        shared = [at for at, (one, other) in enumerate(pairs) if one == other and self._on_two_rows]
        self._members, self._groups = _possible_groups(shared, cells, options, size)
        self._own_groups = self._groups[np.searchsorted(self._members, np.arange(size))]

    def is_like(self, is_anchor: Mask) -> Mask:
        """The updates after which this rule cannot tell the row from an anchor."""
        return marks(self._classes[is_anchor], self._count)[self._classes_after]

    def debts(self, is_anchor: Mask, costs: Ints) -> Ints:
        """`costs` are those of sending off each fact."""
        in_group, in_class = np.zeros(len(self._members), np.int64), np.zeros(self._count, np.int64)
        np.add.at(in_group, self._groups, costs[self._members])
        np.add.at(in_class, self._classes[self._is_fixed], costs[self._is_fixed])
        rivals = (in_group[self._own_groups] - in_class[self._classes]) * self._on_two_rows
        debts: Ints = -(-rivals // np.bincount(self._classes[is_anchor], minlength=self._count).clip(1)[self._classes])
        return debts


def _possible_groups(
    shared: list[int], cells: Sequence[Ints], options: Mapping[int, Options], size: int
) -> tuple[Ints, Ints]:
    """Each fact with each group that it may be in, its own first."""
    facts, values = np.arange(size), list[Ints]()
    for at in shared:
        ways = (options[at].values.prepend(cells[at]) if at in options else Ragged.from_columns(cells[at])).take(facts)
        facts, values = facts[ways.owners], [*(column[ways.owners] for column in values), ways.values]
    return facts, number_rows(values, len(facts))[0]
