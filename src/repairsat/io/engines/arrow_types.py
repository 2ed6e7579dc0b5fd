"""A column of an Arrow table or a Parquet file, as DuckDB or Spark sees it."""

from typing import Any

from pyarrow import types

from repairsat.io.arrow.columns import is_string
from repairsat.io.schema import Family

_DIGITS = {8: 3, 16: 5, 32: 10, 64: 19}  # by the bits of an integer
_MOST_DIGITS = 38


def family_of(kind: Any) -> tuple[Family, int | None, int]:
    """With a number's digits and scale."""
    kind = kind.value_type if types.is_dictionary(kind) else kind
    if types.is_integer(kind):
        return Family.INTEGER, _DIGITS[kind.bit_width] + types.is_unsigned_integer(kind), 0
    if types.is_decimal(kind) and 0 <= kind.scale <= kind.precision <= _MOST_DIGITS:
        return Family.DECIMAL, kind.precision, kind.scale
    tests = {
        Family.DOUBLE: types.is_float64(kind),
        Family.SINGLE: types.is_float32(kind),
        Family.TEXT: is_string(kind) or types.is_null(kind) or getattr(kind, "extension_name", "") == "arrow.uuid",
        Family.DATE: types.is_date32(kind),
        Family.TIMESTAMP: types.is_timestamp(kind),
        Family.BOOLEAN: types.is_boolean(kind),
        Family.SPELLED: types.is_time(kind) or types.is_binary(kind) or types.is_fixed_size_binary(kind),
    }
    return next((family for family, holds in tests.items() if holds), Family.OTHER), None, 0
