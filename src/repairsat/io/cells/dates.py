"""Dates in other spellings than ISO's, such as 31/01/2024 or 31 Jan 2024, and new dates spelled to match."""

import calendar
import datetime
import re
from collections.abc import Iterable

from repairsat.data.dates import canonical

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october"]
_MONTHS += ["november", "december"]
_MONTH_NUMBERS = {name[:size]: at + 1 for at, name in enumerate(_MONTHS) for size in (3, None)} | {"sept": 9}
_NAME, _YEAR = "[A-Za-z]{3,9}", r"\d{4}|\d{2}"
_TIME = (
    r"(?P<time>(?P<gap>T|,? )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r"(?: ?(?P<half>[AaPp])[Mm])?(?P<zone> ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?))?)?"
)
_SPELLINGS = [
    re.compile(date + _TIME, re.ASCII)
    for date in (
        rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark)(?P<year>{_YEAR})",
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\.?[- /](?P<month>{_NAME})\.?,?[- /](?P<year>{_YEAR})",
        rf"(?P<month>{_NAME})\.? (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
ORDERS = ("dmy", "mdy")
_CENTURY_TURNS_AT = 69  # as POSIX has it
_SERIAL_ZERO = datetime.date(1899, 12, 30)


def _match(text: str) -> re.Match[str] | None:
    if 6 <= len(text) <= 50:
        for spelling in _SPELLINGS:
            if found := spelling.fullmatch(text):
                return found
    return None


def _day_and_month(found: re.Match[str], order: str | None) -> tuple[str, str] | None:
    """The names of the groups that hold them."""
    if "day" in found.re.groupindex:
        return "day", "month"
    return {"dmy": ("first", "other"), "mdy": ("other", "first"), None: None}.get(order)


def read(text: str, order: str | None) -> str | None:
    """The canonical spelling, or None if the text is no date. 01/02/2024 is one only with an order."""
    found = _match(text)
    groups = found and _day_and_month(found, order)
    if not found or not groups:
        return None
    day, month, year = int(found[groups[0]]), found[groups[1]], int(found["year"])
    if len(found["year"]) == 2:
        year += 1900 if year >= _CENTURY_TURNS_AT else 2000
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month.lower(), 0)
    if not (year and 1 <= number <= 12 and 1 <= day <= calendar.monthrange(year, number)[1]):
        return None
    date = f"{year:04}-{number:02}-{day:02}"
    if not found["time"]:
        return date
    hour, second = int(found["hour"]), found["second"] or "00"
    if hour > (12 if found["half"] else 23) or found["minute"] > "59" or second >= "60":
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "Pp")
    zone = (found["zone"] or "").strip().replace("UTC", "Z")
    return canonical(f"{date} {hour:02}:{found['minute']}:{second}{zone}")


def looks_like_date(text: str) -> bool:
    """Whether it could be a date, short of something like 1.2.10, which is more often a version."""
    found = _match(text)
    if not found or (len(found["year"]) == 2 and found.groupdict().get("mark") in (".", "-") and not found["time"]):
        return False
    return any(read(text, order) for order in ORDERS)


def possible_orders(texts: Iterable[str]) -> tuple[set[str], str | None]:
    """The orders that the dates allow, and a date whose meaning depends on the choice, if there is one."""
    orders, depends = set(ORDERS), None
    for text in texts:
        found = _match(text)
        if not found or "first" not in found.re.groupindex:
            continue
        first, other = int(found["first"]), int(found["other"])
        if first > 12 >= other or (found["mark"] == "." and other <= 12):  # no custom puts the month first with dots
            orders.discard("mdy")
        elif other > 12 >= first:
            orders.discard("dmy")
        if first != other and depends is None:
            depends = text
    return orders, depends


def from_number(number: int) -> str | None:
    """A date stored as 20240131 or as a spreadsheet's count of days."""
    if 61 <= number < 200_000:
        return (_SERIAL_ZERO + datetime.timedelta(number)).isoformat()
    return read(f"{number // 10000}-{number // 100 % 100}-{number % 100}", None)


def respell(date: str, example: str, order: str | None) -> str:
    """A canonical date in the spelling of `example`, or as it is if that spelling would not read back."""
    found = _match(example)
    groups = found and _day_and_month(found, order)
    if not found or not groups or not re.match(r"\d{4}-\d\d-\d\d( |$)", date):
        return date
    (year, month, day), clock = date[:10].split("-"), date[11:]
    shown_day, shown_month = found[groups[0]], found[groups[1]]
    padded = len(shown_day) > 1 and len(shown_month) > 1
    if not shown_month.isdigit():
        name = _MONTHS[(int(month) - 1) % 12][: 3 if len(shown_month) == 3 else None]
        month = name.upper() if shown_month.isupper() else name.title()
    parts = {"year": year[-len(found["year"]) :], groups[0]: day, groups[1]: month}
    text = example[: found.start("time")] if found["time"] else example
    for group in sorted(parts, key=found.start, reverse=True):
        part = parts[group] if padded or group == "year" else parts[group].lstrip("0")
        text = text[: found.start(group)] + part + text[found.end(group) :]
    if clock or found["time"]:
        clock = clock or "00:00:00"
        clock = clock.removesuffix(":00") if found["time"] and not found["second"] else clock
        zone = found["zone"] or ""
        text += (found["gap"] or " ") + clock + (re.sub(r"\d", "0", zone).replace("-", "+"))
    return text if read(text, order) == date else date
