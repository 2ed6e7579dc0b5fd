"""What the tasks on one problem share: the data and the rules, and each encoding with its best models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from repairsat import limits, shortcuts
from repairsat.errors import LimitError, NoRepairError, TimeLimitError
from repairsat.ground.edits import Edits, FixedWorld
from repairsat.ground.encoding import Candidates, Encoder, Encoding
from repairsat.ground.evaluation import Evaluation
from repairsat.ground.instance import Facts, Instance
from repairsat.ground.relaxation import RelaxedEncoder, growing, without_new_facts
from repairsat.ground.rules import Rules
from repairsat.ground.scope import Purpose, Scope, scope_for
from repairsat.ground.variables import OpenWorld
from repairsat.sat.wcnf import Costs, Wcnf
from repairsat.solve.optima import Optima, find_optima
from repairsat.solve.workers import Strategy
from repairsat.tasks.candidates import update_candidates
from repairsat.tasks.stats import Stats, stats_of

_ANY_REPAIR = Purpose()
# `--search proof` bisects over the whole instance and does nothing else.
_NOT_IN_THE_PROOF: tuple[shortcuts.Shortcut, ...] = (
    "simplify",
    "crown",
    "twins",
    "followers",
    "relaxation",
    "components",
    "closed_form",
    "equal_components",
    "maximality",
    "scenarios",
)


@dataclass(frozen=True)
class Solved:
    """The repairs within one scope."""

    instance: Instance
    encoding: Encoding
    optima: Optima

    def world(self) -> OpenWorld:
        """All these repairs at once, with a new circuit to put questions in."""
        return OpenWorld(self.instance, self.encoding.relations, self.optima.new_circuit(), self.optima.translate)

    def require_proved(self) -> Solved:
        if not self.optima.proved:
            raise TimeLimitError("The time limit ran out before a repair was proved optimal. Raise it with --timeout.")
        return self


class Workspace:
    def __init__(
        self, instance: Instance, rules: Rules, strategy: Strategy, seconds: dict[str, float], inputs: tuple[Path, ...]
    ) -> None:
        self.instance, self.rules, self.strategy, self.framework = instance, rules, strategy, instance.framework
        self.seconds, self.inputs = seconds, inputs
        self.warnings: list[str] = []
        self._solved: dict[Scope, Solved] = {}
        self._best: Solved | None = None
        self._has_repair: bool | None = None
        self._last: Wcnf | None = None

    @contextmanager
    def working(self, timeout: float | None) -> Iterator[None]:
        off = _NOT_IN_THE_PROOF if self.strategy.search == "proof" else ()
        with limits.timed(timeout, self.seconds), shortcuts.disabled(*off), refusing_excess():
            yield

    @contextmanager
    def finishing(self, phase: str) -> Iterator[None]:
        """What was found in time is decoded, checked and written whatever the clock says."""
        with limits.no_deadline(), self.working(None), limits.phase(phase):
            yield

    @property
    def updates(self) -> bool:
        return any(relation.update_costs for relation in self.framework.relations.values())

    @cached_property
    def candidates(self) -> Candidates:
        return update_candidates(self.instance, self.rules, self.strategy) if self.updates else {}

    def solved(self, purpose: Purpose = _ANY_REPAIR, seeds: Mapping[str, Facts] | None = None) -> Solved:
        """Raises NoRepairError. The result is not proved if the deadline came first."""
        scope = scope_for(self.instance, self.rules, purpose)
        if not seeds and scope in self._solved:
            return self._solved[scope]
        if self._has_repair is False:
            raise self._no_repair()
        with limits.phase("ground"):
            encoding = self.encoder(self.rules, scope, seeds).repairs()
        optima = self.solve(encoding.wcnf)
        self._has_repair = optima is not None
        if optima is None:
            raise self._no_repair()
        solved = Solved(self.instance, encoding, optima)
        if optima.proved and not seeds:
            self._solved[scope] = solved
        return solved

    def best(self) -> Solved:
        """Good for one repair and its distance. Unlike `solved`, it may leave out repairs that tie with that one."""
        scope = scope_for(self.instance, self.rules, _ANY_REPAIR)
        if self._best is None and scope not in self._solved and self._may_relax(scope):
            self._best = self._best_without_new_facts(scope)
        best, self._best = self._best, self._best if self._best and self._best.optima.proved else None
        return best or self.solved()

    def _may_relax(self, scope: Scope) -> bool:
        return shortcuts.enabled("relaxation") and bool(growing(self.instance, self.rules, scope))

    def _best_without_new_facts(self, scope: Scope) -> Solved | None:
        """None unless the relaxation shows that new facts would bring nothing closer."""
        with limits.phase("ground"):
            encoding = self.encoder(self.rules, without_new_facts(scope)).repairs()
        if (optima := self.solve(encoding.wcnf)) is None:
            return None
        distance = optima.lower_bound * encoding.unit
        try:
            limits.check_deadline()
            with limits.phase("ground"):
                relaxed = RelaxedEncoder(self.instance, self.rules, scope, self.candidates, distance).repairs()
            bound = find_optima(relaxed.wcnf, self.strategy)
            limits.check_deadline()
        except TimeLimitError:
            return Solved(self.instance, encoding, replace(optima, proved=False, lower_bound=0))
        except LimitError:
            return None
        return (
            Solved(self.instance, encoding, optima) if bound and bound.lower_bound * relaxed.unit == distance else None
        )

    def solve(self, wcnf: Wcnf) -> Optima | None:
        self._last = wcnf
        return find_optima(wcnf, self.strategy)

    def has_repair(self) -> bool:
        if self._has_repair is None:
            self._has_repair = self.has_candidate(self.rules)
        return self._has_repair

    def has_candidate(self, rules: Rules) -> bool:
        """There are finitely many candidates, so if there is one, some are minimal."""
        scope = scope_for(self.instance, rules, _ANY_REPAIR)
        scopes = [without_new_facts(scope), scope] if self._may_relax(scope) else [scope]
        return any(self._has_candidate_in(each, rules) for each in scopes)

    def _has_candidate_in(self, scope: Scope, rules: Rules) -> bool:
        with limits.phase("ground"):
            encoder = self.encoder(rules, scope)
            encoder.require_constraints()
            encoder.require_hard_queries()
            wcnf = encoder.wcnf(Costs())
        return self.solve(wcnf) is not None

    def encoder(self, rules: Rules, scope: Scope | None = None, seeds: Mapping[str, Facts] | None = None) -> Encoder:
        self.instance.require_valid_amounts()
        scope = scope or scope_for(self.instance, rules, _ANY_REPAIR)
        return Encoder(self.instance, rules, scope, self.candidates, seeds)

    def evaluation(self, edits: Edits) -> Evaluation:
        return Evaluation(FixedWorld.after(self.instance, edits), self.rules)

    def distance(self, solved: Solved) -> Fraction:
        """Of the repair that was found."""
        if self.framework.minimality == "distance" and solved.optima.proved:
            return solved.optima.lower_bound * solved.encoding.unit
        edits = solved.encoding.edits(solved.optima.found)
        return self.evaluation(edits).distance(edits)

    def stats(self) -> Stats:
        return stats_of(self._last, self.strategy.oracle, self.seconds)

    def _no_repair(self) -> NoRepairError:
        message = "No database meets the spec, so there is no repair."
        if self.updates:
            message += (
                " That holds for the candidate values of the updates:"
                ' give the columns a wider `range`, add `fresh` values, or allow "delete".'
            )
        return NoRepairError(f"{message} `repairsat explain` shows the rules and rows that clash.")


@contextmanager
def refusing_excess() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise LimitError("A formula nests too deeply to be ground. Flatten it, or split it into rules.") from None
    except MemoryError:
        raise LimitError("The memory ran out. Narrow the rules or the ranges, or use a larger machine.") from None
