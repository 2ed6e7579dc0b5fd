"""Everything that repairsat raises on purpose."""

from collections.abc import Iterable
from typing import Any


class RepairsatError(Exception):
    """The base of every error that repairsat raises. The message names the cause."""


class SpecError(RepairsatError):
    """A spec, formula, query or option is wrong."""


class UnknownRelationError(SpecError):
    """Says which `relation` a spec or a query misses, so that it can be looked for."""

    def __init__(self, message: str = "", relation: str = "") -> None:
        super().__init__(message)
        self.relation = relation


class DataError(RepairsatError):
    """Data cannot be read or written."""


class NoRepairError(RepairsatError):
    """No database meets the spec."""


class LossError(RepairsatError):
    """The repair would cost a table more rows than `max_loss` allows. It is in `repair`, to be looked at."""

    def __init__(self, message: str, repair: Any = None) -> None:
        super().__init__(message)
        self.repair = repair


class LimitError(RepairsatError):
    """The work would pass a size limit, or a worker or the machine gave out."""


class UnscreenableError(RepairsatError):
    """The rows that were loaded of a large table are not enough, so all must be. The message says why."""


class TimeLimitError(LimitError):
    """The time ran out before there was anything to return."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about an unknown name."""
    from difflib import get_close_matches

    by_folded = {each.casefold(): each for each in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f" Did you mean {by_folded[nearest[0]]!r}?"
    names = list(by_folded.values())
    return f" Known: {', '.join(names[:12])}{', …' if len(names) > 12 else ''}." if names else ""
