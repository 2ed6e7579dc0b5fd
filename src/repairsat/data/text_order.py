"""Sorting many short texts, such as timestamps, as integers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from repairsat.arrays import order_by, row_keys

_FEWEST, _WIDEST = 1000, 40  # with fewer or longer texts, Python's own sort does as well


def sorting_order(texts: Sequence[str]) -> NDArray[np.int64]:
    """The places of distinct texts, from that of the least to that of the greatest."""
    letters = _letters(texts) if len(texts) >= _FEWEST else None
    if letters is None:
        return np.array(sorted(range(len(texts)), key=texts.__getitem__), np.int64)
    # Each position is a digit, whose base is the range of the letters found there. Past a text's end it is 0.
    belows = (letters - np.uint8(1)).min(axis=1)  # the 0 wraps around, so these are just below the least letters
    digits = [np.maximum(found, below) - below for found, below in zip(letters, belows, strict=True)]
    return order_by(row_keys([each for each in digits if each.min() < each.max()], len(texts)))


def _letters(texts: Sequence[str]) -> NDArray[np.uint8] | None:
    """By position and text, padded with 0. None unless they are short and in ASCII, with no 0 of their own."""
    width = max(map(len, texts))
    if width > _WIDEST or not (joined := "".join(texts)).isascii() or "\0" in joined:
        return None
    return np.ascontiguousarray(np.array(texts, f"S{width}").view(np.uint8).reshape(len(texts), width).T)
