"""The functions that a `Call` may name. Each is pure and exact, and gives null where it does not apply.

They follow DuckDB. Those that only SQLite or MySQL has follow that system.
"""

from collections.abc import Callable
from typing import Any

from repairsat.logic.functions import dates, numbers, patterns, texts
from repairsat.logic.functions.arguments import Exact, Function


def _extreme(choose: Callable[[list[Any]], Exact]) -> Function:
    def apply(*values: Exact) -> Exact:
        present = [value for value in values if value is not None]
        return choose(present) if len({isinstance(value, str) for value in present}) == 1 else None

    return apply


FUNCTIONS: dict[str, Function] = {
    **texts.FUNCTIONS,
    **patterns.FUNCTIONS,
    **numbers.FUNCTIONS,
    **dates.FUNCTIONS,
    "coalesce": lambda *values: next((value for value in values if value is not None), None),
    "nullif": lambda value, other: None if value == other else value,
    "if": lambda flag, then, otherwise: then if flag else otherwise,
    "least": _extreme(min),
    "greatest": _extreme(max),
}
