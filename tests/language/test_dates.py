import pytest

from repairsat.data.dates import canonical


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("2024-02-29T00:00", "2024-02-29"),
        ("2024-02-29 00:00:00.000", "2024-02-29"),
        ("2024-02-29T09:30", "2024-02-29 09:30:00"),
        ("2024-02-29 09:30:10.1234567890Z", "2024-02-29 09:30:10.123456789"),
        ("2024-02-29 00:00:00.50", "2024-02-29 00:00:00.5"),
        ("2024-03-01T00:30:00+01:00", "2024-02-29 23:30:00"),
        ("2024-02-29 18:30-0530", "2024-03-01"),
        ("0999-01-01 12:00:00 +02", "0999-01-01 10:00:00"),
    ],
)
def test_one_spelling_for_an_instant(text, spelled):
    assert canonical(text) == canonical(spelled) == spelled


@pytest.mark.parametrize(
    "text", ["", "09:30", "2023-02-29T09:30", "2024-01-01T25:00", "2024-01-01T09:30 pm", "0001-01-01T00:00+01:00"]
)
def test_other_texts_stay(text):
    assert canonical(text) == text
