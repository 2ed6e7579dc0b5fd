"""The type in which two sides are compared, and each column's conversion to it."""

from collections.abc import Sequence
from dataclasses import replace

from repairsat.io.cells import dates, numbers, times
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.tasks.readings.operands import Operand
from repairsat.tasks.readings.profile import Profile


def common_type(sides: Operand, profiles: Sequence[Profile], *, first_order: bool, is_rule: bool) -> Type | None:
    """None if the values are compared as they are. `profiles` are those of the sides' columns."""
    types = {each.type for each in profiles if each.type} | sides.computed
    texts = [value for value in sides.constants if isinstance(value, str)]
    meets_number = len(texts) < len(sides.constants) or "number" in sides.computed
    could_be_dates = any(each.type == "number" or each.can_be("date") for each in profiles)
    if "date" in types or (could_be_dates and any(map(spells_date, texts))):
        return "date"
    if "time" in types or ("text" in sides.computed and any(map(times.read, texts))):
        return "time"
    if first_order:  # numbers and texts stay apart, but the digits of a text file that became codes are still numbers
        were_numbers = any(each.style.spelled and each.is_converted_to("text") for each in profiles)
        return "number" if were_numbers and types <= {"number", "text"} and not texts else None
    if meets_number or any(each.has_numbers and not each.has_texts for each in profiles):
        return "number"
    if types == {"number"} and all(numbers.loose(text) is not None for text in texts):
        # A database orders its texts letter by letter, and so does a query. A rule `low <= high` hardly means that.
        is_untyped = any(each.has_numbers or each.style.spelled for each in profiles)
        return "number" if is_untyped or (is_rule and not texts) else None
    return "text" if any(each.has_numbers for each in profiles) else None


def sorting_type(profile: Profile, is_rule: bool) -> Type | None:
    """For MIN and MAX, whose answers show the converted cells. So a code keeps its leading zeros."""
    wanted = common_type(Operand(), [profile], first_order=False, is_rule=is_rule)
    if wanted == "number" and profile.has_leading_zeros:
        return "text"
    return None if wanted == "text" else wanted


def spells_date(text: str) -> bool:
    return dates.looks_like_date(text) or dates.may_be_short_date(text)


def conversions_to(wanted: Type, profiles: Sequence[Profile], sides: Operand) -> dict[Profile, Conversion]:
    """For each column, whether or not it changes a cell. Raises if that takes an order of day and month."""
    conversions = {
        each: each.conversion(wanted) for each in profiles if wanted == "number" or not each.is_declared_text
    }
    if wanted == "time":
        digits = hour_digits(profiles, sides)
        return {each: replace(conversion, hour_digits=digits) for each, conversion in conversions.items()}
    for each in conversions if wanted == "date" else ():
        if each.has_open_dates:
            conversions[each] = replace(conversions[each], date_order=_order_of_partners(each, profiles))
    return conversions


def hour_digits(profiles: Sequence[Profile], sides: Operand) -> int:
    written = filter(None, (times.read(value) for value in sides.constants if isinstance(value, str)))
    return max((2, *(each.hour_digits for each in profiles), *map(times.hour_digits, written)))


def _order_of_partners(profile: Profile, profiles: Sequence[Profile]) -> str:
    """01/02/2024 is read as the 31/01/2024 in the column that it meets. ISO dates there show no order."""
    spelled_alike = (each for each in profiles if dates.possible_orders([each.style.date_example or ""])[1])
    orders = {each.date_order for each in spelled_alike if each.date_order}
    order = orders.pop() if len(orders) == 1 else ""
    if not (order and profile.fits_date_order(order)) or any(map(dates.has_short_year, profile.texts)):
        profile.require_settled_dates()
    return order
