"""Reading a dbt project's folder: its manifest if dbt has written one, and else the project's own files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from repairsat.errors import SpecError
from repairsat.spec.written.files import read_text
from repairsat.tasks.init.dbt.manifest import read_manifest
from repairsat.tasks.init.dbt.project import Project, Test, as_list, mapping, versioned
from repairsat.tasks.init.dbt.properties import Code, add_properties, model_node, read_yaml

_FOLDERS = {"models": "model-paths", "seeds": "seed-paths", "snapshots": "snapshot-paths", "tests": "test-paths"}
_CONFIG_KEYS = ("schema", "target_schema", "alias", "materialized", "enabled", "severity", "error_if", "where")
_COPYING_SECONDS = 10  # the files of a project that was copied get slightly different times


def read_folder(folder: Path) -> Project:
    if not (folder / "dbt_project.yml").is_file():
        if (folder / "manifest.json").is_file():
            return read_manifest(folder / "manifest.json")
        raise SpecError(f"{folder} holds no dbt_project.yml, so it is not a dbt project.")
    files = _Files(folder)
    manifest = folder / str(files.settings.get("target-path", "target")) / "manifest.json"
    project = read_manifest(manifest) if manifest.is_file() else _from_files(files)
    variables = mapping(files.settings.get("vars"))
    project.variables = variables | mapping(variables.get(files.name))
    if manifest.is_file() and (newer := files.changed_after(manifest.stat().st_mtime + _COPYING_SECONDS)):
        project.notes.append(f"{newer} is newer than the manifest. Run `dbt compile`, and then write this spec again.")
    return project


class _Files:
    def __init__(self, folder: Path) -> None:
        self.folder, self.settings = folder, mapping(read_yaml(folder / "dbt_project.yml"))
        self.name = str(self.settings.get("name"))

    def of(self, kind: str, *suffixes: str) -> Iterator[tuple[Path, Sequence[str]]]:
        """Each file with its place in the project's tree of settings: its folders and its stem."""
        for root in (self.folder / str(each) for each in as_list(self.settings.get(_FOLDERS[kind]) or kind)):
            for path in sorted(root.rglob("*")):
                if path.suffix in suffixes and path.is_file() and not path.name.startswith("."):
                    yield path, path.relative_to(root).with_suffix("").parts

    def inherited(self, kind: str, place: Sequence[str]) -> dict[str, Any]:
        """What dbt_project.yml sets for a place. The deepest setting holds."""
        config = {}
        level = mapping(self.settings.get(kind) or (kind == "tests" and self.settings.get("data_tests")))
        for step in (self.name, *place, ""):
            given = ((str(key).lstrip("+"), value) for key, value in level.items() if not isinstance(value, dict))
            config.update({key: value for key, value in given if key in _CONFIG_KEYS})
            level = mapping(level.get(step))
        return config

    def changed_after(self, moment: float) -> Path | None:
        paths = (path for kind in _FOLDERS for path, _ in self.of(kind, ".sql", ".yml", ".yaml"))
        return next((path.relative_to(self.folder) for path in paths if path.stat().st_mtime > moment), None)


def _from_files(files: _Files) -> Project:
    project, codes = Project(), dict[str, Code]()
    for kind in ("models", "seeds", "snapshots"):
        for path, place in files.of(kind, ".sql", ".py", ".csv"):
            is_query = kind == "models" and path.suffix == ".sql"
            codes[path.stem] = Code(read_text(path) if is_query else None, files.inherited(kind, place))
    singular: dict[str, dict[str, Any]] = {}
    for kind in _FOLDERS:
        for path, place in files.of(kind, ".yml", ".yaml"):
            add_properties(project, path, lambda name: codes.get(name, Code()), files.inherited("tests", place[:-1]))
            listed = mapping(read_yaml(path)).get("data_tests") if kind == "tests" else None
            singular.update((str(mapping(each).get("name")), mapping(each)) for each in as_list(listed))
    described = {
        versioned(node.name, version) for node in project.nodes if not node.source for version in (None, node.version)
    }
    project.nodes += [model_node(name, code, code.config()) for name, code in codes.items() if name not in described]
    for path, place in files.of("tests", ".sql"):
        if place[0] not in ("generic", "fixtures"):  # those hold macros, and the inputs of unit tests
            code = Code(read_text(path), files.inherited("tests", place))
            project.tests.append(
                Test("", None, config=code.config(singular.get(path.stem, {})), name=path.stem, sql=code.sql)
            )
    return project
