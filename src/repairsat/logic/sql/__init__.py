"""SQL as formulas. The text is parsed by sqlglot in DuckDB's dialect, and never executed.

With each atom valued by its number of rows, a formula's value is the number of rows that SQL gives. Each variable gets
its values from an atom or an `Assign`, so the answers do not depend on the domain.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import replace
from threading import RLock

from repairsat import limits
from repairsat.errors import LimitError
from repairsat.logic.formula import Aggregate, Count, Var, atoms, subformulas
from repairsat.logic.query import Query, Role
from repairsat.logic.sql.algebra.rows import Rows, Variables
from repairsat.logic.sql.algebra.trees import measure
from repairsat.logic.sql.outermost import answers, violations
from repairsat.logic.sql.scope import Scope, Statement
from repairsat.logic.sql.selects import inner_query
from repairsat.logic.sql.syntax.parsing import Source
from repairsat.logic.sql.syntax.supported import Refusal, check_supported

__all__ = ["relations_counted", "translate"]

_EXTRA_FRAMES = 5000  # sqlglot takes some 30 frames for each bracket
_stack_lock = RLock()


def translate(
    text: str, schema: Mapping[str, Sequence[str]], *, role: Role = "query", numbered: Set[str] = frozenset()
) -> Query:
    """`schema` gives each relation's attributes. The facts of `numbered` relations end in the number of their copy."""
    limits.require("formula_length", len(text), "The length of the SQL text is")
    source = Source(text)
    scope = Scope(Statement(schema, inner_query, role != "query", numbered), Rows(Variables()))
    try:
        with deep_stack():
            tree = source.parse()
            check_supported(tree)
            query = violations(tree, scope) if role == "constraint" else answers(tree, scope)
    except Refusal as refusal:
        raise source.error(refusal.message, source.place(refusal.node, refusal.keyword)) from None
    except RecursionError:
        raise LimitError("The SQL text nests too deeply to be read. Flatten it, or name its parts with WITH.") from None
    size, depth = measure(query.formula)
    limits.require("formula_nodes", size, "The number of nodes in the formula for the SQL text is")
    limits.require("formula_nesting", depth, "The formula for the SQL text is nested to a depth of")
    return replace(query, warnings=tuple(dict.fromkeys(scope.statement.warnings)))


def relations_counted(text: str, schema: Mapping[str, Sequence[str]], role: Role) -> set[str]:
    """Those in which it matters to the text how often a row is stored. To MAX or COUNT(DISTINCT …), it does not."""
    counted = set()
    for part in subformulas(translate(text, schema, role=role, numbered=schema.keys()).formula):
        if isinstance(part, Count):
            counted |= {atom.relation for atom in atoms(part) if atom.arguments[-1] in list(map(Var, part.variables))}
        elif isinstance(part, Aggregate) and not part.distinct and part.function not in ("min", "max", "only", "group"):
            counted |= {atom.relation for atom in atoms(part.body)}
    return counted


@contextmanager
def deep_stack() -> Iterator[None]:
    with _stack_lock:
        usual = sys.getrecursionlimit()
        sys.setrecursionlimit(usual + _EXTRA_FRAMES)
        try:
            yield
        finally:
            sys.setrecursionlimit(usual)
