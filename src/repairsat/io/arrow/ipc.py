"""Arrow's own files and streams. Feather is another name for the file."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow
from pyarrow import ipc

from repairsat import limits
from repairsat.io.arrow.source import ArrowSource, faults, table_of
from repairsat.io.edits import Part
from repairsat.io.files import InputFile
from repairsat.io.kinds import Kind

_STREAM_START = b"\xff" * 4


def open_file(file: InputFile, kind: Kind) -> list[IpcSource]:
    return [IpcSource(file, kind)]


class IpcSource(ArrowSource):
    @property
    def is_stream(self) -> bool:
        return self.file.start(len(_STREAM_START)) == _STREAM_START

    def stored_table(self, path: Path) -> Any:
        with pyarrow.OSFile(str(path)) as file:
            if self.file.start(4) == b"FEA1":  # Feather's first version
                from pyarrow import feather

                return feather.read_table(file)
            if self.is_stream:
                reader = batches = ipc.open_stream(file)
            else:
                reader = ipc.open_file(file)
                batches = map(reader.get_batch, range(reader.num_record_batches))
            read, size = [], 0
            for batch in batches:
                size += batch.nbytes
                limits.require("decompressed_bytes", size, f"{self.location} unpacks to a number of bytes of at least")
                batch.validate(full=True)  # the reader trusts the file's offsets
                read.append(batch)
            return pyarrow.Table.from_batches(read, reader.schema)


def write(path: Path, kind: Kind, parts: Sequence[Part]) -> None:
    (part,) = parts
    source = part.source if isinstance(part.source, IpcSource) else None
    as_stream = path.suffix.lower() == ".arrows" or bool(source and source.is_stream and path.suffix != ".feather")
    if source and part.edits and part.edits.is_empty and as_stream == source.is_stream:
        shutil.copyfile(source.file.on_disk(), path)
        return
    table = table_of(part)
    options = ipc.IpcWriteOptions(unify_dictionaries=True)
    new = ipc.new_stream if as_stream else ipc.new_file
    with faults(f"{path.name} cannot be written"), new(str(path), table.schema, options=options) as writer:
        writer.write_table(table)
