"""What the `remedy` of a foreign key lets a repair do.

A remedy grants just the change that it needs: to delete the child, to put null in its reference, or to insert a parent
that holds the reference and nulls. `ground.model.remedies` then ties that change to the rows that lost their parent.

Setting a null or inserting a parent costs 1, as deleting the child would, and a child may need several. So a child's
deletion is charged for its remedies too. It then never pays to delete a row that a remedy can save.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from repairsat.errors import SpecError
from repairsat.logic.statements import Expression, ForeignKey, NotNull
from repairsat.spec.binding.ranges import PADDED
from repairsat.spec.framework import Framework, Range, Relation
from repairsat.spec.names import Column, Schema
from repairsat.spec.written.entries import Entry
from repairsat.spec.written.places import blaming
from repairsat.spec.written.settings import RelationSettings


def remedied_columns(entry: Entry, hard: Sequence[Entry], schema: Schema) -> tuple[int, ...]:
    """The child's attributes that hold the reference. "set null" spares those under `not null`, if any are left.

    So `fk orders(shop, customer) -> customers(shop, id)` can leave an order in its shop.
    """
    if entry.remedy == "delete" or not isinstance(key := entry.statement, ForeignKey):
        return ()
    child = schema.relation(key.relation)
    columns, required = _positions(child, key.columns, schema), _never_null(child, hard, schema)
    return tuple(at for at in columns if entry.remedy == "insert" or at not in required) or columns


def with_remedies(
    relations: Mapping[str, Relation], hard: Sequence[Entry], tables: Mapping[str, RelationSettings], schema: Schema
) -> dict[str, Relation]:
    """A relation whose own `allow` is [] stays frozen."""
    granted, sources = dict(relations), dict[str, dict[int, list[Column]]]()

    def grant(name: str, change: str) -> bool:
        if is_open := tables[name].allow != frozenset():
            granted[name] = replace(granted[name], allow=granted[name].allow | {change})
        return is_open

    inserting = []
    for entry in hard:
        if entry.remedy is None or not isinstance(key := entry.statement, ForeignKey):
            continue
        with blaming(entry.place, entry.text):
            child, parent = schema.relation(key.relation), schema.relation(key.target)
            columns = remedied_columns(entry, hard, schema)
            if entry.remedy == "delete":
                grant(child, "delete")
            elif entry.remedy == "set null" and grant(child, "update"):
                granted[child] = _with_nullable(granted[child], columns)
            elif entry.remedy == "insert" and grant(parent, "insert"):
                targets = _positions(parent, key.target_columns, schema)
                if set(sources.setdefault(parent, {at: [] for at in targets})) != set(targets):
                    raise SpecError(f"Foreign keys that insert into {parent} must all refer to the same columns.")
                for target, column in zip(targets, columns, strict=True):
                    sources[parent][target].append((child, column))
                inserting.append((child, parent))
    for parent in sources:
        granted[parent] = _with_placeholders(granted[parent], sources, may_insert="insert" in relations[parent].allow)
    for child, parent in inserting:
        price = sum(_insertion_cost(granted[each]) for each in _needed_with(parent, sources))
        granted[child] = replace(granted[child], surcharge=granted[child].surcharge + price)
    return granted


def remedy_warnings(hard: Sequence[Entry], framework: Framework, schema: Schema) -> Iterator[str]:
    """Where a row may be deleted although its foreign key has another remedy."""
    for entry in hard:
        if entry.remedy in (None, "delete") or not isinstance(key := entry.statement, ForeignKey):
            continue
        place, child = entry.place / "remedy", framework.relations[schema.relation(key.relation)]
        if entry.remedy == "set null":
            written, nulls = child, set(remedied_columns(entry, hard, schema))
        else:
            written = framework.relations[schema.relation(key.target)]
            nulls = {at for at, own in enumerate(written.ranges) if own == PADDED}
        if not written.allow:
            yield f"{place}: This cannot be applied, because {written.name} is frozen."
        elif blocked := sorted(nulls & _never_null(written.name, hard, schema)):
            advice = " Give that column a `range` with one value." * (entry.remedy == "insert")
            column = f"{written.name}.{written.attributes[blocked[0]]}"
            yield f"{place}: This cannot be applied, because {column} must not be null.{advice}"
        elif "delete" in child.allow and not (framework.by_distance and framework.soft_queries is None):
            yield (
                f"{place}: Only the default distance puts this before deleting the row. "
                f"To rule that out, take 'delete' from `allow` for {child.name}."
            )


def _never_null(relation: str, hard: Sequence[Entry], schema: Schema) -> set[int]:
    rules = (each.statement for each in hard if isinstance(each.statement, NotNull) and not each.statement.where)
    names = (name for rule in rules if schema.relation(rule.relation) == relation for name in rule.columns)
    return set(schema.positions(relation, (name for name in names if isinstance(name, str))))


def _positions(relation: str, columns: Sequence[Expression], schema: Schema) -> tuple[int, ...]:
    names = [each for each in columns if isinstance(each, str)]
    if len(names) < len(columns):
        raise SpecError("This remedy writes cells, so the foreign key must name columns and not expressions.")
    return tuple(schema.positions(relation, names))


def _with_nullable(child: Relation, columns: Sequence[int]) -> Relation:
    costs = {at: child.update_costs.get(at, Fraction(1)) for at in columns}
    return replace(
        child,
        update_costs={**child.update_costs, **costs},
        ranges=tuple(Range("explicit", (None,)) if at in costs else own for at, own in enumerate(child.ranges)),
        surcharge=child.surcharge + sum(costs.values()),
    )


_Sources = Mapping[str, Mapping[int, Sequence[Column]]]  # by parent and attribute, the columns that refer to it


def _with_placeholders(parent: Relation, sources: _Sources, may_insert: bool) -> Relation:
    """A `range` of the spec holds. So does the derived range of the key, if the spec lets other rules insert too."""

    def column_range(at: int, own: Range) -> Range:
        if own.origin == "explicit" or (may_insert and at in sources[parent.name]):
            return own
        referring = tuple(_referring((parent.name, at), sources))
        return Range("referred", columns=referring) if referring else PADDED

    return replace(parent, ranges=tuple(column_range(at, own) for at, own in enumerate(parent.ranges)))


def _referring(column: Column, sources: _Sources) -> Iterator[Column]:
    """Directly, or through a parent that is itself inserted."""
    found = [column]
    for relation, at in found:  # the list grows
        found += [each for each in sources.get(relation, {}).get(at, ()) if each not in found]
    return iter(found[1:])


def _needed_with(parent: str, sources: _Sources) -> set[str]:
    """The parent, and the relations that need a new row in turn because its key refers to them."""
    key = {(parent, at) for at in sources[parent]}
    onward = (name for name in sources for at in sources[name] if not key.isdisjoint(_referring((name, at), sources)))
    return {parent, *onward}


def _insertion_cost(relation: Relation) -> Fraction:
    return relation.cost if isinstance(relation.cost, Fraction) else Fraction(1)
