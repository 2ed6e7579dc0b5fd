"""The values that a cell may be updated to: those that conflicts point to, and more where a repair needs them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, concatenate, distinct
from repairsat.ground.encoding import Encoder
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance, ones
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.scope import Purpose, scope_for
from repairsat.ground.updates import pointing, widening
from repairsat.ground.updates.conflicts import conflicts, named_shapes, slots_of
from repairsat.ground.updates.dependencies import Dependency, dependencies, dependency, plain_dependencies
from repairsat.ground.updates.evidence import Evidence
from repairsat.ground.updates.filling import propose_fillings
from repairsat.ground.updates.options import Candidates
from repairsat.ground.updates.order import columns_by_name
from repairsat.ground.updates.proposals import Proposals
from repairsat.ground.updates.thinning import is_tangled, thin_out
from repairsat.logic.formula import Const, atoms, own_terms, relations_of, subformulas, term_variables
from repairsat.sat.solver import Oracle
from repairsat.sat.wcnf import Costs
from repairsat.solve.optima import find_optima
from repairsat.solve.parallel.workers import Strategy
from repairsat.solve.questions.attainable import attainable
from repairsat.spec import framework
from repairsat.tasks.updates.blanks import blankable

_MANY_ROWS = 1_000
_NO_EVIDENCE = framework.Evidence(0, 0)


class CandidateSearch:
    """The set must not depend on how the problem is then solved, so it is always found in the same way."""

    def __init__(self, instance: Instance, rules: Rules, strategy: Strategy) -> None:
        with limits.phase("candidates"), shortcuts.all_enabled():
            self._search = _Search(instance, rules, replace(strategy, search="auto", oracle=Oracle()))
            self._search.weigh_the_likeliest()
            self._can_grow = any(own.open for own in self._search.proposals.values())
            if self._can_grow:
                self._search.follow_conflicts()

    def first(self) -> Candidates:
        """Those that took no solver to find. They have their prices, but no doubts."""
        with limits.phase("candidates"):
            return self._search.candidates(_NO_EVIDENCE)

    def saving(self, rows: Mapping[str, Ints]) -> Candidates:
        """The first ones, and for these rows the cells of a sound row. Those need not be among the final ones."""
        with limits.phase("candidates"):
            search = self._search.copy()
            search.lend({name: own for name, own in rows.items() if name in search.proposals and len(own)})
            return search.candidates(_NO_EVIDENCE)

    def final(self) -> Candidates:
        with limits.phase("candidates"), shortcuts.all_enabled():
            search = self._search.copy()  # if the time runs out, the next call must start from the same sets
            if self._can_grow:
                search.widen()
            return search.candidates(search.instance.framework.evidence)


class _Search:
    def __init__(self, instance: Instance, rules: Rules, strategy: Strategy) -> None:
        self.instance, self.rules, self.strategy = instance, replace(rules, soft_queries=()), strategy
        self.hard, self.soft = named_shapes(rules.hard), named_shapes(rules.soft)
        self.shapes = [*self.hard, *self.soft]
        may_be_null = blankable(instance, rules)
        self.proposals = {
            name: Proposals(
                instance,
                name,
                Evidence(instance, name, [each.left for each in self.dependencies(name)]),
                may_be_null.get(name, {}),
            )
            for name, relation in instance.framework.relations.items()
            if relation.update_costs
        }

    @property
    def plain(self) -> dict[str, Proposals]:
        relations = self.instance.framework.relations
        return {name: own for name, own in self.proposals.items() if not relations[name].by_likelihood}

    def copy(self) -> _Search:
        other = copy(self)
        other.proposals = {name: own.copy() for name, own in self.proposals.items()}
        return other

    def dependencies(self, name: str) -> list[Dependency]:
        return dependencies((shape for _, shape in self.shapes), name)

    def candidates(self, weights: framework.Evidence) -> Candidates:
        """Prices by likelihood have the evidence in them already."""
        return {
            name: own.options(weights if name in self.plain else _NO_EVIDENCE) for name, own in self.proposals.items()
        }

    def weigh_the_likeliest(self) -> None:
        """A relation that no rule mentions is left as it is."""
        mentioned = relations_of(*self.rules.formulas()) - set(self.plain)
        if weighed := {name: own for name, own in self.proposals.items() if name in mentioned and own.size}:
            from repairsat.tasks.updates.likeliest import propose_the_likeliest  # imports rapidfuzz

            propose_the_likeliest(self.instance, weighed, self.hard, self.soft)

    def follow_conflicts(self) -> None:
        broken = conflicts(FixedWorld(self.instance), self.shapes) if self.plain else []
        for name, own in self.plain.items():
            involved = defaultdict[tuple[int, ...], list[Ints]](list)
            for found, slot in slots_of(broken, name):
                if as_dependency := dependency(found.shape):
                    involved[as_dependency.left].append(np.flatnonzero(found.degrees(slot)))
                else:
                    pointing.propose_for_other_rule(own, found, slot)
            for each in self.dependencies(name):
                pointing.propose_for_dependency(own, each, distinct(concatenate(involved[each.left])))
            if self.instance.framework.relations[name].fill_nulls:
                propose_fillings(own, plain_dependencies((shape for _, shape in self.hard), name))
            pointing.close(own, self.dependencies(name))
            thin_out(own, self.shapes)

    def widen(self) -> None:
        """In three steps, each only if some row could still be saved by nothing but its deletion."""
        if all(map(self._is_better_left, self.proposals.values())):
            return
        if not (stuck := self._stuck_rows()):
            return
        self.lend(stuck)
        for name, rows in stuck.items():
            widening.offer_likely_values(self.proposals[name], rows, self._columns_read(name))
        self._close()
        if not (stuck := self._stuck_rows()):
            return
        for name, rows in stuck.items():
            widening.let_groups_give_way(self.proposals[name], rows, self.dependencies(name))
        self._close()
        if find_optima(self._encoder(self.instance).wcnf(Costs()), self.strategy) is None:
            for name, own in self.proposals.items():
                widening.open_whole_ranges(own, self._columns_read(name))

    def lend(self, stuck: Mapping[str, Ints]) -> None:
        for name, rows in stuck.items():
            widening.lend_from_sound_rows(self.proposals[name], rows, self._columns_read(name))

    def _is_better_left(self, own: Proposals) -> bool:
        """In a large tangle, finding the stuck rows is as hard as the repair. If rows may go, there is one without."""
        suspects, allow = np.flatnonzero(own.suspects()), self.instance.framework.relations[own.name].allow
        return "delete" in allow and len(suspects) > _MANY_ROWS and is_tangled(own, suspects)

    def _close(self) -> None:
        for name, own in self.proposals.items():
            pointing.close(own, self.dependencies(name))

    def _encoder(self, instance: Instance) -> Encoder:
        encoder = Encoder(
            instance, self.rules, scope_for(instance, self.rules, Purpose()), self.candidates(_NO_EVIDENCE)
        )
        encoder.require_constraints()
        encoder.require_hard_queries()
        return encoder

    def _stuck_rows(self) -> dict[str, Ints]:
        """If updates were free, the suspects in any smallest set that must go; all of them, if no set is enough.

        Any, and not the set that the solver happens to find: that one depends on the order of the rows.
        """
        relations = dict(self.instance.framework.relations)
        relations |= {
            name: replace(relations[name], allow=relations[name].allow | {"delete"}) for name in self.proposals
        }
        encoder = self._encoder(Instance(self.instance.database, replace(self.instance.framework, relations=relations)))
        suspects = {name: own.suspects() for name, own in self.proposals.items()}
        present = {name: encoder.world.present(name)[: own.size] for name, own in self.proposals.items()}
        encoder.circuit.require(concatenate(present[name][~mask] for name, mask in suspects.items()))
        soft = concatenate(present[name][mask] for name, mask in suspects.items())
        costs = Costs.of_literals(encoder.circuit, soft, ones(len(soft)))
        optima = find_optima(encoder.wcnf(costs, observed=np.abs(soft)), self.strategy)
        limits.check_deadline()
        if optima is None:
            return {name: np.flatnonzero(mask) for name, mask in suspects.items()}
        gone = {}
        for name, literals in present.items() if optima.lower_bound else ():
            may_go, _ = attainable(optima, optima.new_circuit(), optima.translate(-literals), self.strategy.oracle)
            gone[name] = np.flatnonzero(may_go)
        limits.check_deadline()
        return {name: rows for name, rows in gone.items() if len(rows)}

    def _columns_read(self, name: str) -> list[int]:
        """The attributes that some rule or hard query looks at."""
        columns = set[int]()
        for formula in self.rules.formulas():
            uses = Counter(
                each for part in subformulas(formula) for term in own_terms(part) for each in term_variables(term)
            )
            for atom in (atom for atom in atoms(formula) if atom.relation == name):
                columns |= {at for at, t in enumerate(atom.arguments) if isinstance(t, Const) or uses[t.name] > 1}
        return [at for at in columns_by_name(self.instance.framework.relations[name]) if at in columns]
