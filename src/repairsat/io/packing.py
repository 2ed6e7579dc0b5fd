"""Compressed files. Reading goes by the first bytes, and writing by the name."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import IO, Any, NamedTuple, TypeVar

AnyPath = TypeVar("AnyPath", bound=PurePath)
ZIP = ".zip"  # an archive of files, and so not among the packings, which hold one stream


class Packing(NamedTuple):
    title: str
    endings: tuple[str, ...]
    magic: bytes  # a pattern for the first bytes
    wrap: Callable[[IO[bytes], Any], Any]  # takes a file and "rb" or "wb"


def _gzip(file: IO[bytes], mode: Any) -> Any:
    import gzip

    return gzip.GzipFile("", mode, compresslevel=6, fileobj=file, mtime=0)  # the same data gives the same bytes


def _bzip2(file: IO[bytes], mode: Any) -> Any:
    import bz2

    return bz2.BZ2File(file, mode)


def _xz(file: IO[bytes], mode: Any) -> Any:
    import lzma

    return lzma.LZMAFile(file, mode, preset=1 if mode == "wb" else None)


def _zstd(file: IO[bytes], mode: Any) -> Any:
    import pyarrow

    return (pyarrow.CompressedOutputStream if mode == "wb" else pyarrow.CompressedInputStream)(file, "zstd")


PACKINGS = (
    Packing("gzip", (".gz",), rb"\x1f\x8b", _gzip),
    Packing("bzip2", (".bz2",), rb"BZh[1-9](1AY&SY|\x17rE8P)", _bzip2),
    Packing("xz", (".xz",), rb"\xfd7zXZ\0", _xz),
    Packing("zstd", (".zst", ".zstd"), rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _zstd),
)
MAGIC_BYTES = 10


def by_name(path: PurePath) -> Packing | None:
    return next((packing for packing in PACKINGS if path.suffix.lower() in packing.endings), None)


def by_content(start: bytes) -> Packing | None:
    return next((packing for packing in PACKINGS if re.match(packing.magic, start)), None)


def is_zip(path: PurePath) -> bool:
    return path.suffix.lower() == ZIP


def without_packing(path: AnyPath) -> AnyPath:
    return path.with_suffix("") if by_name(path) or is_zip(path) else path
