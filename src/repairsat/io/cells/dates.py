"""Dates in other spellings than ISO's, such as 31/01/2024 or 31 Jan 2024, and new dates spelled to match."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal

from repairsat.data.dates import canonical
from repairsat.io.cells import times

_ENGLISH = "january february march april may june july august september october november december"
_OTHER_LANGUAGES = (
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_MONTHS = _ENGLISH.split()
# A month may be cut short anywhere after three letters, except to the jui of both juin and juillet.
_MONTH_NUMBERS = {"mrz": 3, "mrt": 3} | {
    name[:size]: number
    for language in (_ENGLISH, *_OTHER_LANGUAGES)
    for number, name in enumerate(language.split(), 1)
    for size in range(3, len(name) + 1)
    if name[:size] != "jui"
}
_NAME, _YEAR = "[A-Za-zÀ-ÿ]{3,10}", r"\d{4}|\d{2}"
_WEEKDAYS = "mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mer|jeu|ven|dim|mié|jue|vie|sáb|dom"
_WEEKDAY = rf"(?P<weekday>(?i:(?:{_WEEKDAYS})[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? )??"
_DAY = r"(?P<day>\d\d?)(?P<ordinal>st|nd|rd|th|er)?"
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_TIME = (
    r"(?P<time>(?P<gap>T|:|,? (?:at )?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    rf"(?:{times.HALF_OF_DAY})?(?P<zone> ?(?:{'|'.join(_ZONES)}|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?))?)?"
)
_SPELLINGS = tuple(
    _WEEKDAY + date
    for date in (
        rf"(?P<first>\d\d?)(?P<mark>[-/.]|\. )(?P<other>\d\d?)(?P=mark)(?P<year>{_YEAR}){_TIME}",
        rf"(?P<year>\d{{4}})(?P<mark>[-/.])(?P<month>\d\d?|{_NAME})(?P=mark)(?P<day>\d\d?){_TIME}",
        rf"{_DAY}\.?(?:[- /]| of | de )?(?P<month>{_NAME})\.?,?(?:[- /]| de )?(?P<year>{_YEAR}){_TIME}",
        rf"(?P<month>{_NAME})\.?[- /] ?{_DAY},?[- /](?P<year>\d{{4}}){_TIME}",
        rf"(?P<month>{_NAME})  ?(?P<day>\d\d?){_TIME} (?P<year>\d{{4}})",  # as the `date` command prints it
        rf"(?P<year>\d{{4}})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]{_TIME}",
    )
)
# These may as well be numbers or codes, so they are dates only where a date is called for.
_COMPACT = re.compile(r"((?:1[6-9]|[2-9]\d)\d\d)(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)?Z?)?", re.ASCII)
_COUNT = re.compile(r"[2-7]\d{4}(?:\.\d+)?|[1-9]\d{8,9}(?:\.\d+)?|[1-9]\d{11,12}", re.ASCII)
_WHOLE_MONTHS = (
    rf"(?P<month>{_NAME})\.?,?[- /](?P<year>\d{{4}})",
    rf"(?P<month>{_NAME})-(?P<year>\d\d)",
    r"(?P<month>\d\d?)[-/](?P<year>(?:19|20)\d\d)",
    rf"(?P<year>(?:19|20)\d\d)[-/](?P<month>\d\d?|{_NAME})",
)
_SHORT_YEAR = re.compile(r"\d\d?([-/.])\d\d?\1\d\d(?!\d)")
_PADDED_SHORT_DATE = re.compile(r"\d\d([-.])\d\d\1\d\d")
ORDERS = ("dmy", "mdy")
_CENTURY_TURNS_AT = 69  # as POSIX has it
_SERIAL_ZERO, _UNIX_ZERO = datetime.datetime(1899, 12, 30), datetime.datetime(1970, 1, 1)


def _match(text: str) -> re.Match[str] | None:
    return times.first_match(_SPELLINGS, text) if 6 <= len(text) <= 70 else None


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
    try:
        date = datetime.date(year, number, day).isoformat()
    except ValueError:
        return None
    if not found["time"]:
        return date
    hour, second = times.hour_of_day(int(found["hour"]), found["half"]), (found["second"] or "00").replace(",", ".")
    if (hour, found["minute"], second) == (24, "00", "00") and date < "9999-12-31":  # the midnight that ends the day
        hour, date = 0, (datetime.date.fromisoformat(date) + datetime.timedelta(1)).isoformat()
    if hour is None or hour > 23 or found["minute"] > "59" or second >= "60":
        return None
    zone = (found["zone"] or "Z").strip()
    zone = f"{_ZONES[zone]:+03}" if zone in _ZONES else zone.lstrip("UTCGM")
    return canonical(f"{date} {hour:02}:{found['minute']}:{second}{zone}")


def read_loosely(text: str, order: str | None) -> str | None:
    """Also 20240131, a count of days or seconds, and a month such as Jan 2024, which stands for its first day."""
    if found := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = found.groups("00")
        if date := read(f"{year}-{month}-{day} {hour}:{minute}:{second}", None):
            return date
    if _COUNT.fullmatch(text):
        return from_count(Decimal(text))
    if found := times.first_match(_WHOLE_MONTHS, text):
        return read(f"1/{found['month']}/{found['year']}", "dmy")
    return read(text, order)


def looks_like_date(text: str) -> bool:
    """Whether it could be a date, short of something like 1.2.10, which is more often a version."""
    found = _match(text)
    if not found or (len(found["year"]) == 2 and found.groupdict().get("mark") in (".", "-") and not found["time"]):
        return False
    return any(read(text, order) for order in ORDERS)


def may_be_short_date(text: str) -> bool:
    """Like 28.01.24. One such cell may be a version or a code, but a whole column of valid dates hardly is."""
    return bool(_PADDED_SHORT_DATE.fullmatch(text)) and any(read(text, order) for order in ORDERS)


def names_month(text: str) -> bool:
    return any(word.lower() in _MONTH_NUMBERS for word in re.findall(_NAME, text))


def has_short_year(text: str) -> bool:
    """31/01/24 may also be the 24th of January 2031."""
    return bool(_SHORT_YEAR.match(text))


def possible_orders(texts: Iterable[str]) -> tuple[set[str], str | None]:
    """The orders that the dates allow, and a date whose meaning depends on the choice, if there is one."""
    orders, depends = set(ORDERS), None
    for text in texts:
        found = _match(text)
        if not found or "first" not in found.re.groupindex:
            continue
        first, other = int(found["first"]), int(found["other"])
        if first > 12 >= other or ("." in found["mark"] and other <= 12):  # no custom has dots and the month first
            orders.discard("mdy")
        elif other > 12 >= first:
            orders.discard("dmy")
        if first != other and depends is None:
            depends = text
    return orders, depends


def from_count(count: Decimal) -> str | None:
    """A spreadsheet's count of days, or seconds or milliseconds since 1970. Its size tells which."""
    if 61 <= count < 200_000:
        moment = _SERIAL_ZERO + datetime.timedelta(seconds=round(count * 86_400))
    elif 10**8 <= count < 10**13:
        moment = _UNIX_ZERO + datetime.timedelta(microseconds=int(count * (10**6 if count < 10**10 else 1000)))
    else:
        return None
    return canonical(moment.isoformat())


def as_number_like(date: str, example: str) -> int | None:
    """A canonical date as a number of the example's kind, such as 20240131, if that reads back."""
    try:
        moment = datetime.datetime.fromisoformat(date)
        seconds, days = int((moment - _UNIX_ZERO).total_seconds()), (moment - _SERIAL_ZERO).days
    except (ValueError, TypeError):
        return None
    compact = moment.strftime("%Y%m%d%H%M%S")[: len(example)]
    fitting = (each for each in (int(compact), seconds, seconds * 1000, days) if read_loosely(str(each), None) == date)
    return min(fitting, key=lambda number: abs(number - int(example)), default=None)


def respell(date: str, example: str, order: str | None) -> str:
    """A canonical date in the spelling of `example`, or as it is if that spelling would not read back."""
    found = _match(example)
    groups = found and _day_and_month(found, order)
    if not found or not groups or not re.match(r"\d{4}-\d\d-\d\d( |$)", date):
        return date
    is_foreign = found[groups[1]].isalpha() and not any(name.startswith(found[groups[1]].lower()) for name in _MONTHS)
    if (
        is_foreign
        or found["weekday"]
        or found.groupdict().get("ordinal")
        or found.start("year") > found.end("time") > 0
    ):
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
