"""A repair as one SQL transaction for the database that was read.

The loaded rows may be only an excerpt of a table, in which each row comes with all its copies. So whatever depends on
the other rows is asked of the database.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from types import ModuleType

from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.edits import Edits
from repairsat.io.schema import Declared
from repairsat.io.script import storing
from repairsat.io.script.changes import Target
from repairsat.io.script.dialect import Dialect
from repairsat.io.script.plan import Plan
from repairsat.io.script.wording import comment

_TITLES = {"sqlite": "SQLite", "duckdb": "DuckDB", "postgres": "PostgreSQL"}  # by the name of the dialect's module


def repair_script(
    database: Database, references: Sequence[tuple[str, str]] = (), warn: Callable[[str], None] = lambda _: None
) -> str:
    """`references` are (child, parent) relations, besides the declared foreign keys. Files get SQLite's dialect."""
    targets = _targets(database)
    if not targets:
        return "-- A repair by repairsat. It changes nothing.\nBEGIN;\nCOMMIT;\n"
    stores = {target.source.location if target.source else "" for target in targets}
    if len(stores) > 1:
        names = " and ".join(sorted(store or "tables outside a database" for store in stores))
        raise DataError(f"The repair changes {names}, and a transaction can change only one database. Use -o instead.")
    module, title = _module_for(targets[0].declared), _TITLES[targets[0].declared.dialect]
    plan = Plan.of(module.DIALECT, targets, references)
    notes = list(_notes_on_triggers(plan, module.DIALECT.rebuilt(plan.steps)))
    for note in notes:
        warn(note)
    heading = [
        f"A repair by repairsat, for {title}: {stores.pop() or 'load each relation into a table of its name first'}",
        "It changes nothing unless every row that it deletes or updates is still as it was read,",
        "and these tables grow by just so many rows:",
        *(f"  {each.relation} {each.rows:+,}" for each in plan.growths()),
        *notes,
    ]
    return "\n".join([*map(comment, heading), *(module.script(plan) if plan.rounds else ["BEGIN;", "COMMIT;"])]) + "\n"


def with_generated_cells(database: Database) -> Database:
    """The repaired database, in whose new and updated rows generated columns hold what the database will compute."""
    tables = {
        target.relation: storing.with_generated_cells(_module_for(target.declared).DIALECT, target)
        for target in _targets(database, lambda source: bool(source and source.generated_positions))
        if target.edits.changed_rows.any()
    }
    return database.with_tables(tables) if tables else database


def _targets(database: Database, wanted: Callable[[DatabaseSource | None], bool] = lambda _: True) -> list[Target]:
    sources = {name: each if isinstance(each, DatabaseSource) else None for name, each in database.sources.items()}
    targets = [
        Target(name, source, Edits.of(database, name))
        for name, source in sources.items()
        if database.is_replaced(name) and wanted(source)
    ]
    return [target for target in targets if not target.edits.is_empty]


def dialect_of(source: DatabaseSource) -> Dialect:
    dialect: Dialect = _module_for(source.declared).DIALECT
    return dialect


def _module_for(declared: Declared) -> ModuleType:
    return import_module(f"{__name__}.{declared.dialect}")


def _notes_on_triggers(plan: Plan, rebuilt: Sequence[DatabaseSource]) -> Iterator[str]:
    for target, triggers in plan.triggers().items():
        names = f"the trigger{'s' * (len(triggers) > 1)} {', '.join(each.name for each in triggers)}"
        if target.source in rebuilt:
            yield f"The script rebuilds {target.relation}, so it keeps but does not run {names}."
        else:
            yield f"The script will run {names} on {target.relation}. What a trigger changes is not listed."
