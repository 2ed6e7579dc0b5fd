"""Reading a file's bytes within the limits, and noticing that it has changed."""

from __future__ import annotations

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from repairsat import limits
from repairsat.errors import DataError, LimitError

_BLOCK = 1 << 24
_HELD_UNCOUNTED = 1 << 29


@contextmanager
def reading(location: object) -> Iterator[None]:
    """Word the system's faults as ours."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DataError(f"{location} is a damaged or cut-off gzip file: {error}.") from error
    except OSError as error:
        raise DataError(f"{location} cannot be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise LimitError(f"{location} does not fit in memory. Keep only the rows and columns that you need.") from error


class Unchanged:
    """A file that is read more than once must be the same each time."""

    def __init__(self, path: Path) -> None:
        self.path, self._absolute = path, path.absolute()
        self._seen: tuple[int, int, int] | None = None

    def checked(self) -> Path:
        with reading(self.path):
            status = self._absolute.stat()
        now = (status.st_ino, status.st_size, status.st_mtime_ns)
        if self._seen not in (None, now):
            raise self.changed()
        self._seen = now
        return self._absolute

    def changed(self) -> DataError:
        return DataError(f"{self.path} has changed since it was read. Load it and repair it again.")

    def read_bytes(self) -> bytes:
        """Unpacked, if the file is gzipped."""
        with reading(self.path):
            data = self.checked().read_bytes()
            self.checked()
            return self._unpacked() if data.startswith(b"\x1f\x8b") else data

    def _unpacked(self) -> bytes:
        blocks, size = [], 0
        for block in self._blocks():
            size += len(block)
            limits.require("decompressed_bytes", size, f"{self.path} unpacks to a number of bytes of at least")
            if not any(separator in block for separator in b"\n\r,;\t|"):
                limits.require("cell_bytes", len(block) + 1, f"{self.path} has a cell whose bytes number at least")
            if size <= _HELD_UNCOUNTED:  # past this, the size is found out before memory is spent on it
                blocks.append(block)
        return b"".join(blocks if size <= _HELD_UNCOUNTED else self._blocks())

    def _blocks(self) -> Iterator[bytes]:
        with gzip.open(self._absolute) as file:
            while block := file.read(_BLOCK):
                limits.check_deadline()
                yield block
