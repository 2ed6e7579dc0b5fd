"""Text for a terminal: cells that cannot act on it, aligned tables, and a line of progress."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from time import monotonic
from typing import TextIO

from repairsat.errors import DataError
from repairsat.text import printable, without_exponent

_WIDEST_PADDING = 48
_SECONDS_BEFORE_PROGRESS, _SECONDS_BETWEEN_UPDATES = 1, 0.2
_CLEAR_LINE = "\r\x1b[K"


def cell(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"' if value in ("", "null") else value
    return "null" if value is None else without_exponent(value)


def clipped(text: str) -> str:
    return text if len(text) <= _WIDEST_PADDING else text[: _WIDEST_PADDING - 1] + "…"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Lines with aligned columns. rich's tables take a millisecond a cell, and answers come by the million."""
    lines = [list(map(printable, row)) for row in (header, *rows)]
    widths = [min(max(map(_width, column)), 2 * _WIDEST_PADDING) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        padded = (text + " " * (width - _width(text)) for text, width in zip(line, widths, strict=True))
        yield "  ".join(padded).rstrip()


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def say(lines: Iterable[str]) -> None:
    write("".join(printable(line) + "\n" for line in lines))


def write(text: str, encoding: str | None = None) -> None:
    """In the terminal's encoding, unless the text is a file with one of its own."""
    try:
        if encoding and isinstance(sys.stdout, TextIOWrapper):
            sys.stdout.buffer.write(text.encode(encoding))
            text = ""
        _write(sys.stdout, text)
    except OSError as error:  # click would end a closed pipe in silence, with the status that means "no"
        _discard_output()
        raise DataError(f"Standard output cannot be written: {error.strerror or error}.") from None


def warn(message: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, "".join(printable(line) + "\n" for line in message.split("\n")))


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def _discard_output() -> None:
    """Or Python would try the rest of its buffer again on the way out."""
    if sys.__stdout__ and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())


def _terminal_width() -> int:
    from shutil import get_terminal_size  # it loads three compression libraries

    return get_terminal_size().columns


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """A listener that shows its message on standard error once the work takes long, if that is a terminal."""
    start = monotonic()
    due, shown = start + _SECONDS_BEFORE_PROGRESS, False

    def show(message: str) -> None:
        nonlocal due, shown
        if (now := monotonic()) >= due:
            due, shown = now + _SECONDS_BETWEEN_UPDATES, True
            line = f"{now - start:.0f} s  {message}"[: _terminal_width() - 1]
            _write(sys.stderr, f"{_CLEAR_LINE}{line}")

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if shown:
            _write(sys.stderr, _CLEAR_LINE)
