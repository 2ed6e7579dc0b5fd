"""Warnings about cells that are text by the rules, though whoever typed them may have meant otherwise.

Each looks at the whole column. Its distinct texts are joined to one string, which a pattern searches at C speed.
"""

import re

from repairsat.io.cells import numbers, words
from repairsat.io.cells.survey import Survey

_NUMBER_LIKE = r"([-+−( $€£¥₹.]*\d[\d.,'’ \u00a0\u202feE+$€£¥₹%)-]*)(?=\n)"
_NO_VALUE = re.compile(rf"\n({words.NO_VALUE})(?=\n)")
_MARK_OF_AMOUNT = re.compile("[.,$€£¥₹]")
_SURELY_NULLS = ("NULL", "\\N")  # worth a warning in any column


def oddities(survey: Survey, with_commas: bool, is_dated: bool) -> list[str]:
    """At most one warning for a column."""
    return list(filter(None, [_number(survey, with_commas) or _null(survey, is_dated) or _spaces(survey)]))


def null_advice(word: str, table: str) -> str:
    return f"If it means no value, set nulls = ['{word}'] in {table}"


def _spells_number(text: str) -> bool:
    return not text[0].isalpha() and any(numbers.loose(text.removesuffix("%"), mark) is not None for mark in ".,")


def _number(survey: Survey, with_commas: bool) -> str | None:
    spelled = survey.column.spelled
    if survey.conversion or not (survey.number_rows or (spelled and survey.mostly(_spells_number))):
        return None
    usual = r"0\d*" + r"|-?\d+,\d+" * with_commas  # a column may have a million of these, and none is odd
    for found in re.finditer(rf"\n(?!(?:{usual})\n){_NUMBER_LIKE}", survey.joined):
        text = found[1]
        is_code = spelled and text.isascii() and text.isdigit()
        is_read = (spelled and numbers.plain(text) is not None) or (
            with_commas and numbers.with_comma(text) is not None
        )
        near_numbers = survey.number_rows or _MARK_OF_AMOUNT.search(text)
        if not (is_code or is_read) and near_numbers and _spells_number(text) and text in survey.texts:
            mark = ' and decimal = ","' if numbers.loose(text.removesuffix("%")) is None else ""
            settle = f'To read a number, set types = {{ "{survey.name}" = "number" }}{mark} in {survey.table}.'
            return f"{survey.cite(text)} is read as text. {settle}"
    return None


def _null(survey: Survey, is_dated: bool) -> str | None:
    if survey.options.nulls == ():
        return None
    suspects = [word for word in _SURELY_NULLS if survey.column.spelled and word in survey.null_words]
    if is_dated or survey.conversion:
        suspects += sorted(survey.null_words)
    if survey.number_rows:
        suspects += (text for text in dict.fromkeys(_NO_VALUE.findall(survey.joined)) if text in survey.texts)
    if not suspects:
        return None
    return f"{survey.cite(suspects[0])} is read as text. {null_advice(suspects[0], survey.table)}."


def _spaces(survey: Survey) -> str | None:
    if survey.spaced_text is None or (survey.conversion and survey.conversion.type != "text"):
        return None
    return f"{survey.cite(survey.spaced_text)} has spaces around it, which count as part of the text."
