"""From a text file's bytes to UTF-8 and back."""

from __future__ import annotations

import codecs
import re
from typing import NamedTuple

from repairsat.data.table import spec_table
from repairsat.errors import DataError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BLOCK = 1 << 22
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_WHOLE_WORD_OF_HIGH_BYTES = re.compile(rb"[\x80-\xff]{4}")


class Encoding(NamedTuple):
    name: str = "utf-8"
    mark: bytes = b""

    def encode(self, utf8: bytes) -> bytes:
        """A text that the encoding cannot hold goes out as UTF-8, with the mark that says so."""
        try:
            return self.mark + (utf8 if self.name == "utf-8" else utf8.decode().encode(self.name))
        except UnicodeEncodeError:
            return codecs.BOM_UTF8 + utf8


class Decoded(NamedTuple):
    utf8: bytes
    encoding: Encoding
    warnings: tuple[str, ...] = ()


def decode(data: bytes, given: str | None, location: str, relation: str) -> Decoded:
    """A byte-order mark outranks the spec's `encoding`, which outranks a guess."""
    settle = f'encoding = "..." in {spec_table(relation)}'
    encoding = _stated(data, given)
    name = encoding.name if encoding else "utf-8"
    data = data[len(encoding.mark) :] if encoding else data
    try:
        if name == "utf-8":
            _require_utf8(data)
            utf8 = data
        else:
            utf8 = data.decode(name).encode()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        place = f"{location}, line {len((data[:start].decode(name, 'replace') + '.').splitlines())}"
        if encoding:
            raise DataError(f"{place} is not valid {name}. Save the file again as UTF-8, or set {settle}.") from None
        return _as_cp1252(data, place, start, settle)
    if utf8[:4096].count(0) > 0.1 * min(len(utf8), 4096) + 1:
        raise DataError(f"{location} is not a text file, or is in an encoding that has to be named: set {settle}.")
    return Decoded(utf8, encoding or Encoding())


def _stated(data: bytes, given: str | None) -> Encoding | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return Encoding(name, mark)
    if given:
        try:
            "".encode(given)
        except (LookupError, ValueError):
            raise DataError(f"The encoding {given!r} is not known. Try utf-8, utf-16, cp1252 or latin-1.") from None
        name = codecs.lookup(given).name
        if name not in ("utf-16", "utf-32"):
            return Encoding(name.removesuffix("-sig"))
    start = data[:512]
    for name, high_bytes, low_bytes in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if len(start) >= 4 and 2 * high_bytes.count(0) > len(high_bytes) > 4 * low_bytes.count(0):
            return Encoding(name)
    return Encoding(f"{codecs.lookup(given).name}-le") if given else None


def _require_utf8(data: bytes) -> None:
    if data.isascii():
        return
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):  # in blocks, as a str may take four times the bytes
            decoder.decode(data[start : start + _BLOCK], final=start + _BLOCK >= len(data))
    except UnicodeDecodeError:
        data.decode()  # raises with the place in the whole file


def _as_cp1252(data: bytes, place: str, start: int, settle: str) -> Decoded:
    cause = f"{place} has the byte 0x{data[start]:02x}, which is not UTF-8"
    sample = data[max(0, start - _BLOCK) : start + _BLOCK]
    if _WHOLE_WORD_OF_HIGH_BYTES.search(_UTF8_LETTER.sub(b"", sample)) or b"\0" in sample[:4096]:
        raise DataError(f"{cause}, and the file does not look like cp1252 either. Set {settle}.")
    letters = len(_UTF8_LETTER.findall(sample))
    if letters and 4 * letters >= sample.decode(errors="replace").count("\ufffd"):
        raise DataError(f"{cause}, though other letters are. Correct the cell, or set {settle}.")
    try:
        utf8 = data.decode("cp1252").encode()
    except UnicodeDecodeError:
        raise DataError(f"{cause}, and the file is not cp1252 either. Set {settle}.") from None
    return Decoded(utf8, Encoding("cp1252"), (f"{cause}, so the file is read as cp1252. If it is not, set {settle}.",))
