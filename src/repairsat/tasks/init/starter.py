"""A first spec to edit, from what a database or a dbt project declares."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from repairsat.data.database import Database
from repairsat.data.dictionary import NULL_CODE
from repairsat.errors import DataError, RepairsatError
from repairsat.io import load, write_text
from repairsat.io.schema import Declared
from repairsat.io.script.dialect import CONTROL, printable
from repairsat.io.source import DatabaseSource
from repairsat.io.staging import PathLike
from repairsat.io.urls import is_url, without_password
from repairsat.spec.binding import bind
from repairsat.spec.spec import Spec
from repairsat.tasks.init import rules
from repairsat.tasks.init.rules import Section

_TEXT_TYPE = re.compile(r"text|character|bpchar|name|citext")
_LOOSE_MATCH = (
    "It would delete rows that the database accepts, as here '1' differs from 1, and 'a' from 'A'. "
    "Give both columns the same `types`, or correct the cells, and then add it."
)
_ADVICE = """
# A repair deletes as few rows as it can. To let it add rows or correct cells too:
# allow = ["delete", "insert", "update"]
"""


def starter_spec(*data: PathLike, dbt: PathLike | None = None, out: PathLike | None = None, force: bool = False) -> str:
    """The TOML text of a spec with the rules that the data or a dbt schema file declares, also written to `out`."""
    database, places = load(*data) if data else None, [os.fspath(each) for each in data]
    if database and not database.relations:
        shown = " and ".join(without_password(each) if is_url(each) else each for each in places)
        raise DataError(f"There is no table in {shown}. Views, and folders inside a folder, are not read.")
    if out is None:
        return _spec_text(database, places, dbt)
    places = [
        each if is_url(each) or os.path.isabs(each) else os.path.relpath(each, Path(out).parent) for each in places
    ]
    text = _spec_text(database, places, dbt)
    write_text(text, out, database=database, force=force, inputs=[dbt] if dbt else [])
    return text


def _spec_text(database: Database | None, data: Sequence[str], dbt: PathLike | None) -> str:
    sections = {name: _declared_section(database, name) for name in database.relations} if database else {}
    if dbt:
        from repairsat.tasks.init.dbt import dbt_sections

        for found in dbt_sections(Path(dbt)):
            name = next((name for name in sections if name.casefold() == found.relation.casefold()), found.relation)
            section = sections.setdefault(name, Section(name))
            section.rules += found.rules
            section.left_out += found.left_out
    body = [line for section in sections.values() for line in (*_section_lines(section, database), "")]
    lines = [
        *_data_lines(data),
        _ADVICE,
        "[constraints]",
        "hard = [",
        *(line and f"  {line}" for line in body[:-1]),
        "]",
    ]
    return "\n".join(lines) + "\n"


def _declared_section(database: Database, relation: str) -> Section:
    section, source = Section(relation), database.sources[relation]
    if not isinstance(source, DatabaseSource):
        return section
    declared = source.declared
    section.rules += [rules.key(relation, columns) for columns in (declared.primary_key, *declared.unique) if columns]
    if declared.not_null:
        section.rules.append(rules.not_null(relation, sorted(declared.not_null, key=declared.columns.index)))
    for key in declared.foreign_keys:
        rule = rules.foreign_key(relation, key.columns, key.parent, key.parent_columns)
        if source.matches_loosely(key):
            section.left_out.append(f"{rule}. {_LOOSE_MATCH}")
        else:
            section.rules.append(rule)
    _add_checks(section, declared)
    section.left_out += declared.others
    return section


def _add_checks(section: Section, declared: Declared) -> None:
    definitions = [definition for definition in declared.checks if "check" in definition.lower()]
    if not definitions:
        return
    from repairsat.tasks.init.checks import conditions, translate

    texts = [name for name, kind in zip(declared.columns, declared.types, strict=True) if _TEXT_TYPE.match(kind)]
    for condition in (each for definition in definitions for each in conditions(definition, declared.dialect)):
        try:
            rule = translate(condition, declared.dialect, section.relation, declared.columns, texts)
            bind(Spec(hard=[rule]), {section.relation: declared.columns})
        except RepairsatError as error:
            section.left_out.append(f"CHECK ({' '.join(condition.split())}). {_cause(error)}")
        else:
            section.rules.append(rule)


def _section_lines(section: Section, database: Database | None) -> Iterator[str]:
    known = database is not None and section.relation in database.relations
    try:
        columns = database.columns(section.relation) if database and known else ()
    except DataError as error:  # the spec is where the remedy goes, so it is still written
        yield from map(_comment, [section.relation, f"To be settled first: {error}"])
        return
    yield _comment(f"{section.relation}({', '.join(columns)})" if columns else section.relation)
    for rule in dict.fromkeys(section.rules):
        fault = _fault(rule, database)
        yield f"{_toml(rule)}," if not fault else _comment(f"Not translated: {rule}. {fault}")
    yield from (_comment(f"Not translated: {what}") for what in section.left_out)
    if database and columns and not section.rules:
        yield from (_comment(f"{_toml(rule)},") for rule in _examples(database, section.relation))


def _fault(rule: str, database: Database | None) -> str | None:
    """A declared rule may name a table or a column that is not there, and the spec must load all the same."""
    try:
        spec = Spec(hard=[rule])
        if database:
            named = [name for name in database.relations if name.replace('"', '""').casefold() in rule.casefold()]
            bind(spec, {name: database.columns(name) for name in named})
    except RepairsatError as error:
        return _cause(error)
    return None


def _cause(error: RepairsatError) -> str:
    """Without its place, and without the list of known names: the rule was bound to only some."""
    return re.sub(r"^(\S*hard\S*: )?(SQL line \d+, column \d+: )?| Known: .*", "", str(error).splitlines()[0])


def _examples(database: Database, relation: str) -> Iterator[str]:
    """Rules of each usual kind on the relation's own columns, to show the spelling."""
    columns, source = database.columns(relation), database.sources[relation]
    first = columns[0]
    if source and not source.on_demand:
        table = database.table(relation)
        spread = [len(np.unique(codes[codes != NULL_CODE])) for codes in table.cells]
        first = columns[spread.index(max(spread))]
    yield rules.key(relation, [first])
    yield rules.not_null(relation, [first])
    if len(columns) > 2:
        yield f"fd {rules.name(relation)}: {rules.name(columns[-2])} -> {rules.name(columns[-1])}"
    for parent in database.relations:
        try:
            parent_key = database.columns(parent)[:1]
        except DataError:
            continue
        likely = {
            f"{stem}{gap}{key}".lower() for stem in (parent, parent[:-1]) for gap in ("", "_") for key in parent_key
        }
        for column in columns:
            if parent != relation and column.lower() in likely:
                yield rules.foreign_key(relation, [column], parent, parent_key)


def _data_lines(data: Sequence[str]) -> Iterator[str]:
    shown = [without_password(each) if is_url(each) else each for each in data]
    if not shown:
        yield '# data = "path/to/your/data"'
        return
    if shown != list(data):
        yield "# The password is left out. Set PGPASSWORD, or put it in ~/.pgpass."
    yield f"data = {_toml(shown[0])}" if len(shown) == 1 else f"data = [{', '.join(map(_toml, shown))}]"


def _toml(text: str) -> str:
    if '"' in text and "'" not in text and not CONTROL.search(text):
        return f"'{text}'"
    return CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(text, ensure_ascii=False))


def _comment(text: str) -> str:
    return f"# {printable(text)}"
