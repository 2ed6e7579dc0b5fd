"""On random schemas, `init` finds valid data consistent, and a script gives the repair exactly or is refused."""

import random
import tomllib

import pytest

import repairsat
from repairsat import Problem, Spec
from repairsat.errors import DataError, NoRepairError
from repairsat.io import load, repair_script
from repairsat.io.script import with_generated_cells
from tests.io.helpers import bags, edited
from tests.io.script.schemas import TYPES, draw_schema
from tests.seeds import seeds

pytestmark = pytest.mark.fuzz
SEEDS = seeds(2)


def filled(store, seed):
    chance = random.Random(f"{store.kind} {seed}")
    tables, creating, inserts = draw_schema(chance, store.kind)
    store.create(creating)
    store.run(inserts)
    return chance, tables


def is_applied(store, repaired, write_script):
    """False if it is refused. A script that is written must run without an error."""
    try:
        database, script = repaired(), write_script()
    except DataError as error:
        assert "cannot be applied to the database" in str(error) or "generated columns" in str(error)
        return False
    wanted, options = bags(database), {name: database.options_of(name) for name in database.relations}
    assert not store.run(script)
    assert bags(load(store.location).with_options(options)) == wanted
    return True


def further_rule(chance, tables):
    table, other = chance.choice(tables), chance.choice(tables)
    first, second = chance.choice(list(table.types)), chance.choice(list(table.types))
    alike = [name for name, kind in other.types.items() if kind == table.types[first]]
    value = chance.choice(TYPES[table.types[first]][0])
    constant = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else str(value).lower()
    return chance.choice(
        [
            f"key {table.name}({first})",
            f"fd {table.name}: {first} -> {second}",
            f"not null {table.name}({first})",
            f"check {table.name}: {first} != {constant}",
            *(f"fk {table.name}({first}) -> {other.name}({name})" for name in alike[:1]),
        ]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_init_and_a_further_rule(store, seed):
    chance, tables = filled(store, seed)
    settings = tomllib.loads(repairsat.starter_spec(store.location))
    rules, reading = settings["constraints"]["hard"], {"copies": "count", "relations": settings.get("relations", {})}
    assert Problem(load(store.location), Spec(hard=rules, **reading)).check().consistent
    for _ in range(3):
        # A user may have dropped rules that the database still enforces.
        kept = [rule for rule in rules if chance.random() < 0.9]
        allow = chance.choice([["delete"], ["delete", "update"], ["delete", "insert"]])
        problem = Problem(
            load(store.location), Spec(hard=[*kept, further_rule(chance, tables)], allow=allow, **reading)
        )
        try:
            repair = problem.repair()
        except NoRepairError:
            continue
        before = bags(load(store.location))
        if not is_applied(store, lambda repair=repair: repair.database, repair.sql):
            assert bags(load(store.location)) == before


def random_edit(chance, database, table):
    """Rows go, come and exchange cells, in ways that no solver would choose."""
    columns, old = database.columns(table.name), database.rows(table.name)
    changes = {at: {} for at in range(len(old)) if chance.random() < 0.9}
    for name in chance.sample(list(table.types), chance.randint(0, 1)):
        ring = chance.sample(list(changes), min(len(changes), chance.randint(2, 3)))
        for at, donor in zip(ring, [*ring[1:], *ring[:1]], strict=True):
            changes[at][name] = old[donor][columns.index(name)]
    gone = [row for at, row in enumerate(old) if at not in changes]
    new = [[chance.choice([row, row, row, chance.choice(old)])[at] for at in range(len(columns))] for row in gone]
    return edited(database, table.name, [*changes.items(), *new[: chance.randint(0, 2)]])


@pytest.mark.parametrize("seed", SEEDS)
def test_any_edit(store, seed):
    chance, tables = filled(store, -1 - seed)
    outcomes = []
    while len(outcomes) < 4 or not any(outcomes):
        assert len(outcomes) < 40, "every edit was refused"
        database = load(store.location)
        for table in chance.sample(tables, chance.randint(1, 2)):
            database = random_edit(chance, database, table)
        repaired = with_generated_cells(database)
        outcomes.append(is_applied(store, lambda each=repaired: each, lambda each=repaired: repair_script(each)))
