"""Functions of dates. A date is an ISO text, with midnight as the bare date."""

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

from repairsat.logic.functions.arguments import Function, Number, as_moment, as_text, as_whole, plain, strict

MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
SECONDS_IN = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}

_EPOCH = datetime(1970, 1, 1)
_JULIAN_DAY_OF_EPOCH = Fraction(4_881_175, 2)
_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_MODIFIER = re.compile(
    r"start of (?P<start>year|month|day)|weekday (?P<weekday>[0-6])"
    r"|(?P<count>[-+]?[0-9]{1,12}) +(?P<unit>year|month|day|hour|minute|second)s?"
)


def _seconds(moment: datetime) -> Number:
    return plain(Fraction((moment - _EPOCH) // timedelta(microseconds=1), 10**6))


def _day_of_year(moment: datetime) -> int:
    return moment.timetuple().tm_yday


PARTS: dict[str, Callable[[datetime], Number]] = {
    "year": lambda moment: moment.year,
    "quarter": lambda moment: (moment.month + 2) // 3,
    "month": lambda moment: moment.month,
    "week": lambda moment: moment.isocalendar().week,
    "day": lambda moment: moment.day,
    "hour": lambda moment: moment.hour,
    "minute": lambda moment: moment.minute,
    "second": lambda moment: moment.second,
    "dow": lambda moment: moment.isoweekday() % 7,
    "isodow": datetime.isoweekday,
    "doy": _day_of_year,
    "isoyear": lambda moment: moment.isocalendar().year,
    "epoch": _seconds,
}

# By the letter after %: a number and its width, or a text. Python's own strftime depends on the locale and platform.
# %f is left out, since it is microseconds in DuckDB and seconds in SQLite.
_NUMERALS: dict[str, tuple[Callable[[datetime], Number], int]] = {
    **{letter: (PARTS[part], 2) for letter, part in zip("mdHMSV", (*_FIELDS[1:], "week"), strict=True)},
    "Y": (PARTS["year"], 4),
    "G": (PARTS["isoyear"], 4),
    "j": (_day_of_year, 3),
    "w": (PARTS["dow"], 1),
    "u": (PARTS["isodow"], 1),
    "y": (lambda moment: moment.year % 100, 2),
    "I": (lambda moment: (moment.hour - 1) % 12 + 1, 2),
    "W": (lambda moment: (_day_of_year(moment) + 6 - moment.weekday()) // 7, 2),
    "U": (lambda moment: (_day_of_year(moment) + 6 - moment.isoweekday() % 7) // 7, 2),
    "s": (lambda moment: _seconds(moment.replace(microsecond=0)), 1),
}
_WORDS: dict[str, Callable[[datetime], str]] = {
    "A": lambda moment: _DAYS[moment.weekday()],
    "a": lambda moment: _DAYS[moment.weekday()][:3],
    "B": lambda moment: _MONTHS[moment.month - 1],
    "b": lambda moment: _MONTHS[moment.month - 1][:3],
    "p": lambda moment: "AM" if moment.hour < 12 else "PM",
    "F": lambda moment: moment.date().isoformat(),
    "T": lambda moment: moment.time().isoformat("seconds"),
    "%": lambda _: "%",
}


def _spelled(moment: datetime) -> str:
    text = moment.isoformat(" ")
    return text.rstrip("0") if moment.microsecond else text.removesuffix(" 00:00:00")


def _strftime(moment: datetime, layout: str) -> str | None:
    pieces = re.split(r"%(-?.?)", layout, flags=re.DOTALL)
    for at in range(1, len(pieces), 2):
        if (code := pieces[at]) in _WORDS:
            pieces[at] = _WORDS[code](moment)
        elif numeral := _NUMERALS.get(code.removeprefix("-")):
            pieces[at] = str(numeral[0](moment)).zfill(0 if code[0] == "-" else numeral[1])
        else:
            return None
    return "".join(pieces)


def _strptime(text: str, layout: str) -> str | None:
    try:
        moment = datetime.strptime(text, layout)
        return _spelled(moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()))
    except (ValueError, OverflowError, re.error):
        return None


def _first_of_month(moment: datetime, months_later: int) -> datetime:
    year, month = divmod(moment.year * 12 + moment.month - 1 + months_later, 12)
    return moment.replace(year, month + 1, 1)


def _last_day(moment: datetime) -> int:
    return monthrange(moment.year, moment.month)[1]


def shifted(moment: datetime, months: int, seconds: int) -> str | None:
    """January 31 and a month is the last of February."""
    try:
        first = _first_of_month(moment, months)
        return _spelled(first.replace(day=min(moment.day, _last_day(first))) + timedelta(seconds=seconds))
    except (ValueError, OverflowError):
        return None


def _truncated(part: str, moment: datetime) -> datetime:
    if part == "quarter":
        part, moment = "month", _first_of_month(moment, -((moment.month - 1) % 3))
    elif part == "week":
        part, moment = "day", moment - timedelta(days=moment.weekday())
    starts: dict[str, Any] = {each: int(each in ("month", "day")) for each in _FIELDS[_FIELDS.index(part) + 1 :]}
    return moment.replace(microsecond=0, **starts)


def _date_trunc(part: str, moment: datetime) -> str | None:
    return _spelled(_truncated(part, moment)) if part in MONTHS_IN | SECONDS_IN else None


def _date_diff(part: str, start: datetime, end: datetime) -> int | None:
    """The boundaries that lie between the two, but for weeks, which count seven days each."""
    if part == "week":
        return int(Fraction((end.date() - start.date()).days, 7))
    if part in MONTHS_IN:
        before, after = ((each.year * 12 + each.month - 1) // MONTHS_IN[part] for each in (start, end))
        return after - before
    if part in SECONDS_IN:
        return (_truncated(part, end) - _truncated(part, start)) // timedelta(seconds=SECONDS_IN[part])
    return None


def _modified(moment: datetime, *modifiers: str) -> str | None:
    """SQLite's modifiers, such as `start of month` and `+1 day`. There, January 31 and a month runs into March."""
    try:
        for modifier in modifiers:
            if not (found := _MODIFIER.fullmatch(modifier.strip().lower())):
                return None
            if found["start"]:
                moment = _truncated(found["start"], moment)
            elif found["weekday"]:
                moment += timedelta(days=(int(found["weekday"]) - moment.isoweekday()) % 7)
            else:
                months, seconds = (int(found["count"]) * each.get(found["unit"], 0) for each in (MONTHS_IN, SECONDS_IN))
                moment = _first_of_month(moment, months) + timedelta(days=moment.day - 1, seconds=seconds)
    except (ValueError, OverflowError):
        return None
    return _spelled(moment)


def _make_date(year: int, month: int, day: int) -> str | None:
    try:
        return _spelled(datetime(year, month, day))
    except (ValueError, OverflowError):
        return None


FUNCTIONS: dict[str, Function] = {
    "to date": strict(lambda moment: moment.date().isoformat(), as_moment),
    "to timestamp": strict(_spelled, as_moment),
    "shift date": strict(shifted, as_moment, as_whole),
    "modify date": strict(_modified, as_moment, as_text),
    "date part": strict(lambda part, moment: PARTS[part](moment) if part in PARTS else None, as_text, as_moment),
    "date trunc": strict(_date_trunc, as_text, as_moment),
    "date diff": strict(_date_diff, as_text, as_moment),
    "last day": strict(lambda moment: moment.date().replace(day=_last_day(moment)).isoformat(), as_moment),
    "make date": strict(_make_date, as_whole),
    "julian day": strict(lambda moment: plain(Fraction(_seconds(moment)) / 86_400 + _JULIAN_DAY_OF_EPOCH), as_moment),
    "strftime": strict(_strftime, as_moment, as_text),
    "strptime": strict(_strptime, as_text),
}
