"""A query: a formula, the variables that make its answers, and what SQL adds to that."""

from dataclasses import dataclass
from typing import Literal

from repairsat.logic.formula import Formula


@dataclass(frozen=True)
class Aggregate:
    """An aggregate over the values of one variable, nulls skipped. `COUNT(*)` has no variable."""

    function: Literal["count", "count distinct", "sum", "min", "max"]
    variable: str | None


@dataclass(frozen=True)
class SortKey:
    output: int  # an index into Query.outputs
    descending: bool = False
    nulls_first: bool = False


@dataclass(frozen=True)
class Query:
    """`outputs` has a variable or an aggregate for each of `columns`, and may go on with some that only sort.

    Without aggregates, the formula's free variables are among the outputs. With them, they are `group_by` and the
    aggregates' variables, and the formula's value at an assignment is the number of rows that SQL counts there.
    A formula from SQL does not depend on the domain: an atom or an `Assign` gives each variable its values.
    """

    formula: Formula
    columns: tuple[str, ...]
    outputs: tuple[str | Aggregate, ...]
    from_sql: bool = False
    group_by: tuple[str, ...] = ()
    order_by: tuple[SortKey, ...] = ()
    limit: int | None = None
    offset: int = 0

    @property
    def aggregates(self) -> tuple[Aggregate, ...]:
        return tuple(output for output in self.outputs if isinstance(output, Aggregate))

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables whose values tell one answer from another."""
        if self.aggregates:
            return self.group_by
        return tuple(dict.fromkeys(output for output in self.outputs if isinstance(output, str)))
