"""How the data stands against the rules, as it is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from repairsat import limits
from repairsat.arrays import marks
from repairsat.data.values import Number, Row, as_number
from repairsat.errors import LimitError, TimeLimitError
from repairsat.ground.formulas.involvement import Breaches, breaches
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.rules import Rule
from repairsat.logic.formula import atoms
from repairsat.tasks.showing.conflicts import MOST_PARTNERS, involved, partners_by_fact, shown_facts
from repairsat.tasks.showing.facts import Conflict
from repairsat.tasks.showing.notebook import html_table
from repairsat.tasks.workspace import Workspace

_MOST_EXAMPLES = 3


@dataclass(frozen=True)
class RuleCheck:
    """One constraint. Two rows that break it in either order are one violation.

    `violations` and `rows` are None if it is broken in more ways than the limit `join_rows` lets one list.
    """

    name: str
    hard: bool
    holds: bool
    violations: int | None
    rows: int | None
    examples: tuple[Conflict, ...]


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
        rows = [(rule.name, "hard" if rule.hard else "soft", rule.violations, rule.rows) for rule in self.rules]
        caption = f"{'Consistent' if self.consistent else 'Inconsistent'}, measure {self.measure}"
        return html_table(caption, ("rule", "kind", "violations", "rows"), rows, len(rows))


def check(work: Workspace) -> Check:
    with limits.phase("check"):
        work.instance.require_valid_amounts()
        evaluation = work.evaluation({})
        hard = [_rule_check(evaluation, rule, hard=True) for rule in work.rules.hard]
        soft = [_rule_check(evaluation, rule, hard=False) for rule in work.rules.soft]
        measure, epsilon = as_number(evaluation.measure()), as_number(work.framework.epsilon)
        return Check(all(rule.holds for rule in hard), measure, epsilon, (*hard, *soft), dict(_copies(work)))


def _rule_check(evaluation: Evaluation, rule: Rule, hard: bool) -> RuleCheck:
    if not evaluation.breaks(rule):
        return RuleCheck(rule.name, hard, True, 0, 0, ())
    try:
        found = breaches(evaluation.world, rule.violation, rule.name)
    except TimeLimitError:
        raise
    except LimitError:
        return RuleCheck(rule.name, hard, False, None, None, ())
    rows = sum(int(mask.sum()) for mask in involved(evaluation.world, found).values())
    examples = tuple(islice(_examples(rule.name, found), _MOST_EXAMPLES))
    return RuleCheck(rule.name, hard, False, sum(each.count for each in found), rows, examples)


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


def _copies(work: Workspace) -> Iterator[tuple[str, int]]:
    """Of a set database. Tables that are fetched on demand count only if a rule reads them."""
    read = {atom.relation for rule in (*work.rules.hard, *work.rules.soft) for atom in atoms(rule.violation)}
    for name, source in work.instance.database.sources.items() if work.framework.semiring == "boolean" else ():
        if name in read or not (source and source.on_demand):
            facts = work.instance.facts(name)
            if copies := int(np.count_nonzero(facts.fact_of_row >= 0)) - len(facts):
                yield name, copies
