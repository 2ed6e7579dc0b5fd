"""How likely each update of a repair is right."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from repairsat.ground.model.edits import Edits
from repairsat.ground.updates.options import Candidates
from repairsat.spec.framework import Framework
from repairsat.tasks.showing.facts import Change


def with_confidences(
    changes: Iterable[Change], framework: Framework, edits: Edits, candidates: Candidates
) -> Iterator[Change]:
    """`changes` are those of the edits, in their order."""
    known = {
        name: _by_updated_fact(name, framework, edits, candidates)
        for name in edits
        if framework.relations[name].by_likelihood
    }
    for change in changes:
        is_rated = change.new_row is not None and change.relation in known
        yield replace(change, confidences=next(known[change.relation])) if is_rated else change


def _by_updated_fact(
    name: str, framework: Framework, edits: Edits, candidates: Candidates
) -> Iterator[dict[str, float]]:
    edit, by_fact = edits[name], defaultdict[int, dict[str, float]](dict)
    for at, options in sorted(candidates[name].items()):
        assert options.confidences is not None, "prices by likelihood come with confidences"
        facts = np.flatnonzero(edit.before.cells[at] != edit.after.cells[at])
        confidences = options.confidences[options.places(facts, edit.after.cells[at][facts])]
        for fact, confidence in zip(facts.tolist(), confidences.round(3).tolist(), strict=True):
            by_fact[fact][framework.relations[name].attributes[at]] = confidence
    return (by_fact[fact] for fact in sorted(by_fact))
