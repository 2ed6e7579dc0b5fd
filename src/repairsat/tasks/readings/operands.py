"""Which columns and computed values each term of a formula stands for. Only the formula is looked at here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from repairsat.data.values import Value
from repairsat.frozen import frozen
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.logic.formula import (
    Aggregate,
    Arithmetic,
    Assign,
    Atom,
    Call,
    Compare,
    Const,
    Count,
    Formula,
    Term,
    Var,
    free_variables,
    own_terms,
    subformulas,
    term_variables,
)

EQUALITIES = ("=", "!=")
SUMS = ("+", "-")  # of numbers, or of a date and days

# These give one of their operands, from this position on.
CHOICES = {"coalesce": 0, "nullif": 0, "least": 0, "greatest": 0, "if": 1}
ON_NUMBERS = ("*", "/", "remainder", "power", "abs", "sign", "floor", "ceil", "round", "trunc")
_DATES_TO_DATES = ("to date", "to timestamp", "shift date", "modify date", "date trunc", "last day")
_DATES_TO_NUMBERS = ("date part", "date diff", "julian day")
ON_DATES = (*_DATES_TO_DATES, *_DATES_TO_NUMBERS, "strftime")
_TESTS = ("like", "ilike", "glob", "regexp matches", "regexp full match", "starts with", "ends with", "contains")
ON_SPELLINGS = (*_TESTS, "length", "position", "substring", "left", "right", "split part", "regexp extract")
_GIVE_NUMBERS = (*ON_NUMBERS, *_DATES_TO_NUMBERS, *_TESTS, "length", "position", "to number")
_GIVE_DATES = (*_DATES_TO_DATES, "make date", "strptime")


class Column(NamedTuple):
    relation: str
    name: str


@frozen
class Operand:
    """What a term may be. `coalesce(a, upper(b), 0)` is a cell of the column a, a computed text or the constant 0."""

    columns: frozenset[Column] = frozenset()
    computed: frozenset[Type] = frozenset()
    constants: tuple[Value, ...] = ()
    reads: frozenset[Column] = frozenset()  # all the columns that it depends on: a and b

    def __or__(self, other: Operand) -> Operand:
        constants = self.constants + other.constants
        return Operand(
            self.columns | other.columns, self.computed | other.computed, constants, self.reads | other.reads
        )


NUMBER = Operand(computed=frozenset(["number"]))


class Operands:
    """For a formula in which no two quantifiers give one name different meanings."""

    def __init__(
        self, formula: Formula, attributes: Mapping[str, Sequence[str]], holds_dates: Callable[[Column], bool]
    ) -> None:
        self._holds_dates = holds_dates
        self._places: defaultdict[str, list[Column]] = defaultdict(list)
        self._definitions: defaultdict[str, list[Term]] = defaultdict(list)
        self._equations: list[Compare] = []
        self._groups: list[Var] = []  # rows are counted for each of their values
        self._known: dict[str, Operand] = {}
        for part in subformulas(formula):
            if isinstance(part, Atom):
                for term, name in zip(part.arguments, attributes[part.relation], strict=False):
                    if isinstance(term, Var):
                        self._places[term.name].append(Column(part.relation, name))
            elif isinstance(part, Assign):
                self._definitions[part.variable.name].append(part.term)
            elif isinstance(part, Aggregate):
                picks = part.function in ("min", "max", "only")
                self._definitions[part.result.name].append(part.operands[0] if picks else Call("to number", ()))
            elif isinstance(part, Compare):
                self._equations.append(part)
            if isinstance(part, Count | Aggregate):
                own = term_variables(*own_terms(part))
                self._groups += (Var(name) for name in free_variables(part) if name not in own)

    def of(self, *terms: Term) -> Operand:
        """What any of the terms may be."""
        return reduce(or_, map(self._one, terms), Operand())

    def _one(self, term: Term) -> Operand:
        match term:
            case Const(value):
                return Operand() if value is None or term.implied else Operand(constants=(value,))
            case Var(name):
                return self._variable(name)
            case Call(str(function), operands) if function in CHOICES:
                return self.of(*operands[CHOICES[function] :])
        return Operand(computed=frozenset([self._result(term)]), reads=self.of(*term.operands).reads)

    def is_join(self, comparison: Compare) -> bool:
        """Whether it matches cells with cells or with computed texts, rather than with a constant or a sum."""
        sides = (comparison.left, comparison.right)
        return comparison.operator in EQUALITIES and all(
            isinstance(side, Var) or (not isinstance(side, Const) and self.of(side).computed <= {"text"})
            for side in sides
        )

    def joins(self) -> list[Operand]:
        """Each group of columns and computed values that must match one another, as one operand."""
        pairs = (self.of(each.left, each.right) for each in self._equations if self.is_join(each))
        groups: list[Operand] = []
        for joined in (*self._shared_variables(), *pairs):
            if len(joined.columns) + len(joined.computed) > 1 and joined.columns:
                overlapping = [group for group in groups if group.columns & joined.columns]
                groups = [*(each for each in groups if each not in overlapping), reduce(or_, overlapping, joined)]
        return groups

    def identifying(self) -> frozenset[Column]:
        """The columns by which one row finds another, as under a key or a foreign key."""
        equal = (each for each in self._equations if each.operator == "=" and each.left != each.right)
        pairs = (self.of(each.left, each.right) for each in equal if self.is_join(each))
        return frozenset().union(*(each.reads for each in (*self._shared_variables(), *pairs, self.of(*self._groups))))

    def _shared_variables(self) -> Iterator[Operand]:
        """Those that get their value in two places. The branches of a CASE take turns, so they do not count."""
        for name in dict.fromkeys((*self._places, *self._definitions)):
            places, definitions = self._places.get(name, []), self._definitions.get(name, [])
            terms = [term for term in dict.fromkeys(definitions) if not isinstance(term, Const)]
            if len(places) + len(terms) > 1 and (places or len(set(map(self.of, terms))) == 1):
                yield self._variable(name) | self.of(*terms)

    def _variable(self, name: str) -> Operand:
        if name not in self._known:
            columns = frozenset(self._places.get(name, ()))
            self._known[name] = Operand(columns, reads=columns)  # also ends a definition that leads back here
            if not columns:
                defined = self.of(*self._definitions.get(name, ()))
                has_number = any(not isinstance(value, str) for value in defined.constants)
                computed = defined.computed | NUMBER.computed if has_number else defined.computed
                self._known[name] = Operand(defined.columns, computed, reads=defined.reads)
        return self._known[name]

    def _result(self, term: Arithmetic | Call) -> Type:
        if isinstance(term, Call) and isinstance(term.function, Conversion):
            return term.function.type
        if (term.operator if isinstance(term, Arithmetic) else term.function) in SUMS:
            # A date and some days give a date, and two dates a number of days.
            return "date" if sum(map(self.is_date, term.operands)) == 1 else "number"
        if isinstance(term, Arithmetic) or term.function in _GIVE_NUMBERS:
            return "number"
        return "date" if term.function in _GIVE_DATES else "text"

    def is_date(self, term: Term) -> bool:
        operand = self.of(term)
        # Every spelling of a date has a digit. So `'2024-01-31' + 1` is the next day, and `'Z' + 1` is no date.
        is_written = isinstance(term, Const) and isinstance(term.value, str) and any(map(str.isdigit, term.value))
        return is_written or "date" in operand.computed or any(map(self._holds_dates, operand.columns))
