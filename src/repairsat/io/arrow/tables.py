"""A repair as an Arrow table, whose cells are taken from the table that was read, so that types and metadata stay."""

from __future__ import annotations

import json
import re
import uuid
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow
from pyarrow import types

from repairsat.data.values import Value, show
from repairsat.errors import DataError
from repairsat.io.cells.column import text_of
from repairsat.io.edits import Edits, Rows
from repairsat.io.source import reading_of

_CLOCK = re.compile(r"(?:(\d+) months )?(-?)(\d+):(\d\d):(\d\d(?:\.\d+)?)")
_MISFITS = (pyarrow.ArrowException, ValueError, TypeError, OverflowError)


class MisfitError(DataError):
    """A column's type cannot hold a value."""


def edited_table(stored: Any, edits: Edits, retyped: Callable[[int], Any] | None = None) -> Any:
    """`retyped` gives a whole column anew if its type cannot hold a new value. Without it, that is an error."""
    positions = reading_of(edits.base).positions
    fields, arrays = [], []
    for position, field in enumerate(stored.schema):
        if position not in positions:
            array = taken(stored[position], edits.base_rows)
        else:
            column = positions.index(position)
            try:
                array = _edited_array(stored[position], edits, column)
                if array.null_count and not field.nullable:
                    raise _misfit(edits, column, None, "it is declared as required")
            except MisfitError:
                if not retyped:
                    raise
                array = retyped(column)
                field = pyarrow.field(field.name, array.type)
        fields.append(field)
        arrays.append(array)
    return pyarrow.Table.from_arrays(arrays, schema=pyarrow.schema(fields, resized(stored.schema, len(edits.table))))


def _edited_array(array: Any, edits: Edits, column: int) -> Any:
    origins = edits.origin_rows(column, np.arange(len(edits.table)))
    codes, places = np.unique(edits.table.cells[column][origins < 0], return_inverse=True)
    if len(codes):
        values = edits.dictionary.decode(codes)
        if (new := fitted(values, array.type)) is None:
            value = next(value for value in values if fitted([value], array.type) is None)
            raise _misfit(edits, column, value, f"its type is {array.type}")
        origins[origins < 0] = len(array) + places
        array = _extended(array, new)
    return taken(array, origins)


def _misfit(edits: Edits, column: int, value: Value, cause: str) -> MisfitError:
    return MisfitError(
        f"The output cannot hold {show(value)[:60]} in the column {edits.table.columns[column]!r} of {edits.name}: "
        f"{cause}. Write another format, such as a folder of CSV files."
    )


def _extended(array: Any, new: Any) -> Any:
    """New categories go after the old ones, which keep their order."""
    whole = pyarrow.chunked_array([*getattr(array, "chunks", [array]), new], array.type)
    if not types.is_dictionary(array.type):
        return whole
    unordered = pyarrow.dictionary(array.type.index_type, array.type.value_type)
    return whole.cast(unordered).unify_dictionaries().cast(array.type)


def int64_array(numbers: Rows) -> Any:
    """Through a buffer, because pyarrow's own conversion imports pandas, which is slow."""
    buffer = pyarrow.py_buffer(np.ascontiguousarray(numbers, np.int64))
    return pyarrow.Array.from_buffers(pyarrow.int64(), len(numbers), [None, buffer])


def taken(array: Any, rows: Rows) -> Any:
    """Row -1 gives null."""
    try:
        return array.take(pyarrow.array(rows, mask=rows < 0) if (rows < 0).any() else int64_array(rows))
    except pyarrow.ArrowNotImplementedError:  # some types, such as string views, can only be sliced
        whole = pyarrow.chunked_array([*getattr(array, "chunks", [array]), pyarrow.nulls(1, array.type)], array.type)
        runs = np.split(np.where(rows < 0, len(array), rows), np.flatnonzero(np.diff(rows) != 1) + 1)
        slices = [chunk for run in runs if len(run) for chunk in whole.slice(run[0], len(run)).chunks]
        return pyarrow.concat_arrays(slices) if slices else pyarrow.nulls(0, array.type)


def fitted(values: Sequence[Value], kind: Any) -> Any:
    """An array of this type that holds exactly these values, or None if there is none."""
    try:
        return _converted(list(map(text_of, values)), kind)
    except _MISFITS:
        return None


