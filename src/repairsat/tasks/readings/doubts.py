"""Readings that stay open. A doubt says what some cells would be under the other reading, most often null."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from repairsat.arrays import Mask
from repairsat.data.dictionary import NULL_CODE, Codes
from repairsat.data.table import spec_table
from repairsat.data.values import Value, show
from repairsat.frozen import frozen
from repairsat.io.cells import dates, numbers, times, words
from repairsat.io.cells.conversions import Conversion, Type, converted
from repairsat.io.cells.oddities import null_advice
from repairsat.io.cells.survey import SPACES
from repairsat.tasks.readings.operands import Operand
from repairsat.tasks.readings.profile import Profile

_STARTS_WITH_NUMBER = re.compile(r"v?[-+]?\d")
_ENDS_WITH_YEAR = re.compile(r".+[-/ .](?:19|20)\d\d")
_CUT_SHORT = re.compile(r"\d[.,]\d{1,5}E\+[12]\d")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_MINUTES = re.compile(r"(?:2[5-9]|[3-5]\d):\d\d")  # 59:30 beside 1:02:10
_VERSION = re.compile(r"\d+(?:\.\d+){2,}")
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_HUGE = 10**15
_FEW = 3  # dirty cells
_DIGITS = re.compile(r"([0-9]{1,30})")


@frozen(eq=False)
class Doubt:
    profile: Profile
    other: Codes  # the whole column under the other reading
    cause: str  # follows the cell in a message
    advice: str
    warns: bool = True  # also where no row changes
    is_dirt: bool = False  # an update of such a cell is right under either reading

    @property
    def rows(self) -> Mask:
        return np.asarray(self.other != self.profile.codes)

    def message(self, among: Mask | bool = True, consequence: str = "") -> str:
        profile, row = self.profile, int(np.argmax(self.rows & among))
        (value,) = profile.dictionary.decode(profile.codes[row : row + 1])
        shown = repr(value[:60]) if isinstance(value, str) else show(value)
        if profile.style.grouped_rows is not None and not isinstance(value, str | None):
            shown = numbers.spell(value, places=3 * bool(profile.style.grouped_rows[row]))
        place = profile.database.place(profile.column.relation, row)
        return f"{place}: {shown} in column {profile.column.name!r} {self.cause}{consequence}. {self.advice}"


def _table(profile: Profile) -> str:
    return spec_table(profile.column.relation)


def declaring(profile: Profile, wanted: str) -> str:
    """What to write in the spec, and where, to give the column that type."""
    return f'types = {{ "{profile.column.name}" = "{wanted}" }} in {_table(profile)}'


def _nulls(profile: Profile) -> Codes:
    return np.full_like(profile.codes, NULL_CODE)


def about_null_words(profile: Profile, identifies: bool, named: Collection[Value]) -> Iterator[Doubt]:
    """`named` are the rule's constants: a rule that speaks of 'NULL' means the word."""
    for word in sorted(profile.style.null_words):
        if word not in named and (identifies or word in words.EXPORTED_NULLS):
            other = np.where(profile.codes == profile.dictionary.code(word), NULL_CODE, profile.codes)
            advice = f"{null_advice(word, _table(profile))}, and else nulls = []."
            yield Doubt(profile, other, "is read as text", advice, warns=False, is_dirt=not identifies)


def about_identifiers(profile: Profile) -> Iterator[Doubt]:
    """Spaces that a text file has around a code, and a long code that a spreadsheet has cut to 1.23457E+15."""

    def trimmed(value: Value) -> Value:
        if not isinstance(value, str) or (text := value.strip(SPACES)) == value:
            return value
        number = numbers.plain(text) if profile.is_typed_by_cell else None
        return text or None if number is None else number

    if profile.style.has_spaced_text:
        advice = (
            f"If they belong to it, set {declaring(profile, 'text')}. "
            f"If not, correct the cell or write trim({profile.column.name}) in the rule."
        )
        other = profile.converted(trimmed)
        yield Doubt(profile, other, "has spaces around it", advice, warns=False, is_dirt=True)
    if profile.style.may_have_lost_digits:
        other = profile.converted(lambda v: None if _CUT_SHORT.fullmatch(str(v)) else v)
        advice = f"Export the column as text, or set {declaring(profile, 'text')} if the cell is right."
        yield Doubt(profile, other, "looks like a long code that has lost its last digits", advice)


def about_spelling(profile: Profile, is_rule: bool) -> Iterator[Doubt]:
    """A pattern sees 31/01/2024 as 2024-01-31. Whoever wrote it may have had the file in mind.

    A rule is refused if that matters. A query is never refused, so it gets a warning.
    """
    style, (relation, name) = profile.style, profile.column
    is_respelled = style.decimal == "," or style.type == "number" or profile.is_converted_to("time", "boolean")
    has_other_dates = style.date_example and not _ISO_DAY.fullmatch(style.date_example)
    if (is_respelled or has_other_dates) and not profile.database.is_replaced(relation):
        options = replace(profile.options, types={**profile.options.types, name: "text"})
        spelled = profile.database.with_options({relation: options}).table(relation).column(name)
        advice = (
            f"If the {'rule' if is_rule else 'query'} is about the cell as it is stored, "
            f"set {declaring(profile, 'text')}. If not, compare values."
        )
        yield Doubt(profile, spelled, "is stored in another spelling", advice, warns=not is_rule)


