"""The ways in which a number may be spelled."""

import re
import unicodedata
from decimal import Context, Decimal

from repairsat.data.values import Number

MOST_DIGITS = 1000  # every number of a database is held at the finest scale that any has, so one must not be huge

_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?")
_SPACES = " \u00a0\u202f"
_WITH_COMMA = re.compile(rf"-?(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:[.{_SPACES}][0-9]{{3}})+)(?:,[0-9]+)?")
_ONE_GROUP = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")
_TO_POINT = str.maketrans(",", ".", "." + _SPACES)
_SWAP_MARKS = str.maketrans(",.", ".,")
_CURRENCY = re.compile(r"(?<![0-9])[$€£¥₹] ?| ?[$€£¥₹](?![0-9])")
_LEADING_ZERO = re.compile(r"[-+ ]*0[0-9]")
_LOOSE = re.compile(
    r"(?P<sign>[-+(]?) ?(?P<whole>[0-9]*|[0-9]{1,3}(?:[, '’][0-9]{2,3})*[, '’][0-9]{3})"
    r"(?P<rest>(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,3})?)(?P<tail>[-)]?)"
)


def plain(text: str) -> Number | None:
    """A plain decimal with no leading zero."""
    if len(text) > MOST_DIGITS or not _PLAIN.fullmatch(text):
        return None
    return Decimal(text) if "." in text else int(text)


def with_comma(text: str) -> Number | None:
    """A number like 12,5 or 1.234,5 or 1 234."""
    return plain(text.translate(_TO_POINT)) if _WITH_COMMA.fullmatch(text) else None


def could_be_thousands(text: str) -> bool:
    return bool(_ONE_GROUP.fullmatch(text))


def loose(text: str, decimal: str = ".") -> Number | None:
    """A number with an exponent, leading zeros, grouped digits, a currency sign or an accountant's minus."""
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", text), count=1).strip().replace("−", "-")
    found = len(text) <= MOST_DIGITS and _LOOSE.fullmatch(text.translate(_SWAP_MARKS) if decimal == "," else text)
    if not found or (signs := found["sign"] + found["tail"]) not in ("", "+", "-", "()"):
        return None
    digits = re.sub("[^0-9]", "", found["whole"]) + found["rest"]
    if not re.match(r"\.?[0-9]", digits):
        return None
    return Decimal(digits if signs in ("", "+") else "-" + digits)


def percentage(text: str, decimal: str = ".") -> Number | None:
    """7.5% is 0.075."""
    number = loose(text.rstrip()[:-1], decimal) if text.rstrip().endswith("%") else None
    return None if number is None else Decimal(number).scaleb(-2, Context(prec=MOST_DIGITS))


def has_leading_zero(text: str) -> bool:
    return bool(_LEADING_ZERO.match(text))


def without_noise(number: Number) -> Number:
    """Floating point gives 3.3000000000000003 for 1.1 * 3. A long run of zeros or nines shows such an error."""
    if isinstance(number, int) or len(number.as_tuple().digits) < 15 or number.adjusted() > 8:
        return number
    rounded = Context(prec=12).normalize(number)
    return rounded if len(rounded.as_tuple().digits) <= 9 else number


def is_too_long(number: Number) -> bool:
    if isinstance(number, int):
        return number.bit_length() > 4 * MOST_DIGITS
    return max(number.adjusted(), -int(number.as_tuple().exponent)) > MOST_DIGITS


def spell(number: Number, decimal: str = ".", places: int = 0) -> str:
    """With at least `places` digits after the mark."""
    whole, _, fraction = format(Decimal(number), "f").partition(".")
    fraction = fraction.rstrip("0").ljust(places, "0")
    return whole + decimal + fraction if fraction else whole
