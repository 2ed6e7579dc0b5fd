"""What only a whole column can tell: its decimal mark, its spelling of dates, and whether its numbers are codes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from repairsat.errors import DataError
from repairsat.frozen import frozen
from repairsat.io.cells import dates, instants, numbers, times, words
from repairsat.io.cells.column import IN_NUMBERS, Column
from repairsat.io.cells.conversions import Conversion
from repairsat.io.cells.oddities import oddities
from repairsat.io.cells.survey import SAMPLE, Survey

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@frozen
class Style:
    """How a column is read, and what its values no longer tell about its cells."""

    type: str | None = None  # as `types` gives it
    decimal: str = "."
    date_example: str | None = None  # a cell, if the column holds dates
    date_order: str | None = None  # set if dates in other spellings than ISO's are read
    shows_date_order: bool = False  # the spec or the cells give `date_order`; otherwise no cell depends on it
    quoted: bool = False  # even its plain cells stand in quotes
    conversion: Conversion | None = None  # applied once each cell has been typed by itself
    spelled: bool = False  # it comes from a text file, where nothing says whether 12 is a number or a text
    has_trailing_zeros: bool = False  # as 1.50 has
    has_spaced_text: bool = False
    may_have_lost_digits: bool = False  # as 1.23457E+15 has
    null_words: frozenset[str] = frozenset()  # texts in it that may stand for null, if the spec sets no `nulls`
    grouped_rows: NDArray[np.bool_] | None = field(default=None, compare=False)  # where 1.200 may mean 1200


@dataclass
class Findings:
    styles: dict[str, Style] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)


def find_styles(surveys: list[Survey], types: Mapping[str, str], commas: bool) -> Findings:
    """`commas` says that the format leaves room for decimal commas."""
    findings = Findings()
    typed = [survey for survey in surveys if types.get(survey.name) != "text"]
    with_commas = _decimal_comma_columns([s for s in typed if s.column.spelled or s.name in types], commas)
    dated = [s for s in typed if types.get(s.name) == "date" or (s.name not in types and _holds_dates(s))]
    orders = _date_orders(dated, types, findings)
    grouped = _maybe_grouped([survey for survey in typed if survey.name not in with_commas]) if commas else {}
    # A table that was imported from a text file into a database has the empty text in place of null.
    is_imported = all(map(_holds_only_strings, surveys)) or any(map(_has_blanks_among_numbers, surveys))
    for survey in surveys:
        name, column, (order, is_shown) = survey.name, survey.column, orders.get(survey.name, (None, False))
        wanted, is_free = survey.options.conversions.get(name), name not in types and name not in orders
        survey.conversion = wanted if isinstance(wanted, Conversion) else _own_conversion(survey) if is_free else None
        findings.styles[name] = Style(
            type=types.get(name),
            decimal="," if name in with_commas else ".",
            date_example=_date_example(survey, order),
            date_order=order,
            shows_date_order=is_shown,
            quoted=column.quoted is not None and _quotes_plain_cells(column),
            conversion=survey.conversion,
            spelled=column.spelled,
            has_trailing_zeros=survey.has_trailing_zeros,
            has_spaced_text=name not in types and survey.spaced_text is not None,
            may_have_lost_digits=name not in types and column.spelled and "E+" in survey.joined,
            null_words=_null_words(survey, is_imported) if survey.options.nulls is None else frozenset(),
            grouped_rows=grouped.get(name),
        )
        if name not in types:
            findings.warnings += oddities(survey, name in with_commas, is_dated=name in orders)
    return findings


def _is_date(text: str) -> bool:
    return bool(_ISO_DATE.match(text)) or dates.looks_like_date(text) or dates.may_be_short_date(text)


def _date_example(survey: Survey, order: str | None) -> str | None:
    if order:
        return next(filter(_is_date, survey.sample), None)
    if not (survey.conversion and survey.conversion.type == "date"):
        return None
    column = survey.column
    if column.numbers and survey.number_rows:
        units, scale = column.numbers.at(np.argmax(column.places == IN_NUMBERS, keepdims=True))
        return str(int(units[0]) // 10 ** int(scale[0]))
    return next(filter(survey.conversion.read, survey.sample), None)


def _holds_dates(survey: Survey) -> bool:
    if all(map(dates.may_be_short_date, survey.sample)):
        return survey.mostly(_is_date)
    return survey.mostly(lambda text: _ISO_DATE.match(text) or dates.looks_like_date(text))


def _holds_only_strings(survey: Survey) -> bool:
    return not (survey.column.spelled or survey.number_rows) and set(map(type, survey.column.distinct)) == {str}


def _has_blanks_among_numbers(survey: Survey) -> bool:
    return not survey.column.spelled and bool(survey.number_rows) and "" in survey.column.distinct


def _null_words(survey: Survey, is_imported: bool) -> frozenset[str]:
    cells = survey.column.distinct
    has_nan = not survey.column.spelled and survey.number_rows and any(cell != cell for cell in cells)
    return survey.null_words.union([""] * (is_imported and "" in cells), ["NaN"] * bool(has_nan))


def _quotes_plain_cells(column: Column) -> bool:
    assert column.quoted is not None
    plain = [at for at, cell in enumerate(column.distinct[:SAMPLE]) if cell.isalnum()]
    return bool(column.quoted[plain].all()) and (bool(plain) or column.quoted_numbers)


def _own_conversion(survey: Survey) -> Conversion | None:
    """What a text file's column needs whatever the rules say, so that its cells are equal just when they should be."""
    if not survey.column.spelled:
        return None
    if survey.has_trailing_zeros and any(map(_is_no_number, survey.texts)) and _spells_a_number_twice(survey.column):
        return Conversion("text")  # 1.1 and 1.10 beside 1.2.1 are codes
    if survey.number_rows or not survey.sample:
        return None
    for conversion, fits in ((Conversion("boolean"), words.is_true_or_false), (Conversion("time"), times.read)):
        if all(map(fits, survey.sample)) and len(set(map(conversion, survey.texts))) < len(set(survey.texts)):
            return conversion  # True and TRUE are one value, and so are 9:00 and 09:00
    return None


