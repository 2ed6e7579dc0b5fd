"""Reading target/manifest.json, in which dbt has resolved every name and setting."""

import json
from pathlib import Path
from typing import Any

from repairsat.errors import SpecError
from repairsat.tasks.init.dbt.project import Node, Project, Test, column_sql, constraints_of, mapping
from repairsat.tasks.init.dbt.templates import referred_node

_Entry = dict[str, Any]


def read_manifest(path: Path) -> Project:
    try:
        # Manifests pass the limit on a spec's size: dbt lists every macro that it knows.
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise SpecError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise SpecError(f"{path} is not valid JSON: {error}.") from None
    try:
        return _project(manifest)
    except (KeyError, TypeError, AttributeError):
        raise SpecError(f"{path} is not a dbt manifest. `dbt compile` writes one to target/manifest.json.") from None


def _project(manifest: _Entry) -> Project:
    project = Project(dialect=manifest["metadata"].get("adapter_type") or "duckdb")
    entries: dict[str, _Entry] = manifest["nodes"] | manifest["sources"]
    kinds = ("model", "seed", "snapshot", "source")
    nodes = {key: _node(entry) for key, entry in entries.items() if entry["resource_type"] in kinds}
    project.nodes += nodes.values()
    for key, node in nodes.items():
        project.tests += constraints_of(node, entries[key])
        for column in mapping(entries[key].get("columns")).values():
            project.tests += constraints_of(node, column, column_sql(column))
    tests = (entry for entry in entries.values() if entry["resource_type"] == "test")
    project.tests += (_test(entry, nodes, project) for entry in tests)
    return project


def _node(entry: _Entry) -> Node:
    version = entry.get("version")
    is_computed = mapping(entry.get("config")).get("materialized") in ("view", "ephemeral")
    return Node(
        name=entry["name"],
        alias=entry.get("identifier") or entry.get("alias") or entry["name"],
        schema=entry["schema"],
        source=entry.get("source_name"),
        package=entry.get("package_name"),
        version=None if version is None else str(version),
        is_latest=str(version) == str(entry.get("latest_version")),
        sql=_sql(entry) if is_computed else None,
    )


def _sql(entry: _Entry) -> str | None:
    """`dbt parse` compiles nothing, and `dbt run` no test. Before version 1.3 the keys ended in _sql."""
    return next(filter(None, map(entry.get, ("compiled_code", "compiled_sql", "raw_code", "raw_sql"))), None)


def _test(entry: _Entry, nodes: dict[str, Node], project: Project) -> Test:
    generic, needs = mapping(entry.get("test_metadata")), mapping(entry.get("depends_on"))
    arguments = mapping(generic.get("kwargs"))
    node = nodes.get(entry.get("attached_node") or "") or referred_node(str(arguments.get("model")), project)
    node = node or next((nodes[key] for key in needs.get("nodes", ()) if key in nodes), None)
    kind = generic.get("name", "")
    if kind:
        # The macro's package tells dbt's own `unique` from one that the project has put in its place.
        packages = (macro.split(".")[1] for macro in needs.get("macros", ()) if macro.endswith(f".test_{kind}"))
        package = generic.get("namespace") or next(packages, "dbt")
        kind = kind if package == "dbt" else f"{package}.{kind}"
    sql = _sql(entry) if not kind or entry.get("compiled") else None
    return Test(kind, node, arguments.get("column_name"), arguments, entry["config"], entry["name"], sql)
