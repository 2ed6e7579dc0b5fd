"""From a formula to the assignments under which it can be true, each with the literal that says whether it is.

Assignments come from joins with the facts. A variable meets the whole domain only when nothing supplies its values.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, concatenate, gather
from repairsat.ground.formulas.conjunctions import Conjunctions
from repairsat.ground.formulas.estimates import Estimates
from repairsat.ground.formulas.matcher import Matcher, is_comparisons
from repairsat.ground.formulas.rows import Rows, join, require_rows
from repairsat.ground.formulas.terms import compare
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.logic.formula import (
    And,
    Assign,
    Atom,
    Compare,
    Const,
    Count,
    Exists,
    Formula,
    Let,
    Not,
    Or,
    Var,
    aggregates,
    conjunction,
)
from repairsat.logic.miniscope import miniscope
from repairsat.logic.normal import conjuncts, truth_form, written_name
from repairsat.logic.safety import FreeVariables, supplied
from repairsat.sat.circuit import FALSE, TRUE, Circuit, all_true, constants
from repairsat.sat.counters import at_least

if TYPE_CHECKING:
    from repairsat.ground.aggregates.lets import Lets


class World(Protocol):
    """The facts that may hold."""

    def view(self, relation: str, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
        """The cells at these positions and a literal, for each fact. The same cells may come more than once."""


class Grounder:
    def __init__(self, instance: Instance, world: World, circuit: Circuit) -> None:
        self.instance, self.world, self.circuit, self.dictionary = instance, world, circuit, instance.dictionary
        self.free = FreeVariables()
        self._view = partial(_view, instance, world)
        self._conjunctions = Conjunctions(self, Estimates(self._view, self.free))

    @cached_property
    def lets(self) -> Lets:
        """Grounds the aggregates, whose bodies it hands back to this grounder."""
        from repairsat.ground.aggregates.lets import Lets

        return Lets(self)

    def plan(self, formula: Formula) -> Formula:
        """The form that `extend` and `test` take."""
        return self.scoped(truth_form(self.lets.bodies.shortened(formula) if any(aggregates(formula)) else formula))

    def scoped(self, formula: Formula) -> Formula:
        return miniscope(formula, self.free) if shortcuts.enabled("miniscope") else formula

    def answers(self, formula: Formula, variables: Iterable[str], given: Rows | None = None) -> Rows:
        """Each assignment to the variables that may make the formula true, once for each given row that it extends."""
        given, variables = Rows.start() if given is None else given, list(variables)
        rows = self.extend(self.plan(formula), given)
        return self.over_domain(variables, rows).projected(variables, self.circuit)

    def over_domain(self, variables: Iterable[str], rows: Rows) -> Rows:
        """Let those of the variables that have no value yet take every value."""
        if not (missing := [name for name in variables if name not in rows.columns]):
            return rows
        domain = self.instance.domain
        names = ", ".join(map(written_name, missing))
        what = f"{self.circuit.purpose} lets {names} take all {len(domain):,} values, which makes rows:"
        require_rows(len(rows) * len(domain) ** len(missing), what, f"Guard {names} with an atom.")
        for name in missing:
            column = np.tile(domain, len(rows))
            rows = rows.take(np.repeat(np.arange(len(rows)), len(domain))).with_columns({name: column})
        return rows

    def test(self, formula: Formula, rows: Rows) -> Ints:
        """The formula's literal in each row, which gives all its free variables a value."""
        match formula:
            case Compare() | Assign():
                return constants(compare(formula, rows, self.dictionary))
            case Not(body):
                return -self.test(body, rows)
            case Or(parts):
                return self._any(parts, rows.restarted(self.free(formula)))
            case Exists() | Count() | Let():
                context, numbers = rows.distinct_on(self.free(formula))
                found = self._quantified(formula, context)
                return gather(self.circuit.any_by(found.origin, found.literals(self.circuit), len(context)), numbers)
            case _:
                found = self.extend(formula, rows.restarted(self.free(formula)))
                return self.circuit.any_by(found.origin, found.literals(self.circuit), len(rows))

    def extend(self, formula: Formula, rows: Rows) -> Rows:
        """The rows, with values for the formula's other free variables, under which it is not plainly false."""
        limits.check_deadline()
        free = self.free(formula)
        if not len(rows):
            return Rows.none(free.union(rows.columns))
        if isinstance(formula, Atom):
            return self.match(formula, rows, free)
        if isinstance(formula, And) or not isinstance(formula, Or | Exists | Count | Let):
            return self._conjunctions.extend(list(conjuncts(formula)), rows)
        if free.issubset(rows.columns):
            return rows.where(self.test(formula, rows))
        context, numbers = rows.distinct_on(free.intersection(rows.columns))
        if isinstance(formula, Or):
            new = sorted(free.difference(rows.columns))
            branches = [self.over_domain(new, self.extend(part, context)) for part in formula.parts]
            found = Rows.stacked(branches, new, self.circuit).projected(new, self.circuit)
        else:
            found = self._quantified(formula, context)
        own, theirs = join([numbers], [found.origin], (len(rows), len(found)), self.circuit.purpose)
        return rows.extended(own, found, theirs)

    def match(self, atom: Atom, rows: Rows, wanted: Set[str]) -> Rows:
        """Join with the atom's facts. Of its new variables only the wanted get columns, so rows may repeat."""
        facts = self.facts_of(atom, wanted | rows.columns.keys())
        shared = [name for name in facts.columns if name in rows.columns]
        if not shared and len(rows) == 1 and not rows.columns and not rows.conditions:
            return Rows(facts.columns, np.full(len(facts), rows.origin[0]), facts.conditions)
        keys = [rows.columns[name] for name in shared], [facts.columns[name] for name in shared]
        own, theirs = join(*keys, (len(rows), len(facts)), self.circuit.purpose)
        new = {name: column for name, column in facts.columns.items() if name not in shared}
        return rows.extended(own, Rows(new, facts.origin, facts.conditions), theirs)

    def facts_of(self, atom: Atom, wanted: Set[str]) -> Rows:
        """The facts that fit the atom's constants and repeated variables. An origin is a place in the view."""
        first: dict[Var | Const, int] = {}
        repeated = {first[term] for at, term in enumerate(atom.arguments) if first.setdefault(term, at) != at}
        read = [
            at
            for at, term in enumerate(atom.arguments)
            if isinstance(term, Const) or term.name in wanted or first[term] in repeated
        ]
        columns, literals = self._view(atom, read)
        cells = dict(zip(read, columns, strict=True))
        fits = literals != FALSE
        for at in read:
            if isinstance(term := atom.arguments[at], Const):
                fits &= cells[at] == self.dictionary.code(term.value)
            elif first[term] != at:
                fits &= cells[at] == cells[first[term]]
        named = {term.name: cells[at] for term, at in first.items() if isinstance(term, Var) and term.name in wanted}
        return Rows.start(named, len(literals)).where(literals if fits.all() else np.where(fits, literals, FALSE))

    def _any(self, parts: Sequence[Formula], rows: Rows) -> Ints:
        """Each part is tested only where none before it is plainly true. `x = a or x = b or …` is one look-up."""
        count, listed, others = len(rows), dict[str, list[Const]](), []
        for part in parts:
            match part:
                case Compare("=", Var(name), Const() as constant):
                    listed.setdefault(name, []).append(constant)
                case _:
                    others.append(part)
        owners, literals = [], []
        for name, values in listed.items():
            hit = np.isin(rows.columns[name], self.dictionary.encode([each.value for each in values]))
            owners.append(rows.origin[hit])
            literals.append(all_true(len(owners[-1])))
            rows = rows.keep(~hit)
        for part in sorted(others, key=lambda part: not is_comparisons(part)):
            found = self.test(part, rows)
            owners.append(rows.origin[found != FALSE])
            literals.append(found[found != FALSE])
            rows = rows.keep(found != TRUE)
        return self.circuit.any_by(concatenate(owners), concatenate(literals), count)

    def _quantified(self, formula: Exists | Count | Let, context: Rows) -> Rows:
        """One row for each row of the context and assignment to the other free variables, with just those columns."""
        if isinstance(formula, Let):
            return self.lets.extend(formula, context)
        new = sorted(self.free(formula).difference(context.columns))
        if isinstance(formula, Count):
            every = [*new, *formula.variables]
            found = self.over_domain(every, self.extend(formula.body, context)).projected(every, self.circuit)
            groups, numbers = found.with_columns({"": found.origin}).distinct_on(["", *new])
            bounds = np.full(len(groups), min(formula.bound, len(found) + 1))
            enough = at_least(self.circuit, numbers, found.literals(self.circuit), bounds)
            return Rows({name: groups.columns[name] for name in new}, groups.columns[""]).where(enough)
        if not self.free(formula.body).issuperset(formula.variables) and not len(self.instance.domain):
            return Rows.none(new)
        if isinstance(formula.body, Atom):
            return self.match(formula.body, context, self.free(formula)).projected(new, self.circuit)
        if not new and (literals := self._compared_with_context(formula, context)) is not None:
            return context.restarted(()).where(literals)
        return self.extend(formula.body, context).projected(new, self.circuit)

    def _compared_with_context(self, formula: Exists, context: Rows) -> Ints | None:
        """`exists y: R(k, y) and y < x`, for all (k, x) at once and without a row for each (k, x, y)."""
        parts = conjuncts(formula.body)
        joined = frozenset[str]().union(*(self.free(part) for part in parts if not is_comparisons(part)))
        inside = joined.union(formula.variables)
        inner = conjunction(*(part for part in parts if self.free(part) <= inside))
        crossing = [part for part in parts if not self.free(part) <= inside]
        shared = joined.intersection(context.columns)
        if not (crossing and shortcuts.enabled("pairs") and supplied(inner, shared) >= set(formula.variables)):
            return None
        partners = self.extend(inner, context.distinct_on(shared)[0])
        cases = Matcher(context, partners, self.dictionary, self.test).cases(conjunction(*crossing), shared)
        if cases is None:
            return None
        literals = partners.literals(self.circuit)
        slices = [pairs for case in cases for pairs in case.partners()]
        found = concatenate(pairs.any_partner(self.circuit, literals[pairs.right]) for pairs in slices)
        return self.circuit.any_by(concatenate(pairs.left for pairs in slices), found, len(context))


def _view(instance: Instance, world: World, atom: Atom, positions: Sequence[int]) -> tuple[Sequence[Ints], Ints]:
    return (FixedWorld(instance) if atom.original else world).view(atom.relation, positions)
