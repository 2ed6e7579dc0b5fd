"""What to tell a user whose rule costs a table many of its rows."""

from collections.abc import Iterator

import numpy as np

from repairsat.arrays import number_rows
from repairsat.data.table import spec_table
from repairsat.ground.formulas.involvement import breaches_of
from repairsat.ground.formulas.shapes import Shape, shapes
from repairsat.ground.model.edits import FixedWorld
from repairsat.logic.formula import Atom, Not, atoms
from repairsat.tasks.repair.loss import RuleEffect, TableLoss, share_of_rows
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
        if (parent := parent_of(shape)) and shape.atoms[0].relation == effect.relation:
            missing = _missing_parents(work, shape, parent)
            if missing and "insert" not in work.framework.relations[parent.relation].allow:
                rows = f"{missing:,} row{'s' * (missing > 1)}"
                yield f'add {rows} to {parent.relation}, with remedy = "insert" on the rule'
            yield 'blank the references, with remedy = "set null"'
            return
    if "update" not in work.framework.relations[effect.relation].allow:
        yield f'change cells, with allow = ["update"] under {spec_table(effect.relation)}'


def parent_of(shape: Shape) -> Atom | None:
    """If the violation is that one row lacks a partner, as under a foreign key, the partner."""
    lacking = (atom for part in shape.others if isinstance(part, Not) for atom in atoms(part))
    return next(lacking, None) if len(shape.atoms) == 1 else None


def _missing_parents(work: Workspace, shape: Shape, parent: Atom) -> int:
    child = shape.atoms[0]
    dangling = np.flatnonzero(breaches_of(FixedWorld(work.instance), shape, "a foreign key").degrees(0))
    cells = work.instance.facts(child.relation).cells
    references = [cells[at][dangling] for at, term in enumerate(child.arguments) if term in parent.arguments]
    return number_rows(references, len(dangling))[1] if references else 0
