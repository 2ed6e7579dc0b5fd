"""How the data stands against the rules, as it is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Literal

import numpy as np

from repairsat import limits
from repairsat.arrays import marks
from repairsat.data.values import Number, Row, as_number
from repairsat.ground.formulas.involvement import Breaches
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.io.staging import PathLike
from repairsat.logic.formula import atoms, free_variables
from repairsat.tasks.checking.copies import merged_copies_in_conflict, repeated_rows
from repairsat.tasks.checking.findings import Findings, findings_for, watched_findings
from repairsat.tasks.checking.violations import write_violations
from repairsat.tasks.showing.conflicts import MOST_PARTNERS, partners_by_fact, shown_facts
from repairsat.tasks.showing.facts import Conflict, Fact, relation_rows
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.updates.doubts import doubts
from repairsat.tasks.workspace import Workspace

_MOST_EXAMPLES = 3


@dataclass(frozen=True)
class RuleCheck:
    """One constraint. Two rows that break it in either order are one violation.

    `violations` and `rows` are None if it is broken in more ways than the limit `join_rows` lets one list.
    A rule whose `severity` is "warn" is not `hard`, and has no part in the measure.
    """

    name: str
    hard: bool
    holds: bool
    violations: int | None
    rows: int | None
    examples: tuple[Conflict, ...]
    severity: Literal["error", "warn"] = "error"

    @property
    def kind(self) -> str:
        """One of "hard", "soft" and "warn"."""
        return "warn" if self.severity == "warn" else "hard" if self.hard else "soft"


@dataclass(frozen=True)
class Check:
    """`consistent` says that all hard constraints hold. `copies` counts the repeated rows of each relation."""

    consistent: bool
    measure: Number
    epsilon: Number
    rules: tuple[RuleCheck, ...]
    copies: Mapping[str, int]

    @property
    def passed(self) -> bool:
        """Whether the data is consistent and its measure within epsilon."""
        return self.consistent and self.measure <= self.epsilon

    def __bool__(self) -> bool:
        return self.passed

    def _repr_html_(self) -> str:
        rows = [(rule.name, rule.kind, rule.violations, rule.rows) for rule in self.rules]
        caption = f"{'Consistent' if self.consistent else 'Inconsistent'}, measure {self.measure}"
        return html_table(caption, ("rule", "kind", "violations", "rows"), rows, len(rows))


def check(work: Workspace, violations: PathLike | None, force: bool, counted: Mapping[str, int]) -> Check:
    """`counted` has the copies in the relations that are not loaded whole."""
    with limits.phase("check"):
        work.instance.require_valid_amounts()
        evaluation = work.evaluation({})
        hard = [findings_for(evaluation, rule) for rule in work.rules.hard]
        soft = [findings_for(evaluation, rule) for rule in work.rules.soft]
        work.warnings += merged_copies_in_conflict(work.instance, [*hard, *soft])
        work.warnings += doubts(work.instance, work.rules) if not all(each.holds for each in hard) else ()
        rules = tuple(rule_check(evaluation.world, each, hard=each in hard) for each in (*hard, *soft))
        watched = watched_findings(work.instance)
        rules += tuple(replace(rule_check(*each, hard=False), severity="warn") for each in watched)
        if violations is not None:
            write_violations(
                work, [*((evaluation.world, each) for each in (*hard, *soft)), *watched], violations, force
            )
        measure, epsilon = as_number(evaluation.measure()), as_number(work.framework.epsilon)
        return Check(all(each.holds for each in hard), measure, epsilon, rules, dict(_copies(work, counted)))


def rule_check(world: FixedWorld, findings: Findings, hard: bool) -> RuleCheck:
    name, instance = findings.rule.name, world.instance
    if findings.breaches is None:
        return RuleCheck(name, hard, False, None, None, ())
    surplus = sum(int((instance.facts(own).row_counts[facts] - 1).sum()) for own, facts in findings.repeated.items())
    violations = sum(each.count for each in findings.breaches) + surplus
    rows = sum(int(mask.sum()) for mask in findings.involved(world).values()) + surplus
    examples = chain(_examples(name, findings.breaches), _examples_of_copies(instance, findings))
    return RuleCheck(name, hard, findings.holds, violations, rows, tuple(islice(examples, _MOST_EXAMPLES)))


def _examples_of_copies(instance: Instance, findings: Findings) -> Iterator[Conflict]:
    for name, facts in findings.repeated.items():
        relation = instance.framework.relations[name]
        key = next(key for key in relation.keys if key.rule == findings.rule.name)
        tested = free_variables(key.condition)
        read = tuple(column for column, cell in zip(relation.attributes, key.cells, strict=True) if cell in tested)
        for row in relation_rows(instance, name, instance.facts(name), facts[:_MOST_EXAMPLES]):
            yield Conflict(findings.rule.name, (Fact(name, row, read),) * 2)


def _examples(name: str, all_found: Sequence[Breaches]) -> Iterator[Conflict]:
    """The rows in most violations are the likeliest to be wrong, so they lead. No example repeats an earlier lead."""
    for found in (each for each in all_found if each.atoms):
        degrees, seen = found.degrees(0), set[tuple[str, Row]]()
        leads = np.argsort(-degrees, kind="stable")[: min(10 * _MOST_EXAMPLES, np.count_nonzero(degrees))]
        most = max(len(found.shape.atoms) - 1, 1) if found.atoms == found.shape.atoms else MOST_PARTNERS
        partners = partners_by_fact(found, 0, marks(leads, len(degrees)), most)
        for place, lead in zip(leads.tolist(), shown_facts(found, 0, leads), strict=True):
            facts = (lead, *partners.get(place, ()))
            if (lead.relation, lead.row) not in seen:
                seen.update((fact.relation, fact.row) for fact in facts)
                yield Conflict(name, facts)


def _copies(work: Workspace, counted: Mapping[str, int]) -> Iterator[tuple[str, int]]:
    """Of a set database. Tables that are fetched on demand count only if a rule reads them."""
    read = {atom.relation for rule in (*work.rules.hard, *work.rules.soft) for atom in atoms(rule.violation)}
    for name, source in work.instance.database.sources.items() if work.framework.semiring == "boolean" else ():
        is_counted = name in read or not (source and source.on_demand)
        if is_counted and (copies := counted[name] if name in counted else repeated_rows(work.instance, name)):
            yield name, copies
