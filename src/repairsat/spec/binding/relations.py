"""Binding the `[relations]` tables to the stored columns."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from repairsat.spec.binding.ranges import PADDED, explicit_range
from repairsat.spec.binding.updates import LIKELIHOOD_STEP
from repairsat.spec.framework import KeyedRows, Range, Relation
from repairsat.spec.names import Column, Schema, match_name, match_relation
from repairsat.spec.written.places import blaming
from repairsat.spec.written.settings import RelationSettings, Settings, UpdateCost


def settings_by_relation(settings: Settings, stored: Mapping[str, Sequence[str]]) -> dict[str, RelationSettings]:
    """The settings of every stored relation, under its stored name."""
    given: dict[str, RelationSettings] = {}
    for name, table in settings.relations.items():
        with blaming(table.place):
            relation = match_relation(name, stored)
        if relation in given:
            raise table.place.error(f"The relation {relation} already has settings. Merge the two tables.")
        given[relation] = table
    return {relation: given.get(relation, RelationSettings()) for relation in stored}


def schema_of_settings(tables: Mapping[str, RelationSettings], stored: Mapping[str, Sequence[str]]) -> Schema:
    attributes, roles, text_columns = {}, {}, set()
    for relation, table in tables.items():
        columns = stored[relation]
        named = {"cost": table.cost, "annotation": table.annotation}
        roles[relation] = {
            _stored_column(column, relation, columns, table, role): role
            for role, column in named.items()
            if isinstance(column, str)
        }
        attributes[relation] = tuple(column for column in columns if column not in roles[relation])
        types = {
            _stored_column(column, relation, columns, table, "types"): kind
            for column, kind in table.read_options.types.items()
        }
        text_columns |= {(relation, at) for at, name in enumerate(attributes[relation]) if types.get(name) == "text"}
    return Schema(attributes, frozenset(text_columns), roles)


def schema_of_relations(relations: Mapping[str, Relation]) -> Schema:
    return Schema(
        attributes={name: each.attributes for name, each in relations.items()},
        text_columns=frozenset((each.name, at) for each in relations.values() for at in each.text_attributes),
        roles={
            name: {c: role for c, role in [(each.cost, "cost"), (each.annotation, "annotation")] if isinstance(c, str)}
            for name, each in relations.items()
        },
        counted=frozenset(name for name, each in relations.items() if each.counts_copies),
    )


def bind_relation(
    name: str,
    table: RelationSettings,
    schema: Schema,
    *,
    settings: Settings,
    derived: Mapping[Column, Range],
    keys: tuple[KeyedRows, ...],
) -> Relation:
    attributes = schema.attributes[name]
    allow = settings.allow if table.allow is None else table.allow
    update_cost = settings.update_cost if table.update_cost is None else table.update_cost
    update_costs = _update_costs(name, table, update_cost, schema)
    cost = Fraction(len(attributes) if "update" in allow else 1) if table.cost is None else table.cost
    columns, annotation = (*attributes, *schema.roles[name]), table.annotation
    return Relation(
        name=name,
        attributes=attributes,
        allow=allow,
        ranges=_ranges(name, table, schema, derived),
        annotation=None if annotation is None else _stored_column(annotation, name, columns, table, "annotation"),
        cost=_stored_column(cost, name, columns, table, "cost") if isinstance(cost, str) else cost,
        copies="count" if name in schema.counted else table.copies or settings.copies,
        keys=() if name in schema.counted else keys,
        update_costs=update_costs if "update" in allow else {},
        text_attributes=frozenset(at for at in range(len(attributes)) if (name, at) in schema.text_columns),
        by_likelihood="update" in allow and update_cost == "likelihood",
        fill_nulls="update" in allow and (settings.fill_nulls if table.fill_nulls is None else table.fill_nulls),
    )


def _stored_column(column: str, relation: str, columns: Sequence[str], table: RelationSettings, key: str) -> str:
    with blaming(table.place / key):
        return match_name(column, columns, f"{relation} has no column")


def _ranges(name: str, table: RelationSettings, schema: Schema, derived: Mapping[Column, Range]) -> tuple[Range, ...]:
    ranges = [derived[name, at] for at in range(len(schema.attributes[name]))]
    if table.pad_with_null:
        ranges = [PADDED if len(each.columns) == 1 else each for each in ranges]
    with blaming(table.place / "range"):
        for at, given in zip(schema.distinct_positions(name, table.range), table.range.values(), strict=True):
            ranges[at] = explicit_range(given, (name, at), schema)
    return tuple(ranges)


def _update_costs(name: str, table: RelationSettings, given: UpdateCost | None, schema: Schema) -> dict[int, Fraction]:
    columns = schema.attributes[name] if table.update_columns is None else table.update_columns
    with blaming(table.place / "update_columns"):
        changeable = sorted(schema.positions(name, columns))
    if isinstance(given, str):
        return dict.fromkeys(changeable, LIKELIHOOD_STEP)
    if not isinstance(given, Mapping):
        return dict.fromkeys(changeable, Fraction(1) if given is None else given)
    with blaming(table.place / "update_cost"):
        costs = dict(zip(schema.distinct_positions(name, given), given.values(), strict=True))
    return {at: costs.get(at, Fraction(1)) for at in changeable}
