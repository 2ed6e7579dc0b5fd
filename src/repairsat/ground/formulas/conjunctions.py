"""The order in which the parts of a conjunction are ground: filters first, then equations, then the smallest join."""

from __future__ import annotations

from collections.abc import Set
from math import prod
from typing import TYPE_CHECKING

from repairsat.ground.formulas.estimates import Estimates
from repairsat.ground.formulas.matcher import is_comparisons
from repairsat.ground.formulas.rows import Rows, join
from repairsat.ground.formulas.terms import assigned_codes, term_codes
from repairsat.logic.formula import (
    And,
    Assign,
    Atom,
    Const,
    Count,
    Exists,
    Formula,
    Or,
    Var,
    conjunction,
    term_variables,
)
from repairsat.logic.safety import definitions, equated_terms, supplied

if TYPE_CHECKING:
    from repairsat.ground.formulas.grounder import Grounder

_MOST_BRANCHES = 16


class Conjunctions:
    """Chooses the next part, and hands it back to the grounder."""

    def __init__(self, grounder: Grounder, estimates: Estimates) -> None:
        self._grounder, self._estimates = grounder, estimates
        self._free, self._dictionary = grounder.free, grounder.dictionary

    def extend(self, waiting: list[Formula], rows: Rows) -> Rows:
        """Filter as soon as a part's variables have values; else take the join that promises the fewest rows."""
        variables = frozenset(rows.columns).union(*map(self._free, waiting))
        while waiting and len(rows):
            known = frozenset(rows.columns)
            if ready := [part for part in waiting if self._free(part) <= known]:
                for part in sorted(ready, key=lambda part: not is_comparisons(part)):
                    rows = rows.where(self._grounder.test(part, rows))
                waiting = [part for part in waiting if not self._free(part) <= known]
            elif (defined := self._define(waiting, rows, unguarded=False)) is not None:
                rows = defined
            elif sources := [at for at, part in enumerate(waiting) if supplied(part, known) >= self._free(part)]:
                at = min(sources, key=lambda at: self._estimates.fan_out(waiting[at], known))
                if len(rows) > 1 and all(self._free(waiting[each]).isdisjoint(known) for each in sources):
                    rows, waiting = self._join_detached(waiting, waiting[at], rows)
                else:
                    rows = self._grounder.extend(waiting.pop(at), rows)
            else:
                return self._extend_unguarded(waiting, rows)
        return rows if len(rows) else Rows.none(variables)

    def _join_detached(self, waiting: list[Formula], source: Formula, rows: Rows) -> tuple[Rows, list[Formula]]:
        """No source shares a variable with the rows. Rather than pair all with all, ground some parts on their own
        and join on what equations compute. Also returns the parts that still wait."""
        whole = And(tuple(waiting))
        reach = self._free(whole) if supplied(whole) >= self._free(whole) else self._free(source)
        found = self.extend([part for part in waiting if self._free(part) <= reach], Rows.start())
        rest = [part for part in waiting if not self._free(part) <= reach]
        keys = [(rows.columns[name], found.columns[name]) for name in sorted(reach.intersection(rows.columns))]
        for ours, theirs in (pair for part in rest for pair in equated_terms(part)):
            if rows.has_values_for(ours) and reach >= set(term_variables(theirs)):
                keys.append(
                    (assigned_codes(ours, rows, self._dictionary), assigned_codes(theirs, found, self._dictionary))
                )
        sides = [key for key, _ in keys], [key for _, key in keys]
        own, others = join(*sides, (len(rows), len(found)), self._grounder.circuit.purpose)
        return rows.extended(own, found, others), rest

    def _extend_unguarded(self, waiting: list[Formula], rows: Rows) -> Rows:
        """No part supplies all its own variables. Open up those that supply some, before falling back on the domain."""
        known = frozenset(rows.columns)
        new = sorted(frozenset[str]().union(*map(self._free, waiting)) - known)
        helpful = [part for part in waiting if isinstance(part, Exists | Or) and _supplies_some(part, known)]
        if helpful and prod(len(part.parts) for part in helpful if isinstance(part, Or)) <= _MOST_BRANCHES:
            part = helpful[0]
            rest = [other for other in waiting if other is not part]
            if not rest:
                return self._grounder.extend(part, rows)
            if isinstance(part, Or):
                return self._grounder.extend(Or(tuple(conjunction(branch, *rest) for branch in part.parts)), rows)
            return self._grounder.extend(Exists(part.variables, conjunction(part.body, *rest)), rows)
        if (defined := self._define(waiting, rows, unguarded=True)) is not None:
            return self.extend(waiting, defined)
        if len(waiting) == 1 and isinstance(waiting[0], Or | Exists | Count):
            return self._grounder.extend(waiting[0], rows)
        nearest = min(waiting, key=lambda part: len(self._free(part) - known))
        return self.extend(waiting, self._grounder.over_domain([n for n in new if n in self._free(nearest)][:1], rows))

    def _are_detached(self, waiting: list[Formula], rows: Rows) -> bool:
        """Whether there are several rows, and atoms of which none shares a variable with them."""
        atoms = [part for part in waiting if isinstance(part, Atom)]
        return len(rows) > 1 and bool(atoms) and all(self._free(atom).isdisjoint(rows.columns) for atom in atoms)

    def _define(self, waiting: list[Formula], rows: Rows, unguarded: bool) -> Rows | None:
        """Give a variable its value from an equation. The equation stays, and is tested like any other part."""
        for part in waiting:
            for name, term in definitions(part):
                if name in rows.columns or not rows.has_values_for(term):
                    continue
                if isinstance(part, Assign) or isinstance(term, Var):
                    return rows.with_columns({name: assigned_codes(term, rows, self._dictionary)})
                if not unguarded and isinstance(term, Const) and self._are_detached(waiting, rows):
                    continue  # joining on `active = 1` alone would pair every row with every active fact
                # The value may lie outside the domain, unless an atom is yet to confirm it.
                if unguarded or any(name in supplied(other) for other in waiting):
                    codes = term_codes(term, rows, self._dictionary)
                    return rows.with_columns({name: codes}).keep(
                        self._grounder.instance.in_domain(codes) if unguarded else codes >= 0
                    )
        return None


def _supplies_some(formula: Formula, known: Set[str]) -> bool:
    if isinstance(formula, Or):
        return any(_supplies_some(branch, known) for branch in formula.parts)
    return len(supplied(formula, known)) > len(known)
