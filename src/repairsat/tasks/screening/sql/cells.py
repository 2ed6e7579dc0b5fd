"""A stored column as SQL for the values that we read in it. See `io.cells` and `tasks.readings` for that reading.

The reading was settled on the loaded rows. Any cell that could have changed it, or that is respelled in a way that
SQL does not follow here, is not `sure`. Its row is then loaded wherever the cell matters.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import cast

from repairsat.io.cells import numbers, words
from repairsat.io.cells.conversions import Conversion, Type
from repairsat.io.engines.scan import StoredColumn
from repairsat.io.schema import Family
from repairsat.tasks.readings.profile import Profile
from repairsat.tasks.screening.sql.values import (
    ISO_MOMENT,
    NUMBERS,
    PLAIN_PLACES,
    UNKNOWN,
    Value,
    as_plain_decimal,
    constant,
    constant_like,
    decimal_type,
    matches_whole,
    text_literal,
)
from repairsat.tasks.screening.sql.verdicts import TRUE, any_of, unless

_WHOLE_DIGITS = 12
_NUMBER = f"(0|[1-9][0-9]{{0,{_WHOLE_DIGITS - 1}}})([.][0-9]{{1,{PLAIN_PLACES}}})?"
_MAY_BE_NO_TEXT = re.compile(
    r"-?[0-9]|[\[{]|\\x|true|false|-?infinity"
)  # how we spell dates, lists, blobs and Booleans


def cell_value(sql: str, stored: StoredColumn, profile: Profile, wanted: Collection[Conversion]) -> Value:
    """`wanted` are the conversions that some formula asks of the column."""
    value = _without_null_words(_as_stored(sql, stored, profile), profile.options.nulls or ())
    style = profile.style
    if style.type:
        value = converted(value, Conversion(cast(Type, style.type), style.decimal))
    if style.conversion:  # a cell such as 007 would have kept the column from being converted as a whole
        value = converted(value, style.conversion, may_be_padded=False)
    if value.kind in NUMBERS and any(each.type == "number" for each in wanted):  # a query then takes NaN for null
        value = replace(value, sure=value.ordered, is_null=None if value.ordinary != TRUE else value.is_null)
    if stored.family is Family.TEXT and value.kind == "text" and not profile.is_declared_text:
        value = _as_its_cells_suggest(value, profile, wanted)
    return replace(value, identity=sql)


def _as_stored(sql: str, stored: StoredColumn, profile: Profile) -> Value:
    is_finite = any_of(f"{sql} IS NULL", f"ABS({sql}) < 1e300")  # every engine takes NaN for the greatest number
    match stored.family:
        case Family.INTEGER | Family.DECIMAL:
            kind = "BIGINT" if stored.family is Family.INTEGER else "NUMERIC"
            kind = decimal_type(stored.digits, stored.scale) if stored.digits and kind == "NUMERIC" else kind
            return Value(sql, "exact", TRUE, TRUE if stored.is_finite else is_finite, kind, stored.digits, stored.scale)
        case Family.DOUBLE | Family.SINGLE:
            return Value(sql, "double" if stored.family is Family.DOUBLE else "single", ordinary=is_finite)
        case Family.DATE | Family.TIMESTAMP:
            kind = stored.family.name
            ends = ("0001-01-01", "9999-12-31" if kind == "DATE" else "9999-12-31 23:59:59.999999")
            has_four_digits = f"{sql} BETWEEN CAST('{ends[0]}' AS {kind}) AND CAST('{ends[1]}' AS {kind})"
            return Value(sql, "moment", ordinary=any_of(f"{sql} IS NULL", has_four_digits), type=kind)
        case Family.BOOLEAN:
            return Value(f"(CASE WHEN {sql} THEN 'true' WHEN NOT {sql} THEN 'false' END)", "text", type="BOOLEAN")
        case Family.TEXT:
            return Value(sql, "text")
        case Family.SPELLED:
            return Value(sql, "spelled", type=str(profile.column))
    return _unknown(Value(sql, "spelled"))


def _unknown(value: Value) -> Value:
    return replace(UNKNOWN, is_null=value.null_test)


def _without_null_words(value: Value, nulls: Collection[str]) -> Value:
    if value.kind == "text" and not value.type:
        listed = [each.sql for each in map(constant, nulls) if each.kind == "text"]
    elif value.kind in ("exact", "double", "single"):
        read = (constant_like(number, value) for number in map(numbers.plain, nulls) if number is not None)
        listed = [each.sql for each in read if each.kind == value.kind]
        if value.ordinary != TRUE and not {"NaN", "Infinity", "-Infinity"}.isdisjoint(nulls):
            value = replace(value, sure=value.ordinary)
    else:
        doubted = [word for word in nulls if _MAY_BE_NO_TEXT.match(word) and numbers.plain(word) is None]
        days = [constant_like(word, value) for word in doubted]
        if any(each.type != "DATE" for each in days):
            return UNKNOWN
        listed = [each.sql for each in days]
    if not listed:
        return value
    return replace(value, sql=f"(CASE WHEN {value.sql} IN ({', '.join(listed)}) THEN NULL ELSE {value.sql} END)")


def converted(value: Value, conversion: Conversion, may_be_padded: bool = True) -> Value:
    is_text = value.kind == "text" and not value.type
    if is_text:
        value = _without_null_words(replace(value, is_null=None), conversion.nulls)
    match conversion.type, value.kind:
        case "number", "exact" | "double" | "single" if not conversion.drops_noise:
            return value
        case "number", "exact" | "double":
            return as_plain_decimal(value)
        case "number", "text" if is_text and conversion.decimal == ".":
            digits = _WHOLE_DIGITS + PLAIN_PLACES
            number = _read(
                value, f"-?{'0{0,20}' * may_be_padded}{_NUMBER}", value.sql, decimal_type(digits, PLAIN_PLACES)
            )
            return replace(number, kind="exact", digits=digits, scale=PLAIN_PLACES)
        case "date", "text" if is_text:
            spelled = f"REPLACE(RTRIM({value.sql}, 'Z'), '+00:00', '')"
            return replace(_read(value, ISO_MOMENT, spelled, "TIMESTAMP"), kind="moment")
        case ("date", "moment") | ("text", "text"):
            return value
        case "boolean", "text" if not is_text:
            return value
        case "text", "exact" if value.type == "BIGINT":
            return Value(f"CAST({value.sql} AS TEXT)", "text", value.sure)
    return _unknown(value) if is_text or value.ordinary == TRUE else UNKNOWN


def _read(text: Value, pattern: str, spelled: str, kind: str) -> Value:
    fits = matches_whole(text.sql, pattern)
    value = text.guarded(f"(CASE WHEN {fits} THEN CAST({spelled} AS {kind}) END)", fits)
    may_be_null = f"{text.sql} IN ({', '.join(map(text_literal, ['', *sorted(words.NULL_WORDS)]))})"
    return replace(value, type=kind, is_null=text.null_test.where(unless(may_be_null)))


def _as_its_cells_suggest(text: Value, profile: Profile, wanted: Collection[Conversion]) -> Value:
    types = {each.type for each in wanted}
    if types & {"time", "boolean"}:
        return _unknown(text)
    if profile.type == "date" or "date" in types:
        return converted(text, Conversion("date", nulls=frozenset([""] * bool(profile.style.date_order))))
    if profile.type in ("time", "boolean"):  # a join with another column may respell them
        text = replace(text, kind="spelled", type=str(profile.column))
    # We respell a timestamp wherever it stands. And if no loaded cell is a number, no formula converts the column.
    odd = f"{text.sql} LIKE '____-__-_____:%'"
    if any(each.type == "number" and not profile.changed_by(each) for each in wanted):
        odd = f"REGEXP_MATCHES({text.sql}, '[0-9]|^$')"
    return replace(text, sure=unless(odd), is_null=text.null_test)
