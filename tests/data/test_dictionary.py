import pickle
import random

import numpy as np
import pytest

from repairsat.data import text_codes
from repairsat.data.dictionary import NUMBER_KIND, TEXT_KIND, Dictionary
from repairsat.data.integers import integers
from repairsat.data.values import from_units


def test_new_texts_among_known_and_repeated_ones():
    dictionary = Dictionary()
    assert dictionary.encode_texts(["a", "b", "a"]).tolist() == [1, 2, 1]
    assert dictionary.encode_texts(["b", "c", "c", "a", "d", "c"]).tolist() == [2, 3, 3, 1, 4, 3]
    assert dictionary.encode_texts(["d", "c"]).tolist() == [4, 3]
    assert dictionary.decode(np.arange(len(dictionary))) == [None, "a", "b", "c", "d"]


@pytest.mark.parametrize(("letters", "longest"), [("01-", 12), ("\x01a\x7f", 40), ("a\0", 14), ("aé", 14), ("ab", 60)])
def test_texts_rank_as_python_sorts_them(letters, longest):
    chance, dictionary = random.Random(0), Dictionary()
    texts = ["".join(chance.choices(letters, k=chance.randint(0, longest))) for _ in range(4000)]
    ranks = {text: rank for rank, text in enumerate(sorted(set(texts)), 1)}
    assert len(ranks) > 1000
    assert dictionary.ranks(dictionary.encode_texts(texts)).tolist() == [ranks[text] for text in texts]


@pytest.mark.parametrize("seed", range(20))
def test_a_number_keeps_its_one_code_whatever_the_spread_and_scale_of_later_columns(seed):
    chance, dictionary, known = random.Random(seed), Dictionary(), {}
    for _ in range(12):
        low, spread = chance.choice([-40, 0, 30, 2**62 - 20]), chance.choice([1, 60, 10**9])
        units, scale = [low + chance.randrange(spread) for _ in range(20)], chance.choice([0, 0, 0, 0, 1])
        for each, code in zip(units, dictionary.encode_numbers(integers(units), scale).tolist(), strict=True):
            assert known.setdefault(from_units(each, scale), code) == code
    codes = np.array([known[value] for value in sorted(known)])
    assert dictionary.decode(codes) == sorted(known)
    assert dictionary.ranks(codes).tolist() == list(range(1, len(dictionary)))


def test_a_kind_is_found_wherever_it_stands():
    dictionary = Dictionary()
    codes = dictionary.encode([*range(3000), "last"])
    assert dictionary.has_kind(codes, NUMBER_KIND) and dictionary.has_kind(codes, TEXT_KIND)
    assert not dictionary.has_kind(codes[:-1], TEXT_KIND) and not dictionary.has_kind(codes[:0], NUMBER_KIND)


@pytest.mark.parametrize("hashed", [hash, len])
@pytest.mark.parametrize("seed", range(10))
def test_texts_that_were_set_aside_keep_their_codes(monkeypatch, seed, hashed):
    monkeypatch.setattr(text_codes, "_FEWEST_SET_ASIDE", 3)
    monkeypatch.setattr(text_codes, "hash", hashed, raising=False)
    chance, dictionary, known = random.Random(seed), Dictionary(), {}
    for _ in range(30):
        texts = [chance.choice("ab") * chance.randrange(60) for _ in range(chance.randrange(6))]
        assert dictionary.encode_texts(texts).tolist() == [known.setdefault(text, len(known) + 1) for text in texts]
    assert dictionary.decode(np.arange(1, len(dictionary))) == list(known)


def test_a_pickled_dictionary_finds_its_texts_under_other_hashes(monkeypatch):
    monkeypatch.setattr(text_codes, "_FEWEST_SET_ASIDE", 3)
    dictionary = Dictionary()
    dictionary.encode_texts(["a", "b", "c"])
    pickled = pickle.dumps(dictionary)
    monkeypatch.setattr(text_codes, "hash", len, raising=False)
    assert pickle.loads(pickled).code("b") == 2
