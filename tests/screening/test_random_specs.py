"""Seeded random specs give the same results screened and unscreened. `make spark` holds Spark to the same."""

import pytest

from tests.io.conftest import postgres  # noqa: F401 - a fixture
from tests.screening.cases import random_case
from tests.screening.compare import assert_same
from tests.screening.stores import in_duckdb, in_parquet, in_postgres
from tests.seeds import scaled

SEEDS = scaled(4)


@pytest.mark.fuzz
@pytest.mark.parametrize("store", ["parquet", "duckdb", "postgres"])
def test_screening_changes_no_result(store, tmp_path, request):
    first = 1000 * ["parquet", "duckdb", "postgres"].index(store)
    left_out = []
    for seed in range(first, first + SEEDS):
        print("seed", seed)
        case, place, out = random_case(seed), tmp_path / f"data{seed}", tmp_path / f"out{seed}"
        if store == "parquet":
            data = in_parquet(case.tables, place, parts=seed % 3 == 1, beside_csv=seed % 2 == 1)
        elif store == "duckdb":
            data, out = in_duckdb(case.tables, place.with_suffix(".duckdb")), out.with_suffix(".duckdb")
        else:
            data = in_postgres(case.tables, request.getfixturevalue("postgres"), parts=seed % 3 == 1)
        left_out.append(assert_same(case, data, out))
    assert sum(rows >= 20 for rows in left_out) >= SEEDS / 2, left_out
