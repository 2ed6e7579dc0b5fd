"""What the tasks on one problem share: the data, the rules, the clock, the warnings and the search for repairs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from repairsat import limits
from repairsat.errors import LimitError
from repairsat.ground.model.edits import Edits, FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rules
from repairsat.solve.parallel.workers import Strategy
from repairsat.tasks.search.repair_search import RepairSearch


class Workspace:
    """`seconds` collects the time of each phase. `inputs` are files of the spec, which no output may replace."""

    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        strategy: Strategy,
        inputs: tuple[Path, ...],
        seconds: dict[str, float],
        warnings: list[str],
    ) -> None:
        self.instance, self.rules, self.strategy, self.framework = instance, rules, strategy, instance.framework
        self.inputs, self.seconds, self.warnings = inputs, seconds, warnings
        self.search = RepairSearch(instance, rules, strategy, warnings)

    @contextmanager
    def working(self, timeout: float | None) -> Iterator[None]:
        with limits.timed(timeout, self.seconds), refusing_excess():
            yield

    @contextmanager
    def finishing(self, phase: str) -> Iterator[None]:
        """What was found in time is decoded, checked and written whatever the clock says."""
        with limits.no_deadline(), self.working(None), limits.phase(phase):
            yield

    def evaluation(self, edits: Edits) -> Evaluation:
        return Evaluation(FixedWorld.after(self.instance, edits), self.rules)


@contextmanager
def refusing_excess() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise LimitError("A formula nests too deeply to be ground. Flatten it, or split it into rules.") from None
    except MemoryError:
        raise LimitError("The memory ran out. Narrow the rules or the ranges, or use a larger machine.") from None