def _is_no_number(text: str) -> bool:
    if numbers.has_leading_zero(text):
        return True
    return not words.may_mean_no_value(text) and all(numbers.loose(text, mark) is None for mark in ".,")


def _spells_a_number_twice(column: Column) -> bool:
    assert column.numbers is not None
    units, scales = column.numbers.at(column.places == IN_NUMBERS)
    shorter = units[:0]  # in units of the scale before
    for scale in range(int(scales.max()), -1, -1):
        own = units[scales == scale]
        if np.isin(own, shorter).any():
            return True
        both = np.concatenate([own, shorter])
        shorter = both[both % 10 == 0] // 10
    return False


def _maybe_grouped(surveys: list[Survey]) -> dict[str, NDArray[np.bool_]]:
    """By column, the rows in which a point may mark thousands, as it does where the decimal mark is a comma.

    That is so in a file with semicolons that has no other points. With another delimiter it takes more: whole numbers
    below 1000 beside numbers with just three decimals.
    """
    pointed = [survey for survey in surveys if not survey.options.decimal and survey.decimals.any()]
    grouped = {survey.name: may_be_grouped(survey.column) for survey in pointed}
    if any((survey.decimals != grouped[survey.name]).any() for survey in pointed):
        return {}
    return {
        survey.name: grouped[survey.name]
        for survey in pointed
        if survey.column.delimiter == ";" or survey.number_rows > np.count_nonzero(survey.decimals)
    }


def _decimal_comma_columns(surveys: list[Survey], commas: bool) -> set[str]:
    if not surveys:
        return set()
    given = surveys[0].options.decimal
    if given or not commas:
        return {survey.name for survey in surveys if given == ","}
    surveys = [survey for survey in surveys if survey.column.spelled]
    found = [s for s in surveys if s.mostly(_has_decimal_comma, or_numbers=True) and not _has_decimal_points(s)]
    if not found:
        return set()
    settle = f'Set decimal = "," or decimal = "." in {found[0].table}.'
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


def may_be_grouped(column: Column) -> NDArray[np.bool_]:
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
    surveys: list[Survey], types: Mapping[str, str], findings: Findings
) -> dict[str, tuple[str | None, bool]]:
    """For each column of dates its order, or None if it stays text, and whether anything shows that order.

    A clear column settles an unclear one.
    """
    others = {s.name: [s.texts[at] for at in np.flatnonzero(~instants.start_with_date(s.texts))] for s in surveys}
    evidence = {name: dates.possible_orders(texts) for name, texts in others.items()}
    shared = set(dates.ORDERS).intersection(*(orders for orders, _ in evidence.values()))
    chosen: dict[str, tuple[str | None, bool]] = {}
    for survey in surveys:
        name = survey.name
        orders, depends = evidence[name]
        orders = shared if len(orders) == 2 and shared else orders
        short = None if name in types else next(filter(dates.has_short_year, others[name]), None)
        if survey.options.date_order or (not short and (len(orders) == 1 or not depends)):
            chosen[name] = survey.options.date_order or min(orders), bool(survey.options.date_order) or len(orders) == 1
            continue
        cause = "has a two-digit year" if short else "may have its day or its month first"
        doubt = f"{survey.cite(short or depends or '')} {cause}"
        settle = f'Set date_order = "dmy" or "mdy" in {survey.table}, or types = {{ "{name}" = "text" }}.'
        if name in types:
            raise DataError(f"{doubt}. {settle}")
        chosen[name], findings.doubts[name] = (None, False), f"{doubt}, so the column is not read as dates. {settle}"
    return chosen
