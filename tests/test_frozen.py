import pickle
from dataclasses import dataclass, field, replace

import pytest

from repairsat.frozen import frozen


@frozen(slots=True)
class One:
    name: object


@frozen
class Other:
    name: object


@frozen
class Noted(Other):
    size: int = 0
    note: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True)
class Standard:
    name: object
    size: int = 0


def test_equal_fields_of_one_class_make_equal_values():
    assert len({One("a"), One("a"), One("b"), Other("a"), Noted("a"), Noted("a", 1), Noted("a", note="x")}) == 5
    assert One("a") != Other("a") != Noted("a") != ("a", 0)


def test_it_hashes_and_prints_as_a_dataclass_does():
    assert hash(Noted("a", 2, "x")) == hash(Standard("a", 2))
    assert repr(Noted(One("a"), 2, "x")) == "Noted(name=One(name='a'), size=2)"


def test_it_can_be_replaced_and_pickled():
    assert replace(Noted("a"), size=2) == Noted("a", 2)
    assert pickle.loads(pickle.dumps(One(Noted("a", 2)))) == One(Noted("a", 2))


def test_options_and_own_methods_are_kept():
    @frozen(eq=False, kw_only=True)
    class Unique:
        name: str

        def __repr__(self):
            return self.name

    assert Unique(name="a") != Unique(name="a")
    assert repr(Unique(name="a")) == "a"
    with pytest.raises(TypeError):
        Unique("a")
