"""Asking a database how it would store new rows, without writing to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from repairsat.data.dates import canonical
from repairsat.data.table import Table
from repairsat.data.values import Value, show
from repairsat.errors import DataError
from repairsat.io.cells import numbers
from repairsat.io.cells.column import value_of
from repairsat.io.schema import quote_name
from repairsat.io.script.changes import Cells, Changes, Target
from repairsat.io.script.dialect import Dialect
from repairsat.io.script.wording import refusal, rule_on


class Trial(NamedTuple):
    stored: Cells  # with the generated cells computed
    fault: str | None  # why the database would reject or alter the row


def tried(dialect: Dialect, target: Target, rows: Sequence[Cells]) -> list[Trial]:
    """Raises DataError if a cell does not fit its column's type at all."""
    width, results = len(target.columns), dialect.try_rows(target, rows) if rows else []
    return [
        Trial(result[:width], _fault(target, row, result[:width], result[width:]))
        for row, result in zip(rows, results, strict=True)
    ]


def _fault(target: Target, wanted: Cells, stored: Cells, breaks: Cells) -> str | None:
    for name, given, held in zip(target.columns, wanted, stored, strict=True):
        field = target.declared.fields[name]
        if given != held and field.generated is None and comparable(given) != comparable(held):
            return (
                f"the column {name} ({field.full_type}) would store {show(value_of(given))[:60]} as "
                f"{show(value_of(held))[:60]}. Widen the column, or limit the new values with `range`."
            )
        if held is None and field.not_null:
            return f"{name} is NOT NULL. Add the rule `not null {rule_on(target.relation, [name])}`."
    for check, is_broken in zip(target.declared.checks, breaks, strict=False):
        if is_broken:
            return f"it breaks {check.text}. Add that as a `check` rule."
    return None


def comparable(cell: Any) -> Value:
    """The same for 1.50 and '1.5', and for a date and its midnight: a column may store either as the other."""
    value = value_of(cell)
    if not isinstance(value, str):
        return value
    number = numbers.plain(value)
    return canonical(value) if number is None else Decimal(number)


def comparable_row(cells: Cells) -> tuple[Value, ...]:
    return tuple(map(comparable, cells))


def require_storable(dialect: Dialect, changes: Changes) -> None:
    target = changes.target
    rows = [*(new for _, new in changes.updated), *changes.inserted]
    try:
        fault = next((trial.fault for trial in tried(dialect, target, rows) if trial.fault), None)
    except DataError as error:
        fault = str(error.__cause__ or error.__context__ or error).splitlines()[0].rstrip(".") + "."
    if fault := fault or _repeated_key(dialect, changes):
        raise refusal(f"{target.relation} cannot hold one of its new rows: {fault}")


def _repeated_key(dialect: Dialect, changes: Changes) -> str | None:
    target = changes.target
    for unique in (unique for unique in target.declared.uniques if unique.is_plain):
        arriving = [cells for cells in changes.arriving(unique.reads) if None not in cells]
        if not arriving:
            continue
        freed = set(map(comparable_row, changes.leaving(unique.reads)))
        others = [cells for cells in arriving if comparable_row(cells) not in freed]
        if len(set(arriving)) < len(arriving) or holds_any(dialect, target, unique.reads, others):
            return f"it breaks {unique.text}. Add the rule `key {rule_on(target.relation, unique.reads)}`."
    return None


def holds_any(dialect: Dialect, target: Target, columns: Sequence[str], rows: Sequence[Cells]) -> bool:
    """Whether a stored row has one of these rows' cells in the columns."""
    assert target.source
    if not rows:
        return False
    cells = {name: f"stored.{quote_name(name)}" for name in columns}
    printed = ", ".join(dialect.printed(cell, target.declared.fields[name]) for name, cell in cells.items())
    is_wanted = dialect.is_in(", ".join(cells.values()), dialect.typed(target, columns, rows))
    held = target.source.ask(f"SELECT {printed} FROM {dialect.table(target)} AS stored WHERE {is_wanted}")
    # A collation also finds 'Ann' for 'ann', and that may be the very row which is to become 'ann'.
    return not set(map(comparable_row, held)).isdisjoint(map(comparable_row, rows))


def with_generated_cells(dialect: Dialect, target: Target) -> Table:
    """The repaired table, in whose new and updated rows the generated columns hold what the database will compute."""
    edits = target.edits
    rows = np.flatnonzero(edits.changed_rows)
    with dialect.asking() as asking:
        trials, cells = tried(asking, target, target.new_rows(rows)), list(edits.table.cells)
    for at in map(target.columns.index, target.declared.generated):
        values = [value_of(trial.stored[at]) for trial in trials]
        cells[at] = cells[at].copy()
        cells[at][rows] = edits.dictionary.encode([canonical(v) if isinstance(v, str) else v for v in values])
    return replace(edits.table, cells=tuple(cells))
