import re
import tomllib


def rules_of(text):
    return tomllib.loads(text)["constraints"]["hard"]


def left_out(text):
    return [line.partition("# Not translated: ")[2] for line in text.splitlines() if "# Not translated" in line]


DECLARED = """
CREATE TABLE p (
  id INTEGER PRIMARY KEY, "e mail" VARCHAR(40) NOT NULL UNIQUE, kind VARCHAR(5) CHECK (kind IN ('a', 'it''s')),
  price DECIMAL(9, 2) CHECK (price BETWEEN -1.5 AND 1000), name TEXT CHECK (length(name) > 1));
CREATE TABLE c (p INTEGER REFERENCES p, a INTEGER, b INTEGER, CHECK (a IS NULL OR a * 2 < b), UNIQUE (a, b));
CREATE UNIQUE INDEX folded ON p (lower(name));
"""


def test_what_a_database_declares(store, command):
    text = command("init", store.create(DECLARED)).out
    assert set(rules_of(text)) == {
        "key p(id)",
        'key p("e mail")',
        "key p(lower(name))",
        'not null p(id, "e mail")',
        "check p: kind in ('a', 'it''s')",
        "check p: price >= -1.5 and price <= 1000",
        "check p: length(name) > 1",
        "key c(a, b)",
        "fk c(p) -> p(id)",
        "check c: a is null or a * 2 < b",
    }
    assert not left_out(text) and ("PGPASSWORD" in text) == (store.kind == "postgres")


def test_plain_files_get_their_columns_and_no_guesses(command, shop):
    assert command("init", shop, "-o", "specs/first.toml").status == 0
    spec = shop.parent / "specs" / "first.toml"
    text = spec.read_text()
    assert tomllib.loads(text) == {"data": "../shop", "copies": "count", "constraints": {"hard": []}}
    assert "# customers(id, name, zip, city)" in text and "key orders" not in text
    assert command("check", spec).status == 0
    assert "--force" in command("init", shop, "-o", spec).err


def test_the_advice_runs_once_it_is_uncommented(command, shop):
    text = re.sub(r'^( *)# (?=\w+ = |\[|")', r"\1", command("init", shop).out, flags=re.MULTILINE)
    (shop.parent / "spec.toml").write_text(text.replace("NAME", "orders").replace("updated_at", "total"))
    settings = tomllib.loads(text)
    assert settings["update_cost"] == "likelihood" and settings["fill_nulls"] and len(rules_of(text)) == 4
    assert command("check", "spec.toml").status == 1


def test_a_file_that_needs_settling_is_listed_with_its_remedy(command, shop):
    (shop / "said twice.csv").write_text("a,a\n1,2\n")
    run = command("init", shop)
    assert run.status == 0 and "# orders(id" in run.out and '[relations."said twice"]' in run.out


def test_data_with_no_table(command, tmp_path):
    run = command("init", tmp_path)
    assert run.status == 2 and "There is no table in" in run.err
