"""Insertions on demand: solve with promises in the place of new facts, and make real only those that a repair needs.

The problem with promises (`ground.narrowing.promises`) is never harder to satisfy than the real one. So if one of its
best models can be completed to a real database at the same cost, that is a repair. If not, the promises at fault are
replaced by all their real facts, and it is solved again. Each round replaces some, so this ends.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import prod

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, Ragged, concatenate
from repairsat.frozen import frozen
from repairsat.ground.encoding import Encoding
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.new_facts import ranges_for
from repairsat.ground.narrowing.offers import Pool, offers_for, pool_for
from repairsat.ground.narrowing.promises import ListedEncoder, PromisingEncoder, promising, unique_values
from repairsat.ground.narrowing.scope import Scope
from repairsat.ground.updates.options import Candidates
from repairsat.ground.variables import with_promises
from repairsat.sat.circuit import read
from repairsat.sat.counters import at_most_one
from repairsat.sat.wcnf import Costs
from repairsat.solve.minimality.pareto import ANY_MINIMAL
from repairsat.solve.optima import find_optima
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.questions.attainable import attainable

_WIDENING = 8  # how many times as many values the next attempt offers
_MOST_OFFERS = 200_000
_FEW_FACTS = 10_000  # so few are spelled out at once rather than in several rounds


@frozen
class Completion:
    """A model with as many promises kept as could be. If none is `broken`, it is a real database."""

    encoding: Encoding
    model: Mask
    broken: dict[str, Facts]


class Promises:
    """The easier problem as it stands, after some promises have been replaced."""

    def __init__(
        self, instance: Instance, rules: Rules, scope: Scope, candidates: Candidates, strategy: Strategy
    ) -> None:
        self.instance, self.rules, self.scope, self.candidates = instance, rules, scope, candidates
        self.strategy = replace(strategy, search="auto")
        self._freedoms = {name: each for name, each in scope.freedoms if each.open_columns is not None}
        self._replaced: dict[str, Facts] = {}

    @staticmethod
    def of(
        instance: Instance, rules: Rules, scope: Scope, candidates: Candidates, strategy: Strategy
    ) -> Promises | None:
        """None where they would save nothing."""
        easier = promising(instance, rules, scope) if shortcuts.enabled("promises") else None
        return Promises(instance, *easier, candidates, strategy) if easier else None

    def encoding(self, seeds: Mapping[str, Facts] | None = None) -> Encoding:
        seeds = {**(seeds or {}), **{with_promises(name): facts for name, facts in self._replaced.items()}}
        with limits.phase("ground"):
            return PromisingEncoder(self.instance, self.rules, self.scope, self.candidates, seeds).repairs()

    def facts_for_all_repairs(self, seeds: Mapping[str, Facts] | None = None) -> dict[str, Facts]:
        """New facts beyond which no repair needs any.

        Once no best model makes a promise, the best models are real. And every repair is one of them: it turns into a
        model that is at least as close, and strictly closer unless it is that model. Raises TimeLimitError.
        """
        while True:
            encoding = self.encoding(seeds)
            if (optima := find_optima(encoding.wcnf, self.strategy)) is None:
                break
            made = {}
            for name in self._freedoms:
                promises, literals = encoding.relations[name].promises
                found, undecided = attainable(
                    optima, optima.new_circuit(), optima.translate(literals), self.strategy.oracle
                )
                made[name] = promises.take(np.flatnonzero(found | undecided))
            limits.check_deadline()
            if not any(made.values()):
                break
            self._replace(made)
        return {name: own.real_new[0] for name, own in encoding.relations.items()}

    def completed(self, encoding: Encoding, model: Mask) -> Completion:
        """Offer more and more values, while the rest stays as in the model."""
        now, breadth = Completion(encoding, model, self._made(encoding, model)), 1
        while any(now.broken.values()):
            with limits.phase("ground"):
                pools = self._pools(now)
            sizes = {
                name: [len(pool.values) for pool in own.values()] for name, own in pools.items() if now.broken[name]
            }
            count = sum(len(now.broken[name]) * prod(min(breadth, size) for size in own) for name, own in sizes.items())
            widest = max((size for own in sizes.values() for size in own), default=1)
            if breadth > 1 and (breadth >= widest * _WIDENING or count > _MOST_OFFERS):
                break
            now, breadth = self._with_offers(now, pools, breadth), breadth * _WIDENING
        return now

    def replace_broken(self, encoding: Encoding, model: Mask, completion: Completion) -> None:
        """Which of two promises that clash is the broken one is chance, so replace all if that makes few facts."""
        made, size = self._made(encoding, model), 0
        for name, freedom in self._freedoms.items():
            ranges = ranges_for(self.instance, name, freedom)
            size += len(made[name]) * prod(len(ranges[at]) for at in freedom.open_columns or ())
        self._replace(made if size <= _FEW_FACTS else completion.broken)

    def _replace(self, promises: Mapping[str, Facts]) -> None:
        for name, facts in promises.items():
            self._replaced[name] = facts.followed_by(self._replaced[name]) if name in self._replaced else facts

    def _made(self, encoding: Encoding, model: Mask) -> dict[str, Facts]:
        return {name: _true_among(*encoding.relations[name].promises, model) for name in self._freedoms}

    def _pools(self, now: Completion) -> dict[str, dict[int, Pool]]:
        pools: dict[str, dict[int, Pool]] = {}
        for name, freedom in self._freedoms.items():
            own, ranges = now.encoding.relations[name], ranges_for(self.instance, name, freedom)
            staying = np.flatnonzero(read(now.model, own.present[: own.real]))
            unique = dict(unique_values(self.instance, self.rules, name))
            pools[name] = {
                at: pool_for(self.instance, ranges[at], own.facts.cells[at][staying], unique.get(at, ranges[at][:0]))
                for at in freedom.open_columns or ()
            }
        return pools

    def _with_offers(self, now: Completion, pools: Mapping[str, Mapping[int, Pool]], breadth: int) -> Completion:
        """Each broken promise takes one of its offers, or stays a promise at a cost. The last is always possible."""
        listed = {name: own.real_new[0] for name, own in now.encoding.relations.items()}
        owners = {}
        with limits.phase("ground"):
            for name, promises in now.broken.items():
                offers, owners[name] = offers_for(self.instance, name, promises, pools[name], breadth)
                listed[name] = _true_among(*now.encoding.relations[name].real_new, now.model).followed_by(offers)
                listed[with_promises(name)] = promises
            encoder = ListedEncoder(self.instance, self.rules, self.scope, self.candidates, listed)
            encoder.require_constraints()
            encoder.require_hard_queries()
            circuit, relations = encoder.circuit, encoder.world.relations
            for name, own in relations.items():
                before = now.encoding.relations[name]
                if name not in owners:
                    circuit.require(np.where(read(now.model, before.observed), own.observed, -own.observed))
                    continue
                stays, first_offer = own.present[: own.stored], own.real - len(owners[name])
                circuit.require(np.where(read(now.model, before.present[: own.stored]), stays, -stays))
                circuit.require(own.present[own.stored : first_offer])
                offered = Ragged.grouped(owners[name], own.present[first_offer : own.real], own.promised)
                ways = offered.prepend(own.promises[1])
                circuit.add_clauses(ways)
                at_most_one(circuit, ways)
            kept = -concatenate(own.promises[1] for own in relations.values())
            costs = Costs.of_literals(circuit, kept, np.ones(len(kept), np.int64), ANY_MINIMAL)
            wcnf = encoder.wcnf(costs, concatenate(own.observed for own in relations.values()))
        optima = find_optima(wcnf, self.strategy)
        assert optima is not None, "the model that it started from is one"
        encoding = replace(now.encoding, wcnf=wcnf, relations=relations)
        return Completion(encoding, optima.found, self._made(encoding, optima.found))


def _true_among(facts: Facts, literals: Ints, model: Mask) -> Facts:
    return facts.take(np.flatnonzero(read(model, literals)))
