"""The arguments and options that commands share."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

import click

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

_PREFIXES = "kmgt"


def _size(text: str) -> int:
    """Such as 500000, 1e9, 4GB or 512MiB."""
    found = re.fullmatch(
        r"(\d{1,30}(?:\.\d{1,9})?(?:e\d{1,2})?) ?(?:([kmgt])(i?))?b?", re.sub("[_,]", "", text.lower())
    )
    if not found:
        raise click.BadParameter(f"{text!r} is no size. Write a number such as 500000, 1e9, 4GB or 512MiB.")
    from fractions import Fraction

    return int(Fraction(found[1]) * (1024 if found[3] else 1000) ** (_PREFIXES.index(found[2]) + 1 if found[2] else 0))


def _memory(_context: click.Context, _option: click.Parameter, text: str | None) -> int | None:
    return None if text is None else _size(text)


def _seconds(_context: click.Context, _option: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and not seconds >= 0:
        raise click.BadParameter(f"{seconds} is no number of seconds.")
    return seconds


def _limits(_context: click.Context, _option: click.Parameter, settings: tuple[str, ...]) -> dict[str, int]:
    if wrong := [setting for setting in settings if "=" not in setting]:
        raise click.BadParameter(f"{wrong[0]!r} is not of the form NAME=N.")
    return {name: _size(size) for name, _, size in (setting.partition("=") for setting in settings)}


def _combined(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def query(required: bool = True) -> Decorator:
    return click.option("-q", "--query", required=required, metavar="Q", help="A formula or SQL, or @FILE to read it.")


def out(meaning: str, required: bool = False) -> Decorator:
    return click.option("-o", "--out", type=click.Path(readable=False), required=required, metavar="OUT", help=meaning)


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
debug = click.option("--debug", is_flag=True, expose_value=False, help="Show a traceback on an error.")
force = click.option("--force", is_flag=True, help="Replace output that exists. Inputs are never replaced.")
row = click.option("--tuple", "row", metavar="V,V", help="Just this answer. Quote a text that looks like a number.")
report = click.option("--report", type=click.Path(readable=False), metavar="FILE.html", help="Write a page to review.")

problem = _combined(
    click.argument("spec", type=click.Path(readable=False), required=False),
    click.argument("data", nargs=-1, type=click.Path(readable=False)),
    click.option(
        "--rule", "rules", multiple=True, metavar="TEXT", help="A hard constraint. Repeat it, and SPEC can be left out."
    ),
    as_json,
    click.option(
        "--search", type=click.Choice(["auto", "proof", "core"]), default="auto", help="How to find the optimum."
    ),
    click.option("--solver", metavar="NAME", help="The SAT solver, such as cadical195 or glucose4."),
    click.option(
        "--timeout", type=float, callback=_seconds, metavar="SECONDS", help="Stop with what is known by then."
    ),
    click.option(
        "--jobs", type=click.IntRange(min=1), metavar="N", help="Processes to solve on.  [default: the cores]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Solve components on this Dask cluster."),
    click.option("--memory", callback=_memory, metavar="SIZE", help="Screen larger tables, and stay within this."),
    click.option("--spark", metavar="MASTER", help="Screen Parquet files on this Spark cluster."),
    click.option("--max", "sizes", multiple=True, callback=_limits, metavar="NAME=N", help="Change a size limit."),
    click.option("--stats", is_flag=True, help="Show sizes, SAT calls and the time of each phase."),
    debug,
)
