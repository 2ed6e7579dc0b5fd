"""A relation's `prefer`, as the query that lists its rows from best to worst."""

import re
from collections.abc import Callable, Sequence

from repairsat.errors import SpecError
from repairsat.logic.formula import Atom, Var, aggregates
from repairsat.logic.printer import quoted_name
from repairsat.logic.query import Query, SortKey
from repairsat.spec.names import Schema

_COLUMN = re.compile(r'\s*(?:([^\W\d]\w*)|"([^"]+)")(?:\s+(asc|desc))?\s*', re.IGNORECASE)


def ranking(name: str, criteria: Sequence[str], schema: Schema, from_sql: Callable[[str], Query]) -> Query:
    """Its first outputs are the relation's attributes. Plain columns are read here, since SQL is slow to load."""
    attributes, plain = schema.attributes[name], [found for each in criteria if (found := _COLUMN.fullmatch(each))]
    if len(plain) < len(criteria):
        query = from_sql(f"SELECT * FROM {quoted_name(name)} ORDER BY {', '.join(criteria)}")
        if any(aggregates(query.formula)) or len(query.order_by) < len(criteria):
            raise SpecError('Each entry ranks rows by an expression on one row, such as "updated_at desc".')
        return query
    cells = tuple(f"column {at}" for at in range(len(attributes)))
    keys = [SortKey(schema.position(name, each[1] or each[2]), (each[3] or "").lower() == "desc") for each in plain]
    return Query(Atom(name, tuple(map(Var, cells))), attributes, cells, from_sql=True, order_by=tuple(keys))
