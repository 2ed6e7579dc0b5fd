"""From each test to the best rule that states it: a shorthand if there is one, and on tables rather than on views."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from repairsat.data.database import Database
from repairsat.errors import RepairsatError, SpecError
from repairsat.frozen import frozen
from repairsat.tasks.init.dbt.claims import Claim, claims_of, is_about_rows
from repairsat.tasks.init.dbt.folder import read_folder
from repairsat.tasks.init.dbt.manifest import read_manifest
from repairsat.tasks.init.dbt.project import Project, Test
from repairsat.tasks.init.dbt.properties import read_schema_file
from repairsat.tasks.init.dbt.queries import on_tables, query
from repairsat.tasks.init.dbt.warehouse import Warehouse
from repairsat.tasks.init.rules import Rule, Section

_ANY_FAILURE = re.compile(r"\s*((!=|<>|>)\s*0|>=\s*1)\s*")
_NO_TABLE = "dbt"  # the heading of what belongs to no table

Fault: TypeAlias = Callable[[Rule], str | None]  # why a rule does not fit the data


@frozen
class _Stated:
    formula: str
    relations: list[str]  # those that it reads; the first is the one that it is about


def dbt_sections(path: Path, database: Database | None, fault: Fault) -> list[Section]:
    """`path` is a project's folder, a manifest or a schema file."""
    project = _read(path)
    warehouse, sections = Warehouse(project, database), [Section(_NO_TABLE, notes=project.notes)] * bool(project.notes)
    sections += [_section(test, warehouse, fault) for test in project.tests]
    # Of two equal rules the first is kept, and one that only warns must not displace one that fails.
    return sorted(sections, key=lambda section: any("severity" in rule.options for rule in section.rules))


def _read(path: Path) -> Project:
    if path.is_dir() or path.name == "dbt_project.yml":
        return read_folder(path if path.is_dir() else path.parent)
    return read_manifest(path) if path.suffix.lower() == ".json" else read_schema_file(path)


def _section(test: Test, warehouse: Warehouse, fault: Fault) -> Section:
    section = Section(warehouse.name_of(test.node) if test.node else _NO_TABLE)
    try:
        _require_translatable(test)
        found = _first_that_fits(_ways(test, warehouse), fault)
    except SpecError as error:
        section.left_out.append(f"{test}. {error}")
        return section
    for stated in found:
        warns, comment = _tolerance(test)
        views = [name for name in stated.relations if name in warehouse.views]
        is_only_parent = stated.formula.startswith("fk ") and stated.relations[0] not in views
        if views and not is_only_parent and not warns:
            warns, comment = True, f"{views[0]} is a view whose query no rule can follow, so a repair cannot mend this"
        elif views:
            comment = comment or f"a repair takes the view {views[0]} as it is now"
        elif test.node and warehouse.is_computed(section.relation):
            comment = comment or f"through the view {section.relation}"
        section.add(stated.formula, comment=comment, name=test.name, severity="warn" if warns else None)
    return replace(section, relation=next(iter(found[0].relations), section.relation))


def _require_translatable(test: Test) -> None:
    enabled = str(test.config.get("enabled", True)).lower()
    if enabled != "true":
        raise SpecError("It is switched off." if enabled == "false" else "Only dbt can tell whether it is enabled.")
    if not is_about_rows(test):
        raise SpecError("It judges a table as a whole, and not its rows.")


def _tolerance(test: Test) -> tuple[bool, str]:
    """Whether some rows may break the test without `dbt test` failing, and why if that is not plain."""
    severity, error_if = str(test.config.get("severity", "error")).lower(), str(test.config.get("error_if", "!= 0"))
    if severity != "error":
        return True, "" if severity == "warn" else "only dbt can work out its severity"
    if not _ANY_FAILURE.fullmatch(error_if):
        return True, f"dbt fails it only if the number of failures is {error_if.strip()}"
    if "".join(str(test.config.get("fail_calc", "count(*)")).lower().split()) != "count(*)":
        return True, "dbt counts its failures in its own way"
    return False, ""


_Way: TypeAlias = Callable[[], list[_Stated]]


def _ways(test: Test, warehouse: Warehouse) -> Iterator[_Way]:
    """From the best to the last resort, which is to check a view as it stands."""

    def from_claims(state: Callable[[Claim, Warehouse], _Stated], through_views: bool) -> list[_Stated]:
        if (claims := claims_of(test, warehouse)) is None:
            may_have_sql = not test.sql and not test.is_constraint
            raise SpecError("No rule matches it." + " After `dbt compile`, its SQL can be used." * may_have_sql)
        return [
            state(each, warehouse)
            if isinstance(each, Claim)
            else _Stated(*query(each, warehouse, through_views=through_views))
            for each in claims
        ]

    def from_own_sql(sql: str, through_views: bool) -> list[_Stated]:
        dialect = warehouse.project.dialect
        return [_Stated(*query(warehouse.rendered(sql), warehouse, dialect=dialect, through_views=through_views))]

    for states, through_views in (((_on_tables, _as_query), True), ((_as_written,), False)):
        if test.kind:
            yield from (partial(from_claims, state, through_views) for state in states)
        if test.sql:
            yield partial(from_own_sql, test.sql, through_views)


def _as_written(claim: Claim, _: Warehouse) -> _Stated:
    return _Stated(claim.shorthand, [each.relation for each in (claim.rows, claim.parent) if each])


def _on_tables(claim: Claim, warehouse: Warehouse) -> _Stated:
    parent = claim.parent and on_tables(claim.parent, warehouse)
    return _as_written(replace(claim, rows=on_tables(claim.rows, warehouse), parent=parent), warehouse)


def _as_query(claim: Claim, warehouse: Warehouse) -> _Stated:
    return _Stated(*query(claim.query, warehouse, through_views=True))


def _first_that_fits(ways: Iterator[_Way], fault: Fault) -> list[_Stated]:
    """Raises the fault of the last way, which is the plainest, if none fits."""
    cause = "It is empty."
    for way in ways:
        try:
            found = way()
        except RepairsatError as error:
            cause = str(error)
            continue
        if not (cause := next(filter(None, (fault(Rule(each.formula)) for each in found)), "")):
            return found
    raise SpecError(cause)
