"""The rows that a sample must hold besides, so that its columns are read as those of the whole table would be."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from repairsat.arrays import Ints
from repairsat.data.dictionary import NULL_CODE
from repairsat.io.engines import scan
from repairsat.io.schema import Family
from repairsat.io.source import reading_of
from repairsat.tasks.readings.operands import Column
from repairsat.tasks.screening.sql.verdicts import FALSE, any_of, unless
from repairsat.tasks.screening.view import View

_NUMBER, _NO_MONTH = "[0-9]{1,2}[-./]", "(1[3-9]|2[0-9]|3[01])[-./]"
_NOT_ISO = f"^ *{_NUMBER}"
_TELLING_DATES = (f"^ *{_NO_MONTH}", f"^ *{_NUMBER}{_NO_MONTH}", f"^ *{_NUMBER}{_NUMBER}[0-9]{{2}}($|[^0-9])")
_FEW = 5


def telling_rows(view: View, relation: str, typical: Ints) -> Iterator[Ints]:
    """`typical` are the places of the sample among the loaded rows."""
    table, stored = view.instance.database.stored_table(relation), view.scan(relation).columns

    def first(count: int, condition: str) -> Ints:
        sql = f"SELECT x.r FROM {view.table(relation)} AS x WHERE {condition} LIMIT {count}"
        return view.asker.integers(sql)[0] if condition != FALSE else np.zeros(0, np.int64)

    unfilled = []
    for name, codes, style in zip(table.columns, table.cells, reading_of(table).styles, strict=True):
        at = view.position(relation, name)
        is_text = stored[at].family is Family.TEXT
        is_compared = any(Column(relation, name) in needs.profiles for needs in view.needs)
        # A column that is mostly null would be read as having no values at all.
        if (is_text or is_compared) and np.count_nonzero(codes[typical] != NULL_CODE) <= scan.SAMPLE_ROWS // 100:
            unfilled.append(view.cell(relation, name, "x").null_test.negated.possible)
        if is_text and style.type in ("number", "date"):  # a cell that does not fit is an error
            yield first(scan.SAMPLE_ROWS, unless(view.cell(relation, name, "x").sure))
        # One 25/01/2020 shows that 01/02/2020 is in February.
        is_dated = is_text and bool(style.date_order or name in table.doubts)
        if is_dated and len(rows := first(_FEW, f"REGEXP_MATCHES(x.c{at}, '{_NOT_ISO}')")):
            yield from (rows, *(first(_FEW, f"REGEXP_MATCHES(x.c{at}, '{each}')") for each in _TELLING_DATES))
    yield first(scan.SAMPLE_ROWS, any_of(*unfilled))
