"""Keeping a relation's totals without digits, where its facts can only break the rules and all cost the same.

Deleting 4 units of a product whose total must stay means adding 4 to another of its rows. So charge 8, and pick that
row afterwards. No candidate is closer than the best model of this easier problem: undo a candidate's additions, and the
rules still hold. And that model meets the totals at this very distance, if each group has a row left to take the loss.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Mask, first_of_each, number_rows
from repairsat.data.integers import magnitude, sums_by
from repairsat.frozen import frozen
from repairsat.ground.encoding import Encoder, Encoding
from repairsat.ground.model.edits import Edit, Edits
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Price, Reading, Rules
from repairsat.ground.narrowing.relaxation import only_broken_by
from repairsat.ground.narrowing.scope import Scope
from repairsat.ground.updates.options import Candidates
from repairsat.logic.formula import Atom, Exists, Var, relations_of


@frozen
class Total:
    reading: Reading
    group_by: tuple[int, ...]
    price: Fraction


def _kept_totals(instance: Instance, rules: Rules, scope: Scope) -> dict[str, Total]:
    """By relation, the one query that keeps its totals, if nothing else stands in the way of the argument above."""
    framework, totals = instance.framework, dict[str, Total]()
    if not (shortcuts.enabled("totals") and shortcuts.enabled("bounds")):
        return totals
    readings = [each for each in (*rules.never_lose, *rules.never_gain, *rules.soft_queries) if each.relation is None]
    for name, freedom in scope.freedoms if framework.by_least_sum else ():
        own = [each for each in readings if name in relations_of(each.formula)]
        weights = [
            framework.relations[name].cost if each.weight is None else each.weight for each in rules.prices[name]
        ]
        uniform = [weight for weight in weights if isinstance(weight, Fraction)]
        if (
            freedom.graded
            and freedom.may_raise
            and len(own) == 1
            and own[0] in rules.never_lose
            and (group_by := _summed_by(own[0])) is not None
            and uniform == weights
            and not framework.relations[name].surcharge
            and all(price.aware for price in rules.prices[name])
            and all(only_broken_by(rule, {name}) for rule in rules.hard)
            and name not in relations_of(*(rule.violation for rule in rules.soft))
        ):
            totals[name] = Total(own[0], group_by, sum(uniform, Fraction(0)))
    return totals


def _summed_by(reading: Reading) -> tuple[int, ...] | None:
    """The attributes that name a group, if the query adds up all facts of one relation."""
    formula, hidden = reading.formula, list[str]()
    while isinstance(formula, Exists):
        hidden += formula.variables
        formula = formula.body
    if not reading.aware or not isinstance(formula, Atom):
        return None
    names = [term.name if isinstance(term, Var) else "" for term in formula.arguments]
    if sorted(names) != sorted([*hidden, *reading.variables]) or len(set(names)) < len(names):
        return None
    return tuple(at for at, name in enumerate(names) if name in reading.variables)


def paying_twice(instance: Instance, rules: Rules, scope: Scope, candidates: Candidates) -> ToppedUp | None:
    """The easier problem, if totals are kept. Its best model is a repair if its edits meet the spec."""
    totals = _kept_totals(instance, rules, scope)
    return _encoded(instance, rules, scope, totals, candidates, keeping_groups=False) if totals else None


def with_same_facts_present(instance: Instance, rules: Rules, scope: Scope, candidates: Candidates) -> ToppedUp | None:
    """The easier problem, if its best models hold just the facts that the repairs hold.

    That is so where no fact can be new, so that only a row that stays can take up a loss, and each row has room for the
    total of its group. Then it is enough to demand that each group keeps a row.
    """
    totals, freedoms = _kept_totals(instance, rules, scope), dict(scope.freedoms)
    for name, total in totals.items():
        facts = instance.facts(name)
        groups, count = number_rows([facts.cells[at] for at in total.group_by], len(facts))
        if freedoms[name].may_add or magnitude(sums_by(groups, facts.annotations, count)) > instance.max_annotation:
            return None
    return _encoded(instance, rules, scope, totals, candidates, keeping_groups=True) if totals else None


def _encoded(
    instance: Instance,
    rules: Rules,
    scope: Scope,
    totals: Mapping[str, Total],
    candidates: Candidates,
    keeping_groups: bool,
) -> ToppedUp:
    readings = [own.reading for own in totals.values()]
    never_lose = [each for each in rules.never_lose if each not in readings]
    never_lose += [replace(each, aware=False) for each in readings if keeping_groups]
    prices = rules.prices | {name: [Price(aware=True, weight=2 * own.price)] for name, own in totals.items()}
    freedoms = [
        (name, replace(each, may_raise=False, may_add=False, graded=False) if name in totals else each)
        for name, each in scope.freedoms
    ]
    easier = replace(rules, never_lose=tuple(never_lose), prices=prices)
    plain = Encoder(instance, easier, replace(scope, freedoms=tuple(freedoms)), candidates).repairs()
    return ToppedUp(**vars(plain), totals=totals)


@frozen
class ToppedUp(Encoding):
    """Of the problem that pays twice. Its edits are those of the real one, wherever a group has a row left."""

    totals: Mapping[str, Total]

    def edits(self, model: Mask) -> Edits:
        edits = super().edits(model)
        return {name: _topped_up(own, self.totals[name]) if name in self.totals else own for name, own in edits.items()}


def _topped_up(edit: Edit, total: Total) -> Edit:
    before, after = edit.before.annotations, edit.after.annotations
    groups, count = number_rows([edit.before.cells[at] for at in total.group_by], len(before))
    lost, kept = sums_by(groups, before - after, count), np.flatnonzero(after == before)
    takers = first_of_each(groups[kept], count)
    taken_up = sums_by(kept[takers[takers >= 0]], lost[takers >= 0], len(after))
    return Edit(edit.before, Facts(edit.after.cells, after + taken_up), edit.new)
