"""Encode and solve on demand, and keep what is proved for the next task that needs no more."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from repairsat import limits
from repairsat.arrays import Ints, concatenate
from repairsat.errors import NoRepairError, TimeLimitError
from repairsat.frozen import frozen
from repairsat.ground.copy_order import has_copies_to_order, with_copies_in_order
from repairsat.ground.encoding import Encoder, Encoding
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Facts, Instance
from repairsat.ground.model.rules import Rules
from repairsat.ground.narrowing.scope import Purpose, Scope, scope_for
from repairsat.ground.preferences.rank_sum import with_ranks_priced
from repairsat.ground.preferences.ranks import ranks_of
from repairsat.ground.updates.options import Candidates
from repairsat.ground.variables import OpenWorld
from repairsat.sat.wcnf import Costs, Wcnf
from repairsat.solve.optima import Optima, find_optima
from repairsat.solve.parallel.workers import Strategy
from repairsat.spec.binding.computed import view_warnings
from repairsat.tasks.checking.copies import warnings_before_solving
from repairsat.tasks.search.encodings import encoding_for

if TYPE_CHECKING:
    from repairsat.tasks.updates.candidates import CandidateSearch

_ANY_REPAIR = Purpose()


@frozen
class Solved:
    """The repairs within one scope."""

    encoding: Encoding
    optima: Optima

    def require_proved(self) -> Solved:
        if not self.optima.proved:
            raise TimeLimitError("The time limit ran out before a repair was proved optimal. Raise it with --timeout.")
        return self


class RepairSearch:
    """What looks unintended on the way is added to `warnings`."""

    def __init__(self, instance: Instance, rules: Rules, strategy: Strategy, warnings: list[str]) -> None:
        self.instance, self.rules, self.framework, self.warnings = instance, rules, instance.framework, warnings
        self._strategy, self._gap = strategy, Fraction(0)
        self._encodings: dict[Scope, Encoding] = {}
        self._solved: dict[tuple[Scope, bool], Solved] = {}
        self._one_optimum: Solved | None = None
        self._has_repair: bool | None = None
        self._latest: tuple[Wcnf, Optima | None] | None = None
        self._warned_of_copies = False

    @property
    def gap(self) -> Fraction:
        return self._gap

    @property
    def latest(self) -> tuple[Wcnf, Optima | None] | None:
        """The formula that was solved last, with what became of it."""
        return self._latest

    @property
    def knows_a_repair(self) -> bool:
        return self._one_optimum is not None

    @contextmanager
    def accepting(self, gap: Fraction) -> Iterator[None]:
        """In the block, a search stops once its repair is proved to be within this share of the least distance."""
        before, self._gap = self._gap, gap
        try:
            yield
        finally:
            self._gap = before

    @cached_property
    def candidate_search(self) -> CandidateSearch:
        from repairsat.tasks.updates.candidates import CandidateSearch  # many modules that most runs can spare

        return CandidateSearch(self.instance, self.rules, self._strategy)

    @cached_property
    def candidates(self) -> Candidates:
        return self.candidate_search.final() if self.framework.has_updates else {}

    @cached_property
    def ranks(self) -> dict[str, Ints]:
        """For each relation with `prefer`, by stored fact."""
        with limits.phase("rank"):
            found = {name: ranks_of(self.instance, name) for name in self.framework.rankings}
        self.warnings += [warning for each in found.values() for warning in each.warnings]
        return {name: each.by_fact for name, each in found.items()}

    def scope(self, purpose: Purpose = _ANY_REPAIR) -> Scope:
        self.instance.require_valid_amounts()
        if not self._warned_of_copies:
            self.warnings += warnings_before_solving(self.instance, self.rules)
            self._warned_of_copies = True
        self.warnings += view_warnings(self.instance.database, self.framework, purpose.query)
        return scope_for(self.instance, self.rules, purpose)

    def encoding(self, scope: Scope, seeds: Mapping[str, Facts] | None = None) -> Encoding:
        if self._has_repair is False and not scope.all_candidates:
            raise self.no_repair()
        if not seeds and scope in self._encodings:
            return self._encodings[scope]
        encoding = encoding_for(self.instance, self.rules, scope, self.candidates, self.ranks, self._strategy, seeds)
        return encoding if seeds else self._encodings.setdefault(scope, encoding)

    def solved(self, purpose: Purpose = _ANY_REPAIR, seeds: Mapping[str, Facts] | None = None) -> Solved:
        """Raises NoRepairError. The result is not proved if the deadline came first."""
        scope = self.scope(purpose)
        encoding = self.encoding(scope, seeds)
        ordered = purpose.copies_in_order and has_copies_to_order(self.instance, encoding)
        if not seeds and (scope, ordered) in self._solved:
            return self._solved[scope, ordered]
        solved = self.solving(encoding, with_copies_in_order(self.instance, encoding) if ordered else encoding.wcnf)
        if solved.optima.proved and not seeds:
            self._solved[scope, ordered] = solved
        return solved

    def world(self, solved: Solved) -> OpenWorld:
        """All the repairs at once, with a new circuit to put questions in."""
        optima, relations = solved.optima, solved.encoding.relations
        cells = [cell for own in relations.values() for cell in own.cells.values()]
        if cells and optima.by_scenarios:  # a row has the product of the options that are not ruled out
            from repairsat.solve.questions.attainable import with_constants_found

            options = concatenate(
                each for cell in cells for each in (cell.taken, cell.kept[cell.options.values.lengths > 0])
            )
            optima = with_constants_found(optima, options, self._strategy.oracle)
        return OpenWorld(self.instance, relations, optima.new_circuit(), optima.translate)

    def solving(self, encoding: Encoding, wcnf: Wcnf) -> Solved:
        factor = 1
        if self.ranks and self.framework.by_distance:
            wcnf, factor = with_ranks_priced(wcnf, encoding.relations, self.ranks)
        optima = self.solve(wcnf)
        if optima is None:
            self._has_repair = False
            raise self.no_repair()
        if not any(own.promised for own in encoding.relations.values()):  # it may be impossible to keep a promise
            self._has_repair = True
        return Solved(encoding, replace(optima, lower_bound=optima.lower_bound // factor))

    def solve(self, wcnf: Wcnf) -> Optima | None:
        self._latest = wcnf, None
        self._latest = wcnf, find_optima(wcnf, replace(self._strategy, gap=self._gap))
        return self._latest[1]

    def one_optimum(self, find: Callable[[], Solved]) -> Solved:
        """What `find` gives, which is asked again only until its result is proved."""
        solved = self._one_optimum or find()
        self._one_optimum = solved if solved.optima.proved else None
        return solved

    def has_repair(self) -> bool:
        if self._has_repair is None:
            self._has_repair = self.has_candidate(self.rules)
        return self._has_repair

    def has_candidate(self, rules: Rules) -> bool:
        """There are finitely many candidates, so if there is one, some are minimal."""
        self.instance.require_valid_amounts()
        scope = scope_for(self.instance, rules, _ANY_REPAIR)
        scopes = [scope.without_new_facts(), scope] if scope.may_add else [scope]
        return any(self._has_candidate_in(each, rules) for each in scopes)

    def _has_candidate_in(self, scope: Scope, rules: Rules) -> bool:
        with limits.phase("ground"):
            encoder = Encoder(self.instance, rules, scope, self.candidates)
            encoder.require_constraints()
            encoder.require_hard_queries()
            wcnf = encoder.wcnf(Costs())
        return self.solve(wcnf) is not None

    def distance(self, solved: Solved) -> Fraction:
        """Of the repair that was found."""
        if self.framework.by_distance and solved.optima.proved:
            return solved.optima.lower_bound * solved.encoding.unit
        edits = solved.encoding.edits(solved.optima.found)
        return Evaluation(FixedWorld.after(self.instance, edits), self.rules).distance(
            edits, solved.encoding.candidates
        )

    def no_repair(self) -> NoRepairError:
        message = "No database meets the spec, so there is no repair."
        if self.framework.has_updates:
            updated = (each for each in self.framework.relations.values() if each.update_costs)
            deleting = "" if all("delete" in each.allow for each in updated) else ', or allow "delete"'
            message += " That holds for the candidate values of the updates: "
            message += f"give the columns a wider `range` or `fresh` values{deleting}."
        return NoRepairError(f"{message} `repairsat explain` shows the rules and rows that clash.")
