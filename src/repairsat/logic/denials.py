"""Denial constraints as HoloClean writes them: `t1&t2&EQ(t1.a,t2.a)&IQ(t1.b,t2.b)`."""

import re

from repairsat import limits
from repairsat.errors import suggestion
from repairsat.logic.caret import syntax_error
from repairsat.logic.printer import show_name
from repairsat.logic.statements import Cell, Denial, Predicate

_OPERATORS = {"EQ": "=", "IQ": "!=", "LT": "<", "GT": ">", "LTE": "<=", "GTE": ">="}
_ROW = re.compile(r"\s*(\w+)\s*&")
_OPERATOR = re.compile(r"\s*(\w+)\s*\(")
# An unquoted column may hold spaces and one level of brackets, as in t1.Price (USD).
_OPERAND = re.compile(r"""\s*+(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>(?:[^,()]|\([^()]*\))++))""")
_BARE_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_COMMA, _CLOSE, _AND = (re.compile(rf"\s*{symbol}") for symbol in (",", r"\)", "&"))


def parse_denial(line: str, relation: str) -> Denial:
    limits.require("formula_length", len(line), "The denial's length is")
    return _Reader(line.rstrip()).denial(relation)


def show_denial(denial: Denial) -> str:
    """The denial for people to read: as an `fd` if it is one."""
    sides: dict[str, list[str]] = {"=": [], "!=": []}
    for each in denial.predicates:
        if each.operator in sides and (column := compared_column(each)) is not None:
            sides[each.operator].append(show_name(column))
    if len(sides["!="]) == 1 and len(sides["="]) == len(denial.predicates) - 1 > 0:
        return f"fd {show_name(denial.relation)}: {', '.join(sides['='])} -> {sides['!='][0]}"
    shown = (f"{_show_side(each.left)} {each.operator} {_show_side(each.right)}" for each in denial.predicates)
    return f"{show_name(denial.relation)}: never {' and '.join(shown)}"


def compared_column(predicate: Predicate) -> str | None:
    """The column, if the predicate compares one column across the two rows."""
    match predicate.left, predicate.right:
        case Cell(row, column), Cell(other_row, other_column) if row != other_row and column == other_column:
            return column
    return None


def _show_side(side: Cell | str) -> str:
    return f"t{side.row + 1}.{show_name(side.column)}" if isinstance(side, Cell) else repr(side)


class _Reader:
    def __init__(self, line: str) -> None:
        self.line, self.position = line, 0
        self.rows: list[str] = []

    def denial(self, relation: str) -> Denial:
        while not self.rows or _ROW.match(self.line, self.position):
            row = self._take(_ROW, "the rows first, as in t1&t2&EQ(t1.a,t2.a)")
            if len(self.rows) == 2 or row[1].lower() in self.rows:
                raise syntax_error("A denial names one row, or two different ones.", self.line, row.start(1))
            self.rows.append(row[1].lower())
        predicates = [self._predicate()]
        while self.position < len(self.line):
            self._take(_AND, "'&' or the end of the line")
            predicates.append(self._predicate())
        return Denial(relation, len(self.rows), tuple(predicates))

    def _predicate(self) -> Predicate:
        name = self._take(_OPERATOR, "a predicate such as EQ(t1.a,t2.a)")
        if name[1].upper() not in _OPERATORS:
            cause = f"Unknown predicate {name[1]!r}.{suggestion(name[1], _OPERATORS)}"
            raise syntax_error(cause, self.line, name.start(1))
        left = self._side()
        self._take(_COMMA, "','")
        right = self._side()
        self._take(_CLOSE, "')'")
        return Predicate(_OPERATORS[name[1].upper()], left, right)

    def _side(self) -> Cell | str:
        wanted = f'a column such as {self.rows[0]}.city, or a "constant"'
        found = self._take(_OPERAND, wanted)
        if found["bare"] is None:
            return found[found.lastgroup or ""]
        bare = found["bare"].strip()
        if _BARE_NUMBER.fullmatch(bare):
            return bare
        row, _, column = bare.partition(".")
        if row.lower() not in self.rows or not column:
            raise syntax_error(f"Expected {wanted}.", self.line, found.start("bare"))
        is_quoted = len(column) > 2 and column[0] == column[-1] == '"'
        return Cell(self.rows.index(row.lower()), column[1:-1] if is_quoted else column)

    def _take(self, pattern: re.Pattern[str], wanted: str) -> re.Match[str]:
        found = pattern.match(self.line, self.position)
        if not found:
            raise syntax_error(f"Expected {wanted}.", self.line, self.position)
        self.position = found.end()
        return found
