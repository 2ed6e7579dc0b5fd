"""The columns by which people name a relation's rows."""

from collections.abc import Sequence

from repairsat.logic.statements import Expression, ForeignKey, Key
from repairsat.spec.names import Schema
from repairsat.spec.written.entries import Entry


def key_columns(entries: Sequence[Entry], schema: Schema) -> dict[str, tuple[int, ...]]:
    """Those of its first plain key, or else those that a foreign key refers to, or else its first column."""
    statements = [entry.statement for entry in entries]
    named: list[tuple[str, Sequence[Expression]]] = [
        *((each.relation, each.columns) for each in statements if isinstance(each, Key) and each.where is None),
        *((each.target, each.target_columns) for each in statements if isinstance(each, ForeignKey)),
    ]
    found: dict[str, tuple[int, ...]] = {name: (0,)[: len(own)] for name, own in schema.attributes.items()}
    for written, columns in reversed(named):
        if len(plain := [each for each in columns if isinstance(each, str)]) == len(columns):
            relation = schema.relation(written)
            found[relation] = tuple(dict.fromkeys(schema.positions(relation, plain)))
    return found
