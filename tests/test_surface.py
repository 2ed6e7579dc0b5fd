"""The public names, signatures, flags and JSON keys are a promise. surface.txt may grow, but no line of it may go."""

import inspect
import os
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import repairsat
from repairsat.cli.commands import command as group

PINNED = Path(__file__).parent / "surface.txt"
MADE_BY_USERS = ("Problem", "Spec", "Limits")
PUBLIC_OF = {
    "Database": ("relations", "views", "columns", "rows", "warnings", "to_pandas", "to_polars", "to_arrow", "to_spark"),
}
SPEC, QUERY = "shop/spec.toml", "customers(city: c)"
RUNS = [
    ["check", SPEC],
    ["exists", SPEC, "--stats", "--search", "proof"],
    ["repair", "shop/update.toml", "--classify"],
    ["repair", "shop/frozen.toml"],
    ["repairs", SPEC],
    ["query", SPEC, "-q", QUERY, "--tuple", "Berlin"],
    ["query", SPEC, "-q", "SELECT SUM(total) FROM orders"],
    ["eval", SPEC, "-q", QUERY],
    ["verify", SPEC, "--candidate", "shop"],
    ["explain", SPEC],
    ["explain", "shop/frozen.toml"],
    ["explain", SPEC, "--row", "customers.csv:4"],
    ["explain", SPEC, "-q", QUERY, "--tuple", "Munich"],
    ["encode", SPEC, "-o", "out.wcnf"],
    ["init", "shop"],
]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def api():
    for name in repairsat.__all__:
        thing = getattr(repairsat, name)
        assert thing.__doc__ and not thing.__doc__.startswith(f"{name}("), name
        yield f"{name}{signature(thing) if inspect.isfunction(thing) or name in MADE_BY_USERS else ''}"
        members = {**getattr(thing, "__annotations__", {}), **vars(thing)} if inspect.isclass(thing) else {}
        for member in PUBLIC_OF.get(name) or [each for each in members if not each.startswith("_")]:
            value = getattr(thing, member, None)
            if callable(value) or isinstance(value, property | cached_property):
                assert value.__doc__, (name, member)
            yield f"{name}.{member}{signature(value) if callable(value) else ''}"


def flags():
    for name, own in {"": group, **group.commands}.items():
        yield from (f"repairsat {name} {' '.join(parameter.opts)}" for parameter in own.params)


def keys(value, path):
    if isinstance(value, dict) and path == "json repair.rows":
        yield from (key for inner in value.values() for key in keys(inner, f"{path}.*"))
    elif isinstance(value, dict) and not path.endswith((".copies", ".seconds")):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        yield from (key for inner in value for key in keys(inner, path))


def test_the_surface_is_as_pinned(shop, command):
    printed = {key for run in RUNS for key in keys(command(*run, "--json").json, f"json {run[0]}")}
    surface = sorted({*api(), *flags(), *printed})
    pinned = PINNED.read_text().splitlines()
    if os.environ.get("REPAIRSAT_REWRITE"):
        PINNED.write_text("\n".join(pinned := sorted({*pinned, *surface})) + "\n")
    assert [line for line in surface if line not in pinned] == []
    assert [line for line in pinned if not any(still_works(line, now) for now in surface)] == []


def still_works(pinned, now):
    """A signature may gain parameters at its end, if they have defaults."""
    start = pinned.removesuffix(")")
    added = now.removeprefix(start).removesuffix(")").split(", ")
    is_longer = start != pinned and now.startswith((f"{start}, ", *[start] * start.endswith("(")))
    return now == pinned or (is_longer and all("=" in each or each in ("", "*") for each in added))


def test_only_added_defaults_keep_a_signature_working():
    assert still_works("f(a)", "f(a, *, b=1)") and still_works("f()", "f(b=1)")
    assert not any(still_works("f(a)", now) for now in ("f(a, b)", "f(ab=1)", "f(b=1, a)", "g(a)"))


def test_the_version_is_the_same_everywhere(command):
    assert (
        command("--version").out.split() == ["repairsat", repairsat.__version__] == ["repairsat", version("repairsat")]
    )
