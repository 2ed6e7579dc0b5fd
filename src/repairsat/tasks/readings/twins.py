"""Doubts about cells that are tested for equality, and differ only in how they spell one number."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import permutations

from repairsat.data.values import Number, Value
from repairsat.io.cells import numbers
from repairsat.tasks.readings.doubts import Doubt, declaring
from repairsat.tasks.readings.profile import Profile


def within_column(profile: Profile) -> Iterator[Doubt]:
    """1e-05 beside 0.00001 in a text file. But 007 beside 7 is a code of its own."""
    if not (profile.is_typed_by_cell and profile.has_numbers and profile.has_texts and profile.type == "number"):
        return
    marks = (profile.to_number.decimal, ".", ",")
    read: dict[str, Number] = {}
    for text in profile.texts:
        readings = () if numbers.has_leading_zero(text) else (numbers.loose(text, mark) for mark in marks)
        if (number := next((each for each in readings if each is not None), None)) is not None:
            read[text] = number
    units, scale = profile.dictionary.numbers(profile.number_codes)
    held, spellings = set(units.tolist() if read else ()), Counter(read.values())
    twins: dict[Value, Value] = {
        text: number for text, number in read.items() if spellings[number] > 1 or Fraction(number) * 10**scale in held
    }
    if twins:
        other = profile.converted(lambda v: twins.get(v, v))
        cause = "is read as text, though another cell spells the same number"
        yield Doubt(profile, other, cause, _advice(profile), warns=False, is_dirt=True)


def across_columns(profiles: Sequence[Profile]) -> Iterator[Doubt]:
    """01234 meets 1234 in a text file that has no leading zero at all, as a spreadsheet leaves it."""
    for padded, bare in permutations(profiles, 2):
        if bare.style.spelled and _may_be_codes(padded) and _may_be_codes(bare) and _lacks_zeros_of(bare, padded):
            yield _about_zeros(padded, bare)


def _about_zeros(padded: Profile, bare: Profile) -> Doubt:
    partners = {bare.to_number(cell): cell for cell in bare.dictionary.decode(bare.distinct)}

    def partner(cell: Value) -> Value:
        is_padded = isinstance(cell, str) and numbers.has_leading_zero(cell)
        return partners.get(padded.to_number(cell), cell) if is_padded else cell

    cause = f"differs from a cell of {'.'.join(bare.column)} only by its leading zeros"
    return Doubt(padded, padded.converted(partner), cause, _advice(padded))


def _may_be_codes(profile: Profile) -> bool:
    return not (profile.style.type or profile.is_converted_to("number")) and profile.type == "number"


def _lacks_zeros_of(bare: Profile, padded: Profile) -> bool:
    if any(isinstance(cell, str) and numbers.has_leading_zero(cell) for cell in bare.sample):
        return False
    return padded.has_leading_zeros and not bare.has_leading_zeros


def _advice(profile: Profile) -> str:
    return f'Set {declaring(profile, "number")} if they are the same, and else "text".'
