"""One spelling for each instant, so that dates and times compare and sort as texts."""

import re
from datetime import datetime, timedelta

_DATE_TIME = re.compile(
    r"(?P<date>\d{4}-\d\d-\d\d)[T ](?P<minute>\d\d:\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>\d+))?)?"
    r"(?: ?(?:Z|(?P<sign>[+-])(?P<hours>[01]\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?))?",
    re.ASCII,
)


def canonical(text: str) -> str:
    """An ISO date-time as `YYYY-MM-DD HH:MM:SS[.fraction]` in UTC, midnight as its bare date. Other texts stay."""
    parts = _DATE_TIME.fullmatch(text)
    if not parts:
        return text
    offset = timedelta(hours=int(parts["hours"] or 0), minutes=int(parts["minutes"] or 0))
    try:
        instant = datetime.fromisoformat(f"{parts['date']} {parts['minute']}:{parts['second'] or '00'}")
        instant += offset if parts["sign"] == "-" else -offset
    except (ValueError, OverflowError):
        return text
    spelled = instant.isoformat(" ")
    # The fraction stays text, because datetime would cut it at microseconds.
    fraction = (parts["fraction"] or "").rstrip("0")
    return f"{spelled}.{fraction}" if fraction else spelled.removesuffix(" 00:00:00")
