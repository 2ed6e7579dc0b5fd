"""Whatever a repair does to a table in any container, the output holds just that."""

import random
from collections import Counter

import pytest

from repairsat.data.table import ReadOptions
from repairsat.io import load, write_database
from tests.io.helpers import edited, saved
from tests.io.inputs.test_containers import FILES
from tests.io.inputs.test_parts import FOLDERS
from tests.seeds import seeds

pytestmark = pytest.mark.fuzz
INPUTS = {name: {name: content} for name, content in FILES.items()} | FOLDERS
CELLS = {"id": [1, 2, 7, -3, None], "n": ["a", "c", "new", 'x,"y"', "a/b=c", "é", None]}


def random_row(chance, columns):
    """An old row, an old row with a new cell, or a new row."""
    column = chance.choice(columns)
    changed = (chance.randrange(3), {column: chance.choice(CELLS[column])})
    return chance.choice([chance.randrange(3), changed, [chance.choice(CELLS[name]) for name in columns]])


@pytest.mark.parametrize("form", INPUTS)
def test_the_output_holds_the_edited_rows(tmp_path, form):
    chance = random.Random(form)
    database = load(saved(tmp_path / "in", INPUTS[form])).with_options({"t": ReadOptions()})
    (name,) = database.relations
    for at in seeds(4):
        repaired = edited(
            database, name, [random_row(chance, database.columns(name)) for _ in range(chance.randrange(6))]
        )
        out = tmp_path / f"out{at}{chance.choice(['', '', '.zip', '.json', '.feather'])}"
        write_database(repaired, out)
        assert Counter(load(out).like(database).rows(name)) == Counter(repaired.rows(name))
