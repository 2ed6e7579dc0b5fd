"""SQL as formulas. The text is parsed by sqlglot in DuckDB's dialect, and never executed.

With each atom valued by its number of rows, a formula's value is the number of rows that SQL gives. Each variable gets
its values from an atom or an `Assign`, so the answers do not depend on the domain.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from repairsat import limits
from repairsat.logic.formula import Aggregate, Count, Var, atoms, relations_of, subformulas
from repairsat.logic.query import Query, Role
from repairsat.logic.sql.algebra.rows import Rows, Variables
from repairsat.logic.sql.outermost import answers, violations
from repairsat.logic.sql.scope import Scope, Statement
from repairsat.logic.sql.selects import inner_query
from repairsat.logic.sql.syntax.reading import read, require_small

__all__ = ["relations_counted", "translate"]


def translate(
    text: str, schema: Mapping[str, Sequence[str]], *, role: Role = "query", numbered: Set[str] = frozenset()
) -> Query:
    """`schema` gives each relation's attributes. The facts of `numbered` relations end in the number of their copy."""
    limits.require("formula_length", len(text), "The length of the SQL text is")
    scope = Scope(Statement(schema, inner_query, role != "query", numbered), Rows(Variables()))
    outermost = violations if role == "constraint" else answers
    query = read(text, lambda tree: outermost(tree, scope), whole_query=True)
    require_small(query.formula)
    return replace(query, warnings=tuple(dict.fromkeys(scope.statement.warnings)))


def relations_counted(text: str, schema: Mapping[str, Sequence[str]], role: Role) -> set[str]:
    """Those in which it matters to the text how often a row is stored. To MAX or COUNT(DISTINCT …), it does not."""
    counted: set[str] = set()
    for part in subformulas(translate(text, schema, role=role, numbered=schema.keys()).formula):
        if isinstance(part, Count):
            counted |= {atom.relation for atom in atoms(part) if atom.arguments[-1] in list(map(Var, part.variables))}
        elif isinstance(part, Aggregate) and not part.distinct and part.function not in ("min", "max", "only", "group"):
            counted |= relations_of(part.body)
    return counted
