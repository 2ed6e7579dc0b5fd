"""Generated columns after a repair. The solver leaves them alone, but the database computes them anew."""

from dataclasses import replace

import numpy as np

from repairsat.arrays import find_rows
from repairsat.data.database import Database
from repairsat.data.table import Table
from repairsat.errors import DataError
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Facts, Instance
from repairsat.io.script import with_generated_cells
from repairsat.logic.formula import relations_of
from repairsat.tasks.workspace import Workspace


def as_the_database_computes(work: Workspace, repaired: Database) -> Database:
    """Raises DataError if the computed cells break a rule."""
    computed = with_generated_cells(repaired)
    if computed is repaired:
        return repaired
    names = [name for name in computed.relations if computed.is_replaced(name)]
    names = [name for name in names if computed.table(name) is not repaired.table(name)]
    evaluation = Evaluation(FixedWorld.after(Instance(computed, work.framework), {}), work.rules)
    for rule in work.rules.hard:
        read = [name for name in names if name in relations_of(rule.violation)]
        if read and evaluation.breaks(rule):
            raise DataError(
                f"The repair would break `{rule.name}` once the database has computed the generated columns of "
                f"{read[0]}. State that rule on the columns that they are computed from."
            )
    work.warnings += [
        f"The database computes the generated columns of {name} anew in its changed rows. The tables that are written "
        "hold those values, and the list of changes does not."
        for name in names
    ]
    return computed


def recomputed_attributes(instance: Instance, candidate: Database, name: str) -> list[int]:
    """The generated ones, if in each row that is not as stored they hold what the database computes."""
    original, source = instance.database, instance.database.sources[name]
    if not source or not source.generated_positions:
        return []
    stored, table = original.table(name), candidate.table(name)
    cells = [table.column(column) for column in stored.columns]
    is_new = find_rows(cells, stored.cells, (len(table), len(stored))) < 0
    new = Table(stored.columns, tuple(column[is_new] for column in cells))
    try:
        computed = with_generated_cells(original.with_tables({name: new})).table(name)
    except DataError:  # the database could not even hold these rows
        return []
    if not all(map(np.array_equal, computed.cells, new.cells)):
        return []
    generated = {stored.columns[at] for at in source.generated_positions}
    return [at for at, column in enumerate(instance.framework.relations[name].attributes) if column in generated]


def as_inserted(instance: Instance, name: str, new: Facts, generated: list[int]) -> Facts:
    """New facts as the solver would make them: it fills a generated cell from the column's range, null first."""
    cells = list(new.cells)
    for at in generated:
        if len(allowed := instance.column_range(name, at)):
            cells[at] = np.where(np.isin(cells[at], allowed), cells[at], allowed[0])
    return replace(new, cells=tuple(cells))
