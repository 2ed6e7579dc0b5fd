import random

import numpy as np
import pytest

from repairsat.data.dictionary import Dictionary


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
