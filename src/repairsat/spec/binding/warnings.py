"""Where a valid spec is probably not what was meant."""

from collections.abc import Iterator, Mapping

from repairsat.logic.formula import Formula, Var, atoms, free_variables, relations_of
from repairsat.logic.statements import Check
from repairsat.logic.three_valued import compares_with_null
from repairsat.spec.binding.relations import schema_of_relations
from repairsat.spec.framework import Framework
from repairsat.spec.shorthands.remedies import remedy_warnings
from repairsat.spec.written.entries import Entry
from repairsat.spec.written.settings import RelationSettings, Settings


def warnings(settings: Settings, tables: Mapping[str, RelationSettings], framework: Framework) -> Iterator[str]:
    if settings.soft and settings.epsilon is None:
        yield "There are soft constraints but no epsilon, so they act as hard ones. Set epsilon to let some break."
    if framework.soft_queries is not None:
        seen = relations_of(*(each.query.formula for each in framework.soft_queries))
        unseen = [name for name, relation in framework.relations.items() if relation.allow and name not in seen]
        if unseen:
            yield (
                f"No soft query sees {', '.join(unseen)}, so changes there are free. "
                "Add a soft query, or set allow = [] under [relations.NAME]."
            )
    for name, table in tables.items():
        yield from _unused_keys(table, framework.relations[name].allow, framework)
    yield from remedy_warnings(settings.hard, framework, schema_of_relations(framework.relations))
    for entry in (*settings.hard, *settings.soft):
        yield from _slips(entry)


def _unused_keys(table: RelationSettings, allow: frozenset[str], framework: Framework) -> Iterator[str]:
    for key, given in (("cost", table.cost), ("update_cost", table.update_cost)):
        if given is not None and framework.soft_queries is not None:
            yield f"{table.place / key}: This is unused, because queries.soft alone prices the changes."
    if table.cost is not None and framework.soft_queries is None and not allow & {"delete", "insert"}:
        yield f"{table.place / 'cost'}: This is unused, because the relation allows no deletion or insertion."
    for key, is_given in (("update_columns", table.update_columns), ("update_cost", table.update_cost)):
        if is_given is not None and "update" not in allow:
            yield f"{table.place / key}: This is unused, because allow does not list 'update'."
    if table.annotation is not None and framework.semiring == "boolean":
        yield (
            f"{table.place / 'annotation'}: In the semiring 'boolean' an annotation only says whether a fact is there. "
            "For quantities, set semiring to 'natural' or 'real'."
        )


def _slips(entry: Entry) -> Iterator[str]:
    statement = entry.statement
    if isinstance(statement, Check) and statement.formula and compares_with_null(statement.formula):
        yield f"{entry.place}: In a check a comparison with null is never false. Write `is null` or `is not null`."
    if isinstance(statement, Formula):
        in_atoms = {argument for atom in atoms(statement) for argument in atom.arguments}
        for name in free_variables(statement):
            if Var(name) not in in_atoms:
                yield f"{entry.place}: {name} is in no relation, so it stands for every value. A text is '{name}'."
