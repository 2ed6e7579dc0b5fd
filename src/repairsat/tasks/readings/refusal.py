"""The refusal to change rows on a guess.

Each rule is evaluated as the data was read, and again with the other reading of every doubtful cell. If that clears a
row, the repair would rest on which reading was assumed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from repairsat.arrays import Mask
from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.ground.formulas.shapes import is_key, shapes
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rule, Rules
from repairsat.logic.formula import relations_of
from repairsat.tasks.checking.findings import findings_for
from repairsat.tasks.readings.doubts import Doubt


def refuse_guesses(instance: Instance, rules: Rules, doubts: Sequence[Doubt]) -> None:
    """Raises if some row breaks a rule only because of how a doubtful cell is read."""
    updated = {name for name, relation in instance.framework.relations.items() if "update" in relation.allow}
    updated -= {each.remedy.child for each in instance.framework.hard if each.remedy}  # these only set null
    doubts, other = [each for each in doubts if not (each.is_dirt and each.profile.column.relation in updated)], None
    # Keys come last: nulls can make two rows equal and so clear a key, but the rule to name is one that reads them.
    for rule in sorted((*rules.hard, *rules.soft), key=_is_key) if doubts else ():
        read = relations_of(rule.violation)
        own = [doubt for doubt in doubts if doubt.profile.column.relation in read]
        if not own or (blamed := _blamed(instance, rules, rule)) is None:
            continue
        other = other or Instance(_under_other_readings(instance.database, doubts), instance.framework)
        still = _blamed(other, rules, rule)
        cleared = {name: rows & ~still[name] if still and name in still else rows for name, rows in blamed.items()}
        if still is None or (still and any(rows.any() for rows in cleared.values())):
            consequence = f", and rows would change because of that under the rule {rule.name!r}"
            places = ((doubt, cleared.get(doubt.profile.column.relation, False)) for doubt in own)
            doubt, among = next((each for each in places if (each[0].rows & each[1]).any()), (own[0], True))
            raise DataError(doubt.message(among, consequence))


def _is_key(rule: Rule) -> bool:
    return any(map(is_key, shapes(rule.violation)))


def _under_other_readings(database: Database, doubts: Sequence[Doubt]) -> Database:
    """All at once, since a row may have two doubtful cells that each break the rule."""
    for doubt in doubts:
        relation, name = doubt.profile.column
        table = database.table(relation)
        cells = dict(zip(table.columns, table.cells, strict=True))
        cells[name] = np.where(doubt.rows, doubt.other, cells[name])
        database = database.with_tables({relation: replace(table, cells=tuple(cells.values()))})
    return database


def _blamed(instance: Instance, rules: Rules, rule: Rule) -> dict[str, Mask] | None:
    """By relation, the stored rows in a violation, as far as they can be listed. None if the rule holds."""
    world = FixedWorld(instance)
    findings = findings_for(Evaluation(world, rules), rule)
    if findings.holds:
        return None
    facts = findings.involved(world)
    return {name: np.append(mask, False)[instance.facts(name).fact_of_row] for name, mask in facts.items()}
