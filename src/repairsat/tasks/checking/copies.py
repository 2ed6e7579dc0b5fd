"""What users are told about equal rows."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from repairsat.arrays import Ints, first_copies
from repairsat.data.table import spec_table
from repairsat.ground.model.copies import repeated_under
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.logic.formula import atoms
from repairsat.tasks.checking.findings import Findings, findings_for


def repeated_rows(instance: Instance, name: str) -> int:
    """How many stored rows equal an earlier one."""
    facts, relation = instance.facts(name), instance.framework.relations[name]
    if not relation.counts_copies:
        return int(np.count_nonzero(facts.fact_of_row >= 0)) - len(facts)
    return int(np.count_nonzero(first_copies(facts.cells[:-1], len(facts)) != np.arange(len(facts))))


def warnings_before_solving(instance: Instance, rules: Rules) -> Iterator[str]:
    """Only the rules on relations that have copies are evaluated for this."""
    reads = {rule: {atom.relation for atom in atoms(rule.violation)} for rule in (*rules.hard, *rules.soft)}
    merged = {name for names in reads.values() for name in names if _merges_unasked(instance, name)}
    evaluation = Evaluation(FixedWorld(instance), rules)
    yield from merged_copies_in_conflict(instance, [findings_for(evaluation, r) for r in reads if reads[r] & merged])
    for name, relation in instance.framework.relations.items():
        if "delete" not in relation.allow and len(repeated_under(instance, name, relation.keys)):
            yield f'{name} has equal rows that break its key. They stay, since its `allow` does not list "delete".'
        if isinstance(relation.cost, str) and _copies_disagree(instance, name, relation.cost):
            yield f"Copies of a row of {name} have different costs in column {relation.cost!r}. The highest holds."


def merged_copies_in_conflict(instance: Instance, all_findings: Iterable[Findings]) -> list[str]:
    in_conflict = [
        (atom.relation, np.flatnonzero(found.degrees(slot)))
        for each in all_findings
        for found in each.breaches or ()
        for slot, atom in enumerate(found.atoms)
        if _merges_unasked(instance, atom.relation)
    ]
    return merged_copies_among(instance, in_conflict)


def merged_copies_among(instance: Instance, facts: Sequence[tuple[str, Ints]]) -> list[str]:
    """A warning for each relation in which one of these facts stands for several rows, and the spec did not say so."""
    return [
        f"Some equal rows of {name} are in a conflict, and count as one row there. To let each count, set "
        f'copies = "count" at the top of the spec or under {spec_table(name)}. copies = "merge" ends this warning.'
        for name, places in facts
        if _merges_unasked(instance, name) and (instance.facts(name).row_counts[places] > 1).any()
    ]


def _merges_unasked(instance: Instance, name: str) -> bool:
    relation = instance.framework.relations[name]
    is_open = instance.framework.semiring == "boolean" and relation.copies is None and bool(relation.allow)
    return is_open and repeated_rows(instance, name) > 0


def _copies_disagree(instance: Instance, name: str, column: str) -> bool:
    if instance.framework.semiring == "boolean":
        return False  # there the costs of copies add up
    facts, (units, _) = instance.facts(name).fact_of_row, instance.amounts(name, column, "cost")
    return bool((instance.costs(name)[0][facts[facts >= 0]] != units[facts >= 0]).any())
