"""What every translation of a text shares: parsing it, placing its refusals, and the limits on its formula."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import RLock
from typing import TypeVar

from sqlglot import exp

from repairsat import limits
from repairsat.errors import LimitError
from repairsat.logic.formula import Formula
from repairsat.logic.size import measure
from repairsat.logic.sql.syntax.parsing import Source
from repairsat.logic.sql.syntax.supported import Refusal, check_supported

T = TypeVar("T")

_EXTRA_FRAMES = 5000  # sqlglot takes some 30 frames for each bracket
_stack_lock = RLock()


def read(text: str, translate: Callable[[exp.Expr], T], *, whole_query: bool) -> T:
    source = Source(text)
    try:
        with _deep_stack():
            tree = source.parse(whole_query=whole_query)
            check_supported(tree)
            return translate(tree)
    except Refusal as refusal:
        raise source.error(refusal.message, source.place(refusal.node, refusal.keyword)) from None
    except RecursionError:
        remedy = "Flatten it, or name its parts with WITH." if whole_query else "Flatten it."
        raise LimitError(f"The SQL text nests too deeply to be read. {remedy}") from None


def require_small(formula: Formula) -> None:
    size, depth = measure(formula)
    limits.require("formula_nodes", size, "The number of nodes in the formula for the SQL text is")
    limits.require("formula_nesting", depth, "The formula for the SQL text is nested to a depth of")


@contextmanager
def _deep_stack() -> Iterator[None]:
    with _stack_lock:
        usual = sys.getrecursionlimit()
        sys.setrecursionlimit(usual + _EXTRA_FRAMES)
        try:
            yield
        finally:
            sys.setrecursionlimit(usual)
