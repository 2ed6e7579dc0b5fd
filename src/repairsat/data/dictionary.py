"""Values as small integers, so that joins and comparisons run on arrays."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from repairsat.arrays import gather, is_dense, marks
from repairsat.data.integers import Integers, exact, holding, integers, magnitude, times
from repairsat.data.text_codes import TextCodes
from repairsat.data.text_order import sorting_order
from repairsat.data.values import Value, as_decimal, from_units, to_units

Codes: TypeAlias = NDArray[np.int32]

NULL_CODE = 0
NULL_KIND, NUMBER_KIND, TEXT_KIND, FRACTION_KIND = 0, 1, 2, 3
_GLANCE = 1000


class Dictionary:
    """Gives equal values one code. It only grows, so a code keeps its meaning as tables and constants are added.

    By code, `kinds` holds the kind of each value and `units` each number times 10^`scale`.

    No table holds a fraction. It is a computed number that has more places than `scale`, such as 1/3.
    """

    def __init__(self) -> None:
        self.kinds: NDArray[np.uint8] = np.zeros(1, np.uint8)
        self.units: Integers = np.zeros(1, np.int64)  # for a text or a fraction, its place in their list
        self.scale = 0
        self._texts: list[str] = []
        self._text_codes = TextCodes()
        self._constants: dict[Value, int] = {}  # a formula asks for the same few again and again
        self._fractions: list[Fraction] = []
        self._fraction_codes: dict[Fraction, int] = {}
        self._sorted_units: Integers = np.zeros(0, np.int64)
        self._sorted_codes: Codes = np.zeros(0, np.int32)

    def __len__(self) -> int:
        return len(self.kinds)

    def code(self, value: Value) -> int:
        if value not in self._constants:
            self._constants[value] = int(self.encode([value])[0])
        return self._constants[value]

    def encode(self, values: Sequence[Value | Fraction]) -> Codes:
        """Loops in Python: for a long column, pass its distinct values or use `encode_numbers` or `encode_texts`."""
        codes = np.zeros(len(values), np.int32)
        texts = {at: value for at, value in enumerate(values) if isinstance(value, str)}
        numbers = {at: to_units(v) for at, v in enumerate(values) if not isinstance(v, str | Fraction | None)}
        fractions = {at: value for at, value in enumerate(values) if isinstance(value, Fraction)}
        if texts:
            codes[list(texts)] = self.encode_texts(list(texts.values()))
        if numbers:
            scale = max(own for _, own in numbers.values())
            units = integers([units * 10 ** (scale - own) for units, own in numbers.values()])
            codes[list(numbers)] = self.encode_numbers(units, scale)
        if fractions:
            codes[list(fractions)] = self._encode_fractions(list(fractions.values()))
        return codes

    def _encode_fractions(self, fractions: Sequence[Fraction]) -> Codes:
        """They never raise the scale: 1/1024 would give every number ten places."""
        known, one = self._fraction_codes, 10**self.scale
        new = [each for each in dict.fromkeys(fractions) if one % each.denominator and each not in known]
        known.update(zip(new, range(len(self), len(self) + len(new)), strict=True))
        self._append(FRACTION_KIND, np.arange(len(self._fractions), len(self._fractions) + len(new)))
        self._fractions += new
        codes = np.array([known.get(each, NULL_CODE) for each in fractions], np.int32)
        units = integers([int(each * one) for each in fractions if not one % each.denominator])
        codes[codes == NULL_CODE] = self.encode_numbers(units, self.scale)
        return codes

    def encode_texts(self, texts: Sequence[str]) -> Codes:
        codes, new = self._text_codes.of(texts, len(self))
        if new:
            self._append(TEXT_KIND, np.arange(len(self._texts), len(self._texts) + len(new)))
            self._texts += new
        return codes

    def encode_numbers(self, units: Integers, scale: int = 0) -> Codes:
        """The codes of the numbers units × 10^-scale."""
        if not len(units):
            return np.zeros(0, np.int32)
        if scale > self.scale:
            self._rescale(scale)
        plain = np.asarray(holding(units, magnitude(units)))
        low, high = int(plain.min()), int(plain.max())
        if plain.dtype == object or not is_dense(high - low, len(plain)):
            distinct, places = np.unique(plain, return_inverse=True)
            return gather(self._encode_sorted(distinct, scale), places)
        # A slot for each number from the least to the greatest takes the place of a sort.
        places, codes = plain - low if low else plain, np.zeros(high - low + 1, np.int32)
        if scale == self.scale and self._sorted_units.dtype != object:
            return self._encode_by_slots(codes, low, places)
        used = np.flatnonzero(marks(places, len(codes)))
        codes[used] = self._encode_sorted(used + low, scale)
        return gather(codes, places)

    def _encode_by_slots(self, slots: Codes, low: int, places: NDArray[Any]) -> Codes:
        """Of the units low + places. slots[i] is for the code of low + i."""
        known = np.asarray(self._sorted_units)
        start, end = known.searchsorted([low, low + len(slots)])
        slots[known[start:end] - low] = self._sorted_codes[start:end]
        codes = gather(slots, places)
        if len(missing := np.flatnonzero(codes == NULL_CODE)):
            places = places[missing]
            new = np.flatnonzero(marks(places, len(slots)))
            slots[new] = np.arange(len(self), len(self) + len(new), dtype=np.int32)
            codes[missing] = gather(slots, places)
            self._append(NUMBER_KIND, exact(new + low))
            filled = np.flatnonzero(slots != NULL_CODE)
            self._sorted_units = exact(np.concatenate([known[:start], filled + low, known[end:]]))
            self._sorted_codes = np.concatenate([self._sorted_codes[:start], slots[filled], self._sorted_codes[end:]])
        return codes

    def _encode_sorted(self, distinct: NDArray[Any], scale: int) -> Codes:
        """Of distinct units in rising order."""
        distinct, known = times(distinct, 10 ** (self.scale - scale)), self._sorted_units
        if object in (known.dtype, distinct.dtype):
            known, distinct = known.astype(object), distinct.astype(object)
        places = np.searchsorted(known, distinct)
        found = places < len(known)
        found[found] = known[places[found]] == distinct[found]
        codes = np.empty(len(distinct), np.int32)
        codes[found] = self._sorted_codes[places[found]]
        if not found.all():
            new = ~found
            codes[new] = np.arange(len(self), len(self) + np.count_nonzero(new))
            self._append(NUMBER_KIND, distinct[new])
            self._sorted_units = np.insert(known, places[new], distinct[new])
            self._sorted_codes = np.insert(self._sorted_codes, places[new], codes[new])
        return codes

    def decode(self, codes: NDArray[Any]) -> list[Value]:
        """A fraction comes out as a decimal: rounded, if it has no finite one."""
        values: list[Any] = self.decode_exactly(codes)
        for at in np.flatnonzero(self.are_fractions(codes)).tolist():
            values[at] = as_decimal(values[at])
        return values

    def has_kind(self, codes: NDArray[Any], kind: int) -> bool:
        """Whether any of the values is of this kind. Mostly the first ones tell, or no value at all has the kind."""
        if kind in self.kinds[codes[:_GLANCE]]:
            return True
        return len(codes) > _GLANCE and kind in self.kinds and kind in gather(self.kinds, codes)

    def are_fractions(self, codes: NDArray[Any]) -> NDArray[np.bool_]:
        return self.kinds[codes] == FRACTION_KIND if self._fraction_codes else np.zeros(len(codes), bool)

    def are_numbers(self, codes: NDArray[Any]) -> NDArray[np.bool_]:
        return (self.kinds[codes] == NUMBER_KIND) | self.are_fractions(codes)

    def decode_exactly(self, codes: NDArray[Any]) -> list[Value | Fraction]:
        kinds, units = self.kinds[codes], self.units[codes]
        values = np.full(len(codes), None, dtype=object)
        texts, numbers = kinds == TEXT_KIND, kinds == NUMBER_KIND
        values[texts] = np.array([self._texts[at] for at in units[texts].tolist()], dtype=object)
        if self._fraction_codes:
            fractions = kinds == FRACTION_KIND
            values[fractions] = np.array([self._fractions[at] for at in units[fractions].tolist()], dtype=object)
        if self.scale:
            one = 10**self.scale
            units = holding(units, max(one, magnitude(units)))
            broken = numbers & (units % one != 0)
            listed = units[broken].tolist()
            decimals = {each: from_units(each, self.scale) for each in set(listed)}
            values[broken] = np.array([decimals[each] for each in listed], dtype=object)
            numbers, units = numbers & ~broken, units // one
        values[numbers] = units[numbers]
        decoded: list[Value | Fraction] = values.tolist()
        return decoded

    def numbers(self, codes: NDArray[Any]) -> tuple[Integers, int]:
        """The values as units of the coarsest scale that holds them all. Any other kind counts as 0."""
        units, scale = np.where(self.kinds[codes] == NUMBER_KIND, self.units[codes], 0), self.scale
        if scale:
            divisor = gcd(int(np.gcd.reduce(units)), 10**scale)
            while scale and divisor % 10 ** (self.scale - scale + 1) == 0:
                scale -= 1
            step = 10 ** (self.scale - scale)
            units = holding(units, max(step, magnitude(units))) // step
        return holding(units, magnitude(units)), scale

    def translate(self, codes: Codes, other: "Dictionary") -> Codes:
        """This dictionary's codes for the values that `codes` have in `other`."""
        if other is self:
            return codes
        translated = np.zeros(len(codes), np.int32)
        numbers, texts = other.kinds[codes] == NUMBER_KIND, other.kinds[codes] == TEXT_KIND
        translated[numbers] = self.encode_numbers(other.units[codes[numbers]], other.scale)
        places, inverse = np.unique(other.units[codes[texts]], return_inverse=True)
        translated[texts] = self.encode_texts([other._texts[at] for at in places.tolist()])[inverse]
        return translated

    def ranks(self, codes: NDArray[Any]) -> NDArray[np.int32]:
        """Integers in the order of the values: null, numbers, texts. Comparable only within one call."""
        used = marks(codes, len(self))
        texts = np.flatnonzero(used & (self.kinds == TEXT_KIND))
        spelled = [self._texts[at] for at in self.units[texts].tolist()]
        by_spelling = sorting_order(spelled)
        numbers = self._sorted_codes[used[self._sorted_codes]]
        if self._fraction_codes:
            numbers = self._with_fractions(numbers, np.flatnonzero(used & (self.kinds == FRACTION_KIND)))
        in_order = np.concatenate([numbers, texts[by_spelling]])
        ranks = np.zeros(len(self), np.int32)
        ranks[in_order] = np.arange(1, len(in_order) + 1)
        return gather(ranks, codes)

    def _with_fractions(self, numbers: Codes, fractions: NDArray[Any]) -> Codes:
        """The codes of numbers in order, with those of the fractions put in their places."""
        values, one = [self._fractions[at] for at in self.units[fractions].tolist()], 10**self.scale
        # Whole numbers compare much faster than fractions, and nearly always decide.
        keys = [((each.numerator * one << 64) // each.denominator, each) for each in values]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        floors = integers([keys[at][0] >> 64 for at in order])
        return np.insert(numbers, np.searchsorted(self.units[numbers], floors, side="right"), fractions[order])

    def _append(self, kind: int, units: Integers) -> None:
        self.kinds = np.concatenate([self.kinds, np.full(len(units), kind, np.uint8)])
        self.units = np.concatenate([self.units, units])

    def _rescale(self, scale: int) -> None:
        self._sorted_units = times(self._sorted_units, 10 ** (scale - self.scale))
        self.units = self.units.astype(self._sorted_units.dtype)
        self.units[self._sorted_codes] = self._sorted_units
        self.scale = scale
        for fraction in [each for each in self._fraction_codes if not 10**scale % each.denominator]:
            self._make_number(self._fraction_codes.pop(fraction), integers([int(fraction * 10**scale)]))

    def _make_number(self, code: int, units: Integers) -> None:
        """A fraction that the scale now holds keeps its code, so that each value still has only one."""
        if units.dtype == object:
            self.units, self._sorted_units = self.units.astype(object), self._sorted_units.astype(object)
        place = np.searchsorted(self._sorted_units, units)
        self.kinds[code], self.units[code] = NUMBER_KIND, int(units[0])
        self._sorted_units = np.insert(self._sorted_units, place, units)
        self._sorted_codes = np.insert(self._sorted_codes, place, code)
