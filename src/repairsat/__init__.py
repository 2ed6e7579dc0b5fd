"""Repair inconsistent databases exactly, and find the query answers that can be trusted.

The names in `__all__` are the public API. They are imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from repairsat.errors import DataError, LimitError, LossError, NoRepairError, RepairsatError, SpecError, TimeLimitError

if TYPE_CHECKING:
    from repairsat.data.database import Database
    from repairsat.data.semirings import Semiring
    from repairsat.io.loading import load
    from repairsat.limits import Limits
    from repairsat.report.page import html_report
    from repairsat.spec.spec import Spec
    from repairsat.tasks.checking.check import Check, RuleCheck
    from repairsat.tasks.dimacs import Dimacs, Meaning
    from repairsat.tasks.explain.answer import AnswerExplanation
    from repairsat.tasks.explain.clash import Clash
    from repairsat.tasks.explain.row import RowExplanation
    from repairsat.tasks.explain.whole import Component, Explanation
    from repairsat.tasks.init.starter import starter_spec
    from repairsat.tasks.problem import Problem
    from repairsat.tasks.query.result import Answers, Range
    from repairsat.tasks.repair.loss import RowCount, RuleEffect, SurplusCopies
    from repairsat.tasks.repair.result import Repair
    from repairsat.tasks.showing.facts import Change, Conflict, Fact
    from repairsat.tasks.stats import Probe, Stats, Step
    from repairsat.tasks.verify import Verdict

__version__ = "0.2.0"
__all__ = [
    "AnswerExplanation",
    "Answers",
    "Change",
    "Check",
    "Clash",
    "Component",
    "Conflict",
    "DataError",
    "Database",
    "Dimacs",
    "Explanation",
    "Fact",
    "LimitError",
    "Limits",
    "LossError",
    "Meaning",
    "NoRepairError",
    "Probe",
    "Problem",
    "Range",
    "Repair",
    "RepairsatError",
    "RowCount",
    "RowExplanation",
    "RuleCheck",
    "RuleEffect",
    "Semiring",
    "Spec",
    "SpecError",
    "Stats",
    "Step",
    "SurplusCopies",
    "TimeLimitError",
    "Verdict",
    "html_report",
    "load",
    "starter_spec",
]

_MODULES = {
    "data.database": ["Database"],
    "data.semirings": ["Semiring"],
    "io.loading": ["load"],
    "limits": ["Limits"],
    "report.page": ["html_report"],
    "spec.spec": ["Spec"],
    "tasks.query.result": ["Answers", "Range"],
    "tasks.checking.check": ["Check", "RuleCheck"],
    "tasks.explain.clash": ["Clash"],
    "tasks.dimacs": ["Dimacs", "Meaning"],
    "tasks.explain.whole": ["Component", "Explanation"],
    "tasks.explain.answer": ["AnswerExplanation"],
    "tasks.explain.row": ["RowExplanation"],
    "tasks.showing.facts": ["Change", "Conflict", "Fact"],
    "tasks.problem": ["Problem"],
    "tasks.repair.loss": ["RowCount", "RuleEffect", "SurplusCopies"],
    "tasks.repair.result": ["Repair"],
    "tasks.init.starter": ["starter_spec"],
    "tasks.stats": ["Probe", "Stats", "Step"],
    "tasks.verify": ["Verdict"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