def about_cells(profile: Profile, wanted: Type) -> Iterator[Doubt]:
    """Single cells that are open where their column is read as that type."""
    if wanted == "number":
        yield from _about_decimal_marks(profile)
        if profile.options.nulls is None and (infinite := list(filter(_INFINITY.fullmatch, profile.texts))):
            other = profile.converted(lambda v: (-_HUGE if "-" in str(v) else _HUGE) if v in infinite else v)
            advice = (
                f"To leave it out of comparisons, set nulls = {infinite} in {_table(profile)}, and else nulls = []."
            )
            yield Doubt(profile, other, "is read as text, since every number is finite", advice)
    has_seconds = wanted == "time" and any(text.count(":") == 2 for text in profile.texts)
    if has_seconds and any(map(_MINUTES.fullmatch, profile.texts)):
        other = profile.converted(lambda v: times.read(f"0:{v!s:0>5}") if str(v).count(":") == 1 else v)
        yield Doubt(profile, other, "may be hours or minutes", "Write each time in that column as H:MM:SS.")


def _about_decimal_marks(profile: Profile) -> Iterator[Doubt]:
    """1.200 and 1,200 are each a little more than one in some countries, and more than a thousand in others."""
    advice = f'Set decimal = "," or decimal = "." in {_table(profile)}.'
    grouped = profile.style.grouped_rows
    if grouped is not None and not profile.database.is_replaced(profile.column.relation):
        thousands = profile.converted(lambda v: v if isinstance(v, str | None) else v * 1000)
        yield Doubt(profile, np.where(grouped, thousands, profile.codes), "may have a thousands point", advice)
    commas = [] if profile.options.decimal else [text for text in profile.texts if "," in text]
    is_open = commas and not profile.fraction_count and not any("." in text for text in profile.texts)
    if is_open and all(numbers.could_be_thousands(text.strip("$€£¥₹ ")) for text in commas):
        other = profile.converted(lambda v: Conversion("number", ",")(v) if "," in str(v) else v)
        yield Doubt(profile, other, "may have a decimal comma or a thousands comma", advice)
    if not profile.options.decimal:
        yield from _about_stray_marks(profile)


def _about_stray_marks(profile: Profile) -> Iterator[Doubt]:
    """2,25 among 1.5 and 3.75 is either dirt or a number that someone typed in another country."""
    mark = profile.to_number.decimal
    stray = "," if mark == "." else "."
    unread = (text for text in profile.texts if stray in text and numbers.loose(text, mark) is None)
    read: dict[Value, Value] = {text: number for text in unread if (number := numbers.loose(text, stray)) is not None}
    if read:
        advice = f'Correct the cell, or set decimal = "{mark}" in {_table(profile)} if it is no number.'
        other = profile.converted(lambda v: read.get(v, v))
        yield Doubt(profile, other, "has another decimal mark than the rest", advice, warns=False, is_dirt=True)


def about_type(profile: Profile, wanted: Type) -> Iterator[Doubt]:
    """A few cells that are no numbers are dirty. If there are many, it is the column that was misread."""
    conversion, is_misread = profile.conversion(wanted), not profile.can_be(wanted)
    if profile.is_declared_text or not (is_misread or (wanted == "number" and profile.has_texts)):
        return

    def readable(value: Value) -> Value:
        is_settled = profile.options.nulls is not None and words.may_mean_no_value(str(value))
        return value if is_settled or value in conversion.nulls or conversion.read(value) is not None else None

    def are_many(cells: Codes) -> bool:
        filled = np.count_nonzero(cells)
        unread = np.count_nonzero(cells != converted(cells, profile.dictionary, readable))
        return bool(2 * unread > filled or (unread > _FEW and 5 * unread > filled))

    if are_many(profile.sample_codes):
        other = profile.converted(readable)
        (first,) = profile.dictionary.decode(profile.codes[other != profile.codes][:1])
        advice = f"If it spells one, set {declaring(profile, wanted)}. If not, correct the rule."
        if words.may_mean_no_value(str(first)):
            advice = f"{null_advice(str(first), _table(profile))}, and else nulls = []."
        cause = f"is compared with a {wanted}, but like much of that column is not read as one"
        yield Doubt(profile, other, cause, "Correct the rule." if wanted == "time" else advice, is_dirt=not is_misread)


def about_partner(profile: Profile, partner: str, wanted: Type) -> Iterator[Doubt]:
    if profile.type == wanted:
        cause = f"is a {wanted}, but is compared with {partner}, which is none"
        advice = f"Correct the rule, or set {declaring(profile, 'text')}."
        yield Doubt(profile, _nulls(profile), cause, advice)


def about_order(profiles: Sequence[Profile], sides: Operand, wanted: Type | None) -> Iterator[Doubt]:
    """Letter by letter, 12 kg comes before 5 kg, and Q1 2024 before Q4 2023. As a number, version 1.10 precedes 1.9."""
    if wanted == "number" and not (sides.constants or sides.computed):
        unread = (
            text
            for each in profiles
            for text in each.texts
            if _VERSION.fullmatch(text) and each.to_number(text) == text
        )
        cause = "is ordered as a number, though versions stand beside it" if any(unread) else None
    else:
        texts = {str(value) for each in profiles for value in each.sample}.union(map(str, sides.constants))
        cause = "is ordered letter by letter" if wanted is None and _have_another_order(sorted(texts)) else None
    for profile in profiles:
        if cause and not profile.is_declared_text:
            advice = f'Set {declaring(profile, "text")} for that order, or else "number" or "date".'
            yield Doubt(profile, _nulls(profile), cause, advice)


def _have_another_order(texts: list[str]) -> bool:
    def by_numbers(text: str) -> list[str | int]:
        return [int(piece) if at % 2 else piece for at, piece in enumerate(_DIGITS.split(text))]

    are_amounts = all(map(_STARTS_WITH_NUMBER.match, texts)) and texts != sorted(texts, key=by_numbers)
    return are_amounts or all(_ENDS_WITH_YEAR.fullmatch(text) or dates.names_month(text) for text in texts)
