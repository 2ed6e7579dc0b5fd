from random import Random

import pytest

from repairsat.io.cells import numbers
from repairsat.io.cells.spans import Spans, plain_numbers


@pytest.mark.parametrize("odd_one", ["", "0", "00", "07", "99999999", "100000000", "1/", "1:", "1 ", "-1", "1\x7f"])
def test_short_whole_numbers_are_read_as_they_are_one_by_one(odd_one):
    chance = Random(0)
    texts = ["".join(chance.choices("0123456789", k=chance.randint(0, 8))) for _ in range(200)]
    texts.insert(100, odd_one)
    plain, (units, scales) = plain_numbers(Spans.of_ascii(texts))
    assert not scales[plain].any()
    assert [each if is_plain else None for each, is_plain in zip(units, plain, strict=True)] == list(
        map(numbers.plain, texts)
    )