def _converted(texts: list[str | None], kind: Any) -> Any:
    def parsed(parse: Callable[[str], Any], target: Any = kind) -> Any:
        return pyarrow.array([None if text is None else parse(text) for text in texts], target)

    if not any(text is not None for text in texts):
        return pyarrow.nulls(len(texts), kind)
    if types.is_dictionary(kind):
        return _converted(texts, kind.value_type).dictionary_encode().cast(kind)
    if isinstance(kind, pyarrow.BaseExtensionType):
        is_uuid = kind.extension_name == "arrow.uuid"
        storage = parsed(_uuid_bytes, kind.storage_type) if is_uuid else _converted(texts, kind.storage_type)
        return pyarrow.ExtensionArray.from_storage(kind, storage)
    if types.is_nested(kind):
        return parsed(json.loads)
    if "binary" in str(kind):
        return parsed(lambda text: bytes.fromhex(text[2:]) if text.startswith("\\x") else text.encode())
    if types.is_interval(kind):
        return parsed(lambda text: (int(_clock(text)[1] or 0), *divmod(_nanoseconds(text), 86_400 * 10**9)))
    if types.is_duration(kind) or types.is_time(kind):
        return parsed(_nanoseconds, pyarrow.duration("ns") if types.is_duration(kind) else pyarrow.time64("ns")).cast(
            kind
        )
    strings = pyarrow.array(texts, pyarrow.string())
    array = (strings.cast(pyarrow.timestamp(kind.unit)) if types.is_timestamp(kind) else strings).cast(kind)
    if types.is_floating(kind):  # the only cast that rounds without an error
        for text, back in zip(texts, array.cast(pyarrow.string()).to_pylist(), strict=True):
            if text not in (None, "NaN") and Decimal(text or "") != Decimal(back):
                raise ValueError(text)
    return array


def _uuid_bytes(text: str) -> bytes:
    return uuid.UUID(text).bytes


def _clock(text: str) -> re.Match[str]:
    if not (found := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    return found


def _nanoseconds(text: str) -> int:
    _, sign, hours, minutes, seconds = _clock(text).groups()
    return (-1 if sign else 1) * ((int(hours) * 60 + int(minutes)) * 60 * 10**9 + int(Decimal(seconds) * 10**9))


def stacked(tables: Sequence[Any]) -> Any:
    """The parts of one table, under the columns of the widest. None if their types do not agree."""
    widest = max(tables, key=lambda table: table.num_columns)
    try:
        whole = pyarrow.concat_tables([widest.slice(0, 0), *tables], promote_options="permissive")
    except pyarrow.ArrowException:
        return None
    # Arrow would also make floats of integers beside them.
    kinds = {(field.name, field.type) for table in tables for field in table.schema}
    if any(types.is_integer(kind) and types.is_floating(whole.schema.field(name).type) for name, kind in kinds):
        return None
    return whole


def _pandas_metadata(schema: Any) -> dict[str, Any] | None:
    try:
        metadata = schema.pandas_metadata
    except ValueError:
        return None
    return metadata if isinstance(metadata, dict) and isinstance(metadata.get("index_columns"), list) else None


def resized(schema: Any, rows: int) -> Any:
    """The schema's metadata, with pandas' index 0, 1, 2, ... at its new length."""
    metadata = _pandas_metadata(schema)
    ranges = [index for index in metadata["index_columns"] if isinstance(index, dict)] if metadata else []
    if all(len(range(index["start"], index["stop"], index["step"])) == rows for index in ranges):
        return schema.metadata
    for index in ranges:
        index["stop"] = index["start"] + rows * index["step"]
    return {**schema.metadata, b"pandas": json.dumps(metadata)}


def named_range(schema: Any) -> dict[str, Any] | None:
    """pandas stores an index such as id = 1, 2, 3 only as a range in its metadata."""
    metadata = _pandas_metadata(schema)
    index = metadata["index_columns"][0] if metadata and metadata["index_columns"] else None
    is_named = isinstance(index, dict) and isinstance(index.get("name"), str) and index["name"] not in schema.names
    return index if is_named else None


def with_named_index(table: Any) -> Any:
    """The table with its named range as a column."""
    metadata, index = _pandas_metadata(table.schema), named_range(table.schema)
    if not metadata or not index:
        return table
    name, labels = index["name"], np.arange(index["start"], index["stop"], index["step"])
    if len(labels) != table.num_rows:
        return table
    metadata["index_columns"] = [name]
    column = {"name": name, "field_name": name, "pandas_type": "int64", "numpy_type": "int64", "metadata": None}
    metadata["columns"].append(column)
    table = table.append_column(name, pyarrow.array(labels))
    return table.replace_schema_metadata({**table.schema.metadata, b"pandas": json.dumps(metadata)})
