"""The rules that each declared constraint might become."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from sqlglot import exp

from repairsat.io.catalog.source import DatabaseSource
from repairsat.io.schema import NUMBERS, Check, Collation, Constraint, Family, Field, ForeignKey, Unique
from repairsat.tasks.init import rules
from repairsat.tasks.init.declared.arithmetic import calculated
from repairsat.tasks.init.declared.expressions import Translator, as_value, column
from repairsat.tasks.init.declared.functions import name_of
from repairsat.tasks.init.declared.terms import (
    MOMENTS,
    Binding,
    Term,
    UnfaithfulError,
    as_collated,
    joined,
    number,
    test,
    unmodelled,
)
from repairsat.tasks.init.rules import Rule

C = TypeVar("C", bound=Constraint)
_REMEDIES = {"CASCADE": "delete", "SET NULL": "set null"}
_DISCRETE_RANGES = ("int4range", "int8range", "daterange")
_TIME_RANGES = ("daterange", "tsrange", "tstzrange")
ONLY_EXACT = "The key is stated for values that are spelled alike, and no further."


@dataclass(eq=False)
class Proposal:
    """What one constraint becomes: the first of `rules` that agrees with the database."""

    source: DatabaseSource
    text: str
    constraint: Constraint | None = None  # None if no evaluation could find the rule at fault
    rules: list[Rule] = field(default_factory=list)
    shortfall: str = ""  # why there is no rule, or what the rule leaves out
    reads: list[tuple[str, Field]] = field(default_factory=list)  # with their relations


def proposals_for(source: DatabaseSource, tables: Mapping[str, DatabaseSource]) -> Iterator[Proposal]:
    declared = source.declared
    yield from (_proposal(source, unique, _unique) for unique in declared.uniques)
    if not_null := [name for name, each in declared.fields.items() if each.not_null]:
        yield Proposal(source, "NOT NULL", rules=[Rule(rules.not_null(source.name, not_null))])
    for key in declared.foreign_keys:
        yield _proposal(source, key, partial(_foreign_key, parent=tables.get(key.parent)))
        if key.match_full and len(key.columns) > 1:
            yield _proposal(source, replace(key, text=f"MATCH FULL in {key.text}"), _match_full)
    yield from (_proposal(source, check, _check) for check in declared.checks)
    yield from (Proposal(source, other, shortfall="No rule matches it.") for other in declared.others)


def _proposal(source: DatabaseSource, constraint: C, translate: Callable[[Proposal, C, Translator], None]) -> Proposal:
    translator = Translator(source.declared.dialect, source.declared.fields)
    is_on_partition = constraint.where and not isinstance(constraint, Unique)
    proposal = Proposal(source, constraint.text + f" on {constraint.table}" * bool(is_on_partition), constraint)
    try:
        translate(proposal, constraint, translator)
        if constraint.where:
            where = translator.condition(translator.parsed(constraint.where)).sql
            proposal.rules = [replace(rule, formula=f"{rule.formula} where {where}") for rule in proposal.rules]
    except UnfaithfulError as error:
        proposal.rules, proposal.shortfall = [], str(error)
    except RecursionError:
        proposal.rules, proposal.shortfall = [], "It nests too deeply."
    proposal.reads += [(source.name, each) for each in translator.read.values()]
    # Integers are equal for repairsat just when they are for a server, so a large table need not be fetched for them.
    is_on_integers = all(each.family is Family.INTEGER for _, each in proposal.reads)
    is_simple = isinstance(constraint, ForeignKey) or (isinstance(constraint, Unique) and constraint.is_plain)
    if source.on_demand and constraint.enforced and not constraint.where and is_simple and is_on_integers:
        proposal.constraint = None
    return proposal


def _on(relation: str, terms: Sequence[Term]) -> str:
    return f"{rules.relation_name(relation)}({', '.join(term.sql for term in terms)})"


def _check(proposal: Proposal, check: Check, translator: Translator) -> None:
    """Of `a and b`, a valid row breaks neither part, so one may be stated without the other."""
    tree, parts = translator.parsed(check.condition), []
    for part in tree.flatten() if isinstance(tree, exp.And) else [tree]:
        try:
            parts.append(translator.condition(part))
        except UnfaithfulError as error:
            proposal.shortfall = str(error)
    if parts:
        proposal.rules = [Rule(rules.check(proposal.source.name, joined(Binding.AND, parts).sql))]
        proposal.shortfall += " Its other parts are stated." * bool(proposal.shortfall)


def _match_full(proposal: Proposal, key: ForeignKey, translator: Translator) -> None:
    cells = [column(proposal.source.declared.fields[name]).sql for name in key.columns]
    cases = [joined(Binding.AND, [test(f"{cell} {word} null") for cell in cells]) for word in ("is", "is not")]
    proposal.rules = [Rule(rules.check(proposal.source.name, joined(Binding.OR, cases).sql))]


def _unique(proposal: Proposal, unique: Unique, translator: Translator) -> None:
    operators = unique.operators or ("=",) * len(unique.parts)
    parts = {operator: list[exp.Expr]() for operator in ("=", "&&", *operators)}
    for operator, part in zip(operators, unique.parts, strict=True):
        parts[operator].append(translator.parsed(part))
    if len(parts) > 2 or len(parts["&&"]) > 1:
        raise UnfaithfulError("A rule can exclude equal values and one overlap, and nothing else.")
    exact = [as_value(translator.term(part)) for part in parts["="]]
    try:
        ways = [[_as_indexed(term, term, translator.dialect) for term in exact], exact]
    except UnfaithfulError as error:  # values that are spelled alike are equal in any type
        ways, proposal.shortfall = [exact], f"{error} {ONLY_EXACT}"
    period = _period(parts["&&"][0], translator) if parts["&&"] else ""
    word, nulls = "no overlap" if period else "key", " nulls not distinct" * (not unique.nulls_distinct)
    formulas = (f"{word} {_on(proposal.source.name, terms)}{nulls}{period}" for terms in ways)
    proposal.rules = list(map(Rule, dict.fromkeys(formulas)))


def _as_indexed(term: Term, indexed: Term, dialect: str) -> Term:
    """A term that is equal for two values just if an index on `indexed` takes them as equal."""
    if indexed.family is Family.OTHER:
        raise unmodelled(indexed, "the equality")
    return term if dialect == "duckdb" else as_collated(term, indexed.collation)  # DuckDB's indexes know no collation


def _period(node: exp.Expr, translator: Translator) -> str:
    """The `from ... to ...` of a rule, which includes the start and not the end.

    Two ranges that overlap as [1, 3) and [2, 4) also do with any other brackets, so no valid row breaks the rule. With
    whole numbers or dates that fails: (1, 3) and (2, 4) share none. There the ends are moved, and (1, 3] is [2, 4).
    """
    if isinstance(node, exp.Column):
        return _stored_period(translator.term(node))
    kind = name_of(node)
    if not isinstance(node, exp.Anonymous) or not kind.endswith("range") or "multi" in kind:
        raise UnfaithfulError("What must not overlap is no range.")
    start, end, *bounds = map(translator.term, node.expressions)
    brackets = str(bounds[0].constant) if bounds else "[)"
    if brackets not in ("[)", "[]", "()", "(]") or not {start.family, end.family} <= {*NUMBERS, *MOMENTS, None}:
        raise UnfaithfulError("The ends of its range are not understood.")
    if kind in _DISCRETE_RANGES:
        start = calculated("+", start, number(1), "postgres") if brackets[0] == "(" else start
        end = calculated("+", end, number(1), "postgres") if brackets[1] == "]" else end
    if kind in _TIME_RANGES and not (start.field and start.field.not_null):
        start = Term(f"coalesce({start.sql}, '0001-01-01')", start.family)
    return f" from {start.sql} to {end.sql}"


def _stored_period(period: Term) -> str:
    """A range is read as a text, such as ["2024-01-01 10:00:00",). Its ends are cut from that."""
    kind = period.field.type if period.field else ""
    if kind not in (*_DISCRETE_RANGES, *_TIME_RANGES, "numrange"):
        raise unmodelled(period, "the overlap")
    written = f"replace({period.sql}, '+00', '')" if kind == "tstzrange" else period.sql  # it is read in UTC
    end_type = "timestamp" if kind in _TIME_RANGES else "double"
    start, end = (f"""try_cast(trim(split_part({written}, ',', {at}), '[]()"') as {end_type})""" for at in (1, 2))
    return f" from {start} to {end}"


def _foreign_key(proposal: Proposal, key: ForeignKey, translator: Translator, parent: DatabaseSource | None) -> None:
    if parent is None:
        raise UnfaithfulError(f"There is no table {key.parent} that may be read.")
    if key.to_partition:
        raise UnfaithfulError("It refers to one partition.")
    if len(key.columns) != len(key.parent_columns) or not set(key.parent_columns) <= set(parent.declared.columns):
        raise UnfaithfulError(f"{key.parent} has no such key.")
    own = [column(proposal.source.declared.fields[name]) for name in key.columns]
    theirs = [column(parent.declared.fields[name]) for name in key.parent_columns]
    sides = ((key.child, own), (key.parent, theirs))
    proposal.reads += [(relation, term.field) for relation, terms in sides for term in terms if term.field]
    targets = [_as_indexed(term, term, translator.dialect) for term in theirs]
    for converts_untyped in (False, True):
        references = [
            _as_indexed(_as_parent_holds(term, target, converts_untyped), target, translator.dialect)
            for term, target in zip(own, theirs, strict=True)
        ]
        remedy = _REMEDIES.get(key.on_delete)
        may_be_null = references == own and not all(term.field and term.field.not_null for term in own)
        options = {"remedy": remedy} if remedy == "delete" or (remedy and may_be_null) else {}
        rule = Rule(f"fk {_on(key.child, references)} -> {_on(key.parent, targets)}", options)
        proposal.rules += [rule] * (rule not in proposal.rules)


def _as_parent_holds(term: Term, target: Term, converts_untyped: bool) -> Term:
    """SQLite converts a reference by the affinity of the parent's column, so there '1' refers to 1."""
    is_untyped = converts_untyped and term.family is Family.UNTYPED
    if target.family in NUMBERS and (term.family is Family.TEXT or is_untyped):
        return Term(f"coalesce(try_cast({term.sql} as double), {term.sql})", target.family)
    if target.family is Family.TEXT and (term.family in NUMBERS or is_untyped):
        return Term(f"cast({term.sql} as varchar)", target.family)
    if term.collation is Collation.OTHER:
        raise UnfaithfulError("repairsat does not model its collation.")
    return term
