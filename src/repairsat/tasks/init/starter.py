"""A first spec to edit, from what a database or a dbt project declares."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from repairsat.data.database import Database
from repairsat.errors import DataError, RepairsatError
from repairsat.io import load, write_text
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.schema import Declared, Family, ForeignKey, quote_name
from repairsat.io.staging import PathLike
from repairsat.io.urls import is_url, without_password
from repairsat.names import folded, matching_relations
from repairsat.spec.binding import bind
from repairsat.spec.spec import Spec, read_options
from repairsat.tasks.init import rules
from repairsat.tasks.init.rules import Rule, Section
from repairsat.tasks.init.writing import spec_text


def starter_spec(*data: PathLike, dbt: PathLike | None = None, out: PathLike | None = None, force: bool = False) -> str:
    """The TOML text of a spec with the rules that the data or a dbt schema file declares, also written to `out`."""
    database, places = load(*data) if data else None, [os.fspath(each) for each in data]
    if database and not _names(database):
        shown = " and ".join(without_password(each) if is_url(each) else each for each in places)
        raise DataError(f"There is no table in {shown}.")
    sections = _merged(_sections(database, dbt), database)
    for section in sections:
        _complete(section, database)
    if out is None:
        return spec_text(places, sections)
    places = [
        each if is_url(each) or os.path.isabs(each) else os.path.relpath(each, Path(out).parent) for each in places
    ]
    text = spec_text(places, sections)
    write_text(text, out, database=database, force=force, inputs=[dbt] if dbt else [])
    return text


def _sections(database: Database | None, dbt: PathLike | None) -> Iterator[Section]:
    """From each source of rules in turn. Where two say the same, the earlier holds."""
    if database:
        yield from (_declared_section(database, name) for name in database.relations)
    if dbt:
        from repairsat.tasks.init.dbt import dbt_sections

        yield from dbt_sections(Path(dbt), database, lambda rule: _fault(rule, database))


def _names(database: Database | None) -> tuple[str, ...]:
    return (*database.relations, *database.views) if database else ()


def _merged(sections: Iterable[Section], database: Database | None) -> list[Section]:
    """One section for each relation, under the name that the data gives it."""
    merged: dict[str, Section] = {}
    for section in sections:
        found = matching_relations(section.relation, _names(database))
        name = found[0] if len(found) == 1 else section.relation
        merged.setdefault(name, Section(name)).absorb(section)
    return list(merged.values())


def _complete(section: Section, database: Database | None) -> None:
    """The spec must load whatever its sources said, so what does not fit the data becomes a comment."""
    if database and section.relation in _names(database):
        try:
            options = read_options(Spec(relations={section.relation: section.settings}))
            section.columns = database.with_options(options if section.settings else {}).columns(section.relation)
        except DataError as error:  # the spec is where the remedy goes, so it is still written
            section.notes.append(f"To be settled first: {error}")
    elif database:
        section.settings = {}
    faults = [(rule, _fault(rule, database) if rule.active else None) for rule in section.rules]
    section.rules = [rule for rule, fault in faults if not fault]
    section.left_out[:0] = [f"{rule.formula}. {fault}" for rule, fault in faults if fault]


def _fault(rule: Rule, database: Database | None) -> str | None:
    try:
        spec = Spec(hard=[rule.entry])
        if database:
            # A relation that the rule does not name may be unreadable, and that is no fault of the rule.
            text = folded(rule.formula).replace('""', '"')
            named = [name for name in _names(database) if folded(name.rpartition(".")[2]) in text]
            bind(spec, {name: database.columns(name) for name in named})
    except RepairsatError as error:
        return _cause(error)
    return None


def _cause(error: RepairsatError) -> str:
    """Without its place, and without the list of known names: the rule was bound to only some."""
    return re.sub(r"^(\S*hard\S*: )?(SQL line \d+, column \d+: )?| Known: .*", "", str(error).splitlines()[0])


def _declared_section(database: Database, relation: str) -> Section:
    section, source = Section(relation), database.sources[relation]
    if not isinstance(source, DatabaseSource):
        return section
    declared = source.declared
    for unique in declared.uniques:
        if unique.is_plain:
            section.add(rules.key(relation, unique.reads))
        else:
            section.left_out.append(f"{unique.text}. It has a condition or an expression.")
    if not_null := [name for name, each in declared.fields.items() if each.not_null]:
        section.add(rules.not_null(relation, not_null))
    for key in declared.foreign_keys:
        rule = rules.foreign_key(relation, key.columns, key.parent, key.parent_columns)
        if key.where or key.to_partition or _matches_loosely(source, key):
            section.left_out.append(f"{rule}. It would delete rows that the database accepts.")
        else:
            section.add(rule)
    _add_checks(section, declared)
    section.left_out += declared.others
    return section


def _add_checks(section: Section, declared: Declared) -> None:
    if not declared.checks:
        return
    from repairsat.tasks.init.checks import translate

    texts = [name for name, each in declared.fields.items() if each.family is Family.TEXT]
    for condition in (check.condition for check in declared.checks if not check.where):
        try:
            rule = translate(condition, declared.dialect, section.relation, declared.columns, texts)
            bind(Spec(hard=[rule]), {section.relation: declared.columns})
        except RepairsatError as error:
            section.left_out.append(f"CHECK ({' '.join(condition.split())}). {_cause(error)}")
        else:
            section.add(rule)


def _matches_loosely(source: DatabaseSource, key: ForeignKey) -> bool:
    """Whether SQLite takes some row as referring to a parent whose key is not exactly the same."""
    pairs = [
        (f"parent.{quote_name(theirs)}", f"+child.{quote_name(own)}")
        for own, theirs in zip(key.columns, key.parent_columns, strict=False)
    ]
    joined = " AND ".join(f"{theirs} = {own}" for theirs, own in pairs)
    differing = " OR ".join(f"+{theirs} <> {own} COLLATE BINARY" for theirs, own in pairs)
    query = f"SELECT 1 FROM {key.table} AS child JOIN {key.parent_table} AS parent ON {joined} WHERE {differing}"
    try:
        return source.declared.dialect == "sqlite" and bool(source.ask(f"{query} LIMIT 1"))
    except DataError:  # the parent is not there
        return False
