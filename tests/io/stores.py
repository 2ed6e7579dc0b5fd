"""One interface to the three databases, and the cases that each one's script must pass."""

from collections import Counter
from decimal import Decimal

from repairsat.io import load, repair_script
from repairsat.io.schema import quote_text
from tests.io.helpers import AWKWARD, bags, edited

SHOP = """
CREATE TABLE staff (id INTEGER PRIMARY KEY, boss INTEGER REFERENCES staff (id), name TEXT UNIQUE);
CREATE TABLE "sa""les" (id INTEGER PRIMARY KEY, seller INTEGER REFERENCES staff (id), "sum; due" DECIMAL(9, 2));
CREATE TABLE notes (body TEXT, score DOUBLE PRECISION, day TIMESTAMP);
INSERT INTO staff VALUES (1, NULL, 'a'); INSERT INTO staff VALUES (2, 1, 'b'); INSERT INTO staff VALUES (3, 2, 'c');
INSERT INTO staff VALUES (4, 1, 'd'); INSERT INTO staff VALUES (5, 4, 'e');
INSERT INTO "sa""les" VALUES (1, 1, 1.50), (2, 2, 2), (3, 3, NULL);
INSERT INTO notes VALUES ('x', NULL, NULL), ('x', NULL, NULL), ('x', NULL, NULL), ('x', NULL, NULL),
  ('y', 0.30000000000000004, '2024-01-01 00:00:00'), ('y', 0.30000000000000004, '2024-01-01 00:00:00'),
  ('', 1e20, NULL);
""" + "".join(f"INSERT INTO notes VALUES ({quote_text(text)}, 0.1, NULL);" for text in AWKWARD)


def repair_shop(database):
    """Deletes down a hierarchy, moves a child to a new parent, and changes some copies of a row."""
    database = edited(database, "staff", [0, 3, 4, [6, 1, "f"]])
    database = edited(database, 'sa"les', [0, (1, {"seller": 6, "sum; due": Decimal("0.25")}), [9, 6, None]])
    changed = [(1, {"body": "z"}), (2, {"score": 5, "day": "2025-01-01 10:00:00"})]
    return edited(database, "notes", [0, *changed, 4, 4, 4, *([text + "!", None, None] for text in AWKWARD)])


def assert_script_applies(location, run):
    """`run` executes a script and returns its errors."""
    repaired = repair_shop(load(location))
    script, wanted = repair_script(repaired), bags(repaired)
    assert "\x1b" not in script and "\r" not in script
    assert not run(script)
    assert bags(load(location)) == wanted
    assert run(script)
    assert bags(load(location)) == wanted


def assert_script_fails_whole(location, run):
    script = repair_script(repair_shop(load(location)))
    for change, undo in [
        ("UPDATE notes SET body = 'X' WHERE body = ''", "UPDATE notes SET body = '' WHERE body = 'X'"),
        ("UPDATE staff SET name = 'C' WHERE id = 3", "UPDATE staff SET name = 'c' WHERE id = 3")
        if "duckdb" not in str(location)
        else ("INSERT INTO staff VALUES (7, NULL, 'f')", "DELETE FROM staff WHERE id = 7"),
        ('INSERT INTO "sa""les" VALUES (9, 1, 0)', 'DELETE FROM "sa""les" WHERE id = 9'),
        ("ALTER TABLE notes RENAME COLUMN day TO date", "ALTER TABLE notes RENAME COLUMN date TO day"),
    ]:
        assert not run(change + ";")
        before = bags(load(location))
        errors = run(script)
        assert "no longer as it was read" in errors if change.startswith("UPDATE notes") else errors
        assert bags(load(location)) == before
        assert not run(undo + ";")
    assert not run(script)


CASCADING = """
CREATE TABLE p (id INTEGER PRIMARY KEY, name TEXT, favourite INTEGER);
CREATE TABLE c (id INTEGER PRIMARY KEY, p INTEGER REFERENCES p (id) ON DELETE CASCADE);
CREATE TABLE tree (id INTEGER PRIMARY KEY, up INTEGER REFERENCES tree (id) ON DELETE CASCADE);
INSERT INTO tree VALUES (1, NULL), (2, 1), (3, 2), (4, 3);
INSERT INTO p VALUES (1, 'a', 1), (2, 'b', 2); INSERT INTO c VALUES (1, 1), (2, 2);
"""


def assert_replacing_a_parent_keeps_its_children(location, run):
    repaired = edited(edited(load(location), "p", [[1, "new", 1]]), "c", [0])
    repaired = edited(repaired, "tree", [0])
    assert not run(repair_script(repaired, [("p", "c")]))
    assert bags(load(location)) == {"p": Counter([(1, "new", 1)]), "c": Counter([(1, 1)]), "tree": Counter([(1, None)])}


def insertion(table, row):
    cells = ("NULL" if cell is None else quote_text(cell) if isinstance(cell, str) else str(cell) for cell in row)
    return f"INSERT INTO {table} VALUES ({', '.join(cells)});\n"
