"""A term as SQL, and how two of them are brought into one type without changing how they compare."""

from __future__ import annotations

import re
from dataclasses import replace
from decimal import Decimal
from typing import Literal, TypeAlias

import numpy as np

from repairsat.data.dates import canonical
from repairsat.frozen import frozen
from repairsat.logic.formula import Constant
from repairsat.tasks.screening.sql.verdicts import FALSE, OPEN, TRUE, Verdict, all_of, any_of

# A moment is a date or a timestamp, which for us is a text. A spelled value can only be told from others of its column.
Kind: TypeAlias = Literal["null", "exact", "double", "single", "text", "moment", "spelled", "unknown"]
NUMBERS = ("exact", "double", "single")
MOST_DIGITS = 38  # of a decimal, in DuckDB and Spark
PLAIN_PLACES = 6  # up to which no number counts as having the noise of floating point
_DIGITS_OF_A_DOUBLE = 15  # a decimal of so many digits is the shortest spelling of the double nearest to it

_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
_LEAP_DAY = "([1-9][0-9](0[48]|[2468][048]|[13579][26])|2000)-02-29"
_TIME = "[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,6})?(Z|[+]00:00)?"
ISO_MOMENT = f"([1-9][0-9]{{3}}-({_DAY})|{_LEAP_DAY})({_TIME})?"  # no engine fails to read these


@frozen
class Value:
    """In the rows that meet `sure`, the `sql` stands for our value. In no row does it raise an error.

    In those that are also `ordinary`, it has our order. That leaves out NaN, which we read as a text.
    """

    sql: str
    kind: Kind
    sure: str = TRUE
    ordinary: str = TRUE
    type: str = ""  # of an exact number or a moment, as a cast names it; of a spelled value, its column
    digits: int | None = None  # of an exact number. Only PostgreSQL has types with no bound
    scale: int = 0
    is_null: Verdict | None = None  # if more is known of that than of the value
    origin: Literal["cell", "constant", "computed"] = "cell"
    meets_constants: bool = True  # or else a constant in a formula depends on how the loaded cells are spelled
    identity: str = ""  # equal for two terms that have one value in every row, sure or not

    @property
    def ordered(self) -> str:
        return all_of(self.sure, self.ordinary)

    @property
    def null_test(self) -> Verdict:
        if self.is_null or self.kind == "unknown":
            return self.is_null or OPEN
        return Verdict(f"{self.sql} IS NULL", f"{self.sql} IS NOT NULL").where(self.sure)

    def guarded(self, sql: str, sure: str) -> Value:
        """Another form of it, which is right where that is `sure` or there is no value."""
        sure = all_of(self.sure, TRUE if sure == TRUE else any_of(f"{self.sql} IS NULL", sure))
        return replace(self, sql=sql, sure=sure, ordinary=TRUE, is_null=self.null_test)


UNKNOWN = Value("NULL", "unknown", FALSE)
NULL = Value("NULL", "null", is_null=Verdict(TRUE, FALSE))


def exact(sql: str, digits: int, scale: int, sure: str = TRUE) -> Value:
    return Value(sql, "exact", sure, type=decimal_type(digits, scale), digits=digits, scale=scale, origin="computed")


def decimal_type(digits: int, scale: int) -> str:
    return f"DECIMAL({digits}, {scale})"


def text_literal(text: str) -> str:
    """Spark would replace ${name} even inside quotes."""
    return "('" + text.replace("'", "''").replace("${", "$' || '{") + "')"


def matches_whole(sql: str, pattern: str) -> str:
    """For a pattern that matches no line break. In Java, $ would also match before a last one."""
    return f"(REGEXP_MATCHES({sql}, '^({pattern})$') AND NOT REGEXP_MATCHES({sql}, '[^ -~]'))"


def constant(value: Constant) -> Value:
    if value is None:
        return NULL
    if isinstance(value, str):
        is_storable = not re.search("[\0\ud800-\udfff]", value)
        return Value(text_literal(value), "text") if is_storable else UNKNOWN
    spelled = format(Decimal(value), "f")
    whole, _, places = spelled.lstrip("-").partition(".")
    if len(whole + places) > MOST_DIGITS:
        return UNKNOWN
    return replace(exact(f"({spelled})", len(whole + places), len(places)), origin="constant")


