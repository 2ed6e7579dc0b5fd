"""Text that people type or read: files from any editor, and cells that must not act on a terminal."""

import codecs
import re
from decimal import Decimal
from pathlib import Path

from repairsat.errors import SpecError

# Control characters, and those that reorder or break a line.
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def printable(text: str) -> str:
    return text if text.isprintable() else CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def without_exponent(value: object) -> str:
    """As `str`, which would write a small Decimal as 1E-7."""
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def decoded(content: bytes, path: Path) -> str:
    """The text of a file of rules or SQL, with no byte-order mark and `\\n` at the end of each line."""
    encoding = _encoding(content)
    try:
        return re.sub(r"\r\n?", "\n", content.decode(encoding).lstrip("\ufeff"))
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise SpecError(f"{path}, line {line}: This is not {encoding.upper()} text. Save the file as UTF-8.") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Such a file starts with an ASCII character, which UTF-16 pads with a zero byte.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8")
