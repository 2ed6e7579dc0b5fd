"""Reading dbt's YAML files of properties, which are usually called schema.yml."""

import re
from collections.abc import Callable, Iterator
from dataclasses import field
from pathlib import Path
from typing import Any

import yaml

from repairsat.errors import SpecError
from repairsat.frozen import frozen
from repairsat.spec.written.files import read_text
from repairsat.tasks.init.dbt.project import (
    Node,
    Project,
    Test,
    as_list,
    column_sql,
    constraints_of,
    mapping,
    versioned,
)
from repairsat.tasks.init.dbt.templates import config_in

_NO_PLAIN_SPACE = re.compile(r"(?:^ *|[:-])[\t\u00a0]", re.MULTILINE)
_CONFIG_KEYS = ("severity", "where", "enabled", "error_if", "fail_calc")  # older files set them beside the arguments

_Entry = dict[str, Any]


@frozen
class Code:
    """A model's, seed's or test's own file, with the settings that dbt_project.yml gives to its folder."""

    sql: str | None = None
    inherited: _Entry = field(default_factory=dict)

    def config(self, *properties: _Entry) -> _Entry:
        """The file's own `config(...)` wins over the properties, and those over the folder's settings."""
        layers = (self.inherited, *(mapping(each.get("config")) for each in properties), config_in(self.sql or ""))
        return {key: value for layer in layers for key, value in layer.items()}


def read_schema_file(path: Path) -> Project:
    project = Project()
    add_properties(project, path, lambda name: Code(), {})
    if not project.nodes:
        raise SpecError(f"{path} lists no models, seeds, snapshots or sources, so it is not a dbt schema file.")
    return project


def add_properties(project: Project, path: Path, code_of: Callable[[str], Code], test_config: _Entry) -> None:
    """`test_config` is what the file's tests inherit."""
    document = read_yaml(path)
    described = [each for kind in ("models", "seeds", "snapshots") for each in _entries(document, kind, path)]
    tables = [each for model in described for each in _versions(model, code_of, path)]
    tables += [each for source in _entries(document, "sources", path) for each in _source_tables(source, path)]
    for node, entry, config in tables:
        project.nodes.append(node)
        enabled = {"enabled": config.get("enabled", True)}
        inherited = test_config | ({} if enabled["enabled"] is True else enabled)
        for owner in (*_entries(entry, "columns", path), entry):
            column = None if owner is entry else column_sql(owner)
            project.tests += [*constraints_of(node, owner, column, enabled), *_tests(node, owner, column, inherited)]


def model_node(name: str, code: Code, config: _Entry, version: str | None = None, is_latest: bool = True) -> Node:
    schema = _plain(config.get("schema") or config.get("target_schema"))
    sql = code.sql if config.get("materialized", "view") in ("view", "ephemeral") else None
    alias = _plain(config.get("alias")) or versioned(name, version)
    return Node(name, alias, schema, version=version, is_latest=is_latest, sql=sql)


def _plain(setting: Any) -> str | None:
    """A name that Jinja computes is unknown. The data's own names then decide."""
    return None if setting is None or "{{" in str(setting) or "{%" in str(setting) else str(setting)


def _versions(model: _Entry, code_of: Callable[[str], Code], path: Path) -> Iterator[tuple[Node, _Entry, _Entry]]:
    """Each version of a model with its properties and config. It inherits the properties that it does not set."""
    name, versions = str(model["name"]), _entries(model, "versions", path, label="v")
    if not versions:
        config = code_of(name).config(model)
        yield model_node(name, code_of(name), config), model, config
        return
    # Versions are compared as numbers, and for those of equal length that is their order as texts.
    latest = str(model.get("latest_version") or max((str(each["v"]) for each in versions), key=lambda v: (len(v), v)))
    for version in versions:
        number = str(version["v"])
        code = code_of(version.get("defined_in") or versioned(name, number))
        code = code_of(name) if code.sql is None and number == latest else code
        config, entry = code.config(model, version), model | version | {"columns": _columns(model, version, path)}
        yield model_node(name, code, config, number, number == latest), entry, config


def _columns(model: _Entry, version: _Entry, path: Path) -> list[_Entry]:
    """One entry of a version's `columns` may have no name: it says which of the model's to include and exclude."""
    listed = [mapping(each) for each in as_list(version.get("columns"))]
    choice = next((each for each in listed if "name" not in each), {})
    included, excluded = as_list(choice.get("include", "all")), as_list(choice.get("exclude"))
    inherited = [
        each
        for each in _entries(model, "columns", path)
        if (included in (["all"], ["*"]) or each["name"] in included) and each["name"] not in excluded
    ]
    return list({str(each["name"]): each for each in (*inherited, *listed) if "name" in each}.values())


def _source_tables(source: _Entry, path: Path) -> Iterator[tuple[Node, _Entry, _Entry]]:
    schema = _plain(source.get("schema", source["name"]))
    for table in _entries(source, "tables", path):
        name = str(table["name"])
        node = Node(name, _plain(table.get("identifier")) or name, schema, source=str(source["name"]))
        yield node, table, Code().config(source, table)


def _tests(node: Node, owner: _Entry, column: str | None, inherited: _Entry) -> Iterator[Test]:
    for key in ("tests", "data_tests"):
        for test in as_list(owner.get(key)):
            kind, given = test, {}
            if isinstance(test, dict) and test:
                kind, given = (test["test_name"], test) if "test_name" in test else next(iter(test.items()))
            given = mapping(given)
            config = (
                inherited | {key: given[key] for key in _CONFIG_KEYS if key in given} | mapping(given.get("config"))
            )
            arguments = given | mapping(given.get("arguments"))
            name = given.get("name") and str(given["name"])
            yield Test(
                str(kind).removeprefix("dbt."), node, column or arguments.get("column_name"), arguments, config, name
            )


def read_yaml(path: Path) -> Any:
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


def _entries(holder: Any, key: str, path: Path, label: str = "name") -> list[_Entry]:
    entries = (holder.get(key) or []) if isinstance(holder, dict) else []
    if not isinstance(entries, list) or not all(isinstance(each, dict) and label in each for each in entries):
        raise SpecError(f"{path}: `{key}` must be a list whose entries each have a `{label}`.")
    return entries
