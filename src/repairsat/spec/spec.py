"""The public `Spec`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from repairsat.data.table import ReadOptions
from repairsat.spec.written.entries import read_constraints
from repairsat.spec.written.fields import Field
from repairsat.spec.written.files import parse_toml, read_text
from repairsat.spec.written.places import Place
from repairsat.spec.written.settings import TOP_LEVEL_KEYS, Settings, read_settings

_Entries: TypeAlias = Iterable[str | Mapping[str, Any]]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Spec:
    """The rules that a database should meet, and what a repair may do. It is checked when made and never changes.

    `Spec.load("shop.toml")` reads a file. `Spec(hard=["key R(a)"], allow=["insert"])` takes the same settings as
    arguments: `soft` lists soft constraints, `soft_queries` is the file's `queries.soft`, and every top-level key
    of the file is a keyword. Either way a mistake raises SpecError.
    """

    path: Path | None
    _settings: Settings

    def __init__(
        self,
        *,
        hard: _Entries | None = None,
        soft: _Entries | None = None,
        never_lose: _Entries | None = None,
        never_gain: _Entries | None = None,
        soft_queries: _Entries | None = None,
        relations: Mapping[str, Mapping[str, Any]] | None = None,
        **settings: Any,
    ) -> None:
        lists = {"hard": hard, "soft": soft, "never_lose": never_lose, "never_gain": never_gain}
        lists["soft_queries"] = soft_queries
        Field(settings, Place()).table((*TOP_LEVEL_KEYS, *lists))
        document = Field({**settings, "relations": relations}, Place())
        self._hold(None, read_settings(document, Path(), Field(lists, Place()).table()))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Spec:
        """Read a TOML file. Paths in it start from its folder."""
        file = Path(Field(path, Place()).path())
        text = read_text(file)
        spec = cls.__new__(cls)
        spec._hold(file, read_settings(Field(parse_toml(text, file), Place(str(file), text)), file.parent, {}))
        return spec

    @property
    def data(self) -> tuple[str, ...]:
        """The paths and URLs of the key `data`, ready for `repairsat.load`."""
        return self._settings.data

    def with_rules(self, *rules: str) -> Spec:
        """The same spec with further hard constraints."""
        added, spec = read_constraints(Field(rules, Place() / "rule")), Spec.__new__(Spec)
        spec._hold(self.path, replace(self._settings, hard=(*self._settings.hard, *added)))
        return spec

    def __repr__(self) -> str:
        if self.path:
            return f"Spec.load({str(self.path)!r})"
        return f"<Spec with {len(self._settings.hard)} hard and {len(self._settings.soft)} soft constraints>"

    def _hold(self, path: Path | None, settings: Settings) -> None:
        object.__setattr__(self, "path", path)
        object.__setattr__(self, "_settings", settings)


def settings_of(spec: Spec) -> Settings:
    """For binding. It is no attribute of `Spec`, because all of those are public."""
    return spec._settings


def input_files(spec: Spec) -> tuple[Path, ...]:
    """The spec file and the denial files that were read."""
    files = (spec.path, *(relation.denials for relation in spec._settings.relations.values()))
    return tuple(dict.fromkeys(file for file in files if file))


def read_options(spec: Spec) -> dict[str, ReadOptions]:
    """How each relation under `[relations]` is stored."""
    stored = {name: relation.read_options for name, relation in spec._settings.relations.items()}
    return {name: replace(options, types=dict(options.types)) for name, options in stored.items()}
