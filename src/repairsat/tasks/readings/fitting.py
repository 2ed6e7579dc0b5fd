"""A formula rewritten to fit the data: its constants are spelled as cells, and its columns converted where need be.

Converting inside the formula leaves the tables as they are, so it also serves a query that is asked after the repairs
were found. For a column of texts, `amount > 0` becomes `as_number(amount) > 0`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from repairsat.data.values import Value
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.logic.formula import (
    NULL,
    Aggregate,
    And,
    Assign,
    Atom,
    Call,
    Compare,
    Const,
    Formula,
    Term,
    Var,
    aggregates,
    exists,
)
from repairsat.logic.normal import new_name
from repairsat.logic.rewrite import map_children
from repairsat.spec.binding.constants import constants
from repairsat.tasks.readings import doubts, twins
from repairsat.tasks.readings.comparisons import sorting_type
from repairsat.tasks.readings.constants import as_cells, matching_type
from repairsat.tasks.readings.joins import join_conversions, mismatch
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.readings.operands import EQUALITIES, Column, Operand, Operands
from repairsat.tasks.readings.profile import Profile
from repairsat.tasks.readings.terms import Terms


class Fitting:
    """One formula. In a first-order one, numbers and texts stay apart, and nothing is doubted."""

    def __init__(
        self, needs: Needs, formula: Formula, attributes: Mapping[str, Sequence[str]], first_order: bool
    ) -> None:
        self.needs, self.formula, self.attributes, self.first_order = needs, formula, attributes, first_order
        self.may_doubt = needs.is_rule and not first_order
        self.operands = Operands(formula, attributes, needs.holds_dates)
        self.terms = Terms(needs, self.operands, first_order)
        self._whole: dict[Column, Conversion] = {}
        self._tested: set[Column] = set()  # the columns in which it matters whether a cell is null
        self._equated: set[Column] = set()  # those whose cells are tested for being equal to other cells
        for joined in (joins := self.operands.joins()):
            self._join(joined)
        for each in aggregates(formula):
            if each.function in ("sum", "avg", "min", "max"):
                self._aggregated(self.operands.of(each.operands[0]), joins, adds=each.function in ("sum", "avg"))

    def result(self) -> Formula:
        formula = self._part(self.formula)
        identifying = self.operands.identifying() if self.needs.is_rule else frozenset()
        self.needs.identifying |= identifying
        for column in sorted(self._tested | identifying) if self.may_doubt else ():
            if (profile := self.needs.profile(column)).style.null_words:
                self.needs.note(doubts.about_null_words(profile, column in identifying, constants([self.formula])))
            self.needs.note(doubts.about_identifiers(profile) if column in identifying else ())
        for column in sorted(self._equated - self._whole.keys()) if self.may_doubt else ():
            self.needs.note(twins.within_column(self.needs.profile(column)))
        return self._with_null_tests(formula) if self.terms.nullable else formula

    def sort_keys(self, terms: Sequence[Term]) -> list[Term]:
        """For terms that are sorted among one another."""
        sides = self.operands.of(*terms)
        wanted = self.terms.common_type(sides)
        return self.terms.in_type(terms, wanted, sides, is_sorted=True) if wanted else [*map(self.terms.inside, terms)]

    def _aggregated(self, operand: Operand, joins: Sequence[Operand], *, adds: bool) -> None:
        """The whole formula sees the converted cells, so that `at = (SELECT MAX(at) ...)` finds its row."""
        for profile in self.terms.profiles(operand):
            if wanted := "number" if adds else sorting_type(profile, self.needs.is_rule):
                group = next((each for each in joins if profile.column in each.columns), operand)
                for each, conversion in self.terms.conversions(wanted, group, is_sorted=True).items():
                    self._see_whole(each.column, conversion)

    def _join(self, joined: Operand) -> None:
        needs, profiles = self.needs, self.terms.profiles(joined)
        plan = join_conversions(joined, profiles, first_order=self.first_order, is_rule=needs.is_rule)
        for profile, conversion in plan.items():
            self._see_whole(profile.column, conversion)
        for profile, partner in permutations(profiles, 2) if plan else ():
            needs.partners[partner.column][profile.column] = plan.get(profile)
        converted = self.terms.profiles(joined)  # as they are under the plan
        needs.mismatches += mismatch(converted)
        needs.note(twins.across_columns(converted) if self.may_doubt else ())
        for profile in profiles if self.may_doubt and any(each.type == "date" for each in profiles) else ():
            needs.note(doubts.about_type(profile, "date"))

    def _see_whole(self, column: Column, conversion: Conversion) -> None:
        self.needs.conversions[column].add(conversion)
        self._whole[column], self.terms.joined[column] = conversion, Profile(self.needs.database, column, conversion)

    def _part(self, part: Formula) -> Formula:
        match part:
            case Atom():
                return self._atom(part)
            case Compare():
                return Compare(part.operator, *self._sides(part))
            case Assign(variable, term):
                return Assign(variable, self.terms.inside(term))
            case Aggregate("position"):
                keys = zip(part.operands, part.targets, part.order, strict=True)
                pairs = [self.sort_keys(terms) if way.written else terms for *terms, way in keys]
                part = replace(part, operands=tuple(one for one, _ in pairs), targets=tuple(one for _, one in pairs))
        return map_children(part, self._part)

    def _atom(self, atom: Atom) -> Formula:
        """A column is joined by its converted value: R(x) becomes `exists cell: R(cell) and x := as_text(cell)`."""
        arguments, definitions = list(atom.arguments), {}
        for at, (term, name) in enumerate(zip(atom.arguments, self.attributes[atom.relation], strict=False)):
            column = Column(atom.relation, name)
            if isinstance(term, Const) and term != NULL:
                arguments[at] = Const(self._cells(term.value, [self.needs.profile(column)])[1][0])
            elif isinstance(term, Var) and column in self._whole:
                arguments[at] = cell = Var(new_name(term.name))
                definitions[cell.name] = Assign(term, Call(self._whole[column], (cell,)))
        atom = replace(atom, arguments=tuple(arguments))
        return exists(tuple(definitions), And((atom, *definitions.values()))) if definitions else atom

    def _sides(self, part: Compare) -> list[Term]:
        terms, is_order = (part.left, part.right), part.operator not in EQUALITIES
        sides, written = self.operands.of(*terms), [term for term in terms if isinstance(term, Const)]
        if is_order or NULL in terms:
            self._tested |= sides.reads
        if not written and self.operands.is_join(part):
            self._equated |= sides.columns
        if NULL in terms or any(term.implied for term in written) or self.operands.is_join(part):
            return list(map(self.terms.inside, terms))
        profiles = self.terms.profiles(sides)
        if is_order or sides.computed or len(written) != 1:
            wanted = self.terms.common_type(sides)
        else:
            value = written[0].value
            wanted, cells = self._cells(value, profiles)
            # If one cell will do, the constant adapts and the column stays. But amounts are numbers in every rule.
            are_amounts = all(each.type == "number" and not each.has_leading_zeros for each in profiles)
            if len(cells) == 1 and not (wanted == "number" and are_amounts and not isinstance(value, str)):
                constant = written[0] if cells == [value] else Const(cells[0])
                return [constant if isinstance(term, Const) else self.terms.inside(term) for term in terms]
        if is_order and self.may_doubt:
            self.needs.note(doubts.about_order(profiles, sides, wanted))
        return self.terms.in_type(terms, wanted, sides) if wanted else list(map(self.terms.inside, terms))

    def _cells(self, value: Value, profiles: Sequence[Profile]) -> tuple[Type | None, list[Value]]:
        """The type in which a constant matches these columns, and the cells that it stands for."""
        for profile in profiles:
            if wanted := matching_type(value, profile, self.first_order):
                if wanted in ("number", "time", "boolean") and profile.has_texts:
                    self.needs.looked_up.add(profile.column)
                return wanted, as_cells(value, wanted, profile)
        return None, [value]

    def _with_null_tests(self, part: Formula) -> Formula:
        """Where '' is null as a number, `x is not null and not x > 0` must not hold of it."""
        if isinstance(part, Compare) and part.right == NULL and isinstance(part.left, Var):
            return replace(part, left=self.terms.nullable.get(part.left, part.left))
        return map_children(part, self._with_null_tests)
