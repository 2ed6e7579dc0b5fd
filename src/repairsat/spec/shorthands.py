"""Shorthands and denials as formulas.

Each becomes `not exists cells: row and [other row and] Truth(condition)`. The condition counts as 1 however many
ways it holds, so the negation's value is the sum, over violating rows or ordered pairs, of their annotations' product.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from repairsat.errors import SpecError
from repairsat.logic.denials import compared_column
from repairsat.logic.formula import (
    NULL,
    TRUE,
    And,
    Atom,
    Compare,
    Const,
    Formula,
    Not,
    Truth,
    Var,
    conjunction,
    disjunction,
    exists,
    free_variables,
    term_variables,
)
from repairsat.logic.rewrite import map_children, substitute
from repairsat.logic.statements import (
    Cell,
    Check,
    Denial,
    ForeignKey,
    FunctionalDependency,
    Key,
    NotNull,
    Predicate,
    Shorthand,
)
from repairsat.logic.three_valued import is_false, is_true, not_null, require_condition
from repairsat.logic.tokens import MAX_DIGITS, WORD, number
from repairsat.spec.names import Schema

_CELL_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?")


@dataclass(frozen=True)
class Violation:
    """Rows that break a rule when they meet `condition`.

    `stated` is what the user wrote about them, free of the tests for null that the expansion adds.
    Only that links columns and brings constants.

    A key has `keyed`, the condition on the first row under which the key applies to it.
    """

    rows: tuple[Atom, ...]
    condition: Formula
    stated: Formula = TRUE
    keyed: Formula | None = None

    def forbidden(self) -> Formula:
        cells = term_variables(*(cell for row in self.rows for cell in row.arguments))
        return Not(exists(cells, And((*self.rows, Truth(self.condition)))))


def violation(shorthand: Shorthand, schema: Schema) -> Violation:
    table = _Table(schema, schema.relation(shorthand.relation))
    match shorthand:
        case Key(_, columns):
            return _key(table, table.positions(columns))
        case FunctionalDependency(_, left, right):
            return _dependency(table, table.positions(left), table.positions(right))
        case ForeignKey(_, columns, target, target_columns):
            return _foreign_key(table, columns, _Table(schema, schema.relation(target)), target_columns)
        case NotNull(_, columns):
            return _not_null(table, table.positions(columns))
        case Check(_, condition):
            return _check(table, condition)
        case Denial():
            return _denial(table, shorthand)


@dataclass(frozen=True)
class _Table:
    schema: Schema
    name: str

    def positions(self, columns: Iterable[str]) -> list[int]:
        return self.schema.positions(self.name, columns)

    def cells(self, row: int) -> list[Var]:
        """Variables named after the columns, such as city_1, so that messages about them can be read."""
        names = self.schema.attributes[self.name] + ("copy",) * (self.name in self.schema.counted)
        stems = [re.sub(r"\W", "_", name) for name in names]
        if len(set(stems)) < len(stems) or not all(map(WORD.fullmatch, stems)):
            stems = [f"column{at + 1}" for at in range(len(names))]
        return [Var(f"{stem}_{row}") for stem in stems]

    def pair(self, shared: Collection[int]) -> tuple[list[Var], list[Var]]:
        """The cells of two rows that agree on the `shared` attributes."""
        first = self.cells(1)
        return first, [first[at] if at in shared else cell for at, cell in enumerate(self.cells(2))]

    def atoms(self, *rows: list[Var]) -> tuple[Atom, ...]:
        return tuple(Atom(self.name, tuple(row)) for row in rows)


def _differ(first: list[Var], second: list[Var]) -> Formula:
    return disjunction(*(Compare("!=", one, other) for one, other in zip(first, second, strict=True) if one != other))


def _key(table: _Table, columns: list[int]) -> Violation:
    first, second = table.pair(columns)
    keyed = not_null(*(first[at] for at in columns))
    return Violation(table.atoms(first, second), conjunction(keyed, _differ(first, second)), keyed=keyed)


def _dependency(table: _Table, left: list[int], right: list[int]) -> Violation:
    first, second = table.pair(left)
    clashes = (is_true(Compare("!=", first[at], second[at])) for at in dict.fromkeys(right) if at not in left)
    condition = conjunction(not_null(*(first[at] for at in left)), disjunction(*clashes))
    return Violation(table.atoms(first, second), condition)


def _foreign_key(table: _Table, columns: Iterable[str], target: _Table, target_columns: Iterable[str]) -> Violation:
    row, others = table.cells(1), target.cells(2)
    references = [row[at] for at in table.positions(columns)]
    paired = dict(zip(target.schema.distinct_positions(target.name, target_columns), references, strict=True))
    parent = Atom(target.name, tuple(paired.get(at, cell) for at, cell in enumerate(others)))
    has_parent = exists(tuple(cell.name for at, cell in enumerate(others) if at not in paired), parent)
    return Violation(table.atoms(row), conjunction(not_null(*references), Not(has_parent)), stated=has_parent)


def _not_null(table: _Table, columns: list[int]) -> Violation:
    row = table.cells(1)
    return Violation(table.atoms(row), disjunction(*(Compare("=", row[at], NULL) for at in columns)))


def _check(table: _Table, condition: Formula) -> Violation:
    require_condition(condition)
    row, columns = table.cells(1), free_variables(condition)
    cells = {column: row[at] for column, at in zip(columns, table.positions(columns), strict=True)}

    def on_cells(part: Formula) -> Formula:
        if isinstance(part, Compare):
            return Compare(part.operator, substitute(part.left, cells), substitute(part.right, cells))
        return map_children(part, on_cells)

    stated = on_cells(condition)
    return Violation(table.atoms(row), is_false(stated), stated)


def _denial(table: _Table, denial: Denial) -> Violation:
    predicates = [_with_stored_names(each, table) for each in denial.predicates]
    across = [(each.operator, column) for each in predicates if (column := compared_column(each)) is not None]
    rows = table.pair(table.positions(column for operator, column in across if operator == "="))[: denial.rows]
    comparisons = [_comparison(each, rows, table) for each in predicates]
    # A column that the rows share is one variable, of whose equality only the test for null is left.
    parts = [not_null(each.left) if _is_shared(each) else is_true(each) for each in comparisons]
    if denial.rows == 2 and not any(operator in ("!=", "<", ">") for operator, _ in across):
        parts.append(_differ(*rows))
    return Violation(table.atoms(*rows), conjunction(*parts), And(tuple(comparisons)))


def _is_shared(comparison: Compare) -> bool:
    return comparison.operator == "=" and comparison.left == comparison.right


def _with_stored_names(predicate: Predicate, table: _Table) -> Predicate:
    def stored(side: Cell | str) -> Cell | str:
        if isinstance(side, str):
            return side
        return Cell(side.row, table.schema.attributes[table.name][table.schema.position(table.name, side.column)])

    return Predicate(predicate.operator, stored(predicate.left), stored(predicate.right))


def _comparison(predicate: Predicate, rows: tuple[list[Var], ...], table: _Table) -> Compare:
    sides = (predicate.left, predicate.right)
    positions = {side: table.schema.position(table.name, side.column) for side in sides if isinstance(side, Cell)}
    as_text = any((table.name, at) in table.schema.text_columns for at in positions.values())
    left, right = (rows[s.row][positions[s]] if isinstance(s, Cell) else _constant(s, as_text) for s in sides)
    return Compare(predicate.operator, left, right)


def _constant(spelling: str, as_text: bool) -> Const:
    """HoloClean quotes numbers too, so a constant is typed as a cell of a text file is."""
    if as_text or not _CELL_NUMBER.fullmatch(spelling):
        return Const(spelling)
    if len(spelling) > MAX_DIGITS:
        raise SpecError(f"A number may have at most {MAX_DIGITS:,} digits.")
    return Const(number(spelling))
