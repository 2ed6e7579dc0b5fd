"""A spec bound to a schema: every name is resolved, every shorthand expanded and every default filled in.

In its formulas each atom has the relation's stored name and one argument for each attribute, and `_` has become a
variable that is quantified at its atom. They are otherwise as written, so they keep their values.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Literal, TypeAlias

from repairsat.data.values import Value
from repairsat.frozen import frozen
from repairsat.logic.formula import Formula
from repairsat.logic.query import Query

Action: TypeAlias = Literal["delete", "set null", "insert"]


@frozen
class Range:
    """The values that a new fact may hold in a column: `values` and those in `columns`, or all of the domain.

    A derived range holds null from `values` only if the domain does, is all of the domain if it is then empty,
    and gains `fresh`.
    """

    origin: Literal["explicit", "padded", "referred", "derived"]  # "referred": for the parents that a remedy inserts
    values: tuple[Value, ...] = ()
    columns: tuple[tuple[str, int], ...] = ()  # (relation, attribute)
    whole_domain: bool = False


@frozen
class KeyedRows:
    """The rows that a hard `key` applies to: those whose `cells` meet the condition, such as having no null key."""

    rule: str
    cells: tuple[str, ...]  # a variable for each attribute
    condition: Formula


@frozen
class Relation:
    """Under copies = "count" each fact has one cell more than there are attributes: see `spec.binding.copies`."""

    name: str
    attributes: tuple[str, ...]  # the stored columns, less the annotation and cost columns
    allow: frozenset[str]
    ranges: tuple[Range, ...]
    annotation: str | None
    cost: Fraction | str  # of one unit of a fact, or the column that holds it
    copies: Literal["merge", "count"] | None  # None: they merge, since the spec does not say
    keys: tuple[KeyedRows, ...]  # only where copies merge into one fact, so that the formulas cannot see them
    update_costs: Mapping[int, Fraction]  # by attribute, for those that may change; empty without "update"
    text_attributes: frozenset[int]  # typed as text, so constants there keep their spelling
    surcharge: Fraction = Fraction(0)  # on the cost of each stored fact: the price of the remedies that could save it
    by_likelihood: bool = False  # update_cost = "likelihood"; `update_costs` then holds the step of its prices
    fill_nulls: bool = False

    @property
    def mends_unasked(self) -> bool:
        """Whether a repair may update a cell though the data meets every rule."""
        return self.by_likelihood or self.fill_nulls

    @property
    def counts_copies(self) -> bool:
        return self.copies == "count"

    @property
    def arity(self) -> int:
        """The number of cells in a fact, and of arguments in an atom."""
        return len(self.attributes) + self.counts_copies


@frozen
class Remedy:
    """What mends a foreign key, for the rows of `child` whose `cells` meet the condition `dangles`."""

    action: Action
    child: str
    cells: tuple[str, ...]  # a variable for each
    dangles: Formula
    columns: tuple[int, ...]  # of the reference: those that become null, or that a new parent takes its key from


@frozen
class Constraint:
    """A sentence. A shorthand, a denial or SQL gives `Not(violation)`, whose value counts the violating rows."""

    name: str  # as given, else the text
    formula: Formula
    weight: Fraction = Fraction(1)
    from_sql: bool = False
    remedy: Remedy | None = None


@frozen
class KeptQuery:
    """A hard or soft query. It has no aggregate and no limit."""

    name: str
    query: Query
    aware: bool
    weight: Fraction = Fraction(1)


@frozen
class Evidence:
    """The weights by which `repair` chooses among updates of equal cost."""

    spelling: int = 2
    support: int = 1


@frozen
class Framework:
    relations: Mapping[str, Relation]
    hard: tuple[Constraint, ...]
    soft: tuple[Constraint, ...]
    never_lose: tuple[KeptQuery, ...]
    never_gain: tuple[KeptQuery, ...]
    soft_queries: tuple[KeptQuery, ...] | None  # None: one atom for each relation, weighted by its cost
    semiring: Literal["boolean", "natural", "real"]
    precision: int  # 0 unless the semiring is "real"
    aware: bool  # of the default soft queries
    minimality: str
    domain: Literal["fixed", "repair"]
    epsilon: Fraction
    measure: Literal["broken", "value"]
    measure_aggregate: Literal["sum", "max"]
    distance_aggregate: Literal["sum", "max"]
    fresh: tuple[Value, ...]
    max_annotation: Fraction | None
    evidence: Evidence
    constants: tuple[Value, ...]  # those that the user wrote in the spec's formulas, null left out
    warnings: tuple[str, ...]
    key_columns: Mapping[str, tuple[int, ...]]  # by relation, the attributes that name a row
    rankings: Mapping[str, Query]  # for each relation with `prefer`, its rows from best to worst
    idle_views: frozenset[str] = frozenset()  # no formula of the spec reads them
    # The rules with severity = "warn", as the hard rules of a framework apart. There they cannot bear on a repair,
    # not even by their constants or by making copies count.
    watched: Framework | None = None

    @property
    def own_relations(self) -> list[Relation]:
        """Those that make up the database. A view counts only if the spec reads it, though a query may read any."""
        return [relation for name, relation in self.relations.items() if name not in self.idle_views]

    @property
    def has_updates(self) -> bool:
        return any(relation.update_costs for relation in self.relations.values())

    @property
    def by_distance(self) -> bool:
        """Whether the repairs are the candidates of least distance. Other notions see each difference by itself."""
        return self.minimality == "distance"

    @property
    def by_least_sum(self) -> bool:
        return self.by_distance and self.distance_aggregate == "sum"
