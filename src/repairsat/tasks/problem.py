"""The public `Problem`: a database with a spec, and all that can be asked of the two.

A command runs one task, so each method imports its own. On small data, importing takes longer than solving.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, get_args

from repairsat import io, limits
from repairsat.arrays import Ints
from repairsat.data.database import Database
from repairsat.errors import NoRepairError, SpecError, TimeLimitError, suggestion
from repairsat.io.staging import PathLike
from repairsat.logic.query import Query
from repairsat.sat.solver import Oracle, solver_name
from repairsat.solve.optimise.search import Search
from repairsat.solve.parallel.workers import Strategy
from repairsat.spec.spec import Spec
from repairsat.tasks.loading import Loader
from repairsat.tasks.showing.tuples import row_codes
from repairsat.tasks.workspace import Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from repairsat.data.semirings import Semiring
    from repairsat.tasks.checking.check import Check
    from repairsat.tasks.dimacs import Dimacs
    from repairsat.tasks.explain.answer import AnswerExplanation
    from repairsat.tasks.explain.row import RowExplanation
    from repairsat.tasks.explain.whole import Explanation
    from repairsat.tasks.query.result import Answers
    from repairsat.tasks.repair.result import Repair
    from repairsat.tasks.stats import Stats
    from repairsat.tasks.verify import Verdict


class Problem:
    """A database and a spec. It grounds and optimises once, and answers further questions from that work.

    `search` is "auto", "proof" or "core", and `solver` names a SAT solver. `timeout` is in seconds, for each call.
    Components are solved on up to `jobs` processes (by default one for each core), or on an `executor`.
    With `spark`, a session or the address of a master, Parquet files are screened on that cluster.

    A query is a formula or SQL. A row is a tuple of values, or a text that separates them by commas.
    """

    def __init__(
        self,
        database: Database,
        spec: Spec,
        *,
        search: str = "auto",
        solver: str | None = None,
        timeout: float | None = None,
        jobs: int | None = None,
        executor: Executor | None = None,
        spark: Any = None,
    ) -> None:
        if not isinstance(database, Database) or not isinstance(spec, Spec):
            raise SpecError("A Problem takes what repairsat.load returns, and then a Spec.")
        if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
            raise SpecError(f"The timeout must be a number of seconds, not {timeout!r}.")
        self._timeout = timeout
        self._loader = Loader(database, spec, _strategy(search, solver, jobs, executor), _session(spark))

    @property
    def _work(self) -> Workspace:
        """For what needs no rows. A task asks the loader for the workspace that it needs."""
        return self._loader.work

    @property
    def warnings(self) -> tuple[str, ...]:
        """What looked unintended in the spec, the data or the queries so far."""
        work = self._work
        return tuple(dict.fromkeys((*work.framework.warnings, *work.instance.database.warnings, *work.warnings)))

    @property
    def stats(self) -> Stats:
        """The work done so far."""
        from repairsat.tasks.stats import stats_of

        return stats_of(self._work)

    @property
    def has_updates(self) -> bool:
        """Whether cells may change, so that repairs are optimal only among the cells' candidate values."""
        return self._work.framework.has_updates

    def columns(self, relation: str) -> tuple[str, ...]:
        """The columns of a relation's facts: those stored, less the annotation and the cost."""
        relations = self._work.framework.relations
        if relation not in relations:
            raise SpecError(f"The data has no relation {relation!r}.{suggestion(relation, relations)}")
        return relations[relation].attributes

    def key_columns(self, relation: str) -> tuple[str, ...]:
        """The columns that name a row: those of its first key, or that a foreign key refers to, or else the first."""
        columns = self.columns(relation)
        return tuple(columns[at] for at in self._work.framework.key_columns[relation])

    def query_columns(self, query: str) -> tuple[str, ...]:
        """The columns of a query's answers; none for a Boolean query."""
        with self._work.working(self._timeout):
            return self._loader.query(query).columns

    def stages(self, query: str | None = None) -> str:
        """What each stage makes of the rules and a query. It is for reading, on small data, and its form may change."""
        from repairsat.tasks.stages import stages

        with self._work.working(self._timeout):
            work = self._loader.for_all_rows("explain --stages", query)
            return "\n".join(stages(work, None if query is None else self._loader.query(query)))

    def check(self, *, violations: PathLike | None = None, force: bool = False) -> Check:
        """The violations of each constraint, and the inconsistency measure.

        Every row that breaks a rule is written to `violations`, with the rule and a number for its conflict.
        """
        from repairsat.tasks.checking import check

        with self._work.working(self._timeout):
            work = self._loader.for_rules(checking=True)
            return check.check(work, violations, force, self._loader.copies())

    def has_repair(self) -> bool:
        """Whether any database meets the spec."""
        from repairsat.tasks.repair import optimum

        with self._work.working(self._timeout):
            return optimum.has_repair(self._loader.for_rules())

    def require_repair(self) -> None:
        """Raise NoRepairError, with advice that fits the spec, unless there is a repair."""
        if not self.has_repair():
            raise self._work.search.no_repair()

    def repair(
        self, *, classify: bool = False, max_loss: int | str | None = None, gap: float | str | None = None
    ) -> Repair:
        """One repair, or at the timeout the best so far. `classify` sets `Change.forced`. Raises NoRepairError.

        If a table would lose more than `max_loss`, which is a number of rows or a share such as "5%", raises LossError.
        With a `gap` such as "1%" or 0.01, it stops once the distance is proved to be within that share of the least.
        """
        from repairsat.tasks.repair import finding
        from repairsat.tasks.repair.gap import accepted_gap
        from repairsat.tasks.repair.loss import LossLimit
        from repairsat.tasks.repair.result import edits_of, require_loss_within

        limit = None if max_loss is None else LossLimit.of(max_loss)
        share = accepted_gap(gap, self._work.framework, classify)
        with self._work.working(self._timeout):
            work = self._loader.for_rules()
            repair = finding.repair_within(work, share) if share else finding.one_repair(work, classify)
        self._loader.recheck(edits_of(repair))
        if limit:
            require_loss_within(repair, limit)
        return repair

    def repairs(self) -> Iterator[Repair]:
        """Each repair once, found as it is asked for."""
        from repairsat.tasks.repair import finding

        with self._work.working(self._timeout):
            waiting = finding.all_repairs(self._loader.for_rules())
        while True:
            with self._work.working(self._timeout):
                repair = next(waiting, None)
            if repair is None:
                return
            yield repair

    def certain_answers(self, query: str, row: str | Sequence[object] | None = None) -> Answers:
        """The answers in every repair; with a `row`, just that one if it is. Raises NoRepairError."""
        return self._answers(query, row, certain=True)

    def possible_answers(self, query: str, row: str | Sequence[object] | None = None) -> Answers:
        """The answers in some repair; with a `row`, just that one if it is. Raises NoRepairError."""
        return self._answers(query, row, certain=False)

    def is_certain(self, query: str, row: str | Sequence[object] = ()) -> bool:
        """Whether every repair gives the row. True if there is no repair."""
        return self._holds(query, row, certain=True)

    def is_possible(self, query: str, row: str | Sequence[object] = ()) -> bool:
        """Whether some repair gives the row."""
        return self._holds(query, row, certain=False)

    def certain_facts(self) -> dict[str, Answers]:
        """By relation, the facts that are in every repair. Raises NoRepairError."""
        from repairsat.tasks.query import certainty

        with self._work.working(self._timeout):
            return certainty.certain_facts(self._loader.for_all_rows("certain_facts"))

    def evaluate(self, query: str, semiring: str | Semiring[Any] | None = None) -> Answers:
        """The answers in the data as it is, with their `values`.

        These are numbers, unless `semiring` is "provenance", "tropical", "viterbi" or a `Semiring`.
        """
        from repairsat.tasks.query import evaluating

        with self._work.working(self._timeout), limits.phase("answer"):
            work = self._loader.for_all_rows("eval", query)
            return evaluating.evaluate(work, self._loader.query(query), semiring)

    def verify(self, candidate: Database) -> Verdict:
        """Whether the candidate, read as the spec says, is a repair."""
        from repairsat.tasks import verify

        if not isinstance(candidate, Database):
            raise SpecError("verify takes what repairsat.load returns, or a repair's database.")
        with self._work.working(self._timeout):
            return verify.verify(self._loader.for_all_rows("verify"), candidate.whole())

    def explain(self) -> Explanation:
        """Why there is no repair, or where the conflicts are."""
        from repairsat.tasks.explain import whole

        with self._work.working(self._timeout):
            return whole.explain(self._loader.for_rules())

    def explain_row(self, relation: str, row: str | Sequence[object]) -> RowExplanation:
        """Why a row goes or stays. Its key names it too, and so do a file's name and a line. Raises NoRepairError."""
        from repairsat.tasks.explain.row import explain_row

        with self._work.working(self._timeout):
            return explain_row(self._loader.for_row(relation, row), relation, row)

    def explain_answer(self, query: str, row: str | Sequence[object] = ()) -> AnswerExplanation:
        """Why a row is a certain answer, or why not. Raises NoRepairError."""
        from repairsat.tasks.explain.answer import explain_answer

        with self._work.working(self._timeout):
            work, bound = self._loader.for_query(query, row)
            return explain_answer(work, bound, self._codes(bound, row))

    def encode(self, out: PathLike, *, force: bool = False) -> Dimacs:
        """Write the candidates as DIMACS: CNF if the name ends in .cnf, and else WCNF with the distance as its cost."""
        from repairsat.tasks import dimacs

        with self._work.working(self._timeout):
            return dimacs.write_dimacs(self._loader.for_all_rows("encode"), out, force)

    def check_output(self, out: PathLike, kind: str = "database", *, force: bool = False) -> None:
        """Raise now, before a long search, if `out` cannot take a "database", "removed" rows, "answers" or a "file"."""
        checks = {
            "database": io.check_output,
            "removed": io.check_removed,
            "answers": io.check_rows,
            "file": io.check_file,
        }
        if kind not in checks:
            raise SpecError(f"There is no kind of output {kind!r}.{suggestion(kind, checks)}")
        checks[kind](self._work.instance.database, out, force, self._work.inputs)

    def write_text(self, text: str | Iterable[str], out: PathLike, *, force: bool = False) -> None:
        """Write a file as all output is written: whole or not at all, and never onto an input."""
        with self._work.finishing("write"):
            io.write_text(text, out, database=self._work.instance.database, force=force, inputs=self._work.inputs)

    def _codes(self, query: Query, row: str | Sequence[object]) -> Ints:
        instance = self._work.instance
        plain = [name for name, output in zip(query.columns, query.outputs, strict=False) if output not in query.ranged]
        return row_codes(row, plain, instance.dictionary, lambda _, code: code in instance.domain)

    def _answers(self, text: str, row: str | Sequence[object] | None, certain: bool) -> Answers:
        from repairsat.tasks.query import certainty

        with self._work.working(self._timeout):
            work, query = self._loader.for_query(text, row)
            return certainty.answers(work, query, certain, None if row is None else self._codes(query, row))

    def _holds(self, query: str, row: str | Sequence[object], certain: bool) -> bool:
        try:
            answers = self._answers(query, row, certain)
        except NoRepairError:
            return certain
        if answers.undecided:
            raise TimeLimitError("The time limit ran out before the answer was decided. Raise it with --timeout.")
        return bool(answers)


def _session(spark: Any) -> Any:
    if spark is None:
        return None
    from repairsat.io.engines.spark import spark_session

    return spark_session(spark)


def _strategy(search: str, solver: str | None, jobs: int | None, executor: Executor | None) -> Strategy:
    searches: dict[str, Search] = {name: name for name in get_args(Search)}
    if search not in searches:
        raise SpecError(f"There is no search {search!r}.{suggestion(str(search), searches)}")
    if jobs is not None and not (isinstance(jobs, int) and jobs > 0):
        raise SpecError(f"The number of jobs must be a whole number above 0, not {jobs!r}.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Strategy(searches[search], Oracle(solver and solver_name(solver)), jobs or cores, executor)
