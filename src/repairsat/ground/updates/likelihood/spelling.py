"""How likely one value is written where another was meant, judging by their letters."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from rapidfuzz.distance import OSA, Postfix, Prefix
from rapidfuzz.process import cdist, cpdist

from repairsat import limits
from repairsat.arrays import Floats, Ints, Mask, Ragged, concatenate
from repairsat.frozen import frozen
from repairsat.ground.updates.agreement import Agreement
from repairsat.ground.updates.rewriting import bare

_EDIT = 4.2  # -log of the chance of one more edit, and of the letter that it writes
_LETTERS = 256
_BACK_OFF = 5  # sightings of a letter after which what followed it counts as much as what is common anywhere
_FARTHEST = 0.4  # the share of letters that may differ between near spellings
_SHORTEST_WORDS = 5  # in fewer letters, one that differs makes another word: "5 mg", "5 kg"
_MOST_COMPARED_CAMPS = 1_000
_PAIRS_AT_ONCE = 2_000_000
_DIGITS = re.compile(r"[-.,]*[0-9][-.,0-9]*")


class Letters:
    """Which letter follows which in a column. It finds "birminghxm" more surprising than "birmingham"."""

    def __init__(self, texts: Sequence[str], weights: Floats) -> None:
        steps = _steps(texts)
        pairs = np.bincount(steps.values, weights[steps.owners], _LETTERS**2).reshape(_LETTERS, _LETTERS)
        # Each count is lowered by one, so that a text does not vouch for itself.
        singles = np.maximum(pairs.sum(axis=0) - 1, 0) + 0.1
        pairs = np.maximum(pairs - 1, 0) + _BACK_OFF * singles / singles.sum()
        self._surprises = -np.log(pairs / pairs.sum(axis=1, keepdims=True)).ravel()
        self.usual = float(np.average(self._surprises[steps.values], weights=weights[steps.owners]))

    def surprise(self, texts: Sequence[str]) -> Floats:
        """-log of the chance that a new value is spelled so."""
        steps = _steps(texts)
        return np.bincount(steps.owners, self._surprises[steps.values], len(texts))


def _steps(texts: Sequence[str]) -> Ragged:
    """Each text's pairs of neighbouring letters, with 0 before the first and after the last."""
    points = np.frombuffer(("\0" + "\0".join(texts) + "\0").encode("utf-32-le", "surrogatepass"), np.uint32)
    letters = np.where(points < _LETTERS // 2, points, _LETTERS // 2 + points % (_LETTERS // 2)).astype(np.int32)
    offsets = np.cumsum([0, *(len(text) + 1 for text in texts)])
    return Ragged((letters[:-1] * _LETTERS + letters[1:])[: offsets[-1]], offsets)


@frozen
class Likeness:
    """For pairs of a written text and one that may have been meant."""

    edits: Ints
    typo: Floats  # log of the chance that a typo gives just this text
    is_variant: Mask  # the same but for case and punctuation, or with whole words added at one end


def likeness(written: Sequence[str], meant: Sequence[str]) -> Likeness:
    edits = cpdist(written, meant, scorer=OSA.distance).astype(np.int64)
    lengths = np.fromiter(map(len, meant), np.int64, len(meant))
    places = np.maximum(lengths + 1, edits)
    log_factorials = np.cumsum(np.log(np.arange(places.max(initial=0) + 1).clip(1)))
    ways = log_factorials[places] - log_factorials[edits] - log_factorials[places - edits]
    is_variant = cpdist(written, meant, scorer=OSA.distance, processor=str.casefold) <= np.minimum(lengths // 3, 4)
    is_variant |= np.maximum(*(cpdist(written, meant, scorer=end.similarity) for end in (Prefix, Postfix))) == lengths
    for at in np.flatnonzero(is_variant).tolist():
        is_variant[at] = _is_variant(written[at], meant[at])
    return Likeness(edits, -_EDIT * edits - ways, is_variant)


def _is_variant(written: str, meant: str) -> bool:
    if bare(written) == bare(meant):
        return not differ_only_in_numbers(written, meant)
    if written.startswith(meant):
        return not written[len(meant)].isalnum() and not differ_only_in_numbers(written, meant)
    return written.endswith(meant) and written[-len(meant) - 1].isspace()


def differ_only_in_numbers(one: str, other: str) -> bool:
    return _DIGITS.sub("0", one) == _DIGITS.sub("0", other)


def is_misspelling(written: str, meant: str) -> bool:
    """Whether the letters alone make it plain. They do not for "12 beds" and "13 beds", or "active" and "inactive"."""
    if differ_only_in_numbers(written, meant):
        return False
    one, other = bare(written), bare(meant)
    is_longer = abs(len(one) - len(other)) > 1 and (one in other or other in one)
    return one == other or (
        not is_longer and OSA.distance(written, meant) <= max(1, _FARTHEST * len(meant)) < len(meant)
    )


def keeps_its_numbers(written: str, meant: str) -> bool:
    """A letter beside a number may stand for a digit, so "4x beds" need not be "4 beds"."""

    def numbers(text: str) -> list[str]:
        return [text[max(found.start() - 1, 0) : found.end() + 1].casefold() for found in _DIGITS.finditer(text)]

    return numbers(written) == numbers(meant)


def misspelled_share(found: Agreement, texts: Callable[[Ints], list[str]]) -> float:
    """The share of the outvoted rows that misspell the leading value of their group, or add to it."""
    camps = np.flatnonzero(found.places > 0)
    camps = camps[:: 1 + len(camps) // _MOST_COMPARED_CAMPS]
    pairs = zip(texts(found.values[camps]), texts(found.values[camps - found.places[camps]]), strict=True)
    alike = [is_misspelling(written, meant) or _is_variant(written, meant) for written, meant in pairs]
    return float(np.average(alike, weights=found.sizes[camps])) if alike else 0.0


def respellings(texts: Sequence[str], counts: Sequence[int]) -> Iterator[tuple[int, str, float]]:
    """Texts whose words around their numbers misspell the column's usual ones: "82 patientx" beside "7 patients".

    For each, its place, the text with the usual words, and how many times more rows have those than its own.
    """
    frames = [tuple(_DIGITS.split(text)) for text in texts]
    rows = Counter[tuple[str, ...]]()
    for frame, count in zip(frames, counts, strict=True):
        rows[frame] += count
    usual = max(rows, key=rows.__getitem__, default=())
    words = "".join(usual)
    if len(bare(words)) < _SHORTEST_WORDS or 2 * rows[usual] < sum(counts):
        return
    for at, frame in enumerate(frames):
        if frame != usual and len(frame) == len(usual) and is_misspelling("".join(frame), words):
            meant = "".join(map(str.__add__, usual, [*_DIGITS.findall(texts[at]), ""]))
            if keeps_its_numbers(texts[at], meant):
                yield at, meant, rows[usual] / rows[frame]


def nearest(texts: Sequence[str], pool: Sequence[str], most: int) -> tuple[Ints, Ints]:
    """Places of texts, each with the places of up to `most` near spellings in the pool. Ties go to the earlier."""
    owners, found = [], []
    step = max(1, _PAIRS_AT_ONCE // max(len(pool), 1))
    for start in range(0, len(texts) if pool else 0, step):
        limits.check_deadline()
        some = texts[start : start + step]
        apart = cdist(some, pool, scorer=OSA.normalized_distance, processor=str.casefold, score_cutoff=_FARTHEST)
        for _ in range(min(most, len(pool))):
            best = apart.argmin(axis=1)
            near = np.flatnonzero(apart[np.arange(len(some)), best] < 1)
            owners.append(start + near)
            found.append(best[near])
            apart[near, best[near]] = 1
    return concatenate(owners), concatenate(found)
