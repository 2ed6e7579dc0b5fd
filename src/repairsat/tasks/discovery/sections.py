"""Discovered rules, as sections of a starter spec."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.io.catalog.source import DatabaseSource
from repairsat.tasks.discovery.dependencies import dependencies
from repairsat.tasks.discovery.formats import formats
from repairsat.tasks.discovery.keys import foreign_keys, keys, not_nulls
from repairsat.tasks.discovery.profiles import Finding, Profile
from repairsat.tasks.init.rules import Section


def discovered_sections(database: Database) -> Iterator[Section]:
    tables: dict[str, list[Profile]] = {}
    literal: dict[str, set[str]] = {}
    for relation in database.relations:
        try:
            table = database.table(relation)
        except DataError as error:  # the spec is where the remedy goes, so it is still written
            yield Section(relation, notes=[f"Not searched for rules: {error}"])
        else:
            literal[relation] = _words_where_null_is_forbidden(database, relation)
            tables[relation] = [
                Profile(relation, name, cells, database.dictionary, literal[relation])
                for name, cells in zip(table.columns, table.cells, strict=True)
            ]
    references = list(foreign_keys([column for columns in tables.values() for column in columns]))
    for relation, columns in tables.items():
        found_keys = list(keys(columns, [each for each in references if not each.doubt]))
        findings = [
            *found_keys,
            *not_nulls(columns, found_keys),
            *(each for each in references if each.joins[0].relation == relation),
            *dependencies(columns),
            *(each for column in columns for each in formats(column)),
        ]
        section = Section(relation, settings=_settings(findings, relation, database, bool(literal[relation])))
        for each in findings:
            section.add(each.formula, comment=each.comment, active=not each.doubt)
        yield section


def _words_where_null_is_forbidden(database: Database, relation: str) -> set[str]:
    """`nulls` holds for all of a relation's columns. With '' in it, valid rows would break a declared NOT NULL."""
    source, table = database.sources[relation], database.table(relation)
    fields = source.declared.fields.values() if isinstance(source, DatabaseSource) else ()
    required = {each.name for each in fields if each.not_null}
    return {
        word
        for name, cells in zip(table.columns, table.cells, strict=True)
        if name in required
        for word in Profile(relation, name, cells, database.dictionary).null_words
    }


def _settings(findings: Sequence[Finding], relation: str, database: Database, has_literal: bool) -> dict[str, object]:
    """The rules were found by what updates can mend, so the spec allows those."""
    active = [each for each in findings if not each.doubt]
    if not active:
        return {}
    # A row whose key is repeated can seldom be mended, and a database's own rules may forbid a blank.
    loses_rows = any(each.violations and each.formula.startswith("key ") for each in active)
    loses_rows |= isinstance(database.sources[relation], DatabaseSource)
    settings = {"allow": ["update"] + ["delete"] * loses_rows, "update_cost": "likelihood", "fill_nulls": True}
    joined = (column for each in active for column in each.joins if column.relation == relation)
    words = sorted({word for column in joined for word in column.null_words})
    return {**settings, "nulls": words} if words or has_literal else settings
