"""The noise model of one column: how often each value is true, and how a true value becomes a wrong one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairsat.arrays import Floats, Ints, distinct_rows, number_keys
from repairsat.frozen import frozen
from repairsat.ground.updates.likelihood.columns import UNKNOWN, Column
from repairsat.ground.updates.likelihood.spelling import likeness

_LIKELIEST_NEW_VALUE = 1e-3
# True values resemble each other too ("Part I", "Part II"), so resemblance is worth no more than these chances.
_LIKELIEST_TYPO = 0.03
_LIKELIEST_VARIANT = 0.1
_ODDNESS = 2.0  # in logs, the most by which the odder of two spellings is the likelier to be wrong
_BEYOND_DOUBT = 1e3


class Rates(NamedTuple):
    """The shares of a column's cells that are wrong in each way."""

    typo: float
    variant: float  # another format of the true value
    swap: float  # another row's value
    junk: float  # a value that is unlike the true one and any other

    @property
    def total(self) -> float:
        return min(sum(self), 0.6)


@frozen
class Slips:
    """For pairs of a written and a true value, the chance that the one is written for the other."""

    typo: Floats
    variant: Floats
    beyond: Floats  # by how many times the letters alone would make those chances greater

    @property
    def either(self) -> Floats:
        return self.typo + self.variant


class Noise:
    def __init__(self, column: Column, rates: Rates, true_counts: Floats, placeholders: Floats) -> None:
        """By value: the number of rows in which it is believed to be true, and to be a placeholder."""
        self.column, self.rates = column, rates
        rows = max(np.count_nonzero(column.written), 1)
        believed = np.minimum(true_counts, np.bincount(column.ballots, minlength=column.size)) * column.is_valid
        # A value's first row is no evidence that it is true. Values of one row tell how often a true value is new.
        self._repeats = np.maximum(believed - 1, 0) + 0.5 * column.is_closed * column.is_valid
        singles = float(believed[column.counts == 1].sum()) + 0.5
        total = float(self._repeats.sum()) + singles + np.count_nonzero(believed > 1)
        self.novelty = singles / total
        self._new_value = min(_LIKELIEST_NEW_VALUE, 0.1 / column.size)
        self.prior: Floats = self._repeats / total + self.novelty * self._new_value
        self._as_swap = rates.swap * self.prior
        self._as_placeholder = placeholders / rows
        self.misleading = rates.swap + float(self._as_placeholder.sum()) / 2  # cells that are wrong and look right
        # By value, the chance that it is written for a true value that it does not resemble.
        self.stray: Floats = self._as_swap + self._as_placeholder + rates.junk * self._new_value

    def kinds_of_stray(self, values: Ints) -> tuple[Floats, Floats]:
        """The shares of `stray` that are swaps and junk. The rest are placeholders, which have a rate each."""
        stray = self.stray[values]
        return self._as_swap[values] / stray, self.rates.junk * self._new_value / stray

    def slips(self, written: Ints, meant: Ints) -> Slips:
        chances = np.zeros((3, len(written)))
        chances[2] = 1
        at = np.flatnonzero((written != meant) & (written != UNKNOWN) & (meant != UNKNOWN))
        if len(at):
            numbers, first = distinct_rows([written[at], meant[at]], len(at))
            chances[:, at] = self._slips(written[at[first]], meant[at[first]])[:, numbers]
        return Slips(self.rates.typo * chances[0], self.rates.variant * chances[1], chances[2])

    def _slips(self, written: Ints, meant: Ints) -> Floats:
        numbers, count = number_keys(both := np.concatenate([written, meant]))
        values = np.zeros(count, np.int64)
        values[numbers] = both
        letters, texts = self.column.letters, np.array(self.column.texts(values), object)
        surprise = letters.surprise(texts.tolist())
        oddness = surprise - letters.usual * np.array([len(text) + 1 for text in texts])
        one, other = numbers[: len(written)], numbers[len(written) :]
        alike = likeness(texts[one].tolist(), texts[other].tolist())
        # `prior` and `stray` give all new values one chance, whatever their letters. A typo that writes a new value
        # is put on the same scale: it is credited with how unlikely those letters are to come about otherwise.
        is_new = self._repeats[written] < 1
        typo = np.exp(np.minimum(alike.typo + is_new * (surprise[one] + np.log(self._new_value)), 50))
        tilt = np.exp(np.clip((oddness[one] - oddness[other]) / 2, -_ODDNESS, _ODDNESS))
        likeliest = _LIKELIEST_TYPO / alike.edits.clip(1) ** 2 * tilt
        beyond = np.where(alike.is_variant, _BEYOND_DOUBT, np.clip(typo / likeliest, 1, _BEYOND_DOUBT))
        variant = alike.is_variant * _LIKELIEST_VARIANT * np.maximum(tilt, 1)
        return np.stack([np.minimum(typo, likeliest), variant, np.where(is_new, beyond, 1)])
