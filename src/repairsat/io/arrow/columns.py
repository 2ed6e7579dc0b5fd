"""From Arrow arrays to stored columns. No number passes through a float.

Arrays are read through their buffers, because pyarrow's own conversions import pandas, which is slow.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyarrow
from numpy.typing import NDArray
from pyarrow import compute, types

from repairsat.io.cells.column import IN_NUMBERS, Column, concatenated, from_array, from_number_texts, from_objects
from repairsat.io.cells.spans import Numbers

_SHORT_DIGITS = 18  # a decimal of so many digits fits in the low half of its 128 bits
_DIGITS_OF_UNIT = {"s": 0, "ms": 3, "us": 6, "ns": 9}
# DuckDB stores an infinite date or timestamp as the largest number.
_ENDLESS = {f"<value out of range: {sign}{2**bits - 1}>": f"{sign}infinity" for sign in ("", "-") for bits in (31, 63)}


def column_of(array: Any) -> Column:
    """Of an array or a chunked array."""
    chunks = getattr(array, "chunks", [array])
    if len(chunks) > 1 and array.nbytes < 2**31 and not types.is_nested(array.type):
        chunks = [pyarrow.concat_arrays(chunks)] if not types.is_dictionary(array.type) else chunks
    return concatenated([_column(chunk) for chunk in chunks if len(chunk)])


def is_string(kind: Any) -> bool:
    kind = kind.value_type if types.is_dictionary(kind) else kind
    return bool(types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind))


def _column(array: Any) -> Column:
    kind = array.type
    if types.is_integer(kind) or types.is_floating(kind):
        nulls = _nulls(array)
        letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
        return from_array(np.where(nulls, 0, _buffer(array, f"{letter}{kind.byte_width}")), nulls)
    if types.is_decimal128(kind) and kind.precision <= _SHORT_DIGITS and 0 <= kind.scale <= _SHORT_DIGITS:
        nulls = _nulls(array)
        numbers = Numbers(np.where(nulls, 0, _buffer(array, "2i8")[:, 0]), np.full(len(array), kind.scale, np.uint8))
        return Column([None], np.where(nulls, 0, IN_NUMBERS).astype(np.int32), numbers)
    if types.is_decimal(kind):
        return from_number_texts(array.cast(pyarrow.string()).to_pylist())
    if types.is_dictionary(kind) and not is_string(kind):
        return _column(array.dictionary_decode())
    if types.is_run_end_encoded(kind):
        return _column(compute.run_end_decode(array))
    if types.is_nested(kind) or types.is_null(kind) or isinstance(kind, pyarrow.BaseExtensionType):
        return from_objects(_objects(array))
    encoded = array if types.is_dictionary(kind) else array.dictionary_encode()
    distinct, indices = _cells(encoded.dictionary), encoded.indices.cast(pyarrow.int32())
    places = np.where(_nulls(indices), len(distinct), _buffer(indices, "i4")).astype(np.int32)
    # A category that no row has is no cell of the column.
    used = np.bincount(places, minlength=len(distinct) + 1) > 0
    cells = [cell for cell, is_used in zip([*distinct, None], used.tolist(), strict=True) if is_used]
    return Column(cells, (np.cumsum(used, dtype=np.int32) - 1)[places])


def _cells(array: Any) -> list[Any]:
    """Dates and times come as texts, because Python's own would drop nanoseconds and stop at the year 9999."""
    kind = array.type
    if types.is_timestamp(kind) or types.is_time(kind):
        has_zone = bool(getattr(kind, "tz", None))
        texts = (array.cast(pyarrow.timestamp(kind.unit)) if has_zone else array).cast(pyarrow.string())
        if kind.unit != "s":
            texts = compute.utf8_rtrim(compute.utf8_rtrim(texts, "0"), ".")
        return [
            _ENDLESS.get(text) or f"{text}+00:00" if has_zone else _ENDLESS.get(text, text)
            for text in texts.to_pylist()
        ]
    if types.is_date(kind):
        return [_ENDLESS.get(text, text) for text in array.cast(pyarrow.string()).to_pylist()]
    if types.is_duration(kind):
        return [_clock(ticks, _DIGITS_OF_UNIT[kind.unit]) for ticks in _buffer(array, "i8").tolist()]
    if types.is_interval(kind):
        return [_interval(*cell) for cell in array.to_pylist()]
    return (array.cast(pyarrow.string()) if types.is_boolean(kind) else array).to_pylist()


def _clock(ticks: int, digits: int) -> str:
    """A duration as a time of day that may pass 24:00."""
    seconds, fraction = divmod(abs(ticks), 10**digits)
    text = f"{'-' * (ticks < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{text}.{fraction:0{digits}}".rstrip("0") if fraction else text


def _interval(months: int, days: int, nanoseconds: int) -> str:
    clock = _clock(nanoseconds + days * 86_400 * 10**9, 9)
    return f"{months} months {clock}" if months else clock


def _objects(array: Any) -> list[Any]:
    if isinstance(array.type, pyarrow.BaseExtensionType) and array.type.extension_name.startswith("pandas."):
        array = array.storage
    if re.search(r"map<(?!(large_)?string)", str(array.type)):  # JSON has only texts as keys
        return array.to_pylist()
    try:
        return array.to_pylist(maps_as_pydicts="strict")
    except KeyError:  # a key repeats
        return array.to_pylist()


def _buffer(array: Any, dtype: str) -> NDArray[Any]:
    return np.frombuffer(array.buffers()[1], np.dtype(dtype), array.offset + len(array))[array.offset :]


def _nulls(array: Any) -> NDArray[np.bool_]:
    if not array.null_count:
        return np.zeros(len(array), bool)
    valid = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return valid[array.offset : array.offset + len(array)] == 0
