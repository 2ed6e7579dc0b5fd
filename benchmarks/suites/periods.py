"""`no overlap`, beside a program written for just that problem."""

import json
import sys
from collections.abc import Iterator

from benchmarks.cases import Case, Dataset, Peer, Result, Selection, command, expect_equal
from benchmarks.checks import count_of, tables_in
from benchmarks.peers import HERE
from benchmarks.tables import bookings

_DIRECT = Peer(
    "Python", lambda folder: [sys.executable, str(HERE / "schedule.py"), str(folder / "bookings.csv")], json.loads
)
_OVERLAPPING = """
FROM bookings WHERE id::INT NOT IN (SELECT unnest({deleted}::INT[]))
QUALIFY until::INT > lead(since::INT) OVER (PARTITION BY room ORDER BY since::INT)
"""


def no_overlap(selection: Selection) -> Iterator[Case]:
    for family, write in (("bookings", bookings.twenty_rooms), ("validity", bookings.ten_to_a_room)):
        for rows in selection.sizes([300_000], quick=[1000]):
            yield Case(family, rows, Dataset.generated(write, rows), command("repair"), _check, [_DIRECT])


def _check(result: Result) -> None:
    deleted = [change["row"][0] for change in result.output["changes"]]
    expect_equal("the number of changes", len(deleted), result.output["distance"])
    with tables_in(result.folder) as connection:
        expect_equal("overlaps left", count_of(connection, _OVERLAPPING.format(deleted=f"'{deleted}'")), 0)
