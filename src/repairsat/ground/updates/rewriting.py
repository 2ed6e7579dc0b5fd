"""What a text may have been meant as: the same, but trimmed, in another case, or without its unit or suffix."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Context, Decimal

import numpy as np

from repairsat.arrays import Ints, Mask, Ragged, first_of_each
from repairsat.data.dictionary import NULL_CODE, NUMBER_KIND, Dictionary
from repairsat.data.values import Value, show

NUMBER = re.compile(r"-?(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]+)?")
LONE_NUMBER = re.compile(rf"(?:[^0-9]*[^\w.,(-])?(?P<number>{NUMBER.pattern})[^0-9]*")  # "$5", "12 oz."; not "A4", ".5"
_SEPARATED_CODE = re.compile(r"[\w(+][\w ()/-]{6,}")  # "(205) 325-8100"; not "1.5" or "1/2", where marks mean something
_TOKEN = re.compile(r"\d+|[^\W\d_]+|\S")
_LONGEST_TEXT = 256
_MOST_DROPPED_TOKENS = 10
_DOUBLE = Context(prec=15)


def spelled(codes: Ints, dictionary: Dictionary) -> list[str]:
    """As texts to compare, of a bounded length."""
    values = dictionary.decode(codes)
    return [v[:_LONGEST_TEXT] if isinstance(v, str) else "" if v is None else show(v) for v in values]


def bare(text: str) -> str:
    """Without what formats change freely: "St. Paul " and "ST PAUL" are both "stpaul"."""
    return "".join(filter(str.isalnum, text.casefold()))


def rewrites(text: str) -> Iterator[str]:
    """Those that lose least come first. A number is never cut in two: "12 of 30" is neither 12 nor 30."""
    tidy = " ".join(text.split())
    yield from _cases(tidy)
    if alone := LONE_NUMBER.fullmatch(tidy):
        yield _plain_number(alone["number"])
    if _SEPARATED_CODE.fullmatch(tidy):
        yield from _cases("".join(filter(str.isalnum, tidy)))
    yield from (each for part in _without_an_end(tidy) if not NUMBER.fullmatch(part) for each in _cases(part))


def _cases(text: str) -> Iterator[str]:
    yield from (text, text.lower(), text.upper(), text.title())


def _plain_number(text: str) -> str:
    """12.0 is 12, and 0.052000000000000005 is how a double prints 0.052. But 007 is a code, and stays."""
    if re.match(r"0[0-9]", text):
        return text
    number = Decimal(text.replace(",", ""))
    digits = format(_DOUBLE.plus(number) if re.search(r"\..*(0{9}|9{9})", text) else number, "f")
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def _without_an_end(text: str) -> list[str]:
    """The text less some tokens at its end or its start, the longest first."""
    tokens = list(_TOKEN.finditer(text))
    heads = [text[: token.end()] for token in tokens[-1 - _MOST_DROPPED_TOKENS : -1]]
    tails = [text[token.start() :] for token in tokens[1 : 1 + _MOST_DROPPED_TOKENS]]
    parts = heads + [tail for tail in tails if not text[-len(tail) - 1].isalnum()]
    return sorted((part for part in parts if 4 * len(part) >= len(text)), key=len, reverse=True)


def first_rewrites(broken: Ints, column: Ints, dictionary: Dictionary, passes: Callable[[Ints], Mask]) -> Ints:
    """For each broken value of the column, the code of its first rewrite that passes the rules, or of null."""
    holds_numbers = bool((dictionary.kinds[column] == NUMBER_KIND).any())
    lists = [
        _as_values(list(dict.fromkeys(rewrites(value))), holds_numbers)
        if isinstance(value, str) and len(value) <= _LONGEST_TEXT
        else []
        for value in dictionary.decode(broken)
    ]
    tried = Ragged.of([range(len(each)) for each in lists])
    codes = dictionary.encode([value for each in lists for value in each])
    good = np.flatnonzero(passes(codes))
    return np.append(codes[good], NULL_CODE)[first_of_each(tried.owners[good], len(broken))]


def _as_values(texts: Sequence[str], numbers_first: bool) -> list[Value]:
    """A text that spells a number is tried as both, first as what the column holds."""
    values: list[Value] = []
    for text in filter(None, texts):
        if NUMBER.fullmatch(text) and not re.match(r"0[0-9]|.*,", text):
            values += (Decimal(text), text) if numbers_first else (text, Decimal(text))
        else:
            values.append(text)
    return values
