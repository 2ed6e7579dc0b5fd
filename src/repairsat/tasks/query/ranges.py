"""The least and the greatest value of a column over the repairs in which its answer is given."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from repairsat import limits
from repairsat.arrays import Ints, Mask, first_of_each, marks, order_by
from repairsat.data.dictionary import NULL_CODE, Dictionary
from repairsat.errors import TimeLimitError
from repairsat.frozen import frozen
from repairsat.ground.aggregates.unknowns import VALUE
from repairsat.ground.aggregates.worlds import Lenient
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.formulas.rows import Rows
from repairsat.ground.model.instance import Instance
from repairsat.logic.formula import Assign, Formula, Let, conjunction, free_variables
from repairsat.logic.normal import conjuncts
from repairsat.logic.query import Query
from repairsat.tasks.query.repairs import Repairs, grounder_as_is


@frozen
class Ends:
    """By answer, the codes of a range's two ends. Where they are not `exact`, they are bounds that are proved."""

    lows: Ints
    highs: Ints
    exact: Mask


def split_off_ranges(query: Query, formula: Formula) -> tuple[Formula, dict[str, Let]]:
    """The formula of the answers, and by variable the `Let` of each range."""
    lets = {
        part.body.variable.name: part
        for part in conjuncts(formula)
        if isinstance(part, Let) and isinstance(part.body, Assign) and part.body.variable.name in query.ranged
    }
    return conjunction(*(part for part in conjuncts(formula) if all(part is not let for let in lets.values()))), lets


def outcomes_in(grounder: Grounder, let: Let, rows: Rows) -> Rows:
    return grounder.lets.outcomes(let, rows.restarted(grounder.free(let).intersection(rows.columns)))


def ends_of(repairs: Repairs, codes: Ints, literals: Ints, answers: Ints, count: int) -> Ends:
    """From values or unknowns, each with its answer and the literal under which the answer has it."""
    unknowns = repairs.grounder.lets.unknowns
    lows, highs = (each.copy() for each in unknowns.bounds(codes))
    occurs, is_open = codes != NULL_CODE, codes < 0
    known, unknown = np.flatnonzero(occurs & ~is_open), np.flatnonzero(is_open)
    found, is_open[known] = repairs.decide(literals[known], certain=False)
    occurs[known] = found | is_open[known]
    if len(unknown):
        with suppress(TimeLimitError):  # the bounds then stand
            limits.check_deadline()
            lows[unknown], highs[unknown], occurs[unknown] = unknowns.extremes(codes[unknown], literals[unknown])
            is_open[unknown] = False
    dictionary, answers = unknowns.dictionary, answers[occurs]
    ends = _first(lows[occurs], answers, count, dictionary, 1), _first(highs[occurs], answers, count, dictionary, -1)
    return Ends(*ends, ~marks(answers[is_open[occurs]], count))


def _first(codes: Ints, answers: Ints, count: int, dictionary: Dictionary, direction: int) -> Ints:
    """For each answer, its least value or with a direction of -1 its greatest. Null if it has none."""
    order = order_by(dictionary.ranks(codes))[::direction]
    return np.append(codes[order], NULL_CODE)[first_of_each(answers[order], count)]


def values_as_is(instance: Instance, base: Formula, lets: dict[str, Let], keys: Rows) -> dict[str, Ints]:
    """For each range, its value under these keys in the data as it is."""
    grounder = grounder_as_is(instance, Lenient())
    rows = keys = keys.restarted(keys.columns)
    if any(not grounder.free(let) <= {name, *keys.columns} for name, let in lets.items()):  # the condition of a CASE
        rows = grounder.answers(base, free_variables(base), keys)
    found = {name: outcomes_in(grounder, let, rows) for name, let in lets.items()}
    places = {name: first_of_each(rows.origin[own.origin], len(keys)) for name, own in found.items()}
    return {name: np.append(own.columns[VALUE], NULL_CODE)[places[name]] for name, own in found.items()}
