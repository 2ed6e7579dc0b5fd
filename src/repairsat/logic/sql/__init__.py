"""SQL as formulas. The text is parsed by sqlglot in DuckDB's dialect, and never executed.

With each atom valued by its number of rows, a formula's value is the number of rows that SQL gives. Each variable gets
its values from an atom or an `Assign`, so the answers do not depend on the domain.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from threading import RLock

from repairsat import limits
from repairsat.errors import LimitError
from repairsat.logic.query import Query
from repairsat.logic.sql.outermost import outermost
from repairsat.logic.sql.parsing import Source
from repairsat.logic.sql.rows import Rows, Variables
from repairsat.logic.sql.scope import Scope, Statement
from repairsat.logic.sql.selects import inner_query
from repairsat.logic.sql.supported import Refusal, check_supported
from repairsat.logic.sql.trees import measure

__all__ = ["translate"]

_EXTRA_FRAMES = 5000  # sqlglot takes some 30 frames for each bracket
_stack_lock = RLock()


def translate(
    text: str, schema: Mapping[str, Sequence[str]], *, as_constraint: bool = False, bags: bool = False
) -> Query:
    """`schema` gives each relation's attributes.

    With `as_constraint` only the existence of rows matters, so aggregates in the SELECT list are left out. `bags` says
    that a fact may stand for several rows, which `HAVING COUNT(*)` cannot see.
    """
    limits.require("formula_length", len(text), "The length of the SQL text is")
    source = Source(text)
    scope = Scope(Statement(schema, bags, inner_query), Rows(Variables()))
    try:
        with deep_stack():
            tree = source.parse()
            check_supported(tree)
            query = outermost(tree, scope, as_constraint)
    except Refusal as refusal:
        raise source.error(refusal.message, source.place(refusal.node, refusal.keyword)) from None
    except RecursionError:
        raise LimitError("The SQL text nests too deeply to be read. Flatten it, or name its parts with WITH.") from None
    size, depth = measure(query.formula)
    limits.require("formula_nodes", size, "The number of nodes in the formula for the SQL text is")
    limits.require("formula_nesting", depth, "The formula for the SQL text is nested to a depth of")
    return query


@contextmanager
def deep_stack() -> Iterator[None]:
    with _stack_lock:
        usual = sys.getrecursionlimit()
        sys.setrecursionlimit(usual + _EXTRA_FRAMES)
        try:
            yield
        finally:
            sys.setrecursionlimit(usual)
