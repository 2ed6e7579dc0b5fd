"""Why there is no repair: first the fewest rules that clash, then the fewest rows that make them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from repairsat.arrays import Ints, concatenate
from repairsat.data.values import Row
from repairsat.frozen import frozen
from repairsat.ground.encoding import Encoder
from repairsat.ground.model.instance import Facts, Instance, ones
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.scope import Purpose, scope_for
from repairsat.logic.formula import free_variables
from repairsat.sat.wcnf import Costs
from repairsat.solve.questions.clash import minimal_core
from repairsat.tasks.explain.shrinking import shrunk
from repairsat.tasks.showing.facts import Fact, rows_at
from repairsat.tasks.workspace import Workspace

_KINDS = ("hard", "soft", "never_lose", "never_gain")


@dataclass(frozen=True)
class Clash:
    """No allowed database meets these `constraints` and hard `queries` while it keeps these `facts` and `answers`,
    even if every other row could go. Without any one of them, some database does.

    `answers` pairs the name of a `never_lose` query with a tuple; a query that is just a relation gives `facts`.
    """

    constraints: tuple[str, ...]
    queries: tuple[str, ...]
    facts: tuple[Fact, ...]
    answers: tuple[tuple[str, Row], ...]


@frozen
class _Pins:
    """Rows or answers that must stay, each with the literal that says it does."""

    name: str
    is_relation: bool
    rows: Facts
    literals: Ints


def clash(work: Workspace) -> Clash:
    members = [(kind, each) for kind in _KINDS for each in getattr(work.rules, kind)]

    def only(chosen: list[tuple[str, object]]) -> Rules:
        kept: dict[str, Any] = {kind: tuple(each for own, each in chosen if own == kind) for kind in _KINDS}
        return replace(work.rules, soft_queries=(), **kept)

    rules = only(shrunk(members, lambda chosen: not work.search.has_candidate(only(chosen))))
    encoder = _with_every_row_free(work, rules)
    pins = list(_pins(work.instance, rules, encoder))
    literals = concatenate(each.literals for each in pins)
    needed = set(minimal_core(encoder.wcnf(Costs(), literals), literals, work.strategy.oracle))
    facts, answers = [], []
    for each in pins:
        for at in np.flatnonzero(np.isin(each.literals, list(needed))).tolist():
            if (literal := int(each.literals[at])) in needed:  # pins with one literal say the same
                needed.remove(literal)
                (row,) = rows_at(each.rows, np.array([at]), work.instance.dictionary)
                if each.is_relation:
                    facts.append(Fact(each.name, row[: len(work.framework.relations[each.name].attributes)]))
                else:
                    answers.append((each.name, row))
    constraints = tuple(rule.name for rule in (*rules.hard, *rules.soft))
    queries = tuple(reading.name for reading in (*rules.never_lose, *rules.never_gain))
    return Clash(constraints, queries, tuple(facts), tuple(answers))


def _with_every_row_free(work: Workspace, rules: Rules) -> Encoder:
    relations = {name: replace(each, allow=each.allow | {"delete"}) for name, each in work.framework.relations.items()}
    instance = Instance(work.instance.database, replace(work.framework, relations=relations))
    # As a bound on its relation, an atomic query would leave the rows no variables to pin.
    loose = replace(rules, never_lose=tuple(replace(each, relation=None) for each in rules.never_lose))
    encoder = Encoder(instance, loose, scope_for(instance, loose, Purpose()), work.search.candidates)
    encoder.require_constraints()
    encoder.require_hard_queries(never_lose=False)
    return encoder


def _pins(instance: Instance, rules: Rules, encoder: Encoder) -> Iterator[_Pins]:
    for name, own in encoder.world.relations.items():
        if "delete" not in instance.framework.relations[name].allow:
            kept = encoder.circuit.all_of(own.down.with_values(-own.down.values)) if own.graded else own.present
            yield _Pins(name, True, instance.facts(name), kept[: own.stored])
    for reading in rules.never_lose:
        rows, literals = encoder.kept_answers(reading, never_lose=True)
        is_relation = reading.relation is not None and not reading.negated
        names = free_variables(reading.formula) if is_relation else reading.variables
        cells = Facts(tuple(rows.columns[name] for name in names), ones(len(rows)))
        yield _Pins(str(reading.relation) if is_relation else reading.name, is_relation, cells, literals)
