import threading

import numpy as np
import pytest

from repairsat import limits, threads
from repairsat.arrays import gather
from repairsat.errors import TimeLimitError
from repairsat.threads import FEWEST_ROWS, in_threads


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "_cores", lambda: 2)


def test_only_large_jobs_leave_the_calling_thread():
    def where(_):
        return threading.current_thread()

    assert set(in_threads(where, range(4), FEWEST_ROWS - 1)) == {threading.current_thread()}
    assert threading.current_thread() not in in_threads(where, range(4), FEWEST_ROWS)


def test_the_first_piece_that_fails_gives_the_error_even_if_it_fails_last():
    second_failed = threading.Event()

    def fail(piece):
        if piece == "first":
            second_failed.wait(10)
        second_failed.set()
        raise ValueError(piece)

    with pytest.raises(ValueError, match="first"):
        in_threads(fail, ["first", "second"], FEWEST_ROWS)


def test_pieces_see_the_limits_and_the_deadline():
    with limits.Limits(clauses=7).applied():
        assert in_threads(lambda _: limits.current().clauses, range(3), FEWEST_ROWS) == [7, 7, 7]
    with limits.timed(0), pytest.raises(TimeLimitError):
        in_threads(lambda _: limits.check_deadline(), range(3), FEWEST_ROWS)


def test_a_long_gather_is_plain_indexing():
    random = np.random.default_rng(0)
    values, places = random.integers(100, size=50), random.integers(-50, 50, FEWEST_ROWS + 3, np.int32)
    for each in (values, values > 50, np.broadcast_to(7, 50)):
        assert gather(each, places).dtype == each.dtype
        assert np.array_equal(gather(each, places), each[places])
