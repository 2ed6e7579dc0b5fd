"""Values and conditions on one row, as shorthands state them: `lower(email)`, `status IN ('new', 'paid')`."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from sqlglot import exp

from repairsat.logic.formula import And, Const, Var
from repairsat.logic.sql.algebra.rows import Field, Rows, Variables
from repairsat.logic.sql.algebra.verdicts import Verdict
from repairsat.logic.sql.expressions import condition, value
from repairsat.logic.sql.scope import Scope, Statement
from repairsat.logic.sql.selects import inner_query
from repairsat.logic.sql.syntax.reading import read, require_small
from repairsat.logic.sql.syntax.supported import Refusal

Result = TypeVar("Result")


class OneRow:
    """Translates texts about a row whose `cells` are given by column.

    Each value that they compute gets one of the `variables`, and `definitions` give those exactly one value each.
    """

    def __init__(self, relation: str, cells: Mapping[str, Var], schema: Mapping[str, Sequence[str]]) -> None:
        table = relation.rpartition(".")[2]
        self._rows = Rows(Variables(), fields=[Field(column, cell, table) for column, cell in cells.items()])
        self._scope = Scope(Statement(schema, inner_query), self._rows)
        self.variables, self.definitions = self._rows.variables, self._rows.parts

    def value(self, text: str) -> Var | Const:
        return self._translate(text, lambda tree: self._rows.named(value(tree, self._scope)))

    def condition(self, text: str) -> Verdict:
        verdict = self._translate(text, lambda tree: condition(tree, self._scope))
        require_small(And((verdict.true, verdict.false)))
        return verdict

    def _translate(self, text: str, translate: Callable[[exp.Expr], Result]) -> Result:
        result = read(text, lambda tree: translate(_one_expression(tree)), whole_query=False)
        require_small(And(tuple(self.definitions)))
        return result


def _one_expression(tree: exp.Expr) -> exp.Expr:
    if isinstance(tree, exp.Alias | exp.Select):
        raise Refusal(tree.args.get("alias") or tree, "Expected one expression. Is an operator missing?")
    return tree
