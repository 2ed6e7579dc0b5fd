"""What only a whole column can tell: its decimal mark, and whether and how it spells dates."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from repairsat.data.table import ReadOptions, spec_table
from repairsat.errors import DataError
from repairsat.io.cells import dates, numbers
from repairsat.io.cells.column import IN_NUMBERS, Column

_SAMPLE = 500
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MARK_OF_AMOUNT = re.compile("[.,$€£¥₹]")
_NO_VALUE = re.compile(r"#?n/?a|nan|null|none|\\N|#[A-Z/0]+[!?]|[-?]", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"\d\d?([-/.])\d\d?\1\d\d(?!\d)")


@dataclass(frozen=True)
class Style:
    type: str | None = None  # as `types` gives it
    decimal: str = "."
    date_example: str | None = None  # a cell, if the column holds dates
    date_order: str | None = None  # set if dates in other spellings than ISO's are read
    quoted: bool = False  # even its plain cells stand in quotes


@dataclass
class Findings:
    styles: dict[str, Style] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)


@dataclass
class Survey:
    """A column's texts, and a way to speak of one."""

    name: str
    column: Column
    options: ReadOptions
    place_of_row: Callable[[int], str]

    @property
    def nulls(self) -> tuple[str, ...]:
        return self.options.nulls or ()

    @cached_property
    def texts(self) -> list[str]:
        return [cell for cell in self.column.distinct if type(cell) is str and cell and cell not in self.nulls]

    @cached_property
    def sample(self) -> list[str]:
        cells = self.column.distinct[:: 1 + len(self.column.distinct) // _SAMPLE]
        return [cell for cell in cells if type(cell) is str and cell and cell not in self.nulls]

    @cached_property
    def number_rows(self) -> int:
        return int(np.count_nonzero(self.column.places == IN_NUMBERS))

    def mostly(self, test: Callable[[str], object], *, or_numbers: bool = False) -> bool:
        """Whether at least half of the filled cells pass, as far as the sample shows."""
        passing = sum(1 for text in self.sample if test(text))
        if not passing:
            return False
        filled = np.array([*map(bool, self.column.distinct), False])[self.column.places].sum()
        rows = filled * passing / len(self.sample) + or_numbers * self.number_rows
        return bool(2 * rows >= filled + self.number_rows)

    def cite(self, text: str) -> str:
        row = self.column.first_row(self.column.distinct.index(text))
        return f"{self.place_of_row(row)}: {text[:60]!r} in column {self.name!r}"


def find_styles(surveys: list[Survey], types: Mapping[str, str], commas: bool, relation: str) -> Findings:
    """`commas` says that the format leaves room for decimal commas."""
    table = spec_table(relation)
    findings = Findings()
    typed = [survey for survey in surveys if types.get(survey.name) != "text"]
    with_commas = _decimal_comma_columns([s for s in typed if s.column.spelled], commas, table)
    dated = [s for s in typed if types.get(s.name) == "date" or (s.name not in types and s.mostly(_is_date))]
    orders = _date_orders(dated, types, findings, table)
    for survey in surveys:
        name, quoted = survey.name, survey.column.quoted
        findings.styles[name] = Style(
            type=types.get(name),
            decimal="," if name in with_commas else ".",
            date_example=next(filter(_is_date, survey.sample), None) if orders.get(name) else None,
            date_order=orders.get(name),
            quoted=quoted is not None and _quotes_plain_cells(survey.column),
        )
        if name not in types and name not in orders:
            findings.warnings += _oddities(survey, name in with_commas, table)
    return findings


def _is_date(text: str) -> bool:
    return bool(_ISO_DATE.match(text)) or dates.looks_like_date(text)


def _quotes_plain_cells(column: Column) -> bool:
    assert column.quoted is not None
    plain = [at for at, cell in enumerate(column.distinct[:_SAMPLE]) if cell.isalnum()]
    return bool(column.quoted[plain].all()) and (bool(plain) or column.quoted_numbers)


def _decimal_comma_columns(surveys: list[Survey], commas: bool, table: str) -> set[str]:
    if not surveys:
        return set()
    given = surveys[0].options.decimal
    if given or not commas:
        return {survey.name for survey in surveys if given == ","}
    found = [s for s in surveys if s.mostly(_has_decimal_comma, or_numbers=True) and not _has_decimal_points(s)]
    if not found:
        return set()
    settle = f'Set decimal = "," or decimal = "." in {table}.'
    spelled = ((survey, text) for survey in found for text in survey.texts if _has_decimal_comma(text))
    if all(numbers.could_be_thousands(text) for _, text in spelled):
        if any(map(_has_decimal_points, surveys)):
            return set()
        example = next(filter(_has_decimal_comma, found[0].sample))
        raise DataError(f"{found[0].cite(example)} may have a decimal comma or a thousands comma. {settle}")
    names = {survey.name for survey in found}
    for survey in surveys:
        grouped = may_be_grouped(survey.column)
        if survey.name not in names and grouped.any() and not _has_decimal_points(survey):
            raise DataError(
                f"{survey.place_of_row(int(grouped.argmax()))}: the point in column {survey.name!r} may mark "
                f"decimals or thousands, as other columns have decimal commas. {settle}"
            )
    return names


def _has_decimal_comma(text: str) -> bool:
    return "," in text and numbers.with_comma(text) is not None


def may_be_grouped(column: Column) -> np.typing.NDArray[np.bool_]:
    """The rows whose number is spelled like 1.234."""
    if column.numbers is None:
        return np.zeros(len(column.places), bool)
    size = np.abs(column.numbers.units)
    return np.all([column.places == IN_NUMBERS, column.numbers.scales == 3, size >= 1000, size < 10**6], axis=0)


def _has_decimal_points(survey: Survey) -> bool:
    """Whether more cells have a point that cannot mark thousands than have a decimal comma."""
    column = survey.column
    if column.numbers is None:
        return False
    points = np.count_nonzero((column.places == IN_NUMBERS) & (column.numbers.scales > 0) & ~may_be_grouped(column))
    return bool(points and points >= np.array([*map(_has_decimal_comma, column.distinct), False])[column.places].sum())


def _date_orders(
    surveys: list[Survey], types: Mapping[str, str], findings: Findings, table: str
) -> dict[str, str | None]:
    """For each column of dates its order, or None if it stays text. A clear column settles an unclear one."""
    others = {s.name: [text for text in s.texts if not _ISO_DATE.match(text)] for s in surveys}
    evidence = {name: dates.possible_orders(texts) for name, texts in others.items()}
    shared = set(dates.ORDERS).intersection(*(orders for orders, _ in evidence.values()))
    chosen: dict[str, str | None] = {}
    for survey in surveys:
        name = survey.name
        orders, depends = evidence[name]
        orders = shared if len(orders) == 2 and shared else orders
        short = None if name in types else next(filter(_SHORT_YEAR.match, others[name]), None)
        if survey.options.date_order or (not short and (len(orders) == 1 or not depends)):
            chosen[name] = survey.options.date_order or min(orders)
            continue
        cause = "has a two-digit year" if short else "may have its day or its month first"
        doubt = f"{survey.cite(short or depends or '')} {cause}"
        settle = f'Set date_order = "dmy" or "mdy" in {table}, or types = {{ "{name}" = "text" }}.'
        if name in types:
            raise DataError(f"{doubt}. {settle}")
        chosen[name], findings.doubts[name] = None, f"{doubt}, so the column is not read as dates. {settle}"
    return chosen


def _spells_number(text: str) -> bool:
    return any(numbers.loose(text, mark) is not None for mark in ".,")


def _oddities(survey: Survey, with_commas: bool, table: str) -> list[str]:
    """Cells that are text by the rules, though whoever typed them may have meant otherwise."""
    mostly_numbers = survey.column.spelled and survey.mostly(_spells_number)
    for text in survey.sample:
        odd = not text.isdigit() or not text.isascii() or not (survey.column.spelled or text.startswith("0"))
        if with_commas and numbers.with_comma(text) is not None:
            continue
        if survey.column.spelled and numbers.plain(text) is not None:
            continue
        near_numbers = survey.number_rows or (mostly_numbers and _MARK_OF_AMOUNT.search(text))
        if odd and near_numbers and _spells_number(text):
            mark = ' and decimal = ","' if numbers.loose(text) is None else ""
            settle = f'To read a number, set types = {{ "{survey.name}" = "number" }}{mark} in {table}.'
            return [f"{survey.cite(text)} is read as text. {settle}"]
        if survey.number_rows and _NO_VALUE.fullmatch(text):
            return [f"{survey.cite(text)} is read as text. If it means no value, set nulls = ['{text}'] in {table}."]
        if survey.column.spelled and text != text.strip(" "):
            return [f"{survey.cite(text)} has spaces around it, which count as part of the text."]
    return []
