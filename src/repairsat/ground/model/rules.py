"""The framework's formulas, ready to ground: negations are pushed, and quantifiers range over the fixed domain."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from repairsat.frozen import frozen
from repairsat.logic.formula import (
    And,
    Assign,
    Atom,
    Const,
    Count,
    Exists,
    Forall,
    Formula,
    Not,
    Or,
    Truth,
    Var,
    children,
    conjunction,
    exists,
)
from repairsat.logic.normal import as_original, is_zero_or_one, push_negations, require_small, truth_form
from repairsat.logic.query import Query
from repairsat.logic.rewrite import map_children
from repairsat.logic.safety import supplied
from repairsat.spec.framework import Constraint, Framework, KeptQuery, Remedy


@frozen(eq=False)
class Rule:
    name: str
    violation: Formula  # closed
    weight: Fraction
    remedy: Remedy | None = None


@frozen(eq=False)
class Reading:
    """A hard or soft query."""

    name: str
    formula: Formula
    variables: tuple[str, ...]
    aware: bool  # false if the value is 0 or 1 anyway
    weight: Fraction
    relation: str | None  # set if the query is just this relation's facts,
    negated: bool  # or just the facts that it lacks

    @property
    def lost(self) -> Formula:
        return conjunction(as_original(self.formula), push_negations(self.formula, holds=False))

    @property
    def gained(self) -> Formula:
        return conjunction(self.formula, as_original(push_negations(self.formula, holds=False)))


@frozen
class Price:
    """A soft query that is just a relation's facts. With no weight, the relation's own costs apply."""

    aware: bool
    weight: Fraction | None


@frozen
class Rules:
    hard: tuple[Rule, ...]
    soft: tuple[Rule, ...]
    never_lose: tuple[Reading, ...]
    never_gain: tuple[Reading, ...]
    soft_queries: tuple[Reading, ...]  # those that are no price
    prices: dict[str, list[Price]]
    whole_facts: bool  # nothing reads annotations, so a fact is kept or dropped whole

    def formulas(self) -> list[Formula]:
        readings = (*self.never_lose, *self.never_gain, *self.soft_queries)
        return [*(rule.violation for rule in (*self.hard, *self.soft)), *(reading.formula for reading in readings)]


def rules_of(framework: Framework) -> Rules:
    given = framework.soft_queries
    soft_queries = tuple(_reading(each, framework) for each in given or ())
    prices: dict[str, list[Price]] = {name: [] for name in framework.relations}
    for name in prices if given is None else ():
        prices[name].append(Price(framework.aware, None))
    for each in soft_queries:
        if each.relation is not None:
            prices[each.relation].append(Price(each.aware, each.weight))
    by_value = framework.measure == "value"
    aware = any(each.aware for each in (*framework.never_lose, *framework.never_gain, *(given or ())))
    return Rules(
        hard=tuple(_rule(each, framework, by_value=False) for each in framework.hard),
        soft=tuple(_rule(each, framework, by_value) for each in framework.soft),
        never_lose=tuple(_reading(each, framework) for each in framework.never_lose),
        never_gain=tuple(_reading(each, framework) for each in framework.never_gain),
        soft_queries=tuple(each for each in soft_queries if each.relation is None),
        prices=prices,
        whole_facts=not (aware or (given is None and framework.aware) or (by_value and framework.soft)),
    )


def query_formula(query: Query, framework: Framework, by_value: bool = False) -> Formula:
    """Of a user's query, whose answers lie in the domain of the database that it is asked of."""
    formula = _prepared(query.formula, "the query", framework, query.from_sql, by_value)
    if query.from_sql or framework.domain == "fixed":
        return formula
    return conjunction(formula, *_domain_tests(query.variables, formula, framework))


def valued_atoms(formula: Formula) -> Iterator[Atom]:
    """The atoms whose annotation, and not only whose truth, counts for the value."""
    if isinstance(formula, Atom):
        yield formula
    elif isinstance(formula, And | Or | Exists | Forall):
        for child in children(formula):
            yield from valued_atoms(child)


def _rule(constraint: Constraint, framework: Framework, by_value: bool) -> Rule:
    violation = _prepared(Not(constraint.formula), repr(constraint.name), framework, constraint.from_sql, by_value)
    return Rule(constraint.name, violation, constraint.weight, constraint.remedy)


def _reading(kept: KeptQuery, framework: Framework) -> Reading:
    query = kept.query
    formula = _prepared(query.formula, repr(kept.name), framework, query.from_sql, kept.aware)
    atom = formula.body if isinstance(formula, Not) else formula
    relation = None
    if isinstance(atom, Atom) and not framework.relations[atom.relation].update_costs:
        is_plain = all(isinstance(term, Var) for term in atom.arguments) and len(query.variables) == len(atom.arguments)
        relation = atom.relation if is_plain and len(set(atom.arguments)) == len(atom.arguments) else None
    aware = (
        kept.aware
        and not is_zero_or_one(formula)
        and not (framework.semiring == "boolean" and formula is atom and isinstance(atom, Atom))
    )
    return Reading(kept.name, formula, query.variables, aware, kept.weight, relation, formula is not atom)


def _prepared(formula: Formula, name: str, framework: Framework, from_sql: bool, by_value: bool) -> Formula:
    require_small(formula, name)
    formula = push_negations(formula)
    return formula if from_sql or framework.domain == "fixed" else _over_own_domain(formula, framework, by_value)


def _over_own_domain(formula: Formula, framework: Framework, by_value: bool) -> Formula:
    """Confine each quantifier to the values that the database holds or the spec names."""
    by_value = by_value and not isinstance(formula, Truth | Count | Not)
    formula = map_children(formula, lambda part: _over_own_domain(part, framework, by_value))
    if isinstance(formula, Exists | Count):
        tests = _domain_tests(formula.variables, formula.body, framework)
        return map_children(formula, lambda body: conjunction(body, *tests))
    if isinstance(formula, Forall):
        # Outside the domain a guarded body is true, but its value there need not be 1.
        guard = And(()) if by_value and not is_zero_or_one(formula.body) else Not(formula.body)
        if tests := _domain_tests(formula.variables, guard, framework):
            inside = Truth(conjunction(*tests))
            return Forall(formula.variables, Or((push_negations(inside, False), conjunction(inside, formula.body))))
    return formula


def _domain_tests(variables: tuple[str, ...], guard: Formula, framework: Framework) -> list[Formula]:
    """One for each variable that no atom of the guard keeps in the database's domain already."""
    guarded = supplied(truth_form(guard))
    return [_is_in_own_domain(Var(name), framework) for name in variables if name not in guarded]


def _is_in_own_domain(variable: Var, framework: Framework) -> Formula:
    # Unlike `=`, an assignment supplies its variable, so the test need not be multiplied out with its neighbours.
    places: list[Formula] = [Assign(variable, Const(value)) for value in framework.constants]
    for relation in framework.relations.values():
        others = [f"{variable.name} {at}" for at in range(relation.arity)]
        for place in others[: len(relation.attributes)]:
            cells = tuple(variable if name == place else Var(name) for name in others)
            places.append(exists(tuple(name for name in others if name != place), Atom(relation.name, cells)))
    return Truth(Or(tuple(places)))
