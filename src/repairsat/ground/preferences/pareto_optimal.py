"""Under `order`, ranks choose the Pareto-optimal repairs of Staworko, Chomicki and Marcinkowski.

A deleted row must be unable to return by displacing only rows of its relation that it outranks. Under denial
constraints that means: it would be in a violation with rows that stay, none of which it outranks. That is required of
every deleted row. It also says that no row can return for free, so every model is a repair, and none needs a cost.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, concatenate
from repairsat.errors import SpecError
from repairsat.ground.encoding import Encoder, Encoding
from repairsat.ground.formulas.grounder import Grounder, World
from repairsat.ground.formulas.shapes import Shape, shapes
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.logic.formula import (
    Atom,
    Compare,
    Formula,
    Var,
    conjunction,
    exists,
    free_variables,
    relations_of,
    term_variables,
)
from repairsat.logic.normal import new_name
from repairsat.sat.wcnf import Costs
from repairsat.spec.framework import Framework

_RANKED = "\0ranked "  # before a relation's name: its facts, each with its rank as a further cell
_OWN_RANK = Var("rank#")


def require_denials(framework: Framework, rules: Rules) -> None:
    for cause in _obstacles(framework, rules):
        raise SpecError(
            f'With minimality = "order", `prefer` needs deletions under denial constraints, but {cause}. '
            'Set minimality = "distance", under which it works with any rule.'
        )


def _obstacles(framework: Framework, rules: Rules) -> Iterator[str]:
    changing = {name for name, relation in framework.relations.items() if relation.allow}
    if framework.semiring != "boolean":
        yield f"the semiring is {framework.semiring!r}"
    if framework.soft or framework.never_lose or framework.never_gain or framework.soft_queries is not None:
        yield "the spec has soft constraints or queries"
    for name in sorted(changing):
        for change in sorted(framework.relations[name].allow - {"delete"}):
            yield f"{name} allows {change!r}"
    for rule in rules.hard:
        tests = (part for shape in shapes(rule.violation) for part in shape.others)
        if changing & relations_of(*tests):
            yield f"{rule.name!r} is none"


def pareto_optimal_repairs(encoder: Encoder, ranks: Mapping[str, Ints]) -> Encoding:
    encoder.require_constraints()
    instance, circuit, relations = encoder.instance, encoder.circuit, encoder.world.relations
    world = _WithRanks(encoder.world, instance, ranks)
    grounder = Grounder(instance, world, circuit)
    for name, own in relations.items():
        facts, reasons = [np.arange(own.stored)], [own.present]
        for rule in encoder.rules.hard:
            circuit.purpose = f"`prefer` under the rule {rule.name!r}"
            for atom, rest in (way for shape in shapes(rule.violation) for way in _ways(shape, name, name in ranks)):
                rows = grounder.facts_of(atom, grounder.free(rest))
                facts.append(rows.origin)
                reasons.append(grounder.test(grounder.plan(rest), rows.restarted(rows.columns)))
        circuit.require(circuit.any_by(concatenate(facts), concatenate(reasons), own.stored))
    observed = concatenate(own.observed for own in relations.values())
    return Encoding(encoder.wcnf(Costs(), observed), Fraction(1), relations, {})


def _ways(shape: Shape, name: str, ranked: bool) -> Iterator[tuple[Atom, Formula]]:
    """For each way to put one row into the violation: the atom that it fits, and what must hold of the other rows."""

    def with_rank(atom: Atom, rank: Var) -> Atom:
        return Atom(_RANKED + name, (*atom.arguments, rank)) if ranked else atom

    slots = [slot for slot, atom in enumerate(shape.atoms) if atom.relation == name]
    limits.require("formula_nodes", 2 ** len(slots), "The ways in which a row can break a rule number")
    # A row may fill several places of a rule at once, as R(1) does in `R(x) and R(y) and x + y = 2`.
    for filled in (each for size in range(1, len(slots) + 1) for each in combinations(slots, size)):
        own, parts = shape.atoms[filled[0]], list(shape.others)
        for slot, atom in enumerate(shape.atoms):
            if slot in filled:
                pairs = zip(own.arguments, atom.arguments, strict=True)
                parts += [Compare("=", theirs, ours) for ours, theirs in pairs if ours != theirs]
            elif slot in slots and ranked:
                rank = Var(new_name("rank"))
                parts += [with_rank(atom, rank), Compare(">=", rank, _OWN_RANK)]
            else:
                parts.append(atom)
        rest, own = conjunction(*parts), with_rank(own, _OWN_RANK)
        given = term_variables(*own.arguments)
        yield own, exists(tuple(each for each in free_variables(rest) if each not in given), rest)


class _WithRanks:
    def __init__(self, world: World, instance: Instance, ranks: Mapping[str, Ints]) -> None:
        self._world, self._instance = world, instance
        self._ranks = {name: instance.dictionary.encode_numbers(own) for name, own in ranks.items()}

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        if not relation.startswith(_RANKED):
            return self._world.view(relation, positions)
        name = relation.removeprefix(_RANKED)
        cells = (*self._instance.facts(name).cells, self._ranks[name])
        return [cells[at] for at in positions], self._world.view(name, [])[1]
