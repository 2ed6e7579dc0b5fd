"""What the arguments of a command name: a spec file or rules, and the data."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from pathlib import Path

import click

import repairsat
from repairsat.errors import RepairsatError, SpecError


def spec_and_data(first: str | None, rest: Sequence[str], rules: Sequence[str]) -> tuple[repairsat.Spec, Sequence[str]]:
    """With rules, the first argument is data like the rest, unless it is a .toml file."""
    if rules and not (first and Path(first).suffix.lower() == ".toml"):
        spec = repairsat.Spec().with_rules(*rules)
        return spec, spec.data if first is None else (first, *rest)
    if first is None:
        raise click.UsageError("Name a SPEC, or give rules with --rule.", click.get_current_context(silent=True))
    try:
        spec = repairsat.Spec.load(first)
    except RepairsatError:
        if _is_data(Path(first)):
            raise SpecError(_spec_comes_first([first, *rest])) from None
        raise
    return spec.with_rules(*rules), rest or spec.data


def _is_data(path: Path) -> bool:
    # A spec may be saved as .txt, and then its own error says more.
    if not path.exists() or path.suffix.lower() in (".toml", ".txt"):
        return False
    try:
        return path.is_dir() or bool(repairsat.load(path).relations)
    except RepairsatError:
        return False


def _spec_comes_first(arguments: Sequence[str]) -> str:
    specs = [each for each in arguments if each.lower().endswith(".toml")]
    # URLs are left out, since they may hold a password.
    data = shlex.join(each for each in arguments if each not in specs and "://" not in each)
    context = click.get_current_context(silent=True)
    command = f"repairsat {context.info_name if context else 'check'}"
    cause = f"{arguments[0]} is data, and a spec comes first."
    if specs:
        return f"{cause} Run:\n  {command} {shlex.quote(specs[0])} {data}"
    return (
        f"{cause} Write one to edit:\n  repairsat init {data} -o spec.toml\n"
        f"or state the rules here:\n  {command} {data} --rule 'key TABLE(COLUMN)'"
    )
