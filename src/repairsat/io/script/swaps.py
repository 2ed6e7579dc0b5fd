"""Updates in which one row takes a unique value from another.

A database checks a unique index row by row, so two rows cannot exchange their values in one statement. The row that
gives a value up is therefore first parked on a null or an unused value. Where the table's constraints leave no such
value, the row is deleted and inserted again.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np

from repairsat.errors import DataError
from repairsat.io.schema import NUMBERS, Collation, Family, Unique
from repairsat.io.script.changes import Cells, Changes, Target
from repairsat.io.script.dialect import Dialect
from repairsat.io.script.storing import holds_any, tried


def make_room(dialect: Dialect, changes: Changes) -> None:
    for unique in changes.target.declared.uniques:
        holders = [row for row in _holders(changes, unique) if not _has_left(changes, unique, row)]
        if not holders:
            continue
        rows = [changes.parked.get(row, row) for row in holders]
        for parked in _ways_to_park(changes.target, unique, rows):
            if _is_accepted(dialect, changes.target, unique, parked):
                changes.parked.update(zip(holders, parked, strict=True))
                break
        else:
            changes.replace(set(holders))
            for row in holders:
                changes.parked.pop(row, None)


def _holders(changes: Changes, unique: Unique) -> list[Cells]:
    """The updated rows whose old value in this index another updated row takes."""
    target = changes.target
    pick = target.picker(unique.reads)
    is_exact = unique.is_plain and all(
        target.declared.fields[name].collation in (Collation.EXACT, Collation.LOCALE) for name in unique.reads
    )
    key = pick if is_exact else lambda row: tuple(map(_loosely, pick(row)))
    moving = [(old, key(old), key(new)) for old, new in changes.updated if key(old) != key(new)]
    ignores_nulls = unique.is_plain and unique.nulls_distinct
    taken = {new for _, _, new in moving if not (ignores_nulls and None in new)}
    return list(dict.fromkeys(row for row, old, _ in moving if old in taken))


def _loosely(cell: Any) -> Any:
    """The same for ' Ann' and 'ann', which the usual collations and index expressions take as equal."""
    return cell.strip().casefold() if isinstance(cell, str) else cell


def _has_left(changes: Changes, unique: Unique, row: Cells) -> bool:
    pick = changes.target.picker(unique.reads)
    return pick(changes.parked.get(row, row)) != pick(row)


def _ways_to_park(target: Target, unique: Unique, rows: Sequence[Cells]) -> Iterator[list[Cells]]:
    declared = target.declared
    referenced = {name for key in target.references for name in key.parent_columns}
    referring = {name for key in declared.foreign_keys for name in key.columns}
    for name in unique.reads:
        field, at = declared.fields[name], target.columns.index(name)
        if name in referenced or name not in target.writable or field.insert_only:
            continue
        frees_all = all(each.is_plain and each.nulls_distinct for each in declared.uniques if name in each.reads)
        # Rows that are parked on null may become equal, and only a primary key finds them again.
        if frees_all and declared.primary_key and name not in declared.primary_key:
            yield [(*row[:at], None, *row[at + 1 :]) for row in rows]
        if name not in referring and field.family in (*NUMBERS, Family.TEXT, Family.UNTYPED):
            spares = _unused(target, at, [row[at] for row in rows])
            yield [(*row[:at], spare, *row[at + 1 :]) for row, spare in zip(rows, spares, strict=True)]


def _unused(target: Target, column: int, cells: Sequence[Any]) -> Iterator[Any]:
    """For each cell a value that looks like it, and that no loaded row has in the column before or after the repair.

    A number gets a free whole number from the column's least upwards. 'ann@x.org' gets '0nn@x.org', which is as long
    and will pass most CHECKs.
    """
    edits = target.edits
    codes = np.union1d(edits.base.cells[column], edits.table.cells[column])
    values = edits.dictionary.decode(codes)
    used = {str(_loosely(value)) for value in values}
    numbers = count(int(min((value for value in values if not isinstance(value, str | None)), default=0)))
    for cell in cells:
        spares = (f"{n}{cell[len(str(n)) :]}" if isinstance(cell, str) else n for n in numbers)
        spare = next(each for each in spares if str(_loosely(each)) not in used)
        used.add(str(_loosely(spare)))
        yield spare


def _is_accepted(dialect: Dialect, target: Target, unique: Unique, rows: Sequence[Cells]) -> bool:
    keys = [cells for cells in map(target.picker(unique.reads), rows) if None not in cells]
    try:
        is_faulty = any(trial.fault for trial in tried(dialect, target, rows))
        return not is_faulty and not holds_any(dialect, target, unique.reads, keys)
    except DataError:  # a spare value does not fit the column's type
        return False
