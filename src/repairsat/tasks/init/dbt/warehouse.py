"""Where a project's models are in the data, and what its views select."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from repairsat.data.database import Database
from repairsat.errors import DataError, SpecError
from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.schema import quote_name, quote_text
from repairsat.names import folded, matching_names, matching_relations
from repairsat.tasks.init.dbt.project import Node, Project
from repairsat.tasks.init.dbt.templates import rendered

_DEFAULT_SCHEMAS = (None, "main", "public")


class Warehouse:
    def __init__(self, project: Project, database: Database | None) -> None:
        self.project, self.database = project, database
        self.views = database.views if database else ()
        self.stored = (*database.relations, *self.views) if database else ()
        self._names: dict[Node, str] = {}
        # A table goes to the node that names it best: the model `orders` before the source raw.orders.
        for find in (self._in_own_schema, self._in_any_schema):
            taken = set(self._names.values())
            for node in sorted(project.nodes, key=lambda node: node.source is not None):
                if node not in self._names and len(found := [each for each in find(node) if each not in taken]) == 1:
                    self._names[node] = found[0]
                    taken.update(found if find == self._in_any_schema else ())

    def name_of(self, node: Node) -> str:
        """Its relation in the data. If it has none, a name that tells it from the other nodes."""
        if node not in self._names:
            namesakes = [each for each in self.project.nodes if each is not node and each.alias == node.alias]
            found = [] if namesakes else self._in_any_schema(node)  # for a node that only a ref has brought up
            needs_schema = node.schema not in _DEFAULT_SCHEMAS and any(
                node.source or not each.source for each in namesakes
            )
            self._names[node] = found[0] if len(found) == 1 else f"{node.schema}." * needs_schema + node.alias
        return self._names[node]

    def require(self, node: Node) -> str:
        """As `name_of`, but a node that the data lacks must not be taken for another table of its name."""
        name = self.name_of(node)
        others = (each for each, own in self._names.items() if each is not node and own in self.stored)
        if name not in self.stored and any(matching_relations(name, [self._names[each]]) for each in others):
            raise SpecError(f"The data has no relation {name!r}.")
        return name

    def rendered(self, text: str) -> str:
        return rendered(text, self.project, lambda node: quote_name(self.require(node)))

    def relation(self, written: str) -> str:
        """For a name in SQL, such as shop.main.orders."""
        for known in (self.stored, [self.name_of(node) for node in self.project.nodes]):
            if len(found := matching_relations(written, known)) == 1:
                return found[0]
        return written

    def is_computed(self, name: str) -> bool:
        """Whether it is a view, or a model that only exists as SQL. With no data, nothing is known to be."""
        return name in self.views or bool(self.database and name not in self.stored and any(self._model_sql(name)))

    def definitions(self, name: str) -> Iterator[tuple[str, str]]:
        """The SQL of a computed relation and its dialect: as the project wrote it, then as the database keeps it."""
        for sql in self._model_sql(name):
            with suppress(SpecError):
                yield self.rendered(sql), self.project.dialect
        source = self.database.sources.get(name) if self.database else None
        if isinstance(source, DatabaseSource):
            with suppress(DataError):
                dialect = source.declared.dialect
                yield from ((sql, dialect) for (sql,) in source.ask(_definition_query(source, name)))

    def columns(self, name: str) -> tuple[str, ...]:
        return self.database.columns(name) if self.database and name in self.stored else ()

    def _model_sql(self, name: str) -> Iterator[str]:
        return (node.sql for node in list(self.project.nodes) if node.sql and self.name_of(node) == name)

    def _in_own_schema(self, node: Node) -> list[str]:
        """dbt puts a model with the schema `marts` into main_marts, unless the project says otherwise."""
        if node.schema is None:
            return matching_names(node.alias, self.stored)
        exact = matching_names(f"{node.schema}.{node.alias}", self.stored)
        if exact or folded(node.schema) in _DEFAULT_SCHEMAS:
            return exact or matching_names(node.alias, self.stored)
        return [name for name in self.stored if folded(name).endswith(folded(f"_{node.schema}.{node.alias}"))]

    def _in_any_schema(self, node: Node) -> list[str]:
        """Files that were exported have no schema, and the latest version of a model may go by its plain name."""
        found = [name for name in self.stored if folded(name.rpartition(".")[2]) == folded(node.alias)]
        return found or (matching_relations(node.name, self.stored) if node.version and node.is_latest else [])


def _definition_query(source: DatabaseSource, name: str) -> str:
    if source.declared.dialect == "sqlite":
        return f"SELECT sql FROM sqlite_master WHERE type = 'view' AND name = {quote_text(name)}"
    if source.declared.dialect == "duckdb":
        full_name = "concat_ws('.', nullif(schema_name, 'main'), view_name)"
        return f"SELECT sql FROM duckdb_views() WHERE NOT internal AND {full_name} = {quote_text(name)}"
    place = f"{quote_text(source.sql_name)}::regclass"
    return f"SELECT pg_get_viewdef(oid) FROM pg_class WHERE relkind = 'v' AND oid = {place}"