def constant_like(value: Constant, other: Value) -> Value:
    """In the type of the value that it meets, if that holds it."""
    if isinstance(value, str) and other.kind == "moment":
        if re.fullmatch(ISO_MOMENT, value) and canonical(value) == value:
            kind = other.type if len(value) == len("2024-01-31") else "TIMESTAMP"
            return Value(f"CAST('{value}' AS {kind})", "moment", type=kind)
    elif not isinstance(value, str | None) and other.kind in ("double", "single"):
        with np.errstate(over="ignore"):
            nearest = str((np.float64 if other.kind == "double" else np.float32)(Decimal(value)))
        if Decimal(nearest) == value:
            return Value(f"CAST('{nearest}' AS {'DOUBLE' if other.kind == 'double' else 'REAL'})", other.kind)
    return constant(value)


def as_plain_decimal(value: Value) -> Value:
    """To compute with. A float or a long fraction is only sure in the rows where it has few digits, as prices do."""
    if value.kind == "exact" and value.digits and (value.scale <= PLAIN_PLACES or value.origin != "cell"):
        return value.guarded(value.sql, value.ordinary)
    if value.kind not in ("exact", "double") or value.scale > MOST_DIGITS // 2:
        return UNKNOWN
    digits = _DIGITS_OF_A_DOUBLE + 1
    bound, kind = 10 ** (_DIGITS_OF_A_DOUBLE - PLAIN_PLACES), decimal_type(digits, PLAIN_PLACES)
    short = f"(CASE WHEN {value.sql} > -{bound} AND {value.sql} < {bound} THEN CAST({value.sql} AS {kind}) END)"
    back = f"CAST({short} AS DOUBLE)" if value.kind == "double" else short
    plain = value.guarded(short, f"{back} = {value.sql}")
    return replace(plain, kind="exact", type=kind, digits=digits, scale=PLAIN_PLACES)


def _as_double(value: Value) -> Value:
    value = value if value.digits and value.scale <= PLAIN_PLACES else as_plain_decimal(value)
    if value.kind != "exact" or not value.digits or value.scale > _DIGITS_OF_A_DOUBLE:
        return UNKNOWN
    bound = 10 ** (_DIGITS_OF_A_DOUBLE - value.scale)
    is_short = TRUE if value.digits <= _DIGITS_OF_A_DOUBLE else f"({value.sql} > -{bound} AND {value.sql} < {bound})"
    return replace(value.guarded(f"CAST({value.sql} AS DOUBLE)", all_of(value.ordinary, is_short)), kind="double")


def in_one_type(*values: Value) -> list[Value] | None:
    """None if no type of the engines compares them as we do."""
    kinds = {each.kind for each in values} - {"null"}
    if kinds <= set(NUMBERS) and any(each.origin == "computed" for each in values):  # then we drop a column's noise
        values = tuple(each if each.kind == "null" else as_plain_decimal(each) for each in values)
    elif kinds == {"exact", "double"}:
        values = tuple(_as_double(each) if each.kind == "exact" else each for each in values)
    given = [each for each in values if each.kind != "null"]
    if len({each.kind for each in given}) > 1 or any(each.kind == "unknown" for each in given):
        return None
    if len({each.type for each in given}) <= 1 or given[0].kind == "double":
        return list(values)
    if given[0].kind == "moment":
        return [_cast(each, "TIMESTAMP") for each in values]
    if given[0].kind != "exact":
        return None
    if not all(each.digits for each in given):
        return [replace(each, sql=f"({each.sql} + 0.0)", type="NUMERIC", digits=None) for each in values]
    scale = max(each.scale for each in given)
    digits = scale + max((each.digits or 0) - each.scale for each in given)
    if digits > MOST_DIGITS:
        return None
    return [replace(_cast(each, decimal_type(digits, scale)), digits=digits, scale=scale) for each in values]


def _cast(value: Value, kind: str) -> Value:
    return value if value.type == kind else replace(value, sql=f"CAST({value.sql} AS {kind})", type=kind)
