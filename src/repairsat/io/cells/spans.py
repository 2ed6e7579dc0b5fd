"""Cells as spans of one buffer, read a column at a time so that no cell becomes a Python object."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from repairsat.arrays import first_with_same_hash

MARGIN = 256  # spare bytes on both sides of a buffer's text, so that a window near an end stays inside
_LONGEST_NUMBER = 18  # characters; more digits might pass int64
_ZERO, _POINT, _MINUS = b"0.-"
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_EACH_BYTE = 0x0101010101010101
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Numbers(NamedTuple):
    """Each number is units × 10^-scale."""

    units: NDArray[np.int64]
    scales: NDArray[np.uint8]

    @staticmethod
    def zeros(count: int) -> Numbers:
        return Numbers(np.zeros(count, np.int64), np.zeros(count, np.uint8))

    def at(self, rows: NDArray[Any]) -> Numbers:
        return Numbers(self.units[rows], self.scales[rows])


class Spans(NamedTuple):
    buffer: bytes
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @staticmethod
    def of_ascii(texts: Sequence[str]) -> Spans:
        """Any other letter becomes a question mark."""
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        ends = np.cumsum(lengths) + MARGIN
        return Spans(bytes(MARGIN) + "".join(texts).encode("ascii", "replace") + bytes(MARGIN), ends - lengths, ends)

    def at(self, rows: NDArray[Any]) -> Spans:
        return Spans(self.buffer, self.starts[rows], self.ends[rows])

    def bytes_at(self, offsets: NDArray[np.int64]) -> NDArray[np.uint8]:
        return np.frombuffer(self.buffer, np.uint8)[offsets]

    def texts(self) -> list[str]:
        lengths = self.ends - self.starts
        width = int(lengths.max(initial=0)) + 1
        if width <= MARGIN and len(lengths) > 100:  # one long string, split at NULs, is much faster than slices
            rows = self.windows(self.starts, width)
            rows[np.arange(len(rows)), lengths] = 0
            inside = np.arange(width, dtype=np.uint8) <= lengths.astype(np.uint8)[:, None]
            texts = rows[inside].tobytes().decode().split("\0")[:-1]
            if len(texts) == len(lengths):
                return texts
        buffer = self.buffer
        return [buffer[start:end].decode() for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)]

    def windows(self, offsets: NDArray[np.int64], width: int) -> NDArray[np.uint8]:
        """A row for each offset, of the `width` bytes that start there."""
        every = np.ndarray(len(self.buffer) - width + 1, f"V{width}", self.buffer, strides=(1,))
        return every[offsets].view(np.uint8).reshape(len(offsets), width)


def plain_numbers(spans: Spans) -> tuple[NDArray[np.bool_], Numbers]:
    """Which spans are short plain decimals, like -3 or 0.50, and their values. Elsewhere the values mean nothing."""
    lengths = np.minimum(spans.ends - spans.starts, _LONGEST_NUMBER + 1).astype(np.uint8)
    return _short_whole_numbers(spans, lengths) or _decimals(spans, lengths)


def _short_whole_numbers(spans: Spans, lengths: NDArray[np.uint8]) -> tuple[NDArray[np.bool_], Numbers] | None:
    """None unless the spans hold only digits, eight at most. Each then fits one word, with its first digit lowest."""
    if lengths.max(initial=0) > 8:
        return None
    words = spans.windows(spans.starts, 8).view("<u8").ravel()
    words ^= _EACH_BYTE * _ZERO
    plain = (lengths == 1) | ((lengths > 1) & (words.astype(np.uint8) != 0))
    words <<= 64 - 8 * lengths  # what follows the span drops out, and leading zeros come in
    if np.bitwise_or.reduce((words + _EACH_BYTE * (128 - 10)) | words) & _EACH_BYTE * 128:  # a byte is 10 or more
        return None
    # Neighbours merge three times: 1 2 3 4 5 6 7 8, then 12 34 56 78, then 1234 5678, then 12345678.
    for digits, merged in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0x00000000FFFFFFFF)):
        words *= (10**digits << 8 * digits) + 1
        words >>= 8 * digits
        words &= merged
    return plain, Numbers(words.astype(np.int64), np.zeros(len(words), np.uint8))


def _decimals(spans: Spans, lengths: NDArray[np.uint8]) -> tuple[NDArray[np.bool_], Numbers]:
    first = spans.bytes_at(spans.starts)
    negative = first == _MINUS
    possible = (negative | (first - _ZERO < 10)) & (lengths <= _LONGEST_NUMBER) & (lengths > negative)
    width = int((lengths * possible).max(initial=0))
    if not width:
        return possible, Numbers.zeros(len(first))

    # One row for each character position, with the spans aligned on the right.
    characters = np.ascontiguousarray(spans.windows(spans.ends - width, width).T)
    from_right = np.arange(width - 1, -1, -1, dtype=np.uint8)[:, None]
    unsigned = lengths - negative
    inside = from_right < unsigned
    digits = characters - _ZERO
    is_digit, is_point = (digits < 10) & inside, (characters == _POINT) & inside
    points = is_point.sum(axis=0, dtype=np.uint8)
    scales = (is_point * from_right).sum(axis=0, dtype=np.uint8)
    whole_digits = unsigned - scales - points
    leading_zero = ((digits == 0) & (from_right + 1 == unsigned)).any(axis=0)
    plain = possible & (is_digit.sum(axis=0, dtype=np.uint8) + points == unsigned) & (points == (scales > 0))
    plain &= (whole_digits == 1) | ((whole_digits > 1) & ~leading_zero)

    digits *= is_digit
    factors = 10 - 9 * is_point.view(np.uint8)
    narrow: NDArray[Any] = np.zeros(len(first), np.int32 if width <= 9 else np.int64)
    for factor, digit in zip(factors, digits, strict=True):
        narrow *= factor
        narrow += digit
    units = narrow.astype(np.int64)
    if negative.any():
        units[negative] *= -1
        plain &= ~negative | (units != 0)  # units and scale give back every spelling but -0
    return plain, Numbers(units, scales)


def group_equal(spans: Spans) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Some of the spans, and for every span the place among those of one with the same bytes.

    A hash proposes the groups and the bytes confirm them. A span that is too long to compare, or that only shares
    a hash, stands for itself: equal spans may then be listed twice, but different ones are never merged.
    """
    lengths = spans.ends - spans.starts
    width = 8 * (min(int(lengths.max()), 3 * int(lengths.mean()) + 8, MARGIN - 1) // 8 + 1)
    words = np.ascontiguousarray(spans.windows(spans.starts, width).view("<u8").T)
    hashes = lengths.astype(np.uint64)
    for at, word in enumerate(words):
        word &= _LOW_BYTES[np.clip(lengths - 8 * at, 0, 8)]
        hashes ^= hashes >> np.uint64(29)
        hashes += word
        hashes *= _MIXER
    leaders, rows = first_with_same_hash(hashes), np.arange(len(hashes))
    confirmed = (lengths <= width) & (lengths == lengths[leaders])
    for word in words:
        confirmed &= word == word[leaders]
    leaders = np.where(confirmed, leaders, rows)
    leads = leaders == rows
    return np.flatnonzero(leads), (np.cumsum(leads, dtype=np.int32) - 1)[leaders]
