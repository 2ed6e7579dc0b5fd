from pathlib import Path

import pytest

import repairsat

RULES = ["key t(k)", "SELECT * FROM t JOIN p ON t.v = p.v WHERE p.closed = 1", "check t: k < 3"]


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/t.csv").write_text("k,v\n1,a\n2,b\n1,c\n2,b\n3,c\n0,d\n")
    Path("in/p.csv").write_text("v,closed,note\nc,1,1.50\nd,0,x\n")
    warning = '{ formula = "check t: k > 0", severity = "warn" }'
    Path("s.toml").write_text(f"[constraints]\nhard = [{', '.join(map(repr, RULES))}, {warning}]\n")


@pytest.mark.parametrize("out", ["found", "found.sqlite", "found.xlsx"])
def test_each_row_is_written_once_for_each_rule_beside_its_partners(out, tables, command):
    assert command("check", "s.toml", "in", "--violations", out).status == 1
    found, (key, join, check) = repairsat.load(out), RULES
    assert found.columns("t") == ("k", "v", "rule", "conflict")
    assert found.rows("t") == [
        *[(1, "a", key, 1), (1, "c", key, 1), (2, "b", key, 2), (2, "b", key, 2)],
        *[(1, "c", join, 3), (3, "c", join, 3), (3, "c", check, 4), (0, "d", "check t: k > 0", 5)],
    ]
    assert [(row[0], *row[3:]) for row in found.rows("p")] == [("c", join, 3)]


def test_clean_data_gives_a_header_alone_and_an_old_file_needs_force(tables, command):
    arguments = ["check", "in/t.csv", "--rule", "not null t(k)", "--violations", "found.csv"]
    assert command(*arguments).status == 0
    assert Path("found.csv").read_text() == "k,v,rule,conflict\n"
    assert (command(*arguments).status, command(*arguments, "--force").status) == (2, 0)
