"""What a script says in its comments and errors, and how a refusal names a rule."""

from __future__ import annotations

from collections.abc import Sequence

from repairsat.errors import DataError
from repairsat.io.schema import ForeignKey, quote_name
from repairsat.io.script.steps import Step
from repairsat.text import printable


def comment(text: str) -> str:
    return f"-- {printable(text)}"


def rows_text(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def summary(step: Step) -> str:
    return f"{step.target.relation}: {step.verb.lower()} {rows_text(step.count)}"


def stale(relation: str) -> str:
    return printable(f"Nothing was changed: a row of {relation} is no longer as it was read.")


def miscounted(relation: str) -> str:
    return printable(f"Nothing was changed: {relation} would not have the number of rows that the repair promised.")


def refusal(cause: str) -> DataError:
    return DataError(f"The repair cannot be applied to the database: {cause}")


def rule_on(relation: str, columns: Sequence[str]) -> str:
    """As a shorthand spells it."""
    first, *rest = (name if name.isidentifier() else quote_name(name) for name in (relation, *columns))
    return f"{first}({', '.join(rest)})"


def rule_for(key: ForeignKey) -> str:
    return f"fk {rule_on(key.child, key.columns)} -> {rule_on(key.parent, key.parent_columns)}"
