import pickle
from itertools import accumulate, product
from operator import add, floordiv, lt, mod, mul, sub

import numpy as np
import pytest

import repairsat
from repairsat.data.integers import integers, sums_by
from tests.problems import problem, table

SIZES = [3, -(2**31), 2**61 + 1, -(2**61), 2**63, 10**20]


@pytest.mark.parametrize("operate", [add, sub, mul, floordiv, mod, lt])
def test_arithmetic_is_that_of_python_whatever_the_sizes(operate):
    for left, right in product(SIZES, SIZES):
        wanted = [operate(left, right)]
        assert operate(integers([left]), integers([right])).tolist() == wanted
        assert operate(integers([left]), right).tolist() == wanted
        assert operate(left, integers([right])).tolist() == wanted


def test_sums_of_many_do_not_wrap_round():
    values = [2**61] * 9
    numbers = integers(values)
    assert numbers.dtype == np.int64
    assert numbers.sum() == sum(values)
    assert np.cumsum(numbers).tolist() == list(accumulate(values))
    assert np.add.reduceat(numbers, np.array([0, 8])).tolist() == [2**64, 2**61]
    assert sums_by(np.zeros(9, int), numbers, 1).tolist() == [sum(values)]
    assert (1 << integers([70])).tolist() == [2**70]


def test_a_small_result_of_large_operands_can_be_an_index():
    assert np.array([7, 8])[integers([4 * 10**18 + 1]) - 4 * 10**18].tolist() == [8]
    assert np.array([7, 8])[integers([2**61]) - 2**61].tolist() == [7]


def test_what_is_made_from_exact_integers_is_exact():
    numbers, plain = integers([2**61]), np.array([2**61])
    made = [numbers[:1], abs(numbers), np.concatenate([plain, numbers]), np.where(plain > 0, plain, numbers)]
    for each in [*made, pickle.loads(pickle.dumps(numbers))]:
        assert (each * 8)[0] == 2**64


def test_a_result_that_does_not_fit_in_place_is_an_error():
    numbers = integers([1, 2**61])
    numbers += np.array([1, 1], object)
    np.add.at(numbers, np.array([0, 0]), 5)
    assert numbers.tolist() == [12, 2**61 + 1]
    with pytest.raises(OverflowError):
        numbers *= 8
    with pytest.raises(OverflowError):
        np.add.at(numbers, np.ones(8, int), 2**61)


@pytest.mark.parametrize("precision", [2, 17, 18, 19, 40])
def test_a_total_is_kept_at_any_precision(precision):
    rows = table("k p n", (1, "a", 1), (1, "b", 1), (2, "b", 1), (3, "a", 1), (4, "a", 1))
    spec = {"semiring": "real", "precision": precision, "allow": ["insert", "delete"], "never_lose": ["R(_, p)"]}
    assert problem({"R": rows}, relations={"R": {"annotation": "n"}}, hard=["key R(k)"], **spec).repair().distance == 2


@pytest.mark.parametrize("precision", [18, 19, 40])
def test_rows_are_written_as_copies_at_any_precision(precision, tmp_path):
    tables = {"R": table("k", (1,), (2,), (2,)), "S": table("k", (2,))}
    repair = problem(tables, semiring="real", precision=precision, hard=["fk R(k) -> S(k)"]).repair()
    repair.write(f"{tmp_path}/out.csv/")
    assert (repair.distance, repairsat.load(tmp_path / "out.csv").rows("R")) == (1, [(2,), (2,)])
