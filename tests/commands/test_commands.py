import gc
import json
import os
import pty
import subprocess
import sys
import weakref
from decimal import Decimal
from pathlib import Path

import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF

import repairsat
from tests.problems import write_covers

SPEC = "shop/spec.toml"


def test_a_written_repair_keeps_order_and_spelling_and_passes_every_check(shop, command):
    before = {path: path.read_bytes() for path in shop.iterdir()}
    assert command("check", SPEC).status == command("verify", SPEC, "--candidate", shop).status == 1
    assert command("repair", SPEC, "-o", "out").status == 0
    lines = (shop / "orders.csv").read_text().splitlines(keepends=True)
    assert Path("out/orders.csv").read_text() == "".join(line for line in lines if line[:3] not in ("104", "108"))
    assert command("check", SPEC, "out").status == command("verify", SPEC, "--candidate", "out").status == 0
    assert {path: path.read_bytes() for path in shop.iterdir()} == before


def test_copies_are_counted_and_written_once_only_under_a_key(shop, command):
    for name, line in (("customers", "1,Ada Brandt,10115,Berlin\n"), ("orders", "101,1,25.5\n")):
        (shop / f"{name}.csv").write_text((shop / f"{name}.csv").read_text() + line)
    assert command("check", SPEC, "--json").json["copies"] == {"customers": 1, "orders": 1}
    command("repair", SPEC, "-o", "out")
    assert (Path("out/customers.csv").read_text().count("Ada"), Path("out/orders.csv").read_text().count("101,")) == (
        1,
        2,
    )


def test_with_no_repair_each_command_says_so(shop, command):
    Path(SPEC).write_text("allow = []\n" + Path(SPEC).read_text())
    wanted = {
        ("exists",): {"exists": False},
        ("repair",): {"distance": None},
        ("repairs",): {"repairs": [], "complete": True},
        ("query", "-q", "orders(id: 1)"): {"answers": None, "holds": True, "columns": []},
        ("query", "-q", "orders(id: i)", "--tuple", "101", "--possible"): {"answers": None, "holds": False},
    }
    for arguments, fields in wanted.items():
        run = command(*arguments, SPEC, "--json")
        assert (run.status, run.json["status"]) == (1, "no-repair")
        assert run.json.items() >= fields.items()
        assert "repairsat explain" in command(*arguments, SPEC).out
    run = command("explain", SPEC)
    assert run.status == 1
    assert run.out.count("constraint ") == 1


@pytest.mark.parametrize(("limit", "count", "complete"), [(0, 2, True), (1, 1, False), (2, 2, True)])
def test_a_list_of_repairs_says_whether_it_is_complete(shop, command, limit, count, complete):
    result = command("repairs", SPEC, "--limit", limit, "--json").json
    assert (len(result["repairs"]), result["complete"]) == (count, complete)


@pytest.mark.parametrize(
    ("arguments", "answers"),
    [
        (["customers(city: 'Berlin')"], [[]]),
        (["customers(city: 'Munich')"], []),
        (["customers(city: 'Munich')", "--possible"], [[]]),
        (["customers(id: i, zip: z)", "--tuple", "7,04109"], [[7, "04109"]]),
        (["SELECT id, total FROM orders", "--tuple", "101,25.50"], [[101, Decimal("25.5")]]),
        (["not customers(city: c)", "--tuple", "Atlantis"], []),
    ],
)
def test_a_single_answer_holds_or_not_and_either_is_success(shop, command, arguments, answers):
    run = command("query", SPEC, "--json", "-q", *arguments)
    assert (run.status, run.json["answers"], run.json["holds"]) == (0, answers, bool(answers))


