"""Readings that stay open, and the refusal when rows would change because of one.

A doubt says what some cells would be under the other reading, most often null. Each rule is then evaluated both
ways. If the other reading clears a row that this one blames, the repair would rest on a guess.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from repairsat.arrays import Mask
from repairsat.data.database import Database
from repairsat.data.dictionary import NULL_CODE, Codes
from repairsat.data.table import spec_table
from repairsat.data.values import Value, show
from repairsat.errors import DataError
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.evaluation import Evaluation
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.rules import Rule, Rules
from repairsat.io.cells import numbers, words
from repairsat.io.cells.conversions import Conversion, Type, converted
from repairsat.io.cells.oddities import null_advice
from repairsat.io.cells.survey import SPACES
from repairsat.logic.formula import atoms
from repairsat.tasks.findings import findings_for
from repairsat.tasks.readings.profile import Profile

_STARTS_WITH_NUMBER = re.compile(r"v?[-+]?\d")
_ENDS_WITH_YEAR = re.compile(r"\d.*\D(?:19|20)\d\d|\D+(?:19|20)\d\d")
_CUT_SHORT = re.compile(r"\d[.,]\d{1,5}E\+[12]\d")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_MINUTES = re.compile(r"(?:2[5-9]|[3-5]\d):\d\d")  # 59:30 beside 1:02:10
_DIGITS = re.compile(r"([0-9]{1,30})")


@dataclass(frozen=True, eq=False)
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


def _types(profile: Profile, wanted: str) -> str:
    return f'types = {{ "{profile.column.name}" = "{wanted}" }}'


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
            f"If they belong to it, set {_types(profile, 'text')} in {_table(profile)}. "
            f"If not, correct the cell or write trim({profile.column.name}) in the rule."
        )
        other = converted(profile.codes, profile.dictionary, trimmed)
        yield Doubt(profile, other, "has spaces around it", advice, warns=False, is_dirt=True)
    if profile.style.may_have_lost_digits:
        other = converted(profile.codes, profile.dictionary, lambda v: None if _CUT_SHORT.fullmatch(str(v)) else v)
        advice = (
            f"Export the column as text, or set {_types(profile, 'text')} in {_table(profile)} if the cell is right."
        )
        yield Doubt(profile, other, "looks like a long code that has lost its last digits", advice)


def about_spelling(profile: Profile) -> Iterator[Doubt]:
    """A pattern sees 31/01/2024 as 2024-01-31. Whoever wrote it may have had the file in mind."""
    style, (relation, name) = profile.style, profile.column
    is_respelled = style.decimal == "," or style.type == "number" or profile.is_converted_to("time", "boolean")
    if (
        is_respelled or not _ISO_DAY.fullmatch(style.date_example or "2024-01-31")
    ) and not profile.database.is_replaced(relation):
        options = replace(profile.options, types={**profile.options.types, name: "text"})
        spelled = profile.database.with_options({relation: options}).table(relation).column(name)
        advice = f"If the rule is about the cell as it is stored, set {_types(profile, 'text')} in {_table(profile)}."
        yield Doubt(profile, spelled, "is stored in another spelling", f"{advice} If not, compare values.", warns=False)


def about_marks(profile: Profile, wanted: Type) -> Iterator[Doubt]:
    if wanted == "number":
        yield from _about_decimal_marks(profile)
    elif (
        wanted == "time"
        and any(map(_MINUTES.fullmatch, profile.texts))
        and any(t.count(":") == 2 for t in profile.texts)
    ):
        other = converted(
            profile.codes,
            profile.dictionary,
            lambda v: Conversion("time")(f"0:{v:0>5}") if str(v).count(":") == 1 else v,
        )
        yield Doubt(profile, other, "may be hours or minutes", "Write each time in that column as H:MM:SS.")


def _about_decimal_marks(profile: Profile) -> Iterator[Doubt]:
    """1.200 and 1,200 are each a little more than one in some countries, and more than a thousand in others."""
    advice, dictionary = f'Set decimal = "," or decimal = "." in {_table(profile)}.', profile.dictionary
    grouped = profile.style.grouped_rows
    if grouped is not None and not profile.database.is_replaced(profile.column.relation):
        thousands = converted(profile.codes, dictionary, lambda v: v if isinstance(v, str | None) else v * 1000)
        yield Doubt(profile, np.where(grouped, thousands, profile.codes), "may have a thousands point", advice)
    commas = [] if profile.options.decimal else [text for text in profile.texts if "," in text]
    is_open = commas and not profile.fraction_count and not any("." in text for text in profile.texts)
    if is_open and all(numbers.could_be_thousands(text.strip("$€£¥₹ ")) for text in commas):
        other = converted(profile.codes, dictionary, lambda v: Conversion("number", ",")(v) if "," in str(v) else v)
        yield Doubt(profile, other, "may have a decimal comma or a thousands comma", advice)


def about_type(profile: Profile, wanted: Type) -> Iterator[Doubt]:
    """A few cells that are no numbers are dirty. If most are, it is the column that was misread."""
    if profile.type is None or profile.is_declared_text or profile.can_be(wanted):
        return
    conversion = profile.conversion(wanted)
    other = converted(
        profile.codes, profile.dictionary, lambda value: None if conversion.read(value) is None else value
    )
    choices = f"{_types(profile, wanted)} in {_table(profile)}" if wanted != "time" else ""
    advice = f"If it spells one, set {choices}. If not, correct the rule." if choices else "Correct the rule."
    yield Doubt(profile, other, f"is compared with a {wanted}, but like most of that column is not read as one", advice)


def about_partner(profile: Profile, partner: str, wanted: Type) -> Iterator[Doubt]:
    if profile.type == wanted:
        cause = f"is a {wanted}, but is compared with {partner}, which is none"
        advice = f"Correct the rule, or set {_types(profile, 'text')} in {_table(profile)}."
        yield Doubt(profile, _nulls(profile), cause, advice)


def about_order_of_texts(profiles: Sequence[Profile], constants: Iterable[Value]) -> Iterator[Doubt]:
    """Letter by letter, 12 kg comes before 5 kg, and Q1 2024 before Q4 2023."""
    texts = sorted({str(value) for each in profiles for value in each.sample}.union(map(str, constants)))

    def by_numbers(text: str) -> list[str | int]:
        return [int(piece) if at % 2 else piece for at, piece in enumerate(_DIGITS.split(text))]

    are_amounts = all(map(_STARTS_WITH_NUMBER.match, texts)) and texts != sorted(texts, key=by_numbers)
    for profile in profiles if are_amounts or all(map(_ENDS_WITH_YEAR.fullmatch, texts)) else ():
        if not profile.is_declared_text:
            advice = f'Set {_types(profile, "text")} in {_table(profile)} if that is meant, or else "number" or "date".'
            yield Doubt(profile, _nulls(profile), "is ordered letter by letter", advice)


def refuse_guesses(instance: Instance, rules: Rules, doubts: Sequence[Doubt]) -> None:
    """Raises if some row breaks a rule only because of how a doubtful cell is read."""
    updated = {name for name, relation in instance.framework.relations.items() if "update" in relation.allow}
    updated -= {each.remedy.child for each in instance.framework.hard if each.remedy}  # these only set null
    doubts, other = [each for each in doubts if not (each.is_dirt and each.profile.column.relation in updated)], None
    for rule in (*rules.hard, *rules.soft) if doubts else ():
        read = {atom.relation for atom in atoms(rule.violation)}
        own = [doubt for doubt in doubts if doubt.profile.column.relation in read]
        if not own or (blamed := _blamed(instance, rules, rule)) is None:
            continue
        other = other or Instance(_under_other_readings(instance.database, doubts), instance.framework)
        still = _blamed(other, rules, rule)
        cleared = {name: rows & ~still[name] if still and name in still else rows for name, rows in blamed.items()}
        if still is None or (still and any(rows.any() for rows in cleared.values())):
            consequence = f", and rows would change because of that under the rule {rule.name!r}"
            places = ((doubt, cleared.get(doubt.profile.column.relation, False)) for doubt in own)
            doubt, among = next((each for each in places if (each[0].rows & each[1]).any()), (own[0], True))
            raise DataError(doubt.message(among, consequence))


def _under_other_readings(database: Database, doubts: Sequence[Doubt]) -> Database:
    """All at once, since a row may have two doubtful cells that each break the rule."""
    for doubt in doubts:
        relation, name = doubt.profile.column
        table = database.table(relation)
        cells = dict(zip(table.columns, table.cells, strict=True))
        cells[name] = np.where(doubt.rows, doubt.other, cells[name])
        database = database.with_tables({relation: replace(table, cells=tuple(cells.values()))})
    return database


def _blamed(instance: Instance, rules: Rules, rule: Rule) -> dict[str, Mask] | None:
    """By relation, the stored rows in a violation, as far as they can be listed. None if the rule holds."""
    world = FixedWorld(instance)
    findings = findings_for(Evaluation(world, rules), rule)
    if findings.holds:
        return None
    facts = findings.involved(world)
    return {name: np.append(mask, False)[instance.facts(name).fact_of_row] for name, mask in facts.items()}
