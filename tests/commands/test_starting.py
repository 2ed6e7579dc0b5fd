"""Rules on the command line, and rows named by their keys."""

import pytest

from tests.problems import problem, table


def test_rules_stand_in_for_a_spec_or_add_to_one(shop, command):
    alone = command(
        "check", "shop/customers.csv", "--rule", "key customers(id)", "--rule", "not null customers(id)", "--json"
    )
    assert [(rule["name"], rule["holds"]) for rule in alone.json["rules"]] == [
        ("key customers(id)", False),
        ("not null customers(id)", True),
    ]
    assert command("repair", "shop/spec.toml", "--rule", "check orders: id != 101", "--json").json["distance"] == 5


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["shop/customers.csv"], "repairsat init shop/customers.csv -o spec.toml"),
        (["shop"], "repairsat init shop -o spec.toml"),
        (["shop", "shop/spec.toml"], "repairsat check shop/spec.toml shop"),
        ([], "--rule"),
    ],
)
def test_data_in_the_place_of_a_spec_gets_the_command_to_run(arguments, advice, shop, command):
    run = command("check", *arguments)
    assert run.status == 2 and advice in run.err


def test_a_key_explains_every_row_that_has_it(shop, command):
    result = command("explain", "shop/spec.toml", "--row", "customers:4", "--json").json
    assert [each["fact"]["row"][3] for each in (result, *result["same_key"])] == ["Hamburg", "Munich"]
    assert "no row whose id is 99" in command("explain", "shop/spec.toml", "--row", "customers:99").err


def test_an_example_from_a_wide_table_shows_the_key(command, tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c,d,e,f,g,h,id,n\n1,1,1,1,1,1,1,1,77,-5\n")
    assert "t(id: 77, [n: -5], …)" in command("check", tmp_path, "--rule", "key t(id)", "--rule", "check t: n > 0").out


@pytest.mark.parametrize(
    ("rule", "read"),
    [
        ("key t(a)", ("a",)),
        ("key t(lower(a)) where c > 0", ("a", "c")),
        ("fd t: a -> b", ("a", "b")),
        ("check t: b > 1", ("b",)),
    ],
)
def test_a_reason_marks_only_the_cells_that_the_rule_reads(rule, read):
    asked = problem({"t": table("a b c d", ("x", 1, 1, 1), ("x", 2, 2, 2))}, hard=[rule])
    ((reason,),) = asked.repair().reasons()
    assert {reason.offending, *(fact.offending for fact in reason.facts)} == {read}