def test_a_range_is_an_object_in_json_and_two_columns_in_a_file(shop, command):
    Path("q.sql").write_text(
        "-- revenue\nSELECT SUM(total) AS s FROM orders o, customers c\nWHERE c.id = customer_id AND zip = 20095;\n"
    )
    run = command("query", SPEC, "-q", "@q.sql", "--json", "-o", "sums.csv")
    assert run.json["answers"] == [[{"min": Decimal("7.25"), "max": Decimal("27.24")}]]
    assert Path("sums.csv").read_text().split() == ["s_min,s_max", "7.25,27.24"]
    assert "7.25 … 27.24 (as is: 27.24)" in command("query", SPEC, "-q", "@q.sql").out


def test_numbers_keep_all_their_digits_and_escapes_stay_off_the_terminal(tmp_path, command):
    (tmp_path / "r.csv").write_text("a,b\n12345678901234567890123.000000000000000000001,\x1b[2J\n")
    (tmp_path / "spec.toml").write_text("")
    assert (
        "[[12345678901234567890123.000000000000000000001, "
        in command("query", tmp_path / "spec.toml", "-q", "r(a, b)", "--json").out
    )
    assert "\\x1b[2J" in command("query", tmp_path / "spec.toml", "-q", "r(a, b)").out


def test_the_encoding_has_the_optimum_and_its_map_gives_a_repair(shop, command):
    result = command("encode", SPEC, "-o", "shop.wcnf", "--json").json
    with RC2(WCNF(from_file="shop.wcnf")) as solver:
        model = solver.compute()
        assert result["offset"] + solver.cost * result["unit"] == 4
    assert sorted(each["fact"]["row"][0] for each in result["meanings"] if each["literal"] not in model) == [
        3,
        4,
        104,
        108,
    ]
    comments = [line.split(" ", 3) for line in Path("shop.wcnf").read_text().splitlines() if " present " in line]
    assert [(int(literal), json.loads(fact)[0]) for _, literal, _, fact in comments] == [
        (each["literal"], each["fact"]["relation"]) for each in result["meanings"]
    ]
    assert command("encode", SPEC, "-o", "shop.cnf", "--json").json["clauses"] == len(CNF(from_file="shop.cnf").clauses)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["repair", "nothing.toml"], "nothing.toml"),
        (["repair", SPEC, "nowhere"], "nowhere does not exist"),
        (["query", SPEC, "-q", "custmers(x)"], "Did you mean 'customers'"),
        (["query", SPEC, "-q", "customers(x)"], "takes 4 arguments"),
        (["query", SPEC, "-q", "orders(x, y, z) and and"], "^"),
        (["query", SPEC, "-q", "@absent.sql"], "absent.sql"),
        (["query", SPEC, "-q", "orders(x, y, z)", "--tuple", "1,2"], "one for each of x, y, z"),
        (["query", SPEC, "-q", "SELECT MEDIAN(total) FROM orders"], "MEDIAN"),
        (["explain", SPEC, "--row", "orders:1,2,3"], "no row (1, 2, 3)"),
        (["explain", SPEC, "--row", "orders.csv:1"], "line 1"),
        (["explain", SPEC, "--row", "order:1"], "Did you mean 'orders'"),
        (["explain", SPEC, "--tuple", "1"], "needs a query"),
        (["repair", SPEC, "--solver", "kissat"], "Kissat"),
        (["repair", SPEC, "--max", "clause=5"], "Did you mean 'clauses'"),
        (["repair", SPEC, "--memory", "lots"], "no size"),
        (["repair", SPEC, "--timeout", "nan"], "timeout"),
        (["repair", SPEC, "-o", "shop", "--force"], "input"),
        (["repair", SPEC, "--report", SPEC, "--force"], "input"),
        (["repair", SPEC, "--report", "same", "--sql", "same"], "two outputs"),
        (["repair", SPEC, "-o", ""], "name"),
        (["mend"], "No such command"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(shop, command, arguments, words):
    run = command(*arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err and "Traceback" not in run.err and "bug" not in run.err


@pytest.mark.parametrize(
    "arguments",
    [["check"], ["repair", "--classify"], ["repairs", "--limit", 1], ["query", "-q", "SELECT SUM(total) FROM orders"]],
)
@pytest.mark.parametrize("spec", ["spec", "update", "frozen"])
def test_a_command_lets_go_of_its_tables_and_so_of_a_snapshot(shop, command, monkeypatch, spec, arguments):
    held, load = [], repairsat.load

    def watched(*data):
        database = load(*data)
        held.append(weakref.ref(database.dictionary))
        return database

    monkeypatch.setattr(repairsat, "load", watched)
    gc.disable()
    try:
        command(*arguments, shop / f"{spec}.toml")
        assert held[0]() is None
    finally:
        gc.enable()


def test_debug_lets_the_error_through(shop, command):
    with pytest.raises(Exception, match="nowhere"):
        command("repair", SPEC, "nowhere", "--debug")


def test_warnings_go_to_standard_error(shop, command):
    Path(SPEC).write_text('[constraints]\nsoft = ["key customers(id)"]')
    run = command("repair", SPEC, "--json")
    assert run.json["distance"] == 1
    assert run.err.startswith("Warning:") and "epsilon" in run.err


def test_a_join_of_texts_with_numbers_is_warned_of(shop, command):
    Path(SPEC).write_text('[constraints]\nhard = ["fk orders(customer_id) -> customers(name)"]')
    assert "customers.name holds only texts and orders.customer_id only numbers" in command("check", SPEC).err


def test_dates_of_unknown_order_are_compared_with_nothing_else(tmp_path, command):
    (tmp_path / "r.csv").write_text("k,day\n1,01/02/2024\n1,02/01/2024\n")
    (tmp_path / "spec.toml").write_text('[constraints]\nhard = ["fd r: k -> day"]')
    assert command("repair", tmp_path / "spec.toml").status == 0
    for query in ("r(_, d) and d < '2024-01-15'", "r(_, '2024-01-02')", "SELECT MAX(day) FROM r"):
        run = command("query", tmp_path / "spec.toml", "-q", query)
        assert run.status == 2 and "date_order" in run.err


def process(*arguments, **settings):
    return subprocess.run(
        [sys.executable, "-m", "repairsat", *arguments], stderr=subprocess.PIPE, text=True, **settings
    )


@pytest.mark.parametrize("cause", ["Broken pipe", "No space left"])
def test_output_that_cannot_be_written_is_named(shop, cause):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer if cause == "Broken pipe" else "/dev/full", "w") as out:
        done = process("repair", SPEC, stdout=out)
    assert done.returncode == 2
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1


def test_output_does_not_depend_on_the_process_or_need_unicode(shop):
    settings = [{"PYTHONHASHSEED": seed, "PYTHONIOENCODING": "ascii"} for seed in "12"]
    one, other = (
        process("repairs", "shop/update.toml", stdout=subprocess.PIPE, env=os.environ | each) for each in settings
    )
    assert one.stdout == other.stdout
    assert '"Berlni" \\u2192 "Berlin"' in one.stdout


def test_progress_shows_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-m", "repairsat", "repair", write_covers(tmp_path, 1, 250, 2500), "--timeout", "60"]
    with subprocess.Popen(
        arguments, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(theirs)
        shown = b""
        while b"between" not in shown:
            shown += os.read(ours, 4096)
        run.terminate()
    os.close(ours)
    assert b"solve: " in shown


def test_help_imports_nothing_slow():
    code = "import sys, repairsat.cli as cli; cli.main(['--help']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "duckdb", "lark", "sqlglot", "rich", "pysolvers"} & set(modules)


def test_the_shell_completes_commands():
    words = {"_REPAIRSAT_COMPLETE": "bash_complete", "COMP_WORDS": "repairsat rep", "COMP_CWORD": "1"}
    assert process(stdout=subprocess.PIPE, env=os.environ | words).stdout.split() == ["plain,repair", "plain,repairs"]
