"""Generated columns after a repair. The solver leaves them alone, but the database computes them anew."""

from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.io.script import with_generated_cells
from repairsat.logic.formula import atoms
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
        read = [name for name in names if any(atom.relation == name for atom in atoms(rule.violation))]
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
