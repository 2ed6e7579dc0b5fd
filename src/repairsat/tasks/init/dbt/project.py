"""What a dbt project says, whether it was read from a manifest or from the project's own files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from repairsat.errors import SpecError
from repairsat.frozen import frozen
from repairsat.io.schema import quote_name


@frozen(eq=False)
class Node:
    """A model, seed or snapshot, or a table of the `source`. The warehouse calls it `alias`."""

    name: str
    alias: str
    schema: str | None = None  # a project's files give only the end of it: `marts` for main_marts
    source: str | None = None
    package: str | None = None
    version: str | None = None
    is_latest: bool = True
    sql: str | None = None  # if it is a view or ephemeral; it may hold Jinja


@frozen
class Test:
    """A generic test, a singular one (which has no `kind`), or a constraint (of the kind "constraint not_null")."""

    kind: str
    node: Node | None
    column: str | None = None  # SQL, as dbt takes it
    arguments: Mapping[str, Any] = field(default_factory=dict)
    config: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    sql: str | None = None  # of its failing rows; it may hold Jinja

    @property
    def is_constraint(self) -> bool:
        return self.kind.startswith("constraint ")

    def __str__(self) -> str:
        what = f"the {self.kind}" if self.is_constraint else f"the test {self.name or self.kind}"
        return f"{what} on {self.column}" if self.column and not self.name else what


@dataclass
class Project:
    nodes: list[Node] = field(default_factory=list)
    tests: list[Test] = field(default_factory=list)
    variables: Mapping[str, Any] = field(default_factory=dict)
    dialect: str = "duckdb"  # the adapter's name
    notes: list[str] = field(default_factory=list)

    def ref(self, *names: str, version: object = None) -> Node:
        """`names` may start with a package. A model that the files do not describe is taken to have its own name."""
        *package, name = names
        wanted = None if version is None else str(version)
        found = [
            node
            for node in self.nodes
            if node.source is None and node.name == name and (node.version == wanted if wanted else node.is_latest)
        ]
        if len(found) > 1:
            found = [node for node in found if [node.package] == package] or found
        return found[0] if found else self._added(Node(name, versioned(name, wanted), version=wanted))

    def source(self, source: str, name: str) -> Node:
        found = (node for node in self.nodes if (node.source, node.name) == (source, name))
        return next(found, None) or self._added(Node(name, name, schema=source, source=source))

    def _added(self, node: Node) -> Node:
        self.nodes.append(node)
        return node


def versioned(name: str, version: str | None) -> str:
    """The alias that dbt gives a version of a model."""
    return name if version is None else f"{name}_v{version.replace('.', '_')}"


def constraints_of(
    node: Node, owner: Mapping[str, Any], column: str | None = None, config: Mapping[str, Any] | None = None
) -> list[Test]:
    """Of a model or of one of its columns. A manifest and a schema file write them alike."""
    listed = owner.get("constraints") or []
    if not isinstance(listed, list):
        raise SpecError(f"The `constraints` of {node.name} must be a list.")
    return [
        Test(f"constraint {mapping(each).get('type')}", node, column, mapping(each), config or {}) for each in listed
    ]


def column_sql(column: Mapping[str, Any]) -> str:
    name = str(column["name"])
    return quote_name(name) if column.get("quote") else name


def mapping(given: Any) -> dict[str, Any]:
    return given if isinstance(given, dict) else {}


def as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given] if given else []
