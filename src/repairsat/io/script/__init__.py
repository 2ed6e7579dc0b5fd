"""A repair as one SQL transaction for the database that was read."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.edits import Edits
from repairsat.io.script.dialect import comment
from repairsat.io.script.steps import Target
from repairsat.io.source import BaseSource

_DIALECTS = {"SQLITE": ("sqlite", "SQLite"), "DUCKDB": ("duckdb", "DuckDB"), "POSTGRESQL": ("postgres", "PostgreSQL")}


def repair_script(database: Database, references: Sequence[tuple[str, str]] = ()) -> str:
    """`references` are (child, parent) relations, besides the declared foreign keys. Files get SQLite's dialect."""
    targets = []
    for relation, source in database.sources.items():
        wanted = database.is_replaced(relation) or (isinstance(source, DatabaseSource) and not source.on_demand)
        edits = Edits.of(database, relation) if wanted else None
        targets.append(Target(relation, source if isinstance(source, BaseSource) else None, edits))
    changed = [target for target in targets if target.edits and not target.edits.is_empty]
    stores = {_store(target) for target in changed} or {max(map(_store, targets), default="")}
    if len(stores) > 1:
        names = " and ".join(sorted(store or "tables outside a database" for store in stores))
        raise DataError(f"The repair changes {names}, and a transaction can change only one database. Use -o instead.")
    (store,) = stores
    targets = [target for target in targets if _store(target) == store]
    module, title = _DIALECTS[targets[0].source.kind.name if store and targets[0].source else "SQLITE"]
    lines = [
        comment(f"A repair by repairsat, for {title}: {store or 'load each relation into a table of its name first'}"),
        comment("It changes nothing unless every row that it deletes or updates is still as it was read."),
        *import_module(f"{__name__}.{module}").script(targets, references),
    ]
    return "\n".join(lines) + "\n"


def _store(target: Target) -> str:
    return target.source.location if isinstance(target.source, DatabaseSource) else ""
