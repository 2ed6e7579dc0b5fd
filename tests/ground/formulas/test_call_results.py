from repairsat.data.dictionary import Dictionary
from repairsat.ground.formulas.call_results import remembered


def test_each_value_is_computed_once_while_the_dictionary_grows():
    dictionary, asked = Dictionary(), []

    def doubled(codes):
        asked.extend(dictionary.decode(codes))
        return dictionary.encode([text * 2 for text in dictionary.decode(codes)])

    for texts in (["a", "b", "a"], ["b", "aa", "c"]):
        results = remembered("doubled", dictionary.encode(texts), doubled, dictionary)
        assert dictionary.decode(results) == [text * 2 for text in texts]
    assert sorted(asked) == ["a", "aa", "b", "c"]
