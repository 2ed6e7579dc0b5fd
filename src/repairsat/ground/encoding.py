"""From a database and rules to a weighted formula whose models are the candidates and whose cost is their distance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import NONE, Ints, Mask, concatenate
from repairsat.frozen import frozen
from repairsat.ground.distance import Distance
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.violations import forbid, violated
from repairsat.ground.model.edits import Edits, FixedWorld
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.remedies import Fates, require_remedies
from repairsat.ground.model.rules import Reading, Rule, Rules
from repairsat.ground.narrowing.scope import Scope, stand_ins
from repairsat.ground.numbers.linear import Adders
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.numbers.values import Evaluator, Numbers
from repairsat.ground.updates.options import Candidates
from repairsat.ground.variables import OpenWorld, RelationVariables, allocate
from repairsat.logic.formula import Or
from repairsat.logic.normal import as_original
from repairsat.sat.circuit import Circuit
from repairsat.sat.conflicts import Exclusions, Lineup, Partners
from repairsat.sat.inequalities import LinearCircuit
from repairsat.sat.wcnf import Costs, Wcnf


@frozen
class Encoding:
    wcnf: Wcnf
    unit: Fraction  # the distance that a weight of 1 stands for
    relations: Mapping[str, RelationVariables]  # those that may change
    stand_ins: Mapping[tuple[str, int], Ints]  # by relation and attribute, values of new facts that stand for others

    @property
    def candidates(self) -> Candidates:
        """Those that its models choose from, and that price their updates."""
        return {name: {at: cell.options for at, cell in own.cells.items()} for name, own in self.relations.items()}

    def edits(self, model: Mask) -> Edits:
        return {name: own.edit(model) for name, own in self.relations.items()}


class Encoder:
    """`seeds` are new facts that get a variable whether or not they could help."""

    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        scope: Scope,
        candidates: Candidates,
        seeds: Mapping[str, Facts] | None = None,
    ) -> None:
        self.instance, self.rules, self.scope, self.candidates = instance, rules, scope, candidates
        self.circuit = LinearCircuit()
        self.world = self._world(self._new_facts(seeds or {}), self.circuit, graded=True)
        self._has_digits = any(own.graded for own in self.world.relations.values())
        # Sums of digits get their adders at once, so that the distance can share them.
        is_linear = shortcuts.enabled("inequalities") and not self._has_digits
        self.adders = Adders(self.circuit, self.circuit.compare if is_linear else None)
        self.grounder = Grounder(instance, self.world, self.circuit)
        self.values = Evaluator(self.grounder, Numbers(self.world.annotations, self.grounder, self.adders))
        original = FixedWorld(instance)
        fixed = Grounder(instance, original, self.circuit)
        self.original_values = Evaluator(fixed, Numbers(original.annotations, fixed))
        self.exclusions: list[Exclusions] = []
        self.partners: list[Partners] = []
        self.lineups: list[Lineup] = []

    def _world(self, new: Mapping[str, Facts], circuit: Circuit, graded: bool = False) -> OpenWorld:
        relations = {}
        for name, freedom in self.scope.freedoms:
            freedom = replace(freedom, graded=graded and freedom.graded)
            options = self.candidates.get(name, {})
            relations[name] = allocate(self.instance, name, freedom, new, options, self.rules.whole_facts, circuit)
        return OpenWorld(self.instance, relations, circuit)

    def _new_facts(self, seeds: Mapping[str, Facts]) -> dict[str, Facts]:
        if not self.scope.may_add:
            return {name: self.instance.facts(name).take(NONE) for name, _ in self.scope.freedoms}
        from repairsat.ground.narrowing.new_facts import new_facts

        return new_facts(self.instance, self.rules, self.scope, seeds, self._world)

    def repairs(self) -> Encoding:
        """The candidates, each at the cost of its distance."""
        self.require_constraints()
        self.require_hard_queries()
        self._keep_anchors()
        costs, unit = self._distance()
        observed = concatenate(own.observed for own in self.world.relations.values())
        return Encoding(self.wcnf(costs, observed), unit, self.world.relations, stand_ins(self.instance, self.scope))

    def _keep_anchors(self) -> None:
        for name, freedom in self.scope.freedoms if shortcuts.enabled("anchors") else ():
            if freedom.may_drop and self.candidates.get(name) and not self.scope.all_candidates:
                from repairsat.ground.updates.anchors import anchors

                kept = anchors(self.instance, self.rules, name, self.candidates[name])
                self.circuit.require(self.world.present(name)[kept])

    def wcnf(self, costs: Costs, observed: Ints = NONE) -> Wcnf:
        """All that has been required so far."""
        exclusions = Exclusions.joined(self.exclusions)
        return Wcnf.of(self.circuit, costs, observed, exclusions, tuple(self.partners), tuple(self.lineups))

    def require_constraints(self) -> None:
        for rule in self.rules.hard:
            self._forbid(rule)
        require_remedies(self.rules, Fates.in_world(self.world), self.circuit)
        self._bound_the_measure()

    def require_hard_queries(self, *, never_lose: bool = True) -> None:
        """Those that the relations' bounds do not already see to."""
        for readings, is_lower_bound in ((self.rules.never_lose * never_lose, True), (self.rules.never_gain, False)):
            for reading in readings:
                if reading.relation is None or not shortcuts.enabled("bounds"):
                    self.circuit.require(self.kept_answers(reading, is_lower_bound)[1])

    def _forbid(self, rule: Rule) -> None:
        self.circuit.purpose = f"The rule {rule.name!r}"
        conflicts = forbid(self._grounder_for(rule), rule.violation)
        self.exclusions += conflicts.exclusions
        self.partners += conflicts.partners
        self.lineups += conflicts.lineups

    def _grounder_for(self, rule: Rule) -> Grounder:
        return self.grounder

    def _bound_the_measure(self) -> None:
        framework, parts = self.instance.framework, []
        for rule in self.rules.soft:
            self.circuit.purpose = f"The rule {rule.name!r}"
            if rule.weight and (
                not framework.epsilon or (framework.measure == "broken" and rule.weight > framework.epsilon)
            ):
                self._forbid(rule)  # there is no room for it to be broken
            elif rule.weight and framework.measure == "value":
                parts.append(self.values.value(rule.violation, Rows.start()).scaled(rule.weight))
            elif rule.weight:
                parts.append(
                    Sums.of_literals(np.array([violated(self.grounder, rule.violation)], np.int32)).scaled(rule.weight)
                )
        epsilon = Sums(np.ones(1, np.int64)).scaled(framework.epsilon)
        for measure in [reduce(Sums.plus, parts)] if parts and framework.measure_aggregate == "sum" else parts:
            self._bound(epsilon.minus(measure))

    def _bound(self, room: Sums) -> None:
        """Require that it is not negative."""
        self.circuit.require(self.adders.not_negative(room))

    def kept_answers(self, reading: Reading, never_lose: bool) -> tuple[Rows, Ints]:
        """The answers that could go the wrong way, and for each the literal that says it does not."""
        self.circuit.purpose = f"The query {reading.name!r}"
        if not reading.aware:
            rows = self.grounder.answers(reading.lost if never_lose else reading.gained, reading.variables)
            return rows, -rows.literals(self.circuit)
        rows = self.grounder.answers(as_original(reading.formula) if never_lose else reading.formula, reading.variables)
        return rows, self.adders.not_negative(self._differences(reading, rows).scaled(1 if never_lose else -1))

    def _differences(self, reading: Reading, rows: Rows) -> Sums:
        return self.values.value(reading.formula, rows).minus(self.original_values.value(reading.formula, rows))

    def _distance(self) -> tuple[Costs, Fraction]:
        distance = Distance(self.instance, self.adders)
        for name, own in self.world.relations.items():
            for price in self.rules.prices[name]:
                distance.add_price(name, own, price)
        for reading in self.rules.soft_queries:
            if not reading.weight and distance.weighted:
                continue
            if reading.aware:
                self.circuit.purpose = f"The query {reading.name!r}"
                rows = self.grounder.answers(Or((as_original(reading.formula), reading.formula)), reading.variables)
                distance.add_differences(self._differences(reading, rows), reading.weight, self._has_digits)
            else:
                for never_lose in (True, False):
                    distance.add_literals(self.kept_answers(reading, never_lose)[1], reading.weight)
        return distance.costs()
