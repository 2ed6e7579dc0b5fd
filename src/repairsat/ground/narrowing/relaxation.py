"""A lower bound on the distance, where annotations could move to any of a product of new facts.

Take a candidate. Leave its new facts out of the rules that facts can only break, such as keys: these still hold. Then
merge the new facts that differ only in columns which every other formula just sums over, adding their annotations:
those formulas keep their values, and the distance does not grow. So no candidate is closer than the best model here.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace
from fractions import Fraction
from math import prod

import numpy as np

from repairsat.ground.distance import fact_weights
from repairsat.ground.encoding import Encoder
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.shapes import shapes
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rule, Rules
from repairsat.ground.narrowing.demand import all_combinations
from repairsat.ground.narrowing.representatives import representatives, summed_over
from repairsat.ground.narrowing.scope import Scope
from repairsat.ground.updates.options import Candidates
from repairsat.ground.variables import OpenWorld
from repairsat.logic.formula import relations_of


def growing(instance: Instance, rules: Rules, scope: Scope) -> dict[str, Fraction]:
    """The relations that this serves, each with what one step of a new fact costs. None, unless it serves all."""
    framework, adding = instance.framework, [name for name, freedom in scope.freedoms if freedom.may_add]
    prices = {name: _step_price(instance, rules, name) for name in adding if dict(scope.freedoms)[name].graded}
    return prices if framework.by_least_sum and len(prices) == len(adding) and all(prices.values()) else {}


def _step_price(instance: Instance, rules: Rules, name: str) -> Fraction:
    weights = [fact_weights(instance, name, price, new=1) for price in rules.prices[name] if price.aware]
    return sum((int(amounts[-1]) * scale for amounts, scale in weights), Fraction(0))


class RelaxedEncoder(Encoder):
    """Only candidates below the distance `bound` are accounted for, which caps the merged annotations."""

    def __init__(self, instance: Instance, rules: Rules, scope: Scope, candidates: Candidates, bound: Fraction) -> None:
        self._prices = growing(instance, rules, scope)
        freedoms = [
            (name, replace(each, new_ceiling=bound // self._prices[name]) if name in self._prices else each)
            for name, each in scope.freedoms
        ]
        super().__init__(instance, rules, replace(scope, freedoms=tuple(freedoms)), candidates)
        stored = {
            name: replace(own, facts=instance.facts(name), present=own.present[: own.stored])
            for name, own in self.world.relations.items()
        }
        self._of_stored = Grounder(instance, OpenWorld(instance, stored, self.circuit), self.circuit)

    def _new_facts(self, seeds: Mapping[str, Facts]) -> dict[str, Facts]:
        """One may have the cells of a stored fact. The two then add up, as the facts that they stand for do."""
        rules = replace(
            self.rules, hard=tuple(r for r in self.rules.hard if not only_broken_by(r, self._prices.keys()))
        )
        formulas = rules.formulas()
        new = {name: self.instance.facts(name).take(np.arange(0)) for name, _ in self.scope.freedoms}
        for name in self._prices:
            ranges = []
            for at, tests in enumerate(summed_over(self.instance.framework.relations[name], formulas)):
                values = self.instance.column_range(name, at)
                ranges.append(values if tests is None else representatives(values, tests, self.instance.dictionary)[0])
            new[name] = Facts(
                tuple(all_combinations(self.instance, name, [], 1, ranges)), np.zeros(prod(map(len, ranges)), np.int64)
            )
        return new

    def _grounder_for(self, rule: Rule) -> Grounder:
        exempt = rule in self.rules.hard and only_broken_by(rule, self._prices.keys())
        return self._of_stored if exempt else self.grounder


def only_broken_by(rule: Rule, relations: Set[str]) -> bool:
    """Whether the rule stays true when facts of these relations go."""
    others = (part for shape in shapes(rule.violation) for part in shape.others)
    return relations.isdisjoint(relations_of(*others))
