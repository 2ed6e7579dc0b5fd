"""Why some edits do not lead to a candidate. No solver is involved, so this can check what the solver returns."""

from collections.abc import Collection, Iterator

from repairsat.ground.model.edits import Edits
from repairsat.ground.model.evaluation import Evaluation, forbidden_changes
from repairsat.ground.model.remedies import misapplied_remedies


def faults_of(evaluation: Evaluation, edits: Edits, unmatched: Collection[str] = ()) -> Iterator[str]:
    """`evaluation` is of the database after the edits.

    In the `unmatched` relations it is not known which row was updated to which, so only the outcome is judged.
    """
    instance, rules = evaluation.instance, evaluation.rules
    for name, edit in edits.items():
        yield from () if name in unmatched else forbidden_changes(instance, rules, name, edit)
    yield from evaluation.faults()
    yield from () if unmatched else misapplied_remedies(instance, rules, edits)
