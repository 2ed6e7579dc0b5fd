"""Find one repair, or all of them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from repairsat import limits
from repairsat.arrays import Mask
from repairsat.errors import NoRepairError, RepairsatError, TimeLimitError
from repairsat.ground.copy_order import keeping_first_copies
from repairsat.ground.model.faults import faults_of
from repairsat.ground.narrowing.scope import Purpose
from repairsat.tasks.checking.copies import merged_copies_among
from repairsat.tasks.repair.optimum import one_among_all, one_optimum
from repairsat.tasks.repair.preferred import preferred_model
from repairsat.tasks.repair.result import Repair
from repairsat.tasks.search.repair_search import Solved
from repairsat.tasks.showing.facts import Change
from repairsat.tasks.updates.doubts import doubts
from repairsat.tasks.workspace import Workspace


def repair_within(work: Workspace, gap: Fraction) -> Repair:
    """The solver's gap is on its own cost, which ranks and promised facts set apart from the distance. If the repair
    then misses the gap while there is time, the search goes on to the end."""
    with work.search.accepting(gap):
        repair = one_repair(work, classify=False)
    if repair.status == "timeout" and not limits.out_of_time():
        with suppress(TimeLimitError):
            return min(one_repair(work, classify=False), repair, key=lambda each: each.distance)
    return repair


def one_repair(work: Workspace, classify: bool) -> Repair:
    work.warnings += doubts(work.instance, work.rules)
    if classify:
        return _classified_repair(work)
    solved = one_optimum(work)
    return checked_repair(work, solved, _model_to_show(work, solved))


def _classified_repair(work: Workspace) -> Repair:
    from repairsat.tasks.repair.classify import classifying, forced_changes

    purpose = replace(classifying(work), copies_in_order=True)
    solved = one_among_all(work, purpose)
    model, forced = _model_to_show(work, solved), None
    if solved.optima.proved:
        with suppress(TimeLimitError):  # the repair stands, with its changes unclassified
            forced = forced_changes(work, work.search.solved(purpose).require_proved(), model)
    return checked_repair(work, solved, model, forced)


def _model_to_show(work: Workspace, solved: Solved) -> Mask:
    if not solved.optima.proved:
        return solved.optima.found
    return keeping_first_copies(work.instance, solved.encoding, preferred_model(work, solved))


def all_repairs(work: Workspace) -> Iterator[Repair]:
    from repairsat.solve.questions.enumeration import best_models

    try:
        solved = work.search.solved(Purpose(everything=True, copies_in_order=True)).require_proved()
    except NoRepairError:
        return
    # Which of two equal rows is updated makes no difference, and no clause settles it.
    may_repeat = any(each.counts_copies and each.update_costs for each in work.framework.relations.values())
    seen = set[frozenset[tuple[Change, int]]]()
    for model in best_models(solved.optima, work.strategy.oracle):
        repair = checked_repair(work, solved, solved.optima.formula_model(model))
        if may_repeat:
            if (changes := frozenset(Counter(repair.changes).items())) in seen:
                continue
            seen.add(changes)
        yield repair


def checked_repair(
    work: Workspace, solved: Solved, model: Mask, forced: dict[str, list[bool | None]] | None = None
) -> Repair:
    """The repair that a model describes, held against the spec by evaluation."""
    with limits.no_deadline(), limits.phase("recheck"):
        edits = solved.encoding.edits(model)
        evaluation = work.evaluation(edits)
        fault = next(faults_of(evaluation, edits), None)
        distance = evaluation.distance(edits, solved.encoding.candidates)
    lower_bound = Fraction(0)
    if work.framework.by_distance:
        lower_bound = solved.optima.lower_bound * solved.encoding.unit
        if distance < lower_bound or (solved.optima.proved and distance > lower_bound):
            fault = fault or f"its distance is {distance}, where the solver proved {lower_bound}"
    if fault:
        raise RepairsatError(f"repairsat has a bug. It found a repair that fails its own check: {fault}.")
    changed = [(name, edit.changed) for name, edit in edits.items()]
    work.warnings += [each for each in merged_copies_among(work.instance, changed) if each not in work.warnings]
    bound = None if solved.optima.proved else lower_bound
    return Repair(work, edits, distance, bound, forced, solved.encoding.candidates)
