"""What to tell a user whose rule costs a table many of its rows."""

from collections.abc import Iterator

import numpy as np

from repairsat.arrays import number_rows
from repairsat.data.dictionary import NULL_CODE
from repairsat.data.table import spec_table
from repairsat.ground.formulas.involvement import breaches_of
from repairsat.ground.formulas.shapes import Shape, shapes
from repairsat.ground.model.edits import FixedWorld
from repairsat.logic.formula import Atom
from repairsat.tasks.repair.loss import RuleEffect, TableLoss, share_of_rows
from repairsat.tasks.repair.reasons import parents_of
from repairsat.tasks.workspace import Workspace


def is_heavy(lost: int, loss: TableLoss) -> bool:
    return 10 * lost > loss.rows.before


def advice_on(work: Workspace, effect: RuleEffect, loss: TableLoss) -> str:
    remedies = ", or ".join(_remedies(work, effect)) or 'only report them, with severity = "warn" on the rule'
    return f"{effect.rule} costs {share_of_rows(effect.rows_lost, loss)}. Instead you can {remedies}."


def _remedies(work: Workspace, effect: RuleEffect) -> Iterator[str]:
    if work.framework.semiring != "boolean":
        return
    rules = (rule for rule in (*work.rules.hard, *work.rules.soft) if rule.name == effect.rule)
    for shape in (shape for rule in rules for shape in shapes(rule.violation)):
        if (parents := parents_of(shape)) and shape.atoms[0].relation == effect.relation:
            yield from _remedies_for_orphans(work, shape, parents[0])
            return
    if "update" not in work.framework.relations[effect.relation].allow:
        yield f'change cells, with allow = ["update"] under {spec_table(effect.relation)}'


def _remedies_for_orphans(work: Workspace, shape: Shape, parent: Atom) -> Iterator[str]:
    """Both write nulls: into the reference, or into the other cells of a new parent. A rule may forbid that."""
    child, target = shape.atoms[0], work.framework.relations[parent.relation]
    columns = [at for at, term in enumerate(child.arguments) if term in parent.arguments]
    if columns and "insert" not in target.allow and (missing := _missing_parents(work, shape, columns)):
        padded = [at for at in range(len(target.attributes)) if parent.arguments[at] not in child.arguments]
        padded = [at for at in padded if target.ranges[at].origin != "explicit"]
        required = ", ".join(target.attributes[at] for at in _never_null(work, target.name, padded))
        values = f" and a `range` of one value for {required} under {spec_table(target.name)}" if required else ""
        yield f'add {missing:,} row{"s" * (missing > 1)} to {target.name}, with remedy = "insert" on the rule{values}'
    if _never_null(work, child.relation, columns) != columns:
        yield 'blank the references, with remedy = "set null"'


def _never_null(work: Workspace, name: str, columns: list[int]) -> list[int]:
    from repairsat.ground.updates.cell_rules import CellRules

    rules = CellRules(work.instance, name, (shape for rule in work.rules.hard for shape in shapes(rule.violation)))
    return [at for at in columns if not rules.passes(at, np.array([NULL_CODE]))[0]]


def _missing_parents(work: Workspace, shape: Shape, columns: list[int]) -> int:
    dangling = np.flatnonzero(breaches_of(FixedWorld(work.instance), shape, "a foreign key").degrees(0))
    cells = work.instance.facts(shape.atoms[0].relation).cells
    return number_rows([cells[at][dangling] for at in columns], len(dangling))[1]
