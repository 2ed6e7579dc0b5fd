"""Reading a file's bytes within the limits, and noticing that it has changed."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import IO, Any

from repairsat import limits
from repairsat.errors import DataError, LimitError, RepairsatError
from repairsat.io import packing

_BLOCK = 1 << 24
_MOST_HELD = 1 << 29  # bytes; a larger file is unpacked twice, first only to hold its size against the limit


@contextmanager
def reading(location: object) -> Iterator[None]:
    """Word the system's faults as ours."""
    try:
        yield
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


class InputFile:
    """A file, or a `member` of a zip archive. It gives its bytes unpacked.

    `name` tells its relation and format, and `location` is for messages.
    """

    def __init__(self, path: Path, member: str | None = None) -> None:
        self.path, self.member, self._stored = path, member, Unchanged(path)
        self.name = PurePath(member or path).name
        self.location = f"{path}/{member}" if member else str(path)
        self._copy: Path | None = None

    @staticmethod
    def piped(stream: IO[bytes], name: str, location: str) -> InputFile:
        """A pipe gives its bytes only once, and writing a repair needs them again."""
        folder = _new_folder()
        file = InputFile(folder / name)
        file.location = location
        _remove_with(file, folder)
        with reading(location), file.path.open("wb") as copy:
            copy.writelines(iter(lambda: stream.read(_BLOCK), b""))
        return file

    def start(self, size: int) -> bytes:
        with self._opened() as stream:
            return stream.read(size)

    def read_bytes(self) -> bytes:
        if not self.is_packed():
            with reading(self.location):
                data = self._stored.checked().read_bytes()
            self._stored.checked()
            return data
        blocks, size = [], 0
        for block in self._blocks():
            size += len(block)
            if not any(separator in block for separator in b"\n\r,;\t|"):
                limits.require("cell_bytes", len(block) + 1, f"{self.location} has a cell whose bytes number at least")
            if size <= _MOST_HELD:
                blocks.append(block)
        return b"".join(blocks if size <= _MOST_HELD else self._blocks())

    def on_disk(self) -> Path:
        """For a library that needs a plain file. A packed one is unpacked into a temporary folder."""
        if not self.is_packed():
            return self._stored.checked()
        if not self._copy:
            folder = _new_folder()
            _remove_with(self, folder)
            path = packing.without_packing(folder / self.name)
            with reading(self.location), path.open("wb") as copy:
                copy.writelines(self._blocks())
            self._copy = path
        return self._copy

    def is_packed(self) -> bool:
        with reading(self.location), self._stored.checked().open("rb") as file:
            return bool(self.member or packing.by_content(file.read(packing.MAGIC_BYTES)))

    def _blocks(self) -> Iterator[bytes]:
        size = 0
        with self._opened() as stream:
            while block := stream.read(_BLOCK):
                limits.check_deadline()
                size += len(block)
                limits.require("decompressed_bytes", size, f"{self.location} unpacks to a number of bytes of at least")
                yield block

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        with reading(self.location), ExitStack() as stack:
            stream: Any = stack.enter_context(self._stored.checked().open("rb"))
            if self.member:
                import zipfile

                stack.enter_context(unpacking(self.location, "zip"))
                archive = stack.enter_context(zipfile.ZipFile(stream))
                if archive.getinfo(self.member).flag_bits & 1:
                    raise DataError(f"{self.location} has a password. Unpack the archive first.")
                stream = stack.enter_context(archive.open(self.member))
            if packed := packing.by_content(stream.peek(packing.MAGIC_BYTES)):
                stack.enter_context(unpacking(self.location, packed.title))
                stream = stack.enter_context(packed.wrap(stream, "rb"))
            yield stream


def _new_folder() -> Path:
    import tempfile

    return Path(tempfile.mkdtemp(prefix="repairsat-"))


def _remove_with(owner: InputFile, folder: Path) -> None:
    import shutil

    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)


@contextmanager
def unpacking(location: object, title: str) -> Iterator[None]:
    try:
        yield
    except (RepairsatError, MemoryError):
        raise
    except Exception as error:  # each library has its own classes of error, with no common base
        raise DataError(f"{location} is a damaged or cut-off {title} file: {str(error).rstrip('.')}.") from error
