"""The whole problem explained: what clashes if there is no repair, and else where the conflicts lie."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from repairsat import limits
from repairsat.arrays import concatenate
from repairsat.ground.model.edits import FixedWorld
from repairsat.tasks.checking.check import RuleCheck, rule_check
from repairsat.tasks.checking.findings import Findings, conflict_groups, findings_for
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
        evaluation, hard = work.evaluation({}), work.rules.hard
        broken = [each for rule in (*hard, *work.rules.soft) if not (each := findings_for(evaluation, rule)).holds]
        checks = tuple(rule_check(evaluation.world, each, each.rule in hard) for each in broken)
        return Explanation(None, checks, *_components(evaluation.world, broken))


def _components(world: FixedWorld, broken: list[Findings]) -> tuple[int, tuple[Component, ...]]:
    groups = conflict_groups(world, broken)
    sizes = np.bincount(concatenate(own[own >= 0] for own in groups.values()))
    reached = [(each.rule.name, concatenate(groups[name][facts] for name, facts in each.members())) for each in broken]
    largest = []
    for group in np.argsort(-sizes, kind="stable")[:_MOST_COMPONENTS].tolist():
        rules = tuple(dict.fromkeys(rule for rule, own in reached if group in own))
        name = next(name for name, own in groups.items() if group in own)
        (row,) = relation_rows(world.instance, name, world.facts(name), np.flatnonzero(groups[name] == group)[:1])
        largest.append(Component(int(sizes[group]), rules, Fact(name, row)))
    return len(sizes), tuple(largest)
