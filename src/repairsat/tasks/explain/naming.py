"""Which stored facts a user means by some values, by a key, or by a file and a line."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from repairsat.arrays import NONE, Ints, first_copies
from repairsat.data.values import show
from repairsat.errors import SpecError, suggestion
from repairsat.ground.model.instance import Instance
from repairsat.names import matching_relations
from repairsat.tasks.showing.tuples import row_codes


def named_facts(instance: Instance, relation: str, row: str | Sequence[object]) -> tuple[str, Ints]:
    """The relation, and at least one of its facts. A key may name several."""
    relations, sources = instance.framework.relations, instance.database.sources
    if len(named := matching_relations(relation, relations)) == 1:
        return named[0], _by_values(instance, named[0], row)
    tail = Path(relation).parts
    for name, source in sources.items():
        path = Path(source.location) if source else Path()
        if source and (path.parts[-len(tail) :] == tail or path.resolve() == Path(relation).resolve()):
            return name, np.array(
                [_by_line(instance, name, str(row), source.lines(instance.database.options_of(name)))]
            )
    raise SpecError(f"The data has no relation or file {relation!r}.{suggestion(relation, relations)}")


def _by_values(instance: Instance, name: str, row: str | Sequence[object]) -> Ints:
    facts, attributes = instance.facts(name), instance.framework.relations[name].attributes
    key = instance.framework.key_columns[name]

    def codes_in(columns: Sequence[int]) -> Ints:
        names = [attributes[at] for at in columns]
        return row_codes(row, names, instance.dictionary, lambda at, code: code in facts.cells[columns[at]])

    columns: Sequence[int] = range(len(attributes))
    try:
        codes = codes_in(columns)
    except SpecError as error:
        try:
            codes = codes_in(columns := key)
        except SpecError:
            raise SpecError(f"{error} Or give just its key: {', '.join(attributes[at] for at in key)}.") from None
    fits = np.ones(len(facts), bool)
    for at, code in zip(columns, codes.tolist(), strict=True):
        fits &= facts.cells[at] == code
    if not fits.any():
        values = ", ".join(map(show, instance.dictionary.decode(codes)))
        if columns is key:
            advice = f"Give a row's key, or one value for each of {', '.join(attributes)}."
            raise SpecError(f"{name} has no row whose {', '.join(attributes[at] for at in key)} is {values}. {advice}")
        raise SpecError(f"{name} has no row ({values}).")
    places = np.flatnonzero(fits)
    first = first_copies([column[places] for column in facts.cells[: len(attributes)]], len(places))
    return places[first == np.arange(len(places))]


def _by_line(instance: Instance, name: str, line: str, lines: Ints | None) -> int:
    if lines is None:
        raise SpecError(f"The file of {name} has no lines. Name the row by its values: {name}:V,V.")
    rows = np.flatnonzero(lines == int(line)) if line.isascii() and line.isdigit() and len(line) < 18 else NONE
    if not len(rows) or (place := int(instance.facts(name).fact_of_row[rows[0]])) < 0:
        raise SpecError(f"No row of {name} starts on line {line}, or its annotation is 0.")
    return place
