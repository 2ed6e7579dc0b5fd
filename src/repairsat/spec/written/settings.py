"""Every key of a spec, checked as far as that is possible without the data."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import field, fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from repairsat.data.table import ReadOptions
from repairsat.data.values import Value
from repairsat.frozen import frozen
from repairsat.spec.framework import Evidence
from repairsat.spec.written.entries import Entry, read_constraints, read_denials, read_queries
from repairsat.spec.written.fields import Field
from repairsat.spec.written.places import Place

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")

UpdateCost = Fraction | Mapping[str, Fraction] | Literal["likelihood"]


@frozen
class RelationSettings:
    """One `[relations.NAME]` table. None stands for a key that is left out and whose default needs the schema."""

    place: Place = field(default_factory=Place)
    read_options: ReadOptions = field(default_factory=ReadOptions)
    annotation: str | None = None
    cost: Fraction | str | None = None
    allow: frozenset[str] | None = None
    range: Mapping[str, tuple[Value, ...] | str] = field(default_factory=dict)
    pad_with_null: bool = False
    prefer: tuple[str, ...] = ()
    copies: Literal["merge", "count"] | None = None
    denials: Path | None = None
    update_columns: tuple[str, ...] | None = None
    update_cost: UpdateCost | None = None
    fill_nulls: bool | None = None


@frozen
class Settings:
    data: tuple[str, ...]
    relations: Mapping[str, RelationSettings]
    hard: tuple[Entry, ...]  # the lines of denial files come last
    soft: tuple[Entry, ...]
    never_lose: tuple[Entry, ...]
    never_gain: tuple[Entry, ...]
    soft_queries: tuple[Entry, ...] | None
    read_defaults: ReadOptions  # for the relations that have no table
    semiring: Literal["boolean", "natural", "real"] = "boolean"
    precision: int = 2
    allow: frozenset[str] = frozenset({"delete"})
    copies: Literal["merge", "count"] | None = None
    minimality: str = "distance"
    domain: Literal["fixed", "repair"] = "fixed"
    aware: bool | None = None
    epsilon: Fraction | None = None
    measure: Literal["broken", "value"] = "broken"
    measure_aggregate: Literal["sum", "max"] = "sum"
    distance_aggregate: Literal["sum", "max"] = "sum"
    fresh: tuple[Value, ...] = ()
    max_annotation: Fraction | None = None
    evidence: Evidence = field(default_factory=Evidence)
    update_cost: UpdateCost | None = None
    fill_nulls: bool = False


def _semiring(given: Field) -> str:
    name = given.given if isinstance(given.given, str) else type(given.given).__name__
    if name in ("boolean", "natural", "real"):
        return name
    raise given.place.error(
        f"Repairs have no encoding in the semiring {name!r}, only in 'boolean', 'natural' and 'real'. "
        "To evaluate a query in another semiring, use `eval --semiring`."
    )


def _allow(given: Field) -> frozenset[str]:
    return frozenset(each.choice("delete", "insert", "update") for each in given.items())


def _copies(given: Field) -> str:
    return given.choice("merge", "count")


def _evidence(given: Field) -> Evidence:
    if isinstance(given.given, bool):
        return Evidence() if given.given else Evidence(spelling=0, support=0)
    weights = given.table([each.name for each in fields(Evidence)])
    return Evidence(**{key: weight.whole(0, 1000) for key, weight in weights.items()})


def _cost(given: Field) -> Fraction | str:
    return given.text() if isinstance(given.given, str) else given.amount("a column, or a number that is not negative")


def _update_cost(given: Field) -> UpdateCost:
    if given.given == "likelihood":
        return "likelihood"
    if isinstance(given.given, Mapping):
        return {column: cost.amount() for column, cost in given.table().items()}
    return given.amount('a number that is not negative, a table of them by column, or "likelihood"')


def _default_update_cost(given: Field) -> UpdateCost:
    if isinstance(given.given, Mapping):
        raise given.place.error("Costs by column belong under [relations.NAME].")
    return _update_cost(given)


def _range(given: Field) -> tuple[Value, ...] | str:
    if not isinstance(given.given, str):
        return given.values()
    if given.given not in ("null", "any") and "." not in given.given:
        raise given.mismatch('a list of values, "Relation.Column", "null" or "any"')
    return given.text()


def _columns(given: Field) -> tuple[str, ...]:
    columns = given.texts()
    if not columns or len(set(columns)) < len(columns):
        raise given.place.error("List at least one column, and each only once.")
    return columns


def _delimiter(given: Field) -> str:
    # In TOML's single quotes, '\t' is two characters.
    delimiter = given.text().replace("\\t", "\t")
    if not delimiter or set(delimiter) & set('"\r\n\0'):
        raise given.mismatch('a delimiter such as ";" or "\\t"')
    return delimiter


def _encoding(given: Field) -> str:
    try:
        "a".encode(given.text())
    except (LookupError, ValueError):
        raise given.mismatch("an encoding such as 'utf-8' or 'cp1252'") from None
    return given.text()


_Readers = Mapping[str, Callable[[Field], Any]]
_TOP_LEVEL: _Readers = {
    "semiring": _semiring,
    "precision": lambda given: given.whole(0, 100),
    "allow": _allow,
    "copies": _copies,
    "minimality": lambda given: given.choice("distance", "order"),
    "domain": lambda given: given.choice("fixed", "repair"),
    "aware": Field.flag,
    "epsilon": Field.amount,
    "measure": lambda given: given.choice("broken", "value"),
    "measure_aggregate": lambda given: given.choice("sum", "max"),
    "distance_aggregate": lambda given: given.choice("sum", "max"),
    "fresh": Field.values,
    "max_annotation": Field.amount,
    "evidence": _evidence,
    "update_cost": _default_update_cost,
    "fill_nulls": Field.flag,
}
_RELATION: _Readers = {
    "annotation": Field.text,
    "cost": _cost,
    "allow": _allow,
    "copies": _copies,
    "range": lambda given: {column: _range(each) for column, each in given.table().items()},
    "pad_with_null": Field.flag,
    "prefer": lambda given: (given.text(),) if isinstance(given.given, str) else given.texts(),
    "update_columns": Field.texts,
    "update_cost": _update_cost,
    "fill_nulls": Field.flag,
}
_READING: _Readers = {
    "file": Field.path,
    "columns": _columns,
    "types": lambda given: {column: each.choice("text", "number", "date") for column, each in given.table().items()},
    "nulls": Field.texts,
    "delimiter": _delimiter,
    "encoding": _encoding,
    "quotes": Field.flag,
    "header_line": lambda given: given.whole(1, 10**9),
    "decimal": lambda given: given.choice(".", ","),
    "date_order": lambda given: given.choice("dmy", "mdy"),
}
_READING_DEFAULTS: _Readers = {key: _READING[key] for key in ("nulls", "decimal", "date_order", "encoding")}
TOP_LEVEL_KEYS = ("data", *_TOP_LEVEL, *_READING_DEFAULTS, "relations", "constraints", "queries")
RELATION_KEYS = (*_RELATION, "denials", *_READING)

# TOML gives a key to the last [header] above it, so a right key in the wrong table is the commonest slip.
_HOMES = {
    **dict.fromkeys(RELATION_KEYS, "under [relations.NAME]"),
    **dict.fromkeys(TOP_LEVEL_KEYS, "at the top of the file, before any [table]"),
    **dict.fromkeys(("never_lose", "never_gain"), "under [queries]"),
    "hard": "under [constraints]",
    "soft": "under [constraints] or [queries]",
}


def read_settings(document: Field, folder: Path, lists: Mapping[str, Field]) -> Settings:
    """Paths start from `folder`. `lists` has the constraints and queries that `Spec(...)` takes as arguments."""
    keys = document.table(TOP_LEVEL_KEYS, _HOMES)
    options = _read(keys, _TOP_LEVEL)
    tables = keys["relations"].table() if "relations" in keys else {}
    read_defaults = ReadOptions(**_read(keys, _READING_DEFAULTS))
    relations = {name: _relation(table, folder, read_defaults) for name, table in tables.items()}
    listed = _merged(_lists(keys), lists)
    denials = (line for name, each in relations.items() if each.denials for line in read_denials(each.denials, name))
    settings = Settings(
        data=_data(keys["data"], folder) if "data" in keys else (str(folder),),
        relations=relations,
        hard=(*read_constraints(listed.get("hard"), "remedy", "severity"), *denials),
        soft=read_constraints(listed.get("soft"), "weight"),
        never_lose=read_queries(listed.get("never_lose")),
        never_gain=read_queries(listed.get("never_gain")),
        soft_queries=read_queries(listed["soft_queries"], "weight") if "soft_queries" in listed else None,
        read_defaults=read_defaults,
        **options,
    )
    if settings.semiring != "boolean":
        _refuse_keys_for_sets(settings, document.place)
    return settings


def _read(keys: Mapping[str, Field], readers: _Readers) -> dict[str, Any]:
    return {key: readers[key](given) for key, given in keys.items() if key in readers}


def _relation(table: Field, folder: Path, read_defaults: ReadOptions) -> RelationSettings:
    keys = table.table(RELATION_KEYS, _HOMES)
    return RelationSettings(
        place=table.place,
        read_options=replace(read_defaults, **_read(keys, _READING)),
        denials=_resolved(keys["denials"].path(), folder) if "denials" in keys else None,
        **_read(keys, _RELATION),
    )


def _lists(keys: Mapping[str, Field]) -> dict[str, Field]:
    constraints = keys["constraints"].table(("hard", "soft"), _HOMES) if "constraints" in keys else {}
    queries = keys["queries"].table(("never_lose", "never_gain", "soft"), _HOMES) if "queries" in keys else {}
    return constraints | {"soft_queries" if key == "soft" else key: given for key, given in queries.items()}


def _merged(in_tables: Mapping[str, Field], arguments: Mapping[str, Field]) -> dict[str, Field]:
    for key, given in arguments.items():
        if key in in_tables:
            raise given.place.error(f"This is also given as {in_tables[key].place}. Keep one of the two.")
    return {**in_tables, **arguments}


def _data(given: Field, folder: Path) -> tuple[str, ...]:
    sources = [each.path() for each in ([given] if isinstance(given.given, str | os.PathLike) else given.items())]
    return tuple(
        source if _URL.match(source) or source == "-" else str(_resolved(source, folder)) for source in sources
    )


def _resolved(path: str, folder: Path) -> Path:
    return folder / os.path.expanduser(path)


def _refuse_keys_for_sets(settings: Settings, root: Place) -> None:
    """Updates and counted copies have no meaning where rows carry annotations."""
    semiring = settings.semiring
    tables: list[tuple[Place, Settings | RelationSettings]] = [(root, settings)]
    tables += [(each.place, each) for each in settings.relations.values()]
    for place, table in tables:
        if table.allow and "update" in table.allow:
            raise (place / "allow").error(f"'update' needs the semiring 'boolean', not {semiring!r}.")
        if table.copies == "count":
            cause = f"In the semiring {semiring!r} copies add up to a row's annotation. Drop this key."
            raise (place / "copies").error(cause)
    for entry in settings.hard:
        if entry.remedy == "set null":
            raise (entry.place / "remedy").error(f"'set null' needs the semiring 'boolean', not {semiring!r}.")
