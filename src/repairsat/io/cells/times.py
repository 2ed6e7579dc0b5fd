"""Clock times and durations, such as 9:05, 5:30 PM or 26:15:00, in one spelling that sorts in time order."""

import datetime
import re
from functools import cache

HALF_OF_DAY = r"[ \u00a0\u202f]?(?P<half>[AaPp])\.? ?[Mm]\.?"
_CLOCK = r"(?P<hour>\d{1,6}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
_SPELLINGS = (
    rf"{_CLOCK}(?:{HALF_OF_DAY})?",
    rf"(?P<hour>\d\d?)(?:\.(?P<minute>[0-5]\d))?{HALF_OF_DAY}",
    rf"(?P<days>\d{{1,5}}) days?(?:,? {_CLOCK})?",  # as Python and the databases print a duration
    r"(?P<hour>\d\d?) ?h ?(?P<minute>[0-5]\d)",
)
_DIGITS = frozenset("0123456789")


def first_match(spellings: tuple[str, ...], text: str) -> re.Match[str] | None:
    """Of patterns that all need a digit. They are slow to compile, and a table of names never needs them."""
    if not _DIGITS.isdisjoint(text):
        for pattern in _compiled(spellings):
            if found := pattern.fullmatch(text):
                return found
    return None


@cache
def _compiled(spellings: tuple[str, ...]) -> list[re.Pattern[str]]:
    return [re.compile(spelling, re.ASCII) for spelling in spellings]


def read(text: str, hour_digits: int = 2) -> str | None:
    """As HH:MM:SS with any fraction, or None if the text is no time. 100 hours sort after 99 only with three digits."""
    found = first_match(_SPELLINGS, text.strip())
    if not found:
        return None
    parts = {name: part for name, part in found.groupdict().items() if part}
    hour = hour_of_day(int(parts.get("hour", 0)), parts.get("half"))
    if hour is None:
        return None
    hour += 24 * int(parts.get("days", 0))
    fraction = f".{parts.get('fraction', '')}".rstrip("0").rstrip(".")
    return f"{hour:0{hour_digits}}:{parts.get('minute', '00')}:{parts.get('second', '00')}{fraction}"


def hour_of_day(hour: int, half: str | None) -> int | None:
    """`half` is the A of AM or the P of PM. 12 AM is midnight, and there is no 13 PM."""
    if not half:
        return hour
    return hour % 12 + 12 * (half in "Pp") if hour <= 12 else None


def hour_digits(time: str) -> int:
    """Of a time that `read` gave."""
    return time.index(":")


def of_duration(duration: datetime.timedelta) -> str:
    """A day and six hours are 30:00:00, as a sheet shows them."""
    spelled = read(str(abs(duration)))
    return str(duration) if spelled is None else "-" * (duration.days < 0) + spelled
