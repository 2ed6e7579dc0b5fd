"""Functions of texts."""

import re
from decimal import Decimal

from repairsat.logic.functions.arguments import Exact, Function, as_text, as_whole, strict
from repairsat.logic.functions.numbers import rounded, to_number

_SPACES = " \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_LONGEST_PADDING = 10_000
_CONVERSION = re.compile(r"%(?P<flags>[-+0,]*)(?P<width>\d{0,3})(?:\.(?P<places>\d{1,2}))?(?P<kind>.?)", re.DOTALL)


def _upper(text: str) -> str:
    """Letter for letter, where Python would turn one letter into several."""
    if text.isascii():
        return text.upper()
    letters = text.replace("ß", "ẞ")
    return "".join(next(form for form in (each.upper(), each.title(), each) if len(form) == 1) for each in letters)


def lower(text: str) -> str:
    return text.lower() if text.isascii() else "".join(letter.lower()[0] for letter in text)


def _substring(text: str, start: int, length: int | None = None) -> str:
    """Positions count from 1, or from the end if negative. A negative length reaches backwards."""
    first = start - 1 if start >= 0 else len(text) + start
    ends = (first, max(first, len(text))) if length is None else sorted((first, first + length))
    return text[max(ends[0], 0) : max(ends[1], 0)]


def _padder(left: bool) -> Function:
    def pad(text: str, length: int, filler: str = " ") -> str | None:
        missing = max(length - len(text), 0)
        if missing > _LONGEST_PADDING or (missing and not filler):
            return None
        padding = (filler * missing)[:missing]
        return (padding + text if left else text + padding)[: max(length, 0)]

    return strict(pad, as_text, as_whole, as_text)


def _split_part(text: str, separator: str, place: int) -> str:
    parts = text.split(separator) if separator else list(text)
    return parts[place - (place > 0)] if 0 < abs(place) <= len(parts) else ""


def _concat_ws(separator: Exact, *values: Exact) -> str | None:
    between = as_text(separator)
    return None if between is None else between.join(as_text(each) or "" for each in values if each is not None)


def _printf(template: Exact, *values: Exact) -> str | None:
    """Knows %s, %d and %f with their widths and places."""
    if (text := as_text(template)) is None:
        return None
    waiting, pieces, end = iter(values), [], 0
    for found in _CONVERSION.finditer(text):
        if (piece := "%" if found["kind"] == "%" else _converted(found, next(waiting, None))) is None:
            return None
        pieces += [text[end : found.start()], piece]
        end = found.end()
    return "".join(pieces) + text[end:]


def _converted(conversion: re.Match[str], value: Exact) -> str | None:
    flags, width, places, kind = conversion.groups()
    side = "<" if "-" in flags else ">"
    if kind == "s" and (text := as_text(value)) is not None:
        return format(text[: int(places) if places else None], side + width)
    if kind not in ("d", "i", "f") or (number := to_number(value)) is None:
        return None
    digits = int(places or 6) if kind == "f" else 0
    sign, comma = ("+" if "+" in flags else ""), ("," if "," in flags else "")
    layout = f"{sign}0{width}" if "0" in flags and side == ">" else f"{side}{sign}{width}"
    return format(Decimal(rounded(number if kind == "f" else int(number), digits) or 0), f"{layout}{comma}.{digits}f")


FUNCTIONS: dict[str, Function] = {
    "upper": strict(_upper, as_text),
    "lower": strict(lower, as_text),
    "length": strict(len, as_text),
    "trim": strict(lambda text, letters=_SPACES: text.strip(letters), as_text),
    "ltrim": strict(lambda text, letters=_SPACES: text.lstrip(letters), as_text),
    "rtrim": strict(lambda text, letters=_SPACES: text.rstrip(letters), as_text),
    "substring": strict(_substring, as_text, as_whole),
    "left": strict(lambda text, count: text[:count], as_text, as_whole),
    "right": strict(lambda text, count: text[-count:] if count else "", as_text, as_whole),
    "replace": strict(lambda text, old, new: text.replace(old, new) if old else text, as_text),
    "position": strict(lambda text, part: text.find(part) + 1, as_text),
    "reverse": strict(lambda text: text[::-1], as_text),
    "lpad": _padder(left=True),
    "rpad": _padder(left=False),
    "split part": strict(_split_part, as_text, as_text, as_whole),
    "||": lambda *values: None if None in values else "".join(as_text(value) or "" for value in values),
    "concat": lambda *values: "".join(as_text(value) or "" for value in values),
    "concat with separator": _concat_ws,
    "printf": _printf,
    "to text": as_text,
}
