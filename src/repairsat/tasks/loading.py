"""The workspace that a task needs. Small tables are loaded whole. Of large ones, it holds the rows that can matter."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from repairsat import limits
from repairsat.data.database import Database
from repairsat.errors import DataError, LimitError, SpecError, UnscreenableError
from repairsat.ground.model.edits import Edits
from repairsat.ground.model.rules import query_formula
from repairsat.io.source import BaseSource
from repairsat.logic.formula import Formula, atoms
from repairsat.logic.query import Query
from repairsat.spec.binding.binder import bind, bind_query
from repairsat.spec.binding.computed import Computed
from repairsat.spec.framework import Framework
from repairsat.spec.spec import Spec, input_files
from repairsat.tasks.opening import Columns, Opening
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.readings.reader import Read, fitted_query, read_by_spec
from repairsat.tasks.workspace import Workspace, refusing_excess

if TYPE_CHECKING:
    from repairsat.io.engines.scan import Scan
    from repairsat.solve.parallel.workers import Strategy
    from repairsat.tasks.screening.questions import Question
    from repairsat.tasks.screening.screen import Screen

LARGE = 10**9  # bytes in memory, past which tables are screened even if there is room for them
_LEAST_MEMORY = 10**8  # which any run takes


class Loader:
    """`work` is the latest workspace. While tables are screened, only the methods here make it fit for a task."""

    def __init__(self, database: Database, spec: Spec, strategy: Strategy, spark: Any) -> None:
        self._spec, self._strategy, self._spark = spec, strategy, spark
        self._seconds, self._warnings = dict[str, float](), list[str]()
        self._scans: dict[str, Scan | None] = {}
        self._asked: set[str] = set()  # the relations that a rule or a query names
        self._screen: Screen | None = None
        self._may_screen = True
        self._opening = Opening(database.whole(), spec, self._narrowed)
        try:
            self._open(self._opening)
        except UnscreenableError as error:
            self._load_all(str(error))
        if spark and not any(scan and scan.engine.title == "Spark" for scan in self._scans.values()):
            raise DataError("Spark screens Parquet files and its own DataFrames, and the data has neither.")

    def for_rules(self, *, checking: bool = False) -> Workspace:
        return self._screened(lambda: None, checking)

    def for_query(self, text: str, row: str | Sequence[object] | None = None) -> tuple[Workspace, Query]:
        """With a `row`, only that answer is asked about."""

        def question() -> Question:
            from repairsat.tasks.screening.questions import about_answers

            query, needs = self._fitted(text)
            return about_answers(query, query_formula(query, self.work.framework), needs, row)

        self._bound(text)
        self._screened(question)
        query = self.query(text)
        return self.work, query

    def for_row(self, relation: str, row: str | Sequence[object]) -> Workspace:
        def question() -> Question | None:
            from repairsat.tasks.screening.questions import about_row

            return about_row(self.work.framework, relation, row)

        return self._screened(question)

    def for_all_rows(self, task: str, text: str | None = None) -> Workspace:
        if text is not None:
            self._bound(text)
        if self._screen:
            self._load_all(f"`{task}` is not screened.")
        return self.work

    def query(self, text: str) -> Query:
        query, needs = self._fitted(text)
        self._warnings += [*query.warnings, *needs.warnings()]
        return query

    def copies(self) -> dict[str, int]:
        """In each screened table."""
        if not self._screen:
            return {}
        with limits.phase("screen"):
            return self._screen.copies(self._latest)

    def recheck(self, edits: Edits) -> None:
        """Hold a repair against the rows that were not loaded."""
        if self._screen:
            with self.work.finishing("recheck"):
                self._screen.recheck(self._latest, edits)

    def _fitted(self, text: str) -> tuple[Query, Needs]:
        query = self._bound(text)
        return fitted_query(query, self.work.instance)

    def _bound(self, text: str) -> Query:
        """A query may name a table that the spec did not, and the workspace is then made anew."""
        try:
            query = bind_query(text, self.work.framework)
        except SpecError as error:
            self._open(self._opening.supplying(error))
            return self._bound(text)
        self._asked |= _relations_in([query.formula])
        if not self._screen and self._starts_screening(self.work.instance.database):
            self._open(self._opening)
        return query

    def _screened(self, question: Callable[[], Question | None], checking: bool = False) -> Workspace:
        if not self._screen:
            return self.work
        try:
            with limits.phase("screen"):
                while self._screen.widen(self._latest, question(), checking=checking):
                    self._warn_of_memory(self._screen.bytes_loaded, "The rows that can matter")
                    self._open(self._opening)
        except UnscreenableError as error:
            self._load_all(str(error))
        if self._screen and not self._is_accepted:
            self._accept()
        return self.work

    def _load_all(self, cause: str) -> None:
        from repairsat.io.engines.memory import require_room

        size = self._bytes_of(self._asked)
        require_room(
            size, f"{cause} So all the rows must be loaded.", "See docs/large-tables.md for what can be screened."
        )
        screen, self._screen, self._may_screen = self._screen, None, False
        try:
            self._open(self._opening.afresh())
        except BaseException as error:
            self._screen, self._may_screen = screen, True
            if type(error) is LimitError:
                raise LimitError(f"{cause} So all the rows must be loaded. {error}") from None
            raise
        if screen and screen.engine.title == "Spark":
            self._warnings.append(f"{cause} So all the rows are loaded on this machine.")
        self._warn_of_memory(size, f"{cause} So all the rows are loaded. They")

    def _warn_of_memory(self, size: int, subject: str) -> None:
        from repairsat.io.engines.memory import shown

        if (memory := limits.current().memory) and size > max(memory, _LEAST_MEMORY):
            self._warnings.append(f"{subject} take about {shown(size)}, which is more than --memory {shown(memory)}.")

    def _open(self, opening: Opening) -> None:
        with limits.timed(None, self._seconds), refusing_excess(), limits.phase("read"):
            read = opening.bound(self._read)
            if not self._screen:
                read.refuse_guesses()
        self._opening, self._latest, self._is_accepted = opening, read, not self._screen
        inputs = input_files(self._spec)
        self.work = Workspace(read.instance, read.rules, self._strategy, inputs, self._seconds, self._warnings)
        self._warnings += [*opening.warnings, *(() if self._screen else read.needs.warnings())]

    def _accept(self) -> None:
        """Until all the rows that matter were loaded, a row could seem to dangle."""
        with limits.phase("read"):
            self._latest.refuse_guesses()
        self._is_accepted = True
        self._warnings += self._latest.needs.warnings()

    def _read(self, database: Database, schema: Columns) -> Read:
        binding = partial(bind, self._spec, schema, computed=Computed.of(database))
        if not self._screen and any(scan and scan.source.on_demand for scan in self._scans.values()):
            self._asked |= _relations_of(binding())  # before fitting, which reads the rows
            database = self._narrowed(database)
        read = read_by_spec(database, binding)
        if (framework := read.instance.framework).rankings and not framework.by_distance:
            from repairsat.ground.preferences.pareto_optimal import require_denials

            require_denials(framework, read.rules)
        self._asked |= _relations_of(framework)
        return read

    def _narrowed(self, database: Database) -> Database:
        for name, source in database.sources.items():
            if self._may_screen and name not in self._scans:
                self._scans[name] = None
                if isinstance(source, BaseSource) and not database.is_replaced(name):
                    with suppress(DataError):  # reading the table will say so, if anything needs it
                        self._scans[name] = source.scan(self._spark)
        if not self._screen:
            self._starts_screening(database)
        scans = {name: scan for name in database.sources if (scan := self._scans.get(name))}
        return self._screen.narrowed(database, scans) if self._screen else database

    def _starts_screening(self, database: Database) -> bool:
        """In the engine of the largest table that would be read."""
        scans = {name: scan for name in database.sources if self._may_screen and (scan := self._scans.get(name))}
        read = [name for name, scan in scans.items() if name in self._asked or not scan.source.on_demand]
        engines = [scans[name].engine for name in read if scans[name].engine.title == "Spark"]
        if not engines and self._bytes_of(read) > min(limits.current().memory or LARGE, LARGE):
            engines = [max((scans[name] for name in read), key=lambda scan: scan.bytes_in_memory).engine]
        if engines:
            from repairsat.tasks.screening.screen import Screen

            self._screen = Screen(engines[0])
        return bool(engines)

    def _bytes_of(self, relations: Collection[str]) -> int:
        return sum(scan.bytes_in_memory for name in relations if (scan := self._scans.get(name)))


def _relations_in(formulas: Iterable[Formula]) -> set[str]:
    return {atom.relation for formula in formulas for atom in atoms(formula)}


def _relations_of(framework: Framework) -> set[str]:
    rules = (*framework.hard, *framework.soft, *(framework.watched.hard if framework.watched else ()))
    queries = (*framework.never_lose, *framework.never_gain, *(framework.soft_queries or ()))
    return _relations_in([*(each.formula for each in rules), *(each.query.formula for each in queries)])
