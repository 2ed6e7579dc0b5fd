"""From a spec and the data's schema to a `Framework`, and from a user's query to a `Query`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import cast

from repairsat.errors import SpecError, suggestion
from repairsat.logic.formula import (
    And,
    Assign,
    Atom,
    Formula,
    Not,
    Truth,
    atoms,
    children,
    conjunction,
    exists,
    forall,
    subformulas,
    term_variables,
)
from repairsat.logic.parser import parse
from repairsat.logic.query import Query, Role
from repairsat.logic.statements import AtMost, Headed, NoOverlap, Shorthand, Sql, Statement
from repairsat.spec.binding.atoms import bind_atoms, written_variables
from repairsat.spec.binding.computed import Computed
from repairsat.spec.binding.constants import canonical_values, constants, fitted
from repairsat.spec.binding.copies import with_copy_numbers
from repairsat.spec.binding.key_columns import key_columns
from repairsat.spec.binding.preferences import ranking
from repairsat.spec.binding.ranges import Links
from repairsat.spec.binding.relations import (
    bind_relation,
    schema_of_relations,
    schema_of_settings,
    settings_by_relation,
)
from repairsat.spec.binding.updates import require_priced_updates
from repairsat.spec.binding.warnings import warnings
from repairsat.spec.framework import Constraint, Framework, KeptQuery, KeyedRows, Remedy
from repairsat.spec.names import Fitter, Schema
from repairsat.spec.shorthands import violation
from repairsat.spec.shorthands.remedies import remedied_columns, with_remedies
from repairsat.spec.spec import Spec, settings_of
from repairsat.spec.written.entries import Entry, require_query
from repairsat.spec.written.places import blaming
from repairsat.spec.written.settings import RelationSettings, Settings


def bind(
    spec: Spec, schema: Mapping[str, Sequence[str]], fitter: Fitter | None = None, computed: Computed | None = None
) -> Framework:
    """`schema` has the stored columns of each stored relation."""
    settings = settings_of(spec)
    enforced, watched = (tuple(each for each in settings.hard if each.only_warns == warns) for warns in (False, True))
    framework = _framework(replace(settings, hard=enforced), schema, fitter, computed)
    if not watched:
        return framework
    alone = replace(settings, hard=watched, soft=(), never_lose=(), never_gain=(), soft_queries=None)
    return replace(framework, watched=_framework(alone, schema, fitter, computed))


def _framework(
    settings: Settings, schema: Mapping[str, Sequence[str]], fitter: Fitter | None, computed: Computed | None
) -> Framework:
    tables = settings_by_relation(settings, schema)
    names = schema_of_settings(tables, schema)
    names = replace(names, counted=_counted_relations(settings, tables, names), fitter=fitter)
    aware = settings.semiring != "boolean" if settings.aware is None else settings.aware
    binder = _Binder(names, aware, bags=settings.semiring == "natural")
    hard = binder.constraints(settings.hard)
    keys = tuple(binder.keys) if settings.semiring == "boolean" else ()  # of the hard rules alone
    soft = binder.constraints(settings.soft)
    never_lose, never_gain = binder.queries(settings.never_lose), binder.queries(settings.never_gain)
    soft_queries = None if settings.soft_queries is None else binder.queries(settings.soft_queries)
    derived = binder.links.derived_ranges(names)
    framework = Framework(
        relations={
            name: bind_relation(
                name,
                table,
                names,
                settings=settings,
                derived=derived,
                keys=tuple(key for relation, key in keys if relation == name),
            )
            for name, table in tables.items()
        },
        hard=hard,
        soft=soft,
        never_lose=never_lose,
        never_gain=never_gain,
        soft_queries=soft_queries,
        semiring=settings.semiring,
        precision=settings.precision if settings.semiring == "real" else 0,
        aware=aware,
        minimality=settings.minimality,
        domain=settings.domain,
        epsilon=settings.epsilon or Fraction(0),
        measure=settings.measure,
        measure_aggregate=settings.measure_aggregate,
        distance_aggregate=settings.distance_aggregate,
        fresh=canonical_values(settings.fresh),
        max_annotation=settings.max_annotation,
        evidence=settings.evidence,
        constants=constants(binder.stated),
        warnings=(),
        key_columns=key_columns((*settings.hard, *settings.soft), names),
        rankings={name: binder.ranking(name, table) for name, table in tables.items() if table.prefer},
    )
    require_priced_updates(settings, tables, framework)
    framework = replace(framework, relations=with_remedies(framework.relations, settings.hard, tables, names))
    if computed:
        framework = computed.frozen_in(framework, tables, binder.stated)
    return replace(framework, warnings=tuple(warnings(settings, tables, framework)))


def bind_query(text: str, framework: Framework) -> Query:
    if not isinstance(text, str):
        raise SpecError(f"A query is a formula or SQL in a string, not a value of type {type(text).__name__}.")
    with blaming("In the query", text):
        statement = parse(text, framework.relations)
        require_query(statement)
        return _query(statement, schema_of_relations(framework.relations))


def _counted_relations(settings: Settings, tables: Mapping[str, RelationSettings], schema: Schema) -> frozenset[str]:
    """Those in which equal rows are facts apart, because the spec says so or one of its formulas counts them."""
    counted = {name for name, table in tables.items() if (table.copies or settings.copies) == "count"}
    if settings.semiring == "boolean":
        counted.update(_counted_by_rules((*settings.hard, *settings.soft), schema, "constraint"))
        kept = (*settings.never_lose, *settings.never_gain, *(settings.soft_queries or ()))
        counted.update(_counted_by_rules(kept, schema, "kept query"))
    return frozenset(counted)


def _counted_by_rules(entries: Sequence[Entry], schema: Schema, role: Role) -> Iterator[str]:
    """SQL counts stored rows, so a rule that counts a relation's rows must be able to delete one copy of two."""
    for entry in entries:
        with blaming(entry.place, entry.text):
            if isinstance(entry.statement, AtMost | NoOverlap):
                yield schema.relation(entry.statement.relation)
            elif isinstance(entry.statement, Sql):
                yield from _counted_by(entry.statement, schema, role)


