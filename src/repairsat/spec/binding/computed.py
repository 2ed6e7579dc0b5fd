"""What a database computes by itself, and so no repair may change: views and generated columns."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import field, replace

from repairsat.data.database import Database
from repairsat.frozen import frozen
from repairsat.logic.formula import Formula, relations_of
from repairsat.spec.framework import Framework, Relation
from repairsat.spec.written.settings import RelationSettings


@frozen
class Computed:
    views: Collection[str] = ()
    columns: Mapping[str, Collection[str]] = field(default_factory=dict)  # by relation

    @staticmethod
    def of(database: Database) -> "Computed":
        columns = {}
        for name, source in database.sources.items():
            if source and not source.is_view and (positions := source.generated_positions):
                columns[name] = [database.columns(name)[at] for at in positions]
        return Computed(database.views, columns)

    def frozen_in(
        self, framework: Framework, tables: Mapping[str, RelationSettings], stated: Iterable[Formula]
    ) -> Framework:
        """`stated` are the formulas of the spec."""
        for name in self.views:
            if tables[name].allow:
                raise (tables[name].place / "allow").error(f"{name} is a view, so no repair can change it.")
        named = relations_of(*stated)
        relations = {name: self._frozen(relation) for name, relation in framework.relations.items()}
        return replace(framework, relations=relations, idle_views=frozenset(self.views) - named)

    def _frozen(self, relation: Relation) -> Relation:
        if relation.name in self.views:
            return replace(relation, allow=frozenset(), update_costs={})
        generated = self.columns.get(relation.name, ())
        costs = {at: cost for at, cost in relation.update_costs.items() if relation.attributes[at] not in generated}
        return replace(relation, update_costs=costs)


def view_warnings(database: Database, framework: Framework, query: Formula) -> list[str]:
    """For a task that considers repairs."""
    unread = framework.idle_views - relations_of(query)
    read = [name for name in database.views if name in framework.relations and name not in unread]
    if not read or not (framework.hard or framework.soft):
        return []
    return [
        f"{', '.join(read)}: a view keeps the rows that it has now, also where a repair changes the tables under it. "
        "To follow the repair, name those tables instead."
    ]
