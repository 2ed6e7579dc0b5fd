"""Reading spec and denial files, however an editor saved them."""

import os
import re
import tomllib
import unicodedata
from decimal import Decimal
from pathlib import Path
from typing import Any

from repairsat import limits
from repairsat.errors import SpecError
from repairsat.logic.caret import syntax_error
from repairsat.text import decoded

_PASTED = re.compile("[\u00a0\u200b\u202f‘’“”]")
_URL = re.compile(r"[a-zA-Z][\w+]+:/")
_PASSWORD = re.compile(r"(://[^:/\s]*:)\S*(?=@)|(password=)[^&\s]*", re.IGNORECASE)
_TOML_PLACE = re.compile(r"(?P<cause>.*) \(at (?:line (?P<line>\d+), column (?P<column>\d+)|end of document)\)", re.S)


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and `\\n` at the end of each line."""
    if _URL.match(str(path)) and not os.path.exists(path):  # the message must not repeat its password
        raise SpecError("A URL stands where a file is expected. Name the spec first, and then the data.")
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            content = file.read(limits.current().spec_bytes + 1)
    except (OSError, ValueError) as error:
        raise SpecError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    limits.require("spec_bytes", max(size, len(content)), f"The size of {path} in bytes is", "Is it the right file?")
    return decoded(content, path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise _toml_error(str(error), text, path) from None
    except RecursionError:
        raise SpecError(f"{path}: Its lists or tables are nested too deeply.") from None
    except (ValueError, ArithmeticError):
        raise SpecError(f"{path}: A number in it has too many digits.") from None


def _toml_error(message: str, text: str, path: Path) -> SpecError:
    found = _TOML_PLACE.fullmatch(message)
    position = len(text.rstrip())
    if found and found["line"]:
        position = sum(len(line) + 1 for line in text.split("\n")[: int(found["line"]) - 1]) + int(found["column"]) - 1
    line = text.count("\n", 0, position) + 1
    cause = found["cause"] if found else message
    if pasted := _PASTED.search(text, position, position + 1):
        cause += f": retype the {unicodedata.name(pasted[0]).lower()} as a plain space or quote"
    shown = _PASSWORD.sub(lambda found: (found[1] or found[2]).ljust(len(found[0]), "*"), text)
    return syntax_error(f"{path}, line {line}: This is not valid TOML. {cause}.", shown, position)
