"""ISO dates and times a column at a time, since a column of them may have a million distinct cells."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from repairsat.io.cells.spans import Spans

_DATE, _CLOCK = b"9999-99-99", b"99:99:99"  # 9 stands for any digit
_CLOCK_START = len(_DATE) + 1
_CLOCK_END = _CLOCK_START + len(_CLOCK)
_MOST_PLACES = 9
_UTC = (b"Z", b"+00", b"+00:00")
_ZERO, _POINT, _SPACE, _T = b"0. T"


def start_with_date(texts: Sequence[str]) -> NDArray[np.bool_]:
    spans = Spans.of_ascii(texts)
    return _fit(_letters(spans, spans.starts, len(_DATE)), _DATE) & (spans.ends - spans.starts >= len(_DATE))


def canonical_texts(texts: list[str]) -> tuple[list[str], NDArray[np.bool_]]:
    """The texts with most ISO dates spelled as `data.dates.canonical` does, and which those are.

    The rest stay as they are, and need a closer look: other zones than UTC, midnight and the hour 24 among them.
    """
    spans = Spans.of_ascii(texts)
    lengths = spans.ends - spans.starts
    letters = _letters(spans, spans.starts, _CLOCK_END + 1)
    is_dated, gap, clock = _fit(letters, _DATE), letters[len(_DATE)], letters[_CLOCK_START:]
    is_timed = is_dated & ((gap == _SPACE) | (gap == _T)) & _fit(clock, _CLOCK) & (lengths >= _CLOCK_END)
    is_timed &= ~_fit(clock, b"00:00:00") & ~_fit(clock, b"24")
    kept = np.where(is_timed, _CLOCK_END, lengths)
    if len(rows := np.flatnonzero(is_timed & (lengths > _CLOCK_END))):
        is_timed[rows], kept[rows] = _with_tails(spans.at(rows))
    is_canonical = is_timed | (is_dated & (lengths == len(_DATE)))
    if len(rows := np.flatnonzero(is_timed & ((gap == _T) | (kept < lengths)))):
        buffer, starts = np.frombuffer(spans.buffer, np.uint8).copy(), spans.starts[rows]
        buffer[starts + len(_DATE)] = _SPACE
        respelled = np.array(texts, object)
        respelled[rows] = Spans(buffer.tobytes(), starts, starts + kept[rows]).texts()
        texts = respelled.tolist()
    return texts, is_canonical


def _with_tails(spans: Spans) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Whether just a fraction and UTC's zone follow the seconds, and the length without zone or trailing zeros."""
    rest, longest = spans.ends - spans.starts - _CLOCK_END, max(map(len, _UTC))
    last = _letters(spans, spans.ends - longest, longest)
    for zone in _UTC:
        rest -= len(zone) * _fit(last[-len(zone) :], zone)
    point, *digits = _letters(spans, spans.starts + _CLOCK_END, 1 + _MOST_PLACES)
    fits = (rest == 0) | ((point == _POINT) & (rest > 1) & (rest <= 1 + _MOST_PLACES))
    kept = np.full(len(rest), _CLOCK_END)
    for length, digit in enumerate(digits, 2):
        is_inside = rest >= length
        fits &= ~is_inside | _is_digit(digit)
        kept[is_inside & (digit != _ZERO)] = _CLOCK_END + length
    return fits, kept


def _letters(spans: Spans, offsets: NDArray[np.int64], width: int) -> NDArray[np.uint8]:
    """By position and span."""
    return np.ascontiguousarray(spans.windows(offsets, width).T)


def _fit(letters: NDArray[np.uint8], pattern: bytes) -> NDArray[np.bool_]:
    fits = np.ones(letters.shape[1], bool)
    for found, wanted in zip(letters, pattern, strict=False):
        fits &= _is_digit(found) if wanted == ord("9") else found == wanted
    return fits


def _is_digit(letters: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return letters - np.uint8(_ZERO) < 10  # what lies below the zero wraps around
