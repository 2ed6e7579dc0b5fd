"""The rank of each stored fact: 1 for the worst, and one more for each better value of the criteria."""

import re
from collections.abc import Iterator

import numpy as np

from repairsat.arrays import Ints, Mask, find_rows, first_of_each, number_rows
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND, Dictionary
from repairsat.data.values import show
from repairsat.frozen import frozen
from repairsat.ground.formulas.grounder import Grounder
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.logic.formula import Atom
from repairsat.logic.normal import push_negations
from repairsat.logic.query import Query
from repairsat.sat.circuit import Circuit

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@frozen
class Ranks:
    by_fact: Ints
    warnings: tuple[str, ...]


def ranks_of(instance: Instance, name: str) -> Ranks:
    if (excerpt := instance.database.excerpt(name)) and excerpt.ranks is not None:
        facts = instance.facts(name)
        return Ranks(excerpt.ranks[first_of_each(facts.fact_of_row, len(facts))], ())
    query, count, dictionary = instance.framework.rankings[name], len(instance.facts(name)), instance.dictionary
    keys, warnings = [], []
    for key, codes in zip(query.order_by, _criteria(instance, name, query), strict=True):
        order = dictionary.ranks(codes)
        unfit = _unlike_the_rest(codes, order, dictionary)
        for cell in dictionary.decode(codes[unfit][:1]):
            warnings.append(
                f"`prefer` of {name} meets cells unlike the rest of their column, such as {show(cell)}. They rank last."
            )
        order = np.where(unfit, 0, 1 + (order if key.descending else order.max(initial=0) - order))
        keys.append(np.where(codes == NULL_CODE, order.max(initial=0) + 1 if key.nulls_first else 0, order))
    return Ranks(number_rows(keys, count)[0].astype(np.int64) + 1, tuple(warnings))


def _criteria(instance: Instance, name: str, query: Query) -> Iterator[Ints]:
    """For each criterion, its value in each fact."""
    facts = instance.facts(name)
    if isinstance(query.formula, Atom):
        return (facts.cells[query.outputs.index(query.outputs[key.output])] for key in query.order_by)
    grounder = Grounder(instance, FixedWorld(instance), Circuit())
    grounder.circuit.purpose = f"`prefer` of {name}"
    rows = grounder.answers(push_negations(query.formula), dict.fromkeys(query.outputs))
    outputs, width = [rows.columns[str(each)] for each in query.outputs], len(query.columns)
    places = find_rows(facts.cells[:width], outputs[:width], (len(facts), len(rows)))
    return (outputs[key.output][places] for key in query.order_by)


def _unlike_the_rest(codes: Ints, order: Ints, dictionary: Dictionary) -> Mask:
    """Texts among numbers, and words among dates. By its spelling, "unknown" would be later than any date."""
    given = codes != NULL_CODE
    is_number = dictionary.kinds[codes] == NUMBER_KIND
    if not given.any() or 2 * np.count_nonzero(is_number) >= np.count_nonzero(given):
        return given & ~is_number
    by_order = codes[first_of_each(order, int(order.max()) + 1)]

    def is_date(place: int) -> bool:
        (value,) = dictionary.decode(by_order[place : place + 1])
        return isinstance(value, str) and bool(_DATE.match(value))

    if not is_date(int(np.median(order[given]))):
        return np.zeros(len(codes), bool)
    # Dates start with a digit, so whatever starts otherwise is sorted before or after them all.
    first = next(place for place in range(1, len(by_order)) if is_date(place))
    last = next(place for place in reversed(range(len(by_order))) if is_date(place))
    return given & ((order < first) | (order > last))
