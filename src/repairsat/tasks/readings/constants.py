"""A constant as a cell of the column that it meets: '31/01/2024' as a date, '10115' as a number, true as 'True'."""

import re
from collections.abc import Sequence

from repairsat.data.table import spec_table
from repairsat.data.values import Value
from repairsat.errors import DataError
from repairsat.io.cells import dates, numbers, times, words
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.tasks.readings.comparisons import spells_date
from repairsat.tasks.readings.profile import Profile

_START_OF_ISO_DATE = re.compile(r"(\d{4}(-\d\d){0,2}([ T]\d\d)?)?")


def in_type(value: Value, wanted: Type, profiles: Sequence[Profile], hour_digits: int = 2) -> Value:
    """None if it is no value of that type."""
    if wanted == "date":
        return _date(value, profiles)
    if wanted != "number" or not isinstance(value, str):
        return Conversion(wanted, hour_digits=hour_digits).read(value)
    marks = (*(each.to_number.decimal for each in profiles if "," in value), ".")
    read = numbers.percentage if "%" in value else numbers.loose
    return next((number for mark in marks if (number := read(value, mark)) is not None), None)


def _date(value: Value, profiles: Sequence[Profile]) -> str | None:
    text = value.strip() if isinstance(value, str) else numbers.spell(value or 0)
    is_cut_short = isinstance(value, str) and _START_OF_ISO_DATE.fullmatch(text)
    if is_cut_short and (len(text) != len("2024-01") or all(each.style.date_order for each in profiles)):
        return text  # `d >= '2024'` compares as it should
    orders, depends = dates.possible_orders([text])
    known = {each.date_order for each in profiles if each.date_order} & orders
    is_short = dates.has_short_year(text)
    if (is_short or (depends and len(orders) > 1)) and len(known) != 1:
        table = spec_table(profiles[0].column.relation) if profiles else "the spec"
        column = f" with the column {profiles[0].column.name!r}" if profiles else ""
        cause = "has a two-digit year" if is_short else "may have its day or its month first"
        raise DataError(
            f"The date {text!r} that is compared{column} {cause}. "
            f'Write it as YYYY-MM-DD, or set date_order = "dmy" or "mdy" in {table}.'
        )
    return dates.read_loosely(text, min(known or orders, default=None))


def matching_type(value: Value, profile: Profile, first_order: bool) -> Type | None:
    """The type in which the constant is tested for equality with the cells. None if it is tested as it is."""
    if profile.is_declared_text and (first_order or isinstance(value, str)):
        return None
    if profile.type == "date":
        return None if profile.has_open_dates and profile.holds(value) else "date"
    if isinstance(value, str) and profile.type == "time":
        return "time"
    if first_order:  # 12 and '12' differ, unless the column is no longer read as it was stored
        if profile.is_converted_to("text"):
            return None if isinstance(value, str) or not profile.style.spelled else "number"
        return profile.style.conversion.type if profile.style.conversion else None
    # One side must surely be a Boolean: the constant 'N' is not the 'F' of a column of genders.
    if profile.type == "boolean" or (words.is_true_or_false(value) and profile.can_be("boolean")):
        return "boolean"
    if not isinstance(value, str):
        return "number"
    if spells_date(value) and profile.can_be("date"):
        return "date"
    is_code = profile.is_typed_by_cell and numbers.has_leading_zero(value)
    return "number" if profile.has_numbers and not is_code else None


def as_cells(value: Value, wanted: Type, profile: Profile) -> list[Value]:
    """The cells that equal the constant in that type. If there is none, the constant as the column would hold it."""
    if wanted == "date":
        profile.require_settled_dates()
    read = in_type(value, wanted, [profile], profile.hour_digits if wanted == "time" else 2)
    if read is None or (wanted == "date" and profile.is_read_as_dates):
        return [value if read is None else read]
    if wanted != "number":
        conversion = profile.conversion(wanted)
        key = times.read(str(read)) if wanted == "time" else read
        return profile.cells_by_value(conversion).get(key) or [read if profile.style.conversion else value]
    # The code 7 is not the code 007, as long as the column has both. A quoted '7' never is.
    digits = value if isinstance(value, str) else numbers.spell(value or 0)
    exact: list[Value] = [each for each in (read, digits) if profile.has_texts and profile.holds(each)]
    by_value = [] if isinstance(value, str) else profile.cells_by_value(profile.to_number).get(read, [])
    holds_numbers = profile.has_numbers and (profile.type == "number" or not isinstance(value, str))
    return exact or by_value or [read if holds_numbers or profile.type is None else digits]
