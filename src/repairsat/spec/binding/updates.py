"""What `update_cost = "likelihood"` and `fill_nulls` need from the rest of a spec."""

from collections.abc import Mapping
from fractions import Fraction

from repairsat.spec.framework import Framework
from repairsat.spec.written.places import Place
from repairsat.spec.written.settings import RelationSettings, Settings

LIKELIHOOD_STEP = Fraction(1, 10)  # prices by likelihood are whole multiples of this


def require_priced_updates(settings: Settings, tables: Mapping[str, RelationSettings], framework: Framework) -> None:
    """Both keys work through the prices of updates, so there must be updates, and a distance that adds up prices."""
    updated = [name for name, relation in framework.relations.items() if "update" in relation.allow]
    stated: list[tuple[Place, Settings | RelationSettings, bool]] = [(Place(), settings, bool(updated))]
    stated += [(table.place, table, name in updated) for name, table in tables.items()]
    for place, keys, has_updates in stated:
        for key, is_set in (("update_cost", keys.update_cost == "likelihood"), ("fill_nulls", keys.fill_nulls)):
            if is_set and not has_updates:
                raise (place / key).error("This needs updates. Add 'update' to `allow`.")
            if is_set and (obstacle := _obstacle(settings)):
                raise (place / key).error(f"This needs the default distance, a sum of prices. Drop {obstacle}.")


def _obstacle(settings: Settings) -> str | None:
    if settings.minimality == "order":
        return 'minimality = "order"'
    if settings.distance_aggregate == "max":
        return 'distance_aggregate = "max"'
    return None if settings.soft_queries is None else "queries.soft"
