"""What `repair` says that it removes is what it removes."""

import csv
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path
from random import Random

import pytest

import repairsat
from tests.io.conftest import in_sqlite_shell
from tests.problems import table
from tests.seeds import seeds

SPEC = "shop/spec.toml"
RULES = [
    "key t(k)",
    "fd t: k -> v",
    "fk t(v) -> p(v)",
    "key p(v)",
    "check t: w != 'c'",
    "SELECT k FROM t GROUP BY k HAVING COUNT(*) > 1",
    "SELECT v FROM t WHERE k IS NOT NULL GROUP BY v HAVING COUNT(*) > 2",
    "SELECT a.k FROM t a JOIN p ON a.v = p.v GROUP BY a.k HAVING COUNT(*) > 3",
    "SELECT * FROM t a JOIN t b ON a.k = b.k WHERE a.w <> b.w",
]


def write_csv(path, header, rows):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])


def stored(*sources):
    database = repairsat.load(*sources)
    return Counter((name, row[: {"t": 3, "p": 1}[name]]) for name in database.relations for row in database.rows(name))


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(24))
def test_rows_read_less_rows_written_are_those_listed(seed, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = Random(seed)
    kinds = [(random.choice([1, 2, 3, None]), random.randint(1, 3), random.choice("abc")) for _ in range(5)]
    t, p = random.choices(kinds, k=9), [(random.randint(1, 3),) for _ in range(3)]
    Path("in").mkdir()
    write_csv("in/t.csv", "k v w", t)
    write_csv("in/p.csv", "v", p)
    copies, rules = random.choice(["merge", "count"]), random.sample(RULES, 2)
    frozen = "[relations.p]\nallow = []\n" * (random.random() < 0.3)
    Path("s.toml").write_text(f'copies = "{copies}"\n{frozen}[constraints]\nhard = {rules!r}\n')

    holds = {rule["name"]: rule["holds"] for rule in command("check", "s.toml", "in", "--json").json["rules"]}
    with closing(sqlite3.connect(":memory:")) as engine:
        engine.executescript("CREATE TABLE t(k INT, v INT, w TEXT); CREATE TABLE p(v INT)")
        engine.executemany("INSERT INTO t VALUES (?, ?, ?)", t)
        engine.executemany("INSERT INTO p VALUES (?)", p)
        for rule in rules:
            if rule.startswith("SELECT"):
                assert holds[rule] == (not engine.execute(rule).fetchall())

    repairsat.Problem(repairsat.load("in"), repairsat.Spec()).repair().write("in.sqlite")
    out = ["out", "out.sqlite", "out.duckdb", "out.xlsx"][seed % 4]
    source = random.choice(["in", "in.sqlite"]) if out != "out" else "in"
    run = command("repair", "s.toml", source, "-o", out, "--removed", "gone.sqlite", "--sql", "fix.sql", "--json")
    if run.json["status"] == "no-repair":
        assert frozen and "key p(v)" in rules
        return
    listed = Counter((each["relation"], tuple(each["row"])) for each in run.json["changes"])
    read = stored("in")
    if copies == "merge":  # a change is to a fact, with all its copies, unless a rule counts them
        counted = {name for rule in rules if "COUNT" in rule for name in ("t", "p") if f" {name} " in rule}
        listed = Counter({row: count if row[0] in counted else read[row] for row, count in listed.items()})
    for each in run.json.get("surplus_copies", ()):
        listed[each["relation"], tuple(each["row"])] += each["count"]
    assert stored(out) + listed == read
    sizes = {
        name: [sum(n for (own, _), n in each.items() if own == name) for each in (read, read - listed)] for name in "tp"
    }
    assert {name: [each["before"], each["after"]] for name, each in run.json["rows"].items()} == sizes
    assert stored("gone.sqlite") == listed
    assert not in_sqlite_shell("in.sqlite", Path("fix.sql").read_text())
    assert stored("in.sqlite") + listed == read


@pytest.mark.parametrize(("limit", "status"), [("25%", 0), ("24.9%", 1), ("2", 0), ("1", 1), ("0", 1), ("1,000", 0)])
def test_max_loss_holds_for_each_table_and_writes_nothing(limit, status, shop, command):
    outputs = ["-o", "out", "--sql", "fix.sql", "--removed", "gone", "--report", "page.html"]
    run = command("repair", SPEC, "--max-loss", limit, *outputs, "--json")
    assert (run.status, run.json["status"]) == (status, "too-much-loss" if status else "ok")
    assert [Path(name).exists() for name in outputs[1::2]] == [not status] * 4
    assert ("2 for fk orders(customer_id) -> customers(id)" in run.json.get("message", "")) == bool(status)


@pytest.mark.parametrize("limit", ["0.05", "-1", "five", "5%%"])
def test_a_loss_that_is_no_share_or_count_is_refused(limit, shop, command):
    run = command("repair", SPEC, f"--max-loss={limit}")
    assert run.status == 2 and "such as 5%" in run.err


def test_insertions_do_not_hide_a_loss():
    tables = {"t": table("id boss", (1, 7), (2, 7), (-1, None))}
    spec = repairsat.Spec(hard=[{"formula": "fk t(boss) -> t(id)", "remedy": "insert"}, "check t: id > 0"])
    with pytest.raises(repairsat.LossError, match="1 for check t") as refusal:
        repairsat.Problem(repairsat.load(tables), spec).repair(max_loss=0)
    assert refusal.value.repair.rows == {"t": repairsat.RowCount(3, 3)}


def test_a_large_repair_shows_a_few_examples_and_the_gentler_remedies(command, tmp_path):
    write_csv(tmp_path / "flights.csv", "id plane", [(at, at % 10) for at in range(1000)])
    write_csv(tmp_path / "planes.csv", "plane", [(at,) for at in range(8)])
    rules = ["--rule", "fk flights(plane) -> planes(plane)", "--rule", "check flights: id > 1"]
    lines = [" ".join(line.split()) for line in command("repair", tmp_path, *rules).out.splitlines()]
    assert {"flights 1,000 798", "planes 8 8", "200 flights fk flights(plane) -> planes(plane)"} <= set(lines)
    assert sum(line.startswith("delete") for line in lines) == 3 + 2
    (advice,) = (line for line in lines if "Instead" in line)
    assert "200 of the 1,000 rows of flights (20.0%)" in advice and "add 2 rows to planes" in advice
