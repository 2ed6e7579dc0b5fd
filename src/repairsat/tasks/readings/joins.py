"""The type in which joined columns match. Mostly, they are converted only if more cells then find a partner."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from repairsat.arrays import marks
from repairsat.data.dictionary import NULL_CODE
from repairsat.io.cells import dates, numbers
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.tasks.readings.comparisons import conversions_to
from repairsat.tasks.readings.operands import Operand
from repairsat.tasks.readings.profile import Profile

Plan = dict[Profile, Conversion]


def join_conversions(joined: Operand, profiles: Sequence[Profile], *, first_order: bool, is_rule: bool) -> Plan:
    profiles = [each for each in profiles if each.type]
    if joined.computed:  # its values are not known yet, so the columns follow it
        is_clear = len(joined.computed) == 1 and not first_order
        return _plan(min(joined.computed), profiles, joined) if is_clear else {}
    if len(profiles) < 2:
        return {}
    if all(each.has_open_dates for each in profiles):
        _require_same_spelling(profiles)
        return {}
    if _matches_by_spelling(profiles, is_rule) and any(each.style.has_trailing_zeros for each in profiles):
        return _plan("text", profiles, joined)  # what 1.10 then matches shows only once the file is read again
    if is_rule and not first_order and _are_digits_for_stored_numbers(profiles):
        return _plan("number", profiles, joined)  # also if none matches: the new parent of '09' must be the number 9
    plans = [
        plan for wanted in _candidates(profiles, first_order, is_rule) if (plan := _plan(wanted, profiles, joined))
    ]
    return max([{}, *plans], key=lambda plan: _matches(profiles, plan)) if plans else {}


def mismatch(profiles: Sequence[Profile]) -> list[str]:
    """A warning, if a foreign key between these columns would delete every row."""
    of_texts = next((each.column for each in profiles if each.has_texts and not each.has_numbers), None)
    of_numbers = next((each.column for each in profiles if each.has_numbers and not each.has_texts), None)
    if not (of_texts and of_numbers):
        return []
    return [
        f"{'.'.join(of_texts)} holds only texts and {'.'.join(of_numbers)} only numbers, "
        "so no two of their cells match. See `types`."
    ]


def _candidates(profiles: Sequence[Profile], first_order: bool, is_rule: bool) -> Iterator[Type]:
    """The first of those that do equally well is taken."""
    for wanted in ("date", "time", "boolean"):
        if any(each.type == wanted for each in profiles):
            yield wanted
    if _matches_by_spelling(profiles, is_rule):
        yield "text"
    elif _mixes_numbers_and_digits(profiles):
        if first_order and not all(each.style.spelled for each in profiles if each.has_numbers):
            return
        are_codes = any(each.has_texts and (each.type != "number" or each.has_leading_zeros) for each in profiles)
        if are_codes and not any(each.has_numbers and each.style.has_trailing_zeros for each in profiles):
            yield "text"
        yield "number"
        if any(each.is_declared_text for each in profiles):
            yield "text"
    elif not first_order and all(map(_holds_amounts, profiles)):
        yield "number"


def _holds_amounts(profile: Profile) -> bool:
    """R writes the id 100000 as 1e+05. But 1e5 and 007 may be codes."""

    def may_be_code(cell: object) -> bool:
        return isinstance(cell, str) and cell.isalnum() and numbers.loose(cell) is not None

    if not profile.is_typed_by_cell or profile.type != "number" or any(map(may_be_code, profile.sample)):
        return False
    return not any(map(may_be_code, profile.texts))


def _mixes_numbers_and_digits(profiles: Sequence[Profile]) -> bool:
    """Whether a number in one column may be a text in another. Between text files, a spelling has but one value."""
    return (
        not all(each.is_typed_by_cell for each in profiles)
        and any(each.has_numbers for each in profiles)
        and any(each.changed_by(replace(each.to_number, nulls=frozenset())) for each in profiles)
    )


def _are_digits_for_stored_numbers(profiles: Sequence[Profile]) -> bool:
    are_stored = any(each.has_numbers and not (each.has_texts or each.style.spelled) for each in profiles)
    return are_stored and all(each.type == "number" for each in profiles)


def _matches_by_spelling(profiles: Sequence[Profile], is_rule: bool) -> bool:
    """Whether all the numbers are just the digits of text files, which meet a column of texts."""

    def has_its_spelling(profile: Profile) -> bool:
        # pandas writes the whole numbers of a column with nulls as 1.0 and 2.0. That is nobody's code.
        may_be_read_again = is_rule and profile.can_be_read_again
        return not profile.style.has_trailing_zeros or (may_be_read_again and profile.fraction_count > 0)

    with_numbers = (each for each in profiles if each.has_numbers)
    return _mixes_numbers_and_digits(profiles) and all(
        each.is_typed_by_cell and has_its_spelling(each) for each in with_numbers
    )


def _plan(wanted: Type, profiles: Sequence[Profile], joined: Operand) -> Plan:
    conversions = conversions_to(wanted, [each for each in profiles if not each.is_declared_text], joined)
    return {each: conversion for each, conversion in conversions.items() if each.changed_by(conversion)}


def _matches(profiles: Sequence[Profile], plan: Plan) -> int:
    """The number of distinct cells that have an equal in another of the columns."""
    columns = [each.distinct_after(plan.get(each)) for each in profiles]
    holders = np.sum([marks(codes, len(profiles[0].dictionary)) for codes in columns], axis=0)
    holders[NULL_CODE] = 0
    return sum(int(np.count_nonzero(holders[codes] > 1)) for codes in columns)


def _require_same_spelling(profiles: Sequence[Profile]) -> None:
    """01/02/2024 matches 01/02/2024 whichever comes first. To match 1/2/2024, it must be read."""
    as_spelled = _matches(profiles, {})
    for order in dates.ORDERS:
        if _matches(profiles, dict.fromkeys(profiles, Conversion("date", date_order=order))) > as_spelled:
            profiles[0].require_settled_dates()