class _Binder:
    """Binds the entries of one spec, and keeps what they state about columns and constants."""

    def __init__(self, schema: Schema, aware: bool, bags: bool) -> None:
        self.schema, self.aware, self.bags = schema, aware, bags
        self.links = Links()
        self.stated: list[Formula] = []
        self.keys: list[tuple[str, KeyedRows]] = []

    def constraints(self, entries: Sequence[Entry]) -> tuple[Constraint, ...]:
        return tuple(self._constraint(entry, entries) for entry in entries)

    def queries(self, entries: Sequence[Entry]) -> tuple[KeptQuery, ...]:
        return tuple(map(self._kept_query, entries))

    def ranking(self, name: str, table: RelationSettings) -> Query:
        with blaming(table.place / "prefer"):
            return ranking(name, table.prefer, self.schema, lambda sql: _query(Sql(sql), self.schema))

    def _constraint(self, entry: Entry, among: Sequence[Entry]) -> Constraint:
        with blaming(entry.place, entry.text):
            if isinstance(entry.statement, Shorthand):
                return self._shorthand(entry.statement, entry, among)
            sentence = self._sentence(entry.statement)
        return Constraint(entry.name, sentence, entry.weight, from_sql=isinstance(entry.statement, Sql))

    def _shorthand(self, shorthand: Shorthand, entry: Entry, among: Sequence[Entry]) -> Constraint:
        broken, remedy = violation(shorthand, self.schema), None
        self._note(fitted(And((*broken.rows, broken.stated)), self.schema))
        self._note(fitted(broken.stated_in_sql, self.schema), with_null=False)
        if broken.keyed is not None:
            row = broken.rows[0]
            self.keys.append((row.relation, KeyedRows(entry.name, *self._on_cells(row, broken.keyed))))
        if entry.remedy:
            row, columns = broken.rows[0], remedied_columns(entry, among, self.schema)
            remedy = Remedy(entry.remedy, row.relation, *self._on_cells(row, broken.condition), columns)
        sentence = with_copy_numbers(fitted(broken.forbidden(), self.schema), self.schema)
        return Constraint(entry.name, sentence, entry.weight, remedy=remedy)

    def _on_cells(self, row: Atom, condition: Formula) -> tuple[tuple[str, ...], Formula]:
        """The row's variables, and the condition on them. It is fitted beside the row, which tells their columns.

        Fitting may turn R(x) into `exists cell: R(cell) and x := as_text(cell)`. Such definitions join the condition.
        """
        read, condition = children(fitted(And((row, Truth(condition))), self.schema))
        definitions = [part for part in subformulas(read) if isinstance(part, Assign)]
        condition = exists(tuple(each.variable.name for each in definitions), conjunction(*definitions, condition))
        return term_variables(*next(atoms(read)).arguments), with_copy_numbers(condition, self.schema)

    def _sentence(self, statement: Statement) -> Formula:
        query = self._plain_query(statement, "constraint")
        if query.from_sql:
            return Not(query.formula)
        return forall(query.variables, query.formula)

    def _kept_query(self, entry: Entry) -> KeptQuery:
        with blaming(entry.place, entry.text):
            query = self._plain_query(entry.statement, "kept query")
        aware = not query.from_sql and (self.aware if entry.aware is None else entry.aware)
        return KeptQuery(entry.name, query, aware, entry.weight)

    def _plain_query(self, statement: Statement, role: Role) -> Query:
        if self.bags and isinstance(statement, Sql) and (counted := _counted_by(statement, self.schema, role)):
            raise SpecError(f"SQL in a spec cannot count or add up the rows of annotated data, such as {min(counted)}.")
        query = _query(statement, self.schema, role)
        self._note(query.formula, with_null=not query.from_sql)
        return query

    def _note(self, stated: Formula, *, with_null: bool = True) -> None:
        self.links.add(stated, with_null=with_null)
        self.stated.append(stated)


def _counted_by(sql: Sql, schema: Schema, role: Role) -> set[str]:
    from repairsat.logic.sql import relations_counted

    return relations_counted(sql.text, schema.attributes, role)


def _query(statement: Statement, schema: Schema, role: Role = "query") -> Query:
    if isinstance(statement, Sql):
        from repairsat.logic.sql import translate

        query = translate(
            statement.text, schema.attributes, role=role, numbered=frozenset() if role == "query" else schema.counted
        )
    elif isinstance(statement, Headed):
        query = _formula_query(statement.body, statement.head, schema)
    else:
        query = _formula_query(cast(Formula, statement), None, schema)
    formula = fitted(query.formula, schema, first_order=not query.from_sql)
    return replace(query, formula=with_copy_numbers(formula, schema))


def _formula_query(body: Formula, head: tuple[str, ...] | None, schema: Schema) -> Query:
    free = written_variables(body)
    columns = free if head is None else head
    if unknown := sorted(set(columns).difference(free)):
        raise SpecError(f"The head's {unknown[0]!r} is no free variable of the formula.{suggestion(unknown[0], free)}")
    shown = set(columns)
    hidden = tuple(name for name in free if name not in shown)
    return Query(exists(hidden, bind_atoms(body, schema)), columns, columns)
