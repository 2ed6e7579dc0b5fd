"""Orders and their customers in Parquet. DuckDB streams them out, so any number fits in memory."""

from dataclasses import dataclass
from pathlib import Path

import duckdb

from benchmarks.tables.files import write_spec

WRONG_SHARE = 0.0013
RULES = ["key orders(id)", "fk orders(customer_id) -> customers(id)", "check orders: amount >= 0"]
_PRIME = 2_654_435_761  # multiplying by it, modulo a smaller number of rows, shuffles their places


@dataclass(frozen=True)
class Warehouse:
    """Each wrong order has one fault, and no two conflict with the same row. So the least distance is `wrong`.

    They are evenly spaced. In turn, one repeats the id of a sound order far away, one names a missing customer, and
    one has a negative amount.
    """

    rows: int
    wrong: int

    @classmethod
    def of(cls, rows: int) -> "Warehouse":
        return cls(rows, max(round(rows * WRONG_SHARE), 3))

    def write(self, folder: Path) -> None:
        customers = max(self.rows // 100, 1)
        orders = f"""
            SELECT {self._id} AS id,
                   {_random(0, customers)} + if(fault = 'customer', {customers}, 0) AS customer_id,
                   (({_random(1, 100_000)} + 1) * if(fault = 'amount', -0.01, 0.01))::DECIMAL(10, 2) AS amount,
                   ['new', 'paid', 'shipped', 'returned'][{_random(2, 4)} + 1] AS status,
                   DATE '2020-01-01' + {_random(3, 2000)}::INT AS placed
            FROM {self._faults(f"range({self.rows})")}"""
        buyers = f"SELECT place AS id, 'customer ' || place AS name FROM range({customers}) AS places(place)"
        with duckdb.connect(config={"memory_limit": "1GB"}) as connection:
            connection.sql(orders).write_parquet(str(folder / "orders.parquet"))
            connection.sql(buyers).write_parquet(str(folder / "customers.parquet"))
        write_spec(folder, RULES)

    def wrong_ids(self) -> set[int]:
        wrong = self._faults(f"range(0, {self.wrong * self._spacing}, {self._spacing})")
        with duckdb.connect() as connection:
            return {id_ for (id_,) in connection.execute(f"SELECT {self._id} FROM {wrong}").fetchall()}

    @property
    def _spacing(self) -> int:
        return self.rows // self.wrong

    @property
    def _id(self) -> str:
        far_away = f"(place + {self.wrong // 2 * self._spacing}) % {self.wrong * self._spacing} + 1"
        return f"if(fault = 'id', {far_away}, place) * {_PRIME}::BIGINT % {self.rows}"

    def _faults(self, places: str) -> str:
        is_wrong = f"place % {self._spacing} = 0 AND place < {self.wrong * self._spacing}"
        fault = f"['id', 'customer', 'amount'][place // {self._spacing} % 3 + 1]"
        return f"(SELECT place, if({is_wrong}, {fault}, NULL) AS fault FROM {places} AS places(place))"


def _random(column: int, below: int) -> str:
    """A number that is fixed by the row's place and the column."""
    return f"(hash(4 * place + {column}) % {below})::BIGINT"
