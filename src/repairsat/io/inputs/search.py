"""The search through paths for tables.

It never fails for a file that may not be needed. The error is kept, and raised if a name leads to that file.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath

from repairsat.errors import DataError, LimitError, TimeLimitError
from repairsat.io import kinds, packing
from repairsat.io.files import InputFile, reading
from repairsat.io.inputs import folders
from repairsat.io.inputs.opening import is_hidden, members_of, open_file
from repairsat.io.inputs.parts import PartsSource, files_of, parts_at
from repairsat.io.source import BaseSource

Opener = Callable[[], Sequence[BaseSource]]
_NEVER_DATA = (".toml", ".sql", ".md", ".py", ".yml", ".yaml")  # not worth naming among the skipped files


@dataclass
class Spare:
    """A file or a folder that is opened only if a relation is missing."""

    name: str
    open: Opener | None  # None if it is in no known format
    skipped_as: str = ""  # empty if it is only another way to read what was found
    is_archive: bool = False


@dataclass
class Failure:
    path: Path
    error: Exception


class Search:
    def __init__(self) -> None:
        self.found: list[BaseSource] = []
        self.spares: list[Spare] = []
        self.failures: list[Failure] = []
        self.folders: list[Path] = []
        self.aliases: list[tuple[str, BaseSource]] = []  # the only table of a file, with that file's name
        self.piped: list[BaseSource] = []
        self._pipes: list[InputFile] = []  # their copies last as long as they do
        self._opened: dict[Path, Sequence[BaseSource]] = {}  # so that each table stays one object

    def add(self, sources: Sequence[BaseSource]) -> None:
        names = {source.name for source in self.found}
        self.found += [
            new for new in sources if new.name not in names or not any(_is_same(new, old) for old in self.found)
        ]

    def add_pipe(self, file: InputFile) -> None:
        self._pipes.append(file)
        sources = self._open(file)
        for source in sources:
            source.inside = None  # its output is named after the relation
        self.piped += sources if len(sources) == 1 else []
        self.add(sources)

    def add_file(self, path: Path, *, may_fail: bool) -> None:
        opener = partial(self._open, InputFile(path))
        self.add(self.attempt(path, opener) if may_fail else opener())

    def add_pattern(self, pattern: Path) -> None:
        """Each file is a relation, as if a shell had listed them. Together they answer to their common name."""
        root = next(each for each in pattern.parents if each.is_dir())
        if not (paths := folders.matching(str(pattern.relative_to(root)), root)):
            raise DataError(f"{pattern} does not exist, and no file matches it as a pattern.")
        whole = parts_at(folders.common_name(paths), str(pattern), paths, root)
        if folders.are_named_as_parts(paths, root):
            self.add([whole])
            return
        self.add([source for path in paths for source in self.attempt(path, partial(self._open, InputFile(path)))])
        self.spares.append(Spare(whole.name, lambda: [whole]))

    def add_folder(self, folder: Path) -> None:
        """A folder is one table if its files are named as parts, and else each file in it is one or more."""
        self.folders.append(folder)
        folders.refuse_versioned(folder)
        paths: list[Path] = []
        with suppress(DataError, OSError):  # a subfolder's fault is noted below
            paths = folders.part_files(folder)
        whole = parts_at(folders.folder_relation(folder), str(folder), paths, folder)
        whole.folder = folder
        if folders.are_named_as_parts(paths, folder):
            self.add([whole])
            for path in paths:
                self.spares.append(
                    Spare(kinds.relation_of(path), partial(self.under, folder, path.relative_to(folder)))
                )
            return
        entries = [path for path in sorted(folder.iterdir()) if not is_hidden(PurePath(path.name))]
        found = [source for path in entries for source in self.attempt(path, partial(self._entry, folder, path))]
        archives = [spare for spare in self.spares if spare.is_archive]
        if not found and len(archives) == 1 and (only := archives[0].open):  # nothing else can be meant
            found += self.attempt(folder / archives[0].skipped_as, only)
        self.add(found)
        if len(paths) > 1 and len({re.sub(r"\d+", "0", path.name) for path in paths}) == 1:
            self.spares.append(Spare(whole.name, lambda: [whole]))

    def _entry(self, folder: Path, path: Path) -> Sequence[BaseSource]:
        """The tables that one entry of a folder gives unasked."""
        opener = partial(self.under, folder, Path(path.name))
        if path.is_dir():
            paths = folders.part_files(path)
            if folders.look_like_parts(paths, path):
                return opener()
            self.spares.append(Spare(folders.folder_relation(path), opener if paths else None, f"{path.name}/"))
            return []
        is_known = kinds.by_name(path) or packing.is_zip(path)
        if is_known and not path.is_file():
            path.stat()  # a dangling link fails here
            raise DataError(f"{path} is a pipe or a device. To read it, name it as DATA.")
        members = members_of(path) if packing.is_zip(path) else None
        files = [InputFile(path)] if members is None else members
        if is_known and len(files) == 1 and folders.is_table(files[0]):
            return opener()
        if path.suffix.lower() not in _NEVER_DATA:
            self.spares.append(Spare(kinds.relation_of(path), opener if is_known else None, path.name, bool(members)))
        return []

    def attempt(self, path: Path, opener: Opener) -> Sequence[BaseSource]:
        try:
            with reading(path):
                return opener()
        except TimeLimitError:
            raise
        except (DataError, LimitError) as error:
            self.failures.append(Failure(path, error))
            return []

    def under(self, folder: Path, wanted: Path) -> Sequence[BaseSource]:
        """The tables of a file, a folder of parts or a pattern."""
        path = folder / wanted
        if os.path.isfile(path):
            for source in self._open(InputFile(path)):
                if not wanted.is_absolute() and ".." not in wanted.parts:
                    source.inside = wanted
        elif path not in self._opened:
            is_folder = os.path.isdir(path)
            with reading(path):
                paths = folders.part_files(path) if is_folder else folders.matching(str(wanted), folder)
            name = folders.common_name(paths) if paths and not is_folder else folders.folder_relation(path)
            self._opened[path] = [parts_at(name, str(path), paths, folder)] if paths else []
        for source in self._opened[path]:
            source.folder = folder
        return self._opened[path]

    def _open(self, file: InputFile) -> Sequence[BaseSource]:
        if file.path not in self._opened:
            members = members_of(file.path)
            sources = self._opened[file.path] = open_file(file) if members is None else self._archive(file, members)
            if len(sources) == 1 and not (sources[0].file_read and sources[0].kind.value.is_database):
                self.aliases.append((kinds.relation_of(PurePath(file.name)), sources[0]))
        return self._opened[file.path]

    def _archive(self, archive: InputFile, members: Sequence[InputFile]) -> Sequence[BaseSource]:
        """It is read as a folder, with its subfolders."""
        sources: list[BaseSource] = []
        homes: dict[PurePath, list[InputFile]] = defaultdict(list)
        for member in members:
            member.location = f"{archive.location}/{member.member}"
            path = PurePath(member.member or "")
            if len(members) == 1 or folders.may_be_part(path):
                homes[next(each for each in path.parents if not folders.is_partition(each.name))].append(member)
        for home, files in homes.items():
            name = folders.folder_relation(Path(home)) if home.name else kinds.relation_of(archive.path)
            paths = {PurePath(file.member or ""): file for file in files}
            parts = {paths[path]: Path(archive.name) for path in folders.surest_parts(list(paths))}
            whole = PartsSource(name, str(PurePath(archive.location, home)), parts)
            if folders.are_named_as_parts([PurePath(file.member or "") for file in parts], home):
                sources.append(whole)
            elif len(members) == 1:
                sources += open_file(files[0])
            else:
                for file in files:
                    sources += self.attempt(Path(file.location), partial(_if_table, file))
                self.spares += [Spare(name, partial(list, [whole]))] if home.name else []
        if not sources:
            raise DataError(f"{archive.location} holds no table that repairsat reads: {kinds.READABLE}.")
        return sources


def _if_table(file: InputFile) -> Sequence[BaseSource]:
    return open_file(file) if folders.is_table(file) else []


def _is_same(one: BaseSource, other: BaseSource) -> bool:
    """As when a folder is loaded, and also a file in it."""
    if one.name != other.name or not (files := files_of(one)) or not (others := files_of(other)):
        return False
    return files[0].member == others[0].member and files[0].path.samefile(others[0].path)
