"""From changed facts back to tables: rows keep their order, and annotations the form that they came in."""

import numpy as np

from repairsat.arrays import Ints, first_of_each, places_in_groups
from repairsat.data.database import Database
from repairsat.data.integers import Integers
from repairsat.data.table import Table, spec_table
from repairsat.errors import DataError
from repairsat.ground.formulas.rows import require_rows
from repairsat.ground.model.copies import rows_written
from repairsat.ground.model.edits import Edit, Edits
from repairsat.ground.model.instance import Instance
from repairsat.spec.framework import Relation


def repaired_database(instance: Instance, edits: Edits) -> Database:
    tables = {}
    for name, relation in instance.framework.relations.items():
        if name in edits or relation.keys:
            edit = edits.get(name) or Edit.none(instance.facts(name))
            if (table := _repaired_table(instance, relation, edit)) is not None:
                tables[name] = table
    return instance.database.with_tables(tables)


def _repaired_table(instance: Instance, relation: Relation, edit: Edit) -> Table | None:
    """None if it is the table that was read."""
    base, fact_of_row = instance.database.table(relation.name), instance.facts(relation.name).fact_of_row
    rows = np.repeat(np.arange(len(base)), _copies_of_rows(instance, relation, edit))
    if len(rows) == len(base) and not edit.size:
        return None
    new = np.arange(len(edit.new))
    if relation.annotation is None and instance.framework.semiring != "boolean":
        new = np.repeat(new, _as_copies(instance, relation, edit.new.annotations))
    facts = fact_of_row[rows]
    changed = np.flatnonzero((facts >= 0) & np.isin(facts, edit.changed))
    cells = []
    for name, column in zip(base.columns, base.cells, strict=True):
        own = column[rows]
        if name == relation.annotation:
            amounts = (edit.after.annotations[facts[changed]], edit.new.annotations)
            own[changed], added = (instance.dictionary.encode_numbers(a, instance.framework.precision) for a in amounts)
        elif name in relation.attributes:
            at = relation.attributes.index(name)
            own[changed], added = edit.after.cells[at][facts[changed]], edit.new.cells[at][new]
        else:  # the cost column
            added = np.full(len(new), instance.dictionary.code(1), np.int32)
        cells.append(np.concatenate([own, added]))
    return Table(base.columns, tuple(cells), base, np.concatenate([rows, np.full(len(new), -1)]))


def _copies_of_rows(instance: Instance, relation: Relation, edit: Edit) -> Ints:
    """How often each stored row is written. A row with the annotation 0 is no fact, and stays."""
    fact_of_row, after = instance.facts(relation.name).fact_of_row, edit.after.annotations
    rows = np.flatnonzero(fact_of_row >= 0)
    facts, copies = fact_of_row[rows], np.ones(len(fact_of_row), np.int64)
    is_first = first_of_each(facts, len(after))[facts] == np.arange(len(rows))
    if instance.framework.semiring == "boolean":
        written = rows_written(instance, relation, edit)
        copies[rows] = np.where(is_first, written[facts] > 0, written[facts] > 1)
    elif relation.annotation is not None:
        copies[rows] = (after == edit.before.annotations)[facts] | (is_first & (after != 0)[facts])
    else:
        wanted, held = _as_copies(instance, relation, after), np.bincount(facts, minlength=len(after))
        place = places_in_groups(facts)
        copies[rows] = (place < wanted[facts]) + np.where(place + 1 == held[facts], (wanted - held).clip(0)[facts], 0)
    return copies


def _as_copies(instance: Instance, relation: Relation, annotations: Integers) -> Ints:
    remedy = f"Give {spec_table(relation.name)} an annotation column."
    if (annotations % instance.one).any():
        raise DataError(
            f"The repair keeps a part of a row of {relation.name}, which repeated rows cannot show. {remedy}"
        )
    copies = annotations // instance.one
    require_rows(int(copies.sum(dtype=object)), f"Written as repeated rows, {relation.name} has rows:", remedy)
    return copies.astype(np.int64)
