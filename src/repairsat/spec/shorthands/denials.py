"""The violations of a denial constraint in HoloClean's format."""

import re

from repairsat.errors import SpecError
from repairsat.logic.denials import compared_column
from repairsat.logic.formula import And, Compare, Const, conjunction
from repairsat.logic.statements import Cell, Denial, Predicate
from repairsat.logic.three_valued import is_true, not_null
from repairsat.logic.tokens import MAX_DIGITS, number
from repairsat.spec.shorthands.rows import Leaf, Pair, Row, Violation

_CELL_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?")


def denied(row: Row, denial: Denial) -> Violation:
    predicates = [_with_stored_names(each, row) for each in denial.predicates]
    across = [(each.operator, column) for each in predicates if (column := compared_column(each)) is not None]
    pair = Pair(row, row.values(column for operator, column in across if operator == "="))
    comparisons = [_comparison(each, pair) for each in predicates]
    # A column that the rows share is one variable, of whose equality only the test for null is left.
    parts = [not_null(each.left) if _is_shared(each) else is_true(each) for each in comparisons]
    if denial.rows == 2 and not any(operator in ("!=", "<", ">") for operator, _ in across):
        parts.append(pair.differ)
    return Violation(pair.atoms[: denial.rows], conjunction(*parts), And(tuple(comparisons)))


def _is_shared(comparison: Compare) -> bool:
    return comparison.operator == "=" and comparison.left == comparison.right


def _position(row: Row, cell: Cell) -> int:
    return row.schema.position(row.relation, cell.column)


def _with_stored_names(predicate: Predicate, row: Row) -> Predicate:
    def stored(side: Cell | str) -> Cell | str:
        columns = row.schema.attributes[row.relation]
        return side if isinstance(side, str) else Cell(side.row, columns[_position(row, side)])

    return Predicate(predicate.operator, stored(predicate.left), stored(predicate.right))


def _comparison(predicate: Predicate, pair: Pair) -> Compare:
    row, sides = pair.row, (predicate.left, predicate.right)
    columns = [(row.relation, _position(row, side)) for side in sides if isinstance(side, Cell)]

    def term(side: Cell | str) -> Leaf:
        if isinstance(side, Cell):
            return pair.atoms[side.row].arguments[_position(row, side)]
        return _constant(side, as_text=not row.schema.text_columns.isdisjoint(columns))

    return Compare(predicate.operator, *map(term, sides))


def _constant(spelling: str, as_text: bool) -> Const:
    """HoloClean quotes numbers too, so a constant is typed as a cell of a text file is."""
    if as_text or not _CELL_NUMBER.fullmatch(spelling):
        return Const(spelling)
    if len(spelling) > MAX_DIGITS:
        raise SpecError(f"A number may have at most {MAX_DIGITS:,} digits.")
    return Const(number(spelling))
