"""One run of a command: the problem that its arguments describe, its clock, and how its outcome is printed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from time import time
from typing import TYPE_CHECKING, Any

import repairsat
from repairsat import limits
from repairsat.cli import as_text, terminal
from repairsat.cli.as_json import Json, dumps
from repairsat.cli.inputs import spec_and_data
from repairsat.errors import DataError, NoRepairError, SpecError, TimeLimitError, suggestion
from repairsat.frozen import frozen
from repairsat.text import decoded

if TYPE_CHECKING:
    from concurrent.futures import Executor


@frozen
class Outcome:
    """The two forms are made only when asked for."""

    exit_status: int
    json: Callable[[], Json]
    text: Callable[[], Iterable[str]]


@frozen
class Session:
    spec: str | None
    data: tuple[str, ...]
    rules: tuple[str, ...]
    as_json: bool
    search: str
    solver: str | None
    timeout: float | None
    jobs: int | None
    scheduler: str | None
    memory: int | None
    spark: str | None
    sizes: dict[str, int]
    stats: bool

    def run(
        self,
        task: Callable[[repairsat.Problem], Outcome],
        unknown: dict[str, Any],
        no_repair: Callable[[repairsat.Problem], dict[str, Any]] = lambda _: {},
    ) -> int:
        """`unknown` is the JSON of a run that ends with no result, and `no_repair` what is known then all the same."""
        problem = None
        with self._limits().applied():
            try:
                with ExitStack() as stack:
                    deadline = None if self.timeout is None else time() + self.timeout
                    listener = stack.enter_context(terminal.progress_line())
                    stack.enter_context(limits.watching(limits.Watch(deadline, listener)))
                    problem = self._open(stack.enter_context(_cluster(self.scheduler)) if self.scheduler else None)
                    outcome = task(problem)
            except NoRepairError as error:
                outcome = _failure(
                    1, {"status": "no-repair", **unknown, **(no_repair(problem) if problem else {})}, error
                )
            except TimeLimitError as error:
                outcome = _failure(3, {"status": "timeout", **unknown}, error)
            finally:
                for warning in problem.warnings if problem else ():
                    terminal.warn(f"Warning: {warning}")
            self._print(outcome, problem)
        return outcome.exit_status

    def _limits(self) -> repairsat.Limits:
        known = [each.name for each in fields(repairsat.Limits)]
        for name in set(self.sizes).difference(known):
            raise SpecError(f"There is no limit {name!r}.{suggestion(name, known)}")
        sizes: dict[str, Any] = {"memory": self.memory, **self.sizes}
        return repairsat.Limits(**sizes)

    def _open(self, executor: Executor | None) -> repairsat.Problem:
        spec, data = spec_and_data(self.spec, self.data, self.rules)
        database = repairsat.load(*data)
        return repairsat.Problem(
            database, spec, search=self.search, solver=self.solver, jobs=self.jobs, executor=executor, spark=self.spark
        )

    def _print(self, outcome: Outcome, problem: repairsat.Problem | None) -> None:
        if not self.as_json:
            terminal.say([*outcome.text(), *(as_text.stats(problem.stats) if problem and self.stats else ())])
            return
        result = outcome.json()
        if problem and "sat_calls" in result:
            result["sat_calls"] = problem.stats.sat_calls
        if problem and problem.has_updates:
            result["relative_to_candidates"] = True
        if problem and self.stats:
            result["stats"] = problem.stats
        terminal.write(dumps(result) + "\n")


def _failure(exit_status: int, result: Json, error: Exception) -> Outcome:
    message = str(error)
    return Outcome(exit_status, lambda: {**result, "message": message}, lambda: [message])


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise SpecError("--scheduler needs Dask. Install repairsat with its extra: repairsat[dask].") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(f"The Dask scheduler at {address} cannot be reached: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def query_text(query: str, outputs: Iterable[str | None] = ()) -> str:
    """The query itself, or for @FILE what the file holds. That file is an input too."""
    if not query.startswith("@"):
        return query
    path = Path(query[1:])
    try:
        with path.open("rb") as file:
            content = file.read(4 * limits.current().formula_length + 8)
        if any(out and Path(out).exists() and path.samefile(out) for out in outputs):
            raise DataError(f"{path} holds the query, and an input is never replaced.")
        return decoded(content, path)
    except OSError as error:
        raise SpecError(f"The query file {path} cannot be read: {error.strerror}.") from None
