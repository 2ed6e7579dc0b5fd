"""The whole problem explained: what clashes if there is no repair, and else where the conflicts lie."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, concatenate, connected_components
from repairsat.ground.formulas.involvement import Breaches, breaches
from repairsat.ground.model.edits import FixedWorld
from repairsat.tasks.check import RuleCheck, check
from repairsat.tasks.explain.clash import Clash, clash
from repairsat.tasks.repair.optimum import has_repair
from repairsat.tasks.showing.facts import Fact, relation_rows
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.workspace import Workspace

_MOST_COMPONENTS = 10


@dataclass(frozen=True)
class Component:
    """Rows that violations connect: how many, under which rules, and the first of them."""

    rows: int
    rules: tuple[str, ...]
    example: Fact


@dataclass(frozen=True)
class Explanation:
    """With no repair, a `clash`. Otherwise the broken `rules`, and the largest of `component_count` `components`."""

    clash: Clash | None
    rules: tuple[RuleCheck, ...] = ()
    component_count: int = 0
    components: tuple[Component, ...] = ()

    def _repr_html_(self) -> str:
        if self.clash is None:
            groups = [(each.rows, each.rules, each.example.relation, each.example.row) for each in self.components]
            caption = f"The largest of {self.component_count:,} groups of conflicting rows"
            return html_table(caption, ("rows", "rules", "relation", "example"), groups, len(groups))
        members: list[tuple[str, object]] = [("constraint", name) for name in self.clash.constraints]
        members += [("query", name) for name in self.clash.queries]
        members += [*((fact.relation, fact.row) for fact in self.clash.facts), *self.clash.answers]
        return html_table("No repair: these clash", ("kind", "member"), members, len(members))


def explain(work: Workspace) -> Explanation:
    repairable = has_repair(work)
    with limits.phase("explain"):
        if not repairable:
            return Explanation(clash(work))
        checks, world = check(work).rules, FixedWorld(work.instance)
        rules = [rule for rule, own in zip((*work.rules.hard, *work.rules.soft), checks, strict=True) if own.rows]
        found = [(rule.name, each) for rule in rules for each in breaches(world, rule.violation, rule.name)]
        return Explanation(None, tuple(each for each in checks if not each.holds), *_components(world, found))


def _components(world: FixedWorld, found: list[tuple[str, Breaches]]) -> tuple[int, tuple[Component, ...]]:
    names = list(dict.fromkeys(atom.relation for _, each in found for atom in each.atoms))
    starts = np.cumsum([0, *(len(world.facts(name)) for name in names)])

    def nodes(each: Breaches, slot: int, facts: Ints) -> Ints:
        return starts[names.index(each.atoms[slot].relation)] + facts

    links = [(nodes(each, *one), nodes(each, *other)) for _, each in found for one, other in each.links()]
    left, right = (concatenate(pair[side] for pair in links) for side in (0, 1))
    roots = connected_components(left, right, int(starts[-1]))
    members = [
        (rule, nodes(each, slot, np.flatnonzero(each.degrees(slot))))
        for rule, each in found
        for slot in range(len(each.atoms))
    ]
    sizes = np.bincount(roots[np.unique(concatenate(own for _, own in members))])
    largest = []
    for root in np.argsort(-sizes, kind="stable")[: min(_MOST_COMPONENTS, np.count_nonzero(sizes))].tolist():
        rules = tuple(dict.fromkeys(rule for rule, own in members if (roots[own] == root).any()))
        at = int(np.searchsorted(starts, root, side="right")) - 1
        (row,) = relation_rows(world.instance, names[at], world.facts(names[at]), np.array([root - starts[at]]))
        largest.append(Component(int(sizes[root]), rules, Fact(names[at], row)))
    return int(np.count_nonzero(sizes)), tuple(largest)
