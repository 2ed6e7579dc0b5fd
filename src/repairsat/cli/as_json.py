"""Results as JSON. A result class becomes an object with the names of its fields."""

from __future__ import annotations

import json
import os
import re
from dataclasses import fields, is_dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import repairsat

Json: TypeAlias = dict[str, Any]


def dumps(result: Json) -> str:
    """The json module would round a Decimal, so each travels as a text with a mark that no cell can foresee."""
    mark = os.urandom(12).hex()

    def plain(value: Any) -> Any:
        if isinstance(value, Decimal):
            return f"{mark}{value:f}"
        if isinstance(value, repairsat.Range):
            return {"min": value.min, "max": value.max} | ({} if value.exact else {"exact": False})
        if isinstance(value, repairsat.Change):
            return _change(value)
        if isinstance(value, repairsat.Repair):
            return {"distance": value.distance, "changes": changes(value)}
        return record(value) if is_dataclass(value) else list(value)

    text = json.dumps(result, default=plain, check_circular=False)
    return re.sub(f'"{mark}([^"]*)"', r"\1", text) if mark in text else text


def record(result: Any) -> Json:
    return {each.name: getattr(result, each.name) for each in fields(result)}


def repair(result: repairsat.Repair, status: str) -> Json:
    figures = {"status": status, "distance": result.distance, "lower_bound": result.lower_bound, "rows": result.rows}
    seldom = {"surplus_copies": result.surplus_copies, "advice": result.advice}
    return {**figures, "changes": changes(result), **{key: each for key, each in seldom.items() if each}}


def changes(repair: repairsat.Repair) -> list[Json]:
    return list(map(_change, repair.changes))


def _change(change: repairsat.Change) -> Json:
    result: Json = {"relation": change.relation, "row": change.row, "before": change.before, "after": change.after}
    if change.new_row is not None:
        result["new_row"] = change.new_row
    if change.confidences is not None:
        result |= {"confidence": change.confidence, "confidences": change.confidences}
    if change.forced is not None:
        result["classification"] = "forced" if change.forced else "chosen"
    return result
