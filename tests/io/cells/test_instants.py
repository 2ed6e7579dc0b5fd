"""A column of ISO dates is spelled as each of its cells would be."""

from itertools import product

from repairsat.data.dates import canonical
from repairsat.io.cells.instants import canonical_texts, start_with_date

CLOCKS = ["", " 10:05:09", "T23:59:59", "T00:00:00", " 24:00:00", " 10:05", "_10:05:09", " 10:05:0é"]
FRACTIONS = ["", ".", ".0", ".120", ".000000001", ".1234567891", ".1x"]
ZONES = ["", "Z", "+00", "+00:00", "+02:00", "-00:30", " Z", "ZZ", "+00Z"]


def test_a_column_agrees_with_its_cells():
    texts = ["", "é", "2024-01", "-31", *map("".join, product(["2024-01-31"], CLOCKS, FRACTIONS, ZONES))]
    spelled, is_canonical = canonical_texts(texts)
    assert spelled == [canonical(text) if done else text for text, done in zip(texts, is_canonical, strict=True)]
    done = {text for text, each in zip(texts, is_canonical, strict=True) if each}
    assert {"2024-01-31", "2024-01-31 10:05:09", "2024-01-31T23:59:59.120Z", "2024-01-31 10:05:09.0+00"} <= done
    assert len(done) == 1 + 2 * 4 * 4
    assert start_with_date(texts).tolist() == [text.startswith("2024-01-31") for text in texts]
