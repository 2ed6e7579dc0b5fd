import os
import time

from tests.differential import long


def test_a_case_that_stalls_raises_or_dies_fails_by_its_seed_and_the_run_goes_on(capsys):
    def failure(seed):
        match seed:
            case 1:
                time.sleep(600)
            case 2:
                raise ZeroDivisionError
            case 3:
                os._exit(1)
            case 4:
                return "wrong"

    seeds = range(6)
    assert long.report(seeds, long.failures(failure, seeds, jobs=2, timeout=2)) == 1
    printed = capsys.readouterr().out
    for words in ("seed 1: no result in 2 s", "ZeroDivisionError", "wrong", "--only 1 2 3 4\n2 passed, 4 failed"):
        assert words in printed
