"""A first spec to edit, from what a database or a dbt project declares."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from repairsat.data.database import Database
from repairsat.errors import DataError, RepairsatError
from repairsat.io import load, write_text
from repairsat.io.staging import PathLike
from repairsat.io.urls import is_url, without_password
from repairsat.names import folded, matching_relations
from repairsat.spec.binding.binder import bind
from repairsat.spec.spec import Spec, read_options
from repairsat.tasks.init.declared import declared_sections
from repairsat.tasks.init.rules import Rule, Section, cause_of
from repairsat.tasks.init.writing import spec_text


def starter_spec(
    *data: PathLike,
    dbt: PathLike | None = None,
    out: PathLike | None = None,
    force: bool = False,
    discover: bool = False,
) -> str:
    """The TOML text of a spec with the rules that the data or a dbt schema file declares, also written to `out`.

    With `discover` it also proposes rules that the data nearly meets.
    """
    database, places = load(*data) if data else None, [os.fspath(each) for each in data]
    if database and not _names(database):
        shown = " and ".join(without_password(each) if is_url(each) else each for each in places)
        raise DataError(f"There is no table in {shown}.")
    sections = _merged(_sections(database, dbt, discover), database)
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


def _sections(database: Database | None, dbt: PathLike | None, discover: bool) -> Iterator[Section]:
    """From each source of rules in turn. Where two say the same, the earlier holds."""
    if database:
        yield from declared_sections(database)
    if dbt:
        from repairsat.tasks.init.dbt import dbt_sections

        yield from dbt_sections(Path(dbt), database, lambda rule: _fault(rule, database))
    if database and discover:
        from repairsat.tasks.discovery.sections import discovered_sections

        yield from discovered_sections(database)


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
        return cause_of(error)
    return None
