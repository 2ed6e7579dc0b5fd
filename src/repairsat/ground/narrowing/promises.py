"""An easier problem, in which a new fact is only *promised*: it meets a demand at its price, but breaks no rule.

An order's customer 7 is missing. A real customer (7, email, city) needs an email that nobody has and a city that
exists: one variable for each pair. The promise "some customer 7" is one variable. Its columns that no demand reads are
*open*. Likewise a promised link of a transitive relation asks for no further links, so the whole closure is not formed.

Take a candidate, and turn its new facts into promises. Wherever a fact helps to meet a rule, the promise does; wherever
it could break one, it is now unseen; and facts can only merge. So the result is a model here and at least as close:
no repair is closer than the best model here. That stays so if some promises are replaced by all their real facts.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from fractions import Fraction

import numpy as np

from repairsat import shortcuts
from repairsat.arrays import Ints
from repairsat.data.integers import integers
from repairsat.ground.encoding import Encoder
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.matcher import is_comparisons
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.formulas.shapes import is_key, shapes
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Reading, Rule, Rules
from repairsat.ground.narrowing.new_facts import ranges_for
from repairsat.ground.narrowing.representatives import distinctions
from repairsat.ground.narrowing.scope import Freedom, Scope, is_priced
from repairsat.ground.numbers.sums import Sums
from repairsat.ground.variables import with_promises
from repairsat.logic.formula import (
    And,
    Assign,
    Atom,
    Compare,
    Count,
    Exists,
    Forall,
    Formula,
    Not,
    Or,
    Truth,
    Var,
    conjunction,
    exists,
    free_variables,
    relations_of,
    subformulas,
)
from repairsat.logic.normal import is_zero_or_one, push_negations
from repairsat.logic.rewrite import map_children
from repairsat.sat.circuit import TRUE, Circuit

# Under these, a further fact only ever moves a formula one way.
_MONOTONE = (Atom, Compare, Assign, Not, And, Or, Exists, Forall, Count, Truth)


def promising(instance: Instance, rules: Rules, scope: Scope) -> tuple[Rules, Scope] | None:
    """The easier problem, or None if it would be no smaller than the real one."""
    freedoms = dict(scope.freedoms)
    for name, freedom in scope.freedoms:
        if _may_promise(instance, rules, name, freedom):
            seeing = _seeing_promises(rules, {name})
            violations = [rule.violation for rule in (*seeing.hard, *seeing.soft)]
            open_columns = _open_columns(instance, name, freedom, violations)
            both = {name, with_promises(name)}
            if open_columns or any(both <= relations_of(each) for each in violations):
                freedoms[name] = replace(freedom, open_columns=open_columns)
    names = {name for name, freedom in freedoms.items() if freedom.open_columns is not None}
    return (_seeing_promises(rules, names), replace(scope, freedoms=tuple(freedoms.items()))) if names else None


def _may_promise(instance: Instance, rules: Rules, name: str, freedom: Freedom) -> bool:
    if not (freedom.may_add and freedom.on_demand) or freedom.graded or freedom.may_update:
        return False
    two_way = [*rules.soft_queries, *(each for each in (*rules.never_lose, *rules.never_gain) if each.aware)]
    valued = [rule.violation for rule in rules.soft if instance.framework.measure == "value"]
    own = [part for each in rules.formulas() if _mentions(each, {name}) for part in subformulas(each)]
    # A product such as `forall y: not R(y) or …` tells how many facts there are, which merging would change.
    products = [part for each in valued for part in subformulas(each) if isinstance(part, Forall)]
    return (
        is_priced(instance, rules, name, by_value=False, new_only=True)
        and all(isinstance(part, _MONOTONE) for part in own)
        and not any(_mentions(each.formula, {name}) for each in two_way)
        and not any(_mentions(each, {name}) and not is_zero_or_one(each) for each in products)
    )


def _mentions(formula: Formula, names: Set[str]) -> bool:
    return not names.isdisjoint(relations_of(formula))


def _open_columns(instance: Instance, name: str, freedom: Freedom, violations: list[Formula]) -> tuple[int, ...]:
    helping = replace(instance.framework.relations[name], name=with_promises(name))
    ranges = ranges_for(instance, name, freedom)
    unread = (at for at, tests in enumerate(distinctions(helping, [], violations)) if tests == frozenset())
    return tuple(at for at in unread if len(ranges[at]) > 1)


def _seeing_promises(rules: Rules, names: Set[str]) -> Rules:
    """Hard queries that read these relations become rules, so that one walk finds all the atoms that help."""

    def moves(reading: Reading) -> bool:
        return (reading.relation is None or not shortcuts.enabled("bounds")) and _mentions(reading.formula, names)

    def seeing(rule: Rule) -> Rule:
        if not _mentions(rule.violation, names):
            return rule
        return replace(rule, violation=push_negations(_helped(rule.violation, names, helps=False)))

    hard = [
        *rules.hard,
        *(Rule(each.name, exists(each.variables, each.lost), Fraction(1)) for each in rules.never_lose if moves(each)),
        *(
            Rule(each.name, exists(each.variables, each.gained), Fraction(1))
            for each in rules.never_gain
            if moves(each)
        ),
    ]
    return replace(
        rules,
        hard=tuple(map(seeing, hard)),
        soft=tuple(map(seeing, rules.soft)),
        never_lose=tuple(each for each in rules.never_lose if not moves(each)),
        never_gain=tuple(each for each in rules.never_gain if not moves(each)),
    )


def _helped(formula: Formula, names: Set[str], helps: bool) -> Formula:
    """Part of a violation, in which the atoms whose truth works against the violation also see promises."""
    match formula:
        case Atom(relation, original=False) if helps and relation in names:
            return replace(formula, relation=with_promises(relation))
        case Count("="):
            return And(tuple(_helped(replace(formula, operator=each), names, helps) for each in (">=", "<=")))
        case Not() | Count("<="):
            return map_children(formula, lambda part: _helped(part, names, not helps))
        case _:
            return map_children(formula, lambda part: _helped(part, names, helps))


def unique_values(instance: Instance, rules: Rules, name: str) -> Iterator[tuple[int, Ints]]:
    """Each column that is a key by itself, with the values of its range that only one fact may hold."""
    grounder = Grounder(instance, FixedWorld(instance), Circuit())
    for shape in (shape for rule in rules.hard for shape in shapes(rule.violation)):
        if not is_key(shape) or shape.atoms[0].relation != name or shape.atoms[0].original:
            continue
        one, other = (atom.arguments for atom in shape.atoms)
        match [(at, term) for at, term in enumerate(one) if term == other[at]]:
            case [(at, Var(key))] if all(map(is_comparisons, shape.others)):
                applies = conjunction(*(part for part in shape.others if set(free_variables(part)) <= {key}))
                values = instance.column_range(name, at)
                yield at, values[grounder.test(grounder.plan(applies), Rows.start({key: values}, len(values))) == TRUE]


class PromisingEncoder(Encoder):
    def require_constraints(self) -> None:
        """Promises still need room: with 40 emails to choose from, a key on email admits at most 40 customers."""
        super().require_constraints()
        for name, freedom in self.scope.freedoms:
            own = self.world.relations[name]
            for at, values in unique_values(self.instance, self.rules, name) if own.promised else ():
                if at in (freedom.open_columns or ()) and len(values) == len(self.instance.column_range(name, at)):
                    holders = own.present[np.isin(own.facts.cells[at], values)]  # a placeholder is in the range
                    taken = Sums.of_literals(holders).summed_by(np.zeros(len(holders), np.int32), 1)
                    self._bound(Sums(integers([len(values)])).minus(taken))


class ListedEncoder(Encoder):
    """Its seeds are all its new facts, in their order."""

    def _new_facts(self, seeds: Mapping[str, Facts]) -> dict[str, Facts]:
        return dict(seeds)
