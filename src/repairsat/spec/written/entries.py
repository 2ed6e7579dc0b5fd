"""The constraints and queries that a spec lists, parsed but not yet bound to a schema."""

from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import get_args

from repairsat.errors import SpecError
from repairsat.frozen import frozen
from repairsat.logic.denials import parse_denial, show_denial
from repairsat.logic.parser import parse
from repairsat.logic.statements import SHORTHANDS, ForeignKey, Headed, Shorthand, Sql, Statement
from repairsat.spec.framework import Action
from repairsat.spec.written.fields import Field
from repairsat.spec.written.files import read_text
from repairsat.spec.written.places import Place, blaming

_HOMES = {
    "weight": "to soft constraints and soft queries",
    "aware": "to queries",
    **dict.fromkeys(("remedy", "severity"), "to hard constraints"),
}


@frozen
class Entry:
    text: str
    statement: Statement
    name: str
    place: Place
    weight: Fraction = Fraction(1)
    aware: bool | None = None
    remedy: Action | None = None
    only_warns: bool = False


def read_constraints(listed: Field | None, *options: str) -> tuple[Entry, ...]:
    entries = tuple(_entry(each, options) for each in listed.items()) if listed else ()
    for entry in entries:
        if isinstance(entry.statement, Headed):
            raise entry.place.error("A constraint has no head. Drop the part up to :=, or list it under [queries].")
        if entry.remedy and not isinstance(entry.statement, ForeignKey):
            raise (entry.place / "remedy").error("Only an fk has a remedy. For other rules, see `allow`.")
        if entry.remedy and entry.only_warns:
            raise (entry.place / "remedy").error("A rule that only warns changes no row. Drop this, or the severity.")
    return entries


def read_queries(listed: Field | None, *options: str) -> tuple[Entry, ...]:
    entries = tuple(_entry(each, ("aware", *options)) for each in listed.items()) if listed else ()
    for entry in entries:
        with blaming(entry.place, entry.text):
            require_query(entry.statement)
            if entry.aware and isinstance(entry.statement, Sql):
                raise SpecError("SQL is never aware. Drop `aware`, or write the query as a formula.")
    return entries


def require_query(statement: Statement) -> None:
    if isinstance(statement, Shorthand):
        raise SpecError(f"{SHORTHANDS} state constraints. A query is a formula or SQL.")


def read_denials(path: Path, relation: str) -> tuple[Entry, ...]:
    entries = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        text, place = line.strip().lstrip("\ufeff"), Place(str(path), line=number)
        if text and not text.startswith("#"):
            with blaming(place, text):
                denial = parse_denial(text, relation)
            entries.append(Entry(text, denial, f"{show_denial(denial)} ({path.name}:{number})", place))
    if not entries:
        raise SpecError(f"{path} holds no denial constraint. Is it the right file?")
    return tuple(entries)


def _entry(field: Field, options: tuple[str, ...]) -> Entry:
    if not isinstance(field.given, str | Mapping):
        raise field.mismatch('a formula in quotes, or { formula = "..." }')
    keys = {"formula": field} if isinstance(field.given, str) else field.table(("formula", "name", *options), _HOMES)
    if "formula" not in keys:
        raise field.place.error("The key 'formula' is missing.")
    text = keys["formula"].text()
    with blaming(field.place, text):
        statement = parse(text)
    return Entry(
        text,
        statement,
        name=keys["name"].text() if "name" in keys else text.strip(),
        place=field.place,
        weight=keys["weight"].amount() if "weight" in keys else Fraction(1),
        aware=keys["aware"].flag() if "aware" in keys else None,
        remedy=keys["remedy"].choice(*get_args(Action)) if "remedy" in keys else None,
        only_warns="severity" in keys and keys["severity"].choice("error", "warn") == "warn",
    )
