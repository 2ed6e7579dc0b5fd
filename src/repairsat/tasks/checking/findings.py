"""Which facts of the data break each rule, and which of them are in conflict with each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from repairsat.arrays import Ints, Mask, concatenate, connected_components
from repairsat.errors import LimitError, TimeLimitError
from repairsat.frozen import frozen
from repairsat.ground.formulas.involvement import Breaches, breaches
from repairsat.ground.model.copies import repeated_under
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rule, rules_of


@frozen(eq=False)
class Findings:
    """How the data breaks one rule. `breaches` is None if there are too many to list."""

    rule: Rule
    breaches: Sequence[Breaches] | None
    repeated: Mapping[str, Ints]  # if the rule is a key: the facts that are stored more than once, by relation

    @property
    def holds(self) -> bool:
        return self.breaches is not None and not self.breaches and not self.repeated

    def involved(self, world: FixedWorld) -> dict[str, Mask]:
        """By relation, the facts that are in a violation."""
        masks: dict[str, Mask] = {}
        for name, facts in self.members():
            masks.setdefault(name, np.zeros(len(world.facts(name)), bool))[facts] = True
        return masks

    def members(self) -> list[tuple[str, Ints]]:
        """Relations, each with some of its facts that are in a violation."""
        in_slots = [
            (atom.relation, np.flatnonzero(found.degrees(slot)))
            for found in self.breaches or ()
            for slot, atom in enumerate(found.atoms)
        ]
        return [*in_slots, *self.repeated.items()]


def findings_for(evaluation: Evaluation, rule: Rule) -> Findings:
    instance = evaluation.instance
    repeated = {
        name: facts
        for name, relation in instance.framework.relations.items()
        if len(facts := repeated_under(instance, name, [key for key in relation.keys if key.rule == rule.name]))
    }
    if not evaluation.breaks(rule):
        return Findings(rule, (), repeated)
    try:
        return Findings(rule, breaches(evaluation.world, rule.violation, rule.name), repeated)
    except TimeLimitError:
        raise
    except LimitError:
        return Findings(rule, None, repeated)


def watched_findings(instance: Instance) -> list[tuple[FixedWorld, Findings]]:
    """For the rules with severity = "warn", each with the facts as those rules see them."""
    if (framework := instance.framework.watched) is None:
        return []
    evaluation = Evaluation(FixedWorld(Instance(instance.database, framework)), rules_of(framework))
    return [(evaluation.world, findings_for(evaluation, rule)) for rule in evaluation.rules.hard]


def conflict_groups(world: FixedWorld, all_findings: Sequence[Findings]) -> dict[str, Ints]:
    """By relation and fact, the number of its group, or -1 if it breaks nothing. Violations connect a group's facts.

    Groups are numbered from 0 in the order of their first facts.
    """
    members = [member for each in all_findings for member in each.members()]
    sizes = {name: len(world.facts(name)) for name, _ in members}
    starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
    links = [
        [starts[found.atoms[slot].relation] + facts for slot, facts in link]
        for each in all_findings
        for found in each.breaches or ()
        for link in found.links()
    ]
    left, right = (concatenate(link[side] for link in links) for side in (0, 1))
    roots = connected_components(left, right, sum(sizes.values()))
    in_conflict = concatenate(starts[name] + facts for name, facts in members)
    groups = np.full(len(roots), -1)
    groups[in_conflict] = np.unique(roots[in_conflict], return_inverse=True)[1]
    return {name: groups[starts[name] : starts[name] + size] for name, size in sizes.items()}
