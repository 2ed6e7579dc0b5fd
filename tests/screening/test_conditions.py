import pytest

from tests.io.conftest import postgres  # noqa: F401 - a fixture
from tests.screening.odd_cells import CHECKS, assert_check_is_screened, odd_cells
from tests.screening.stores import in_parquet, in_postgres


@pytest.fixture(scope="module", params=["duckdb", "postgres"])
def data(request, tmp_path_factory):
    if request.param == "postgres":
        return in_postgres({"t": odd_cells()}, request.getfixturevalue("postgres"))
    return in_parquet({"t": odd_cells()}, tmp_path_factory.mktemp("odd") / "data")


@pytest.mark.parametrize("check", CHECKS)
def test_the_engine_passes_every_row_that_breaks_a_check(check, data):
    assert_check_is_screened(check, data, data)
