"""The tests in a dbt schema file as rules."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from repairsat.data.values import show
from repairsat.errors import SpecError
from repairsat.io.cells.numbers import plain
from repairsat.io.schema import quote_name, quote_text
from repairsat.spec.files import read_text
from repairsat.tasks.init import rules
from repairsat.tasks.init.rules import Section

_QUOTED = re.compile(r"""['"]([^'"]+)['"]""")
_NO_PLAIN_SPACE = re.compile(r"(?:^ *|[:-])[\t\u00a0]", re.MULTILINE)


def dbt_sections(path: Path) -> list[Section]:
    document = _document(path)
    tables = [table for kind in ("models", "seeds", "snapshots") for table in _entries(document, kind, path)]
    tables += [table for source in _entries(document, "sources", path) for table in _entries(source, "tables", path)]
    if not tables:
        raise SpecError(f"{path} lists no models, seeds, snapshots or sources, so it is not a dbt schema file.")
    stored = {str(table["name"]): _stored_name(table) for table in tables}
    sections = []
    for table in tables:
        section = Section(_stored_name(table))
        for owner in (*_entries(table, "columns", path), table):
            for test, arguments in _tests(owner):
                column = arguments.get("column_name") if owner is table else owner["name"]
                try:
                    section.add(_rule(section.relation, column and str(column), test, arguments, stored))
                except SpecError as error:
                    section.left_out.append(f"the test {test}{f' on {column}' if column else ''}. {error}")
        sections.append(section)
    return sections


def _document(path: Path) -> Any:
    text = read_text(path)
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None) or error
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        hint = ""
        if found := _NO_PLAIN_SPACE.search(text):
            line = text.count("\n", 0, found.start()) + 1
            hint = f" Line {line} has a tab or a no-break space: retype it as plain spaces."
        raise SpecError(f"{place} is not valid YAML: {cause}.{hint}") from None


def _entries(holder: Any, key: str, path: Path) -> list[dict[str, Any]]:
    entries = (holder.get(key) or []) if isinstance(holder, dict) else []
    if not isinstance(entries, list) or not all(isinstance(each, dict) and "name" in each for each in entries):
        raise SpecError(f"{path}: `{key}` must be a list whose entries each have a `name`.")
    return entries


def _mapping(given: Any) -> dict[str, Any]:
    return given if isinstance(given, dict) else {}


def _stored_name(table: dict[str, Any]) -> str:
    given = table.get("identifier") or _mapping(table.get("config")).get("alias") or table["name"]
    return str(table["name"] if "{{" in str(given) else given)


def _tests(owner: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each test's name, with its arguments and its configuration side by side."""
    for key in ("tests", "data_tests"):
        listed = owner.get(key) or []
        for test in listed if isinstance(listed, list) else [listed]:
            if not isinstance(test, dict) or not test:
                yield str(test), {}
                continue
            name, given = (test["test_name"], test) if "test_name" in test else next(iter(test.items()))
            given = _mapping(given)
            yield str(name), given | _mapping(given.get("arguments")) | _mapping(given.get("config"))


def _rule(relation: str, column: str | None, test: str, arguments: dict[str, Any], stored: dict[str, str]) -> str:
    if arguments.get("where"):
        raise SpecError("It has a `where`.")
    if arguments.get("enabled") is False:
        raise SpecError("It is switched off.")
    combination = arguments.get("combination_of_columns")
    if test.endswith("unique_combination_of_columns") and isinstance(combination, list):
        return rules.key(relation, map(str, combination))
    if column and test == "unique":
        return rules.key(relation, [column])
    if column and test == "not_null":
        return rules.not_null(relation, [column])
    if column and test == "accepted_values":
        return _accepted(relation, column, arguments.get("values"))
    if column and test == "relationships":
        target = str(arguments.get("to") or "")
        parent = (_QUOTED.findall(target) or [target.rpartition(".")[2]])[-1]  # of ref('a') or source('s', 'a')
        if not parent or not arguments.get("field"):
            raise SpecError("It needs `to` and `field`.")
        return rules.foreign_key(relation, [column], stored.get(parent, parent), [str(arguments["field"])])
    raise SpecError("No rule matches it.")


def _accepted(relation: str, column: str, values: Any) -> str:
    if (
        not isinstance(values, list)
        or not values
        or any(isinstance(each, list | dict) or "{{" in str(each) for each in values)
    ):
        raise SpecError("Its `values` are not a plain list.")
    if any(isinstance(each, bool) for each in values):
        listed = ", ".join(str(each).upper() if isinstance(each, bool) else quote_text(str(each)) for each in values)
        return f"SELECT * FROM {quote_name(relation)} WHERE {quote_name(column)} NOT IN ({listed})"
    allowed: list[str] = []
    for text in (str(each) for each in values if each is not None):
        # dbt leaves it to the warehouse whether 1 means a number or a text, so both pass.
        number = plain(text)
        allowed += [show(text)] if number is None else [show(Decimal(number)), show(text)]
    return rules.check(relation, " or ".join(f"{rules.name(column)} = {each}" for each in allowed))
