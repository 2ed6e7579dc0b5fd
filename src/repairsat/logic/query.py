"""A query: a formula, the variables that make its answers, and what SQL adds to that."""

from typing import Literal, TypeAlias

from repairsat.frozen import frozen
from repairsat.logic.formula import Formula

Role: TypeAlias = Literal["query", "constraint", "kept query"]  # of a SQL text; the last two stand in a spec


@frozen
class SortKey:
    output: int  # an index into Query.outputs
    descending: bool = False
    nulls_first: bool = False


@frozen
class Query:
    """`outputs` has a variable for each of `columns`, and may go on with some that only sort.

    An output that is `ranged` is shown by its least and greatest value, and a `Let` among the formula's conjuncts
    assigns it. Two groups may then show the same, and the `keys` tell them apart.

    A formula from SQL does not depend on the domain: an atom or an `Assign` gives each variable its values.
    """

    formula: Formula
    columns: tuple[str, ...]
    outputs: tuple[str, ...]
    from_sql: bool = False
    ranged: frozenset[str] = frozenset()
    keys: tuple[str, ...] = ()
    order_by: tuple[SortKey, ...] = ()
    limit: int | None = None  # without ORDER BY these two only shorten the list; with it they are in the formula
    offset: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def plain_outputs(self) -> tuple[str, ...]:
        """Of the columns that are no ranges."""
        return tuple(name for name in self.outputs[: len(self.columns)] if name not in self.ranged)

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables whose values tell one answer from another."""
        return tuple(dict.fromkeys((*self.plain_outputs, *self.keys)))
