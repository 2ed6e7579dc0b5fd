"""The terms of one formula, converted to the type that a comparison or a function works in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from repairsat.data.values import show
from repairsat.io.cells import words
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.logic.formula import NULL, Arithmetic, Call, Const, Term, Var
from repairsat.tasks.readings import doubts
from repairsat.tasks.readings.comparisons import common_type, conversions_to, hour_digits
from repairsat.tasks.readings.constants import in_type
from repairsat.tasks.readings.needs import Needs
from repairsat.tasks.readings.operands import (
    CHOICES,
    NUMBER,
    ON_DATES,
    ON_NUMBERS,
    ON_SPELLINGS,
    SUMS,
    Column,
    Operand,
    Operands,
)
from repairsat.tasks.readings.profile import Profile


class Terms:
    def __init__(self, needs: Needs, operands: Operands, first_order: bool) -> None:
        self.needs, self.operands, self.first_order = needs, operands, first_order
        self.joined: dict[Column, Profile] = {}  # the columns that all of the formula sees converted
        self.nullable: dict[Var, Call] = {}  # the variables that a conversion may turn into null
        self._examined: set[tuple[Profile, Type]] = set()

    def profiles(self, operand: Operand) -> list[Profile]:
        return [self.joined.get(column) or self.needs.profile(column) for column in sorted(operand.columns)]

    def common_type(self, sides: Operand) -> Type | None:
        return common_type(sides, self.profiles(sides), first_order=self.first_order, is_rule=self.needs.is_rule)

    def in_type(self, terms: Sequence[Term], wanted: Type, sides: Operand, *, is_sorted: bool = False) -> list[Term]:
        """For terms that are compared or computed with one another. `sides` is what they may be."""
        profiles, conversions = self.profiles(sides), self.conversions(wanted, sides, is_sorted=is_sorted)
        plain = Conversion(wanted, hour_digits=hour_digits(profiles, sides) if wanted == "time" else 2)
        return [self._converted(term, plain, conversions, profiles) for term in terms]

    def conversions(self, wanted: Type, sides: Operand, *, is_sorted: bool) -> dict[Profile, Conversion]:
        """For those of the sides' columns that need one."""
        conversions = {}
        for profile, usual in conversions_to(wanted, self.profiles(sides), sides).items():
            conversion = self._adjusted(usual, profile, sides, is_sorted)
            if wanted != "text" and self._is_new(profile, wanted):
                self.needs.note(doubts.about_type(profile, wanted))
                self.needs.note(doubts.about_cells(profile, wanted))
            if "number" in sides.computed and not self.first_order:
                self.needs.note(doubts.about_partner(profile, "a number", wanted) if wanted != "number" else ())
            self.needs.conversions[profile.column].add(conversion)
            if profile.changed_by(conversion):
                conversions[profile] = conversion
        return conversions

    def inside(self, term: Term) -> Term:
        """The term with each operand converted to what its function works on."""
        if isinstance(term, Var | Const):
            return term
        if isinstance(term, Arithmetic) and not self.first_order and any(map(self.operands.is_date, term.operands)):
            return self._with_dates(term)
        function = term.function if isinstance(term, Call) else term.operator
        return replace(term, operands=tuple(self.argument(each, function) for each in term.operands))

    def argument(self, term: Term, function: object) -> Term:
        if isinstance(term, Const):
            return term
        operand = self.operands.of(term)
        if function in ON_NUMBERS:
            self.needs.read_as_numbers |= operand.columns
            return self._as_number(term, operand)
        if function in SUMS:
            is_date = self.operands.is_date(term) and not self.first_order
            return self.in_type([term], "date", operand)[0] if is_date else self._as_number(term, operand)
        if function in ON_DATES and all(each.can_be("date") for each in self.profiles(operand)):
            return self.in_type([term], "date", replace(operand, constants=()))[0]
        if function not in CHOICES:
            self.needs.read_as_text |= operand.columns
        for profile in self.profiles(operand) if function in ON_SPELLINGS else ():
            if self.needs.is_rule and profile.is_typed_by_cell and profile.style.has_trailing_zeros:
                self.needs.conversions[profile.column].add(Conversion("text"))  # only the file knows that 1.5 was 1.50
            elif self._is_new(profile, "text"):
                self.needs.note(doubts.about_spelling(profile, self.needs.is_rule))
        return self.inside(term)

    def _with_dates(self, term: Arithmetic) -> Term:
        """A `check` is parsed before its columns are known, so `placed + 31` arrives as a sum of numbers."""
        operands = tuple(self.argument(each, term.operator) for each in term.operands)
        if term.operator == "-" and sum(map(self.operands.is_date, term.operands)) == 2:
            pairs = zip(term.operands, operands, strict=True)
            return Arithmetic(
                "-", tuple(Call("julian day", (new,)) if self.operands.is_date(old) else new for old, new in pairs)
            )
        return Call(term.operator, operands)

    def _as_number(self, term: Term, operand: Operand) -> Term:
        if self.first_order and self.common_type(operand) != "number":
            return self.inside(term)
        return self.in_type([term], "number", operand | NUMBER)[0]

    def _adjusted(self, conversion: Conversion, profile: Profile, sides: Operand, is_sorted: bool) -> Conversion:
        if self.first_order or conversion.type == "text":
            return conversion
        if is_sorted or not self.needs.is_rule:
            # NULL must not pass for the latest date. Where a rule compares it, that is a doubt instead.
            dirty = words.TYPED_NULLS if conversion.type == "number" and not is_sorted else ()
            return replace(conversion, nulls=conversion.nulls | profile.style.null_words.difference(dirty))
        is_computed = conversion.type == "number" and "number" in sides.computed
        return replace(conversion, drops_noise=True) if is_computed and profile.has_noise else conversion

    def _is_new(self, profile: Profile, wanted: Type) -> bool:
        """Whether to look for doubts. A long IN list asks the same of a column many times."""
        is_new = (profile, wanted) not in self._examined
        self._examined.add((profile, wanted))
        return is_new and not self.first_order

    def _converted(
        self, term: Term, plain: Conversion, conversions: Mapping[Profile, Conversion], profiles: Sequence[Profile]
    ) -> Term:
        """`plain` is for what is no column."""
        if isinstance(term, Const):
            return self._constant(term, plain, profiles)
        if isinstance(term, Call) and term.function in CHOICES:
            start = CHOICES[str(term.function)]
            choices = (self._converted(each, plain, conversions, profiles) for each in term.operands[start:])
            return replace(term, operands=(*map(self.inside, term.operands[:start]), *choices))
        operand = self.operands.of(term)
        conversion = next(filter(None, map(conversions.get, self.profiles(operand))), None)
        if not conversion and "text" in operand.computed and plain.type in ("number", "time"):
            conversion = plain
        if not conversion:
            return self.inside(term)
        call = Call(conversion, (self.inside(term),))
        if isinstance(term, Var) and conversion.nulls:
            self.nullable[term] = call
        return call

    def _constant(self, term: Const, plain: Conversion, profiles: Sequence[Profile]) -> Const:
        if term == NULL or term.implied:
            return term
        value = in_type(term.value, plain.type, profiles, plain.hour_digits)
        for profile in profiles if value is None and not self.first_order else ():
            self.needs.note(doubts.about_partner(profile, show(term.value)[:60], plain.type))
        return term if value is None or value == term.value else Const(value)
