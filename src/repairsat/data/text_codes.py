"""The code of each text that a dictionary has seen."""

from collections.abc import Sequence
from itertools import compress, count
from typing import Any, NamedTuple

import numpy as np

from repairsat.arrays import Ints, starts_of_runs

_FEWEST_SET_ASIDE = 100_000


class _Batch(NamedTuple):
    texts: Sequence[str]
    first_code: int
    hashes: Ints  # sorted


class TextCodes:
    """A long column of new texts, such as timestamps, is slow to put into a dict, and is seldom looked up again.

    So it is set aside with its sorted hashes. A text whose hash is not among them is not in the column. If a hash is,
    the column goes into the dict after all, and the texts themselves decide.
    """

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._set_aside: list[_Batch] = []

    def __getstate__(self) -> dict[str, Any]:
        """Another process gives a text another hash."""
        for batch in self._set_aside:
            self._take_in(batch)
        return vars(self)

    def of(self, texts: Sequence[str], first_code: int) -> tuple[Ints, Sequence[str]]:
        """The codes, and the texts that are new. These have got the codes from `first_code` on, in their order."""
        is_long = len(texts) >= _FEWEST_SET_ASIDE
        own_codes = np.arange(first_code, first_code + len(texts), dtype=np.int32)
        if is_long or self._set_aside:
            hashes = np.sort(np.fromiter(map(hash, texts), np.int64, len(texts)))
            for batch in [each for each in self._set_aside if _meet(hashes, each.hashes)]:
                self._take_in(batch)
            if is_long and starts_of_runs(hashes).all() and self._codes.keys().isdisjoint(texts):
                self._set_aside.append(_Batch(tuple(texts), first_code, hashes))
                return own_codes, texts
        # One look-up for each text: a new one takes the code that goes with its place, and any gaps are then closed.
        codes = np.fromiter(map(self._codes.setdefault, texts, count(first_code)), np.int32, len(texts))
        is_new = codes == own_codes
        new = list(compress(texts, is_new.tolist()))
        if not is_new[: len(new)].all():
            self._codes.update(zip(new, count(first_code)))
            added = codes >= first_code
            codes[added] = first_code + np.cumsum(is_new)[codes[added] - first_code] - 1
        return codes, new

    def _take_in(self, batch: _Batch) -> None:
        self._codes.update(zip(batch.texts, count(batch.first_code)))
        self._set_aside = [each for each in self._set_aside if each is not batch]


def _meet(hashes: Ints, ordered: Ints) -> bool:
    return bool((ordered.take(ordered.searchsorted(hashes), mode="clip") == hashes).any())
