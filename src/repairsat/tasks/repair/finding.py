"""Find one repair, or all of them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from repairsat import limits
from repairsat.arrays import Mask, concatenate
from repairsat.errors import NoRepairError, RepairsatError, TimeLimitError
from repairsat.ground.narrowing.scope import Purpose, is_priced
from repairsat.solve.questions.enumeration import best_models
from repairsat.solve.questions.ties import break_ties
from repairsat.tasks.repair.classify import classifying, forced_changes
from repairsat.tasks.repair.optimum import one_optimum
from repairsat.tasks.repair.result import Repair
from repairsat.tasks.workspace import Solved, Workspace


def one_repair(work: Workspace, classify: bool) -> Repair:
    purpose = classifying(work)
    solved = work.solved(purpose) if classify and work.framework.by_distance else one_optimum(work)
    if not solved.optima.proved:
        return checked_repair(work, solved, solved.optima.found)
    model, forced = _preferred_model(work, solved), None
    with suppress(TimeLimitError):  # the repair stands, with its changes unclassified
        forced = forced_changes(work, work.solved(purpose).require_proved(), model) if classify else None
    return checked_repair(work, solved, model, forced)


def all_repairs(work: Workspace) -> Iterator[Repair]:
    try:
        solved = work.solved(Purpose(everything=True)).require_proved()
    except NoRepairError:
        return
    for model in best_models(solved.optima, work.strategy.oracle):
        yield checked_repair(work, solved, solved.optima.formula_model(model))


def _preferred_model(work: Workspace, solved: Solved) -> Mask:
    """Among tied repairs: no needless change, and the updates against which there is least evidence."""
    optima, relations = solved.optima, solved.encoding.relations
    free = [own for name, own in relations.items() if not is_priced(work.instance, work.rules, name, own.graded)]
    cells = [each for own in relations.values() for each in own.cells.values()]
    as_before, doubts = concatenate(own.states().values for own in free), concatenate(c.options.doubts for c in cells)
    soft = concatenate([as_before, *(-each.taken for each in cells)])
    weights = np.concatenate([np.full(len(as_before), int(doubts.sum()) + 1), doubts])
    if not len(soft):
        return optima.found
    with limits.phase("break ties"):
        model = break_ties(optima, optima.translate(soft), weights, replace(work.strategy, search="auto"))
    return optima.formula_model(model)


def checked_repair(
    work: Workspace, solved: Solved, model: Mask, forced: dict[str, list[bool | None]] | None = None
) -> Repair:
    """The repair that a model describes, held against the spec by evaluation."""
    with limits.no_deadline(), limits.phase("recheck"):
        edits = solved.encoding.edits(model)
        fault, distance = work.first_fault(edits), work.evaluation(edits).distance(edits)
    lower_bound = Fraction(0)
    if work.framework.by_distance:
        lower_bound = solved.optima.lower_bound * solved.encoding.unit
        if distance < lower_bound or (solved.optima.proved and distance > lower_bound):
            fault = fault or f"its distance is {distance}, where the solver proved {lower_bound}"
    if fault:
        raise RepairsatError(f"repairsat has a bug. It found a repair that fails its own check: {fault}.")
    return Repair(work, edits, distance, None if solved.optima.proved else lower_bound, forced)
