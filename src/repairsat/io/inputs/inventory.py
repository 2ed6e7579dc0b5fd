"""The tables in all that was loaded: those that are listed as relations, and those that wait until they are named.

Nothing here fails for a file that nobody asks for. Its error is kept, and raised when a name leads to it.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath

from repairsat.data.table import Source
from repairsat.errors import DataError, LimitError, TimeLimitError
from repairsat.io import kinds, packing
from repairsat.io.files import InputFile, reading
from repairsat.io.inputs import folders
from repairsat.io.inputs.opening import is_hidden, members_of, open_file
from repairsat.io.inputs.parts import PartsSource, parts_at
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource
from repairsat.names import folded

Opener = Callable[[], Sequence[BaseSource]]
_NEVER_DATA = (".toml", ".sql", ".md", ".py", ".yml", ".yaml")  # not worth naming among the skipped files
_MOST_NAMED = 5


@dataclass
class _Unlisted:
    """A file or a folder that is opened only if a relation is missing."""

    name: str
    shown: str  # empty if it was not skipped, and is just another way to read what is listed
    open: Opener | None = None  # None if it is in no known format
    error: Exception | None = None  # why it could not be opened
    is_archive: bool = False


class Inventory:
    def __init__(self) -> None:
        self._sources: list[BaseSource] = []
        self._unlisted: list[_Unlisted] = []
        self._folders: list[Path] = []
        self._aliases: list[tuple[str, BaseSource]] = []
        self._by_file: dict[tuple[Path, Path], Sequence[BaseSource]] = {}
        self._clashes: dict[str, list[BaseSource]] = {}
        self._outranked: list[tuple[BaseSource, BaseSource]] = []
        self._nameless: list[BaseSource] = []  # from pipes

    def add(self, sources: Sequence[BaseSource]) -> None:
        names = {source.name for source in self._sources}
        self._sources += [
            new for new in sources if new.name not in names or not any(_is_same(new, old) for old in self._sources)
        ]

    def add_pipe(self, file: InputFile) -> None:
        sources = self._open(file)
        for source in sources:
            source.inside = source.inside if source.file_read and source.file_read.member else None
        self._nameless += sources if len(sources) == 1 else []
        self.add(sources)

    def add_file(self, path: Path, *, may_fail: bool) -> None:
        opener = partial(self._open, InputFile(path))
        self.add(self._attempt(path, opener) if may_fail else opener())

    def add_pattern(self, pattern: str, paths: Sequence[Path]) -> None:
        """Each file is a relation, as if a shell had listed them. Together they answer to their common name."""
        root = next(each for each in Path(pattern).parents if not folders.is_pattern(str(each)))
        whole = parts_at(folders.common_name(paths), pattern, paths, root)
        if folders.are_named_as_parts(paths, root):
            self.add([whole])
            return
        for path in paths:
            self.add_file(path, may_fail=True)
        self._unlisted.append(_Unlisted(whole.name, "", lambda: [whole]))

    def add_folder(self, folder: Path) -> None:
        self._folders.append(folder)
        paths = folders.part_files(folder)
        whole = parts_at(folders.folder_relation(folder), str(folder), paths, folder)
        whole.folder = folder
        if folders.are_named_as_parts(paths, folder):
            self.add([whole])
            for path in paths:
                opener = partial(self._under, folder, path.relative_to(folder))
                self._unlisted.append(_Unlisted(kinds.relation_of(path), "", opener))
            return
        found: list[BaseSource] = []
        for path in sorted(folder.iterdir()):
            if not is_hidden(PurePath(path.name)):
                found += self._attempt(path, partial(self._entry, folder, path))
        archives = [each for each in self._unlisted if each.is_archive and each.open]
        if not found and len(archives) == 1 and (only := archives[0].open):  # it must be what was meant
            found += self._attempt(folder / archives[0].shown, only)
        self.add(found)
        if len(paths) > 1 and len({re.sub(r"\d+", "0", path.name) for path in paths}) == 1:
            self._unlisted.append(_Unlisted(whole.name, "", lambda: [whole]))

    def _entry(self, folder: Path, path: Path) -> Sequence[BaseSource]:
        """The relations that one entry of a folder gives unasked."""
        opener = partial(self._under, folder, Path(path.name))
        if path.is_dir():
            paths = folders.part_files(path)
            if folders.look_like_parts(paths, path):
                return opener()
            self._unlisted.append(_Unlisted(folders.folder_relation(path), f"{path.name}/", opener if paths else None))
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
            name, opens = kinds.relation_of(path), opener if is_known else None
            self._unlisted.append(_Unlisted(name, path.name, opens, is_archive=bool(members)))
        return []

    def _attempt(self, path: Path, opener: Opener) -> Sequence[BaseSource]:
        try:
            with reading(path):
                return opener()
        except TimeLimitError:
            raise
        except (DataError, LimitError) as error:
            many = path.is_file() and (kind := kinds.by_name(path)) is not None and kind.holds_many
            self._unlisted.append(_Unlisted(kinds.relation_of(path), str(path), error=error, is_archive=many))
            return []

    def _under(self, folder: Path, wanted: Path) -> Sequence[BaseSource]:
        """The tables of a file, a folder of parts or a pattern. They are opened once, so each stays one object."""
        if (folder, wanted) not in self._by_file:
            path = folder / wanted
            sources: Sequence[BaseSource]
            if os.path.isfile(path):
                sources = [each for each in self._sources if _file_of(each) == path] or self._open(InputFile(path))
                for source in sources if not wanted.is_absolute() and ".." not in wanted.parts else ():
                    source.inside = wanted
            else:
                paths = folders.part_files(path) if os.path.isdir(path) else folders.matching(str(wanted), folder)
                name = folders.folder_relation(path) if os.path.isdir(path) or not paths else folders.common_name(paths)
                sources = [parts_at(name, str(path), paths, folder)] if paths else []
            for source in sources:
                source.folder = folder
            self._by_file[folder, wanted] = sources
        return self._by_file[folder, wanted]

    def _open(self, file: InputFile) -> Sequence[BaseSource]:
        members = members_of(file.path)
        sources = open_file(file) if members is None else self._open_archive(file, members)
        if len(sources) == 1 and not (sources[0].file_read and sources[0].kind.value.is_database):
            self._aliases.append((kinds.relation_of(PurePath(file.name)), sources[0]))
        return sources

    def _open_archive(self, archive: InputFile, members: Sequence[InputFile]) -> Sequence[BaseSource]:
        """An archive is read as a folder."""
        sources: list[BaseSource] = []
        parts: dict[PurePath, list[InputFile]] = defaultdict(list)
        for member in members:
            member.location = f"{archive.location}/{member.member}"
            path = PurePath(member.member or "")
            home = next(each for each in path.parents if not folders.is_partition(each.name))
            if kinds.by_name(path) and folders.are_named_as_parts([path], home):
                parts[home].append(member)
            elif len(members) == 1:
                sources += open_file(member)
            else:
                sources += self._attempt(Path(member.location), partial(_if_table, member))
        for home, files in parts.items():
            name = folders.folder_relation(Path(home)) if home.name else kinds.relation_of(archive.path)
            sources.append(PartsSource(name, f"{archive.location}/{home}", dict.fromkeys(files, Path(archive.name))))
        if not sources:
            raise DataError(f"{archive.location} holds no table that repairsat reads: {kinds.READABLE}.")
        return sources

    def listed(self) -> dict[str, BaseSource]:
        """The relations. Tables of the same name are not among them, unless one has the better claim to it."""
        by_name: dict[str, list[BaseSource]] = defaultdict(list)
        for source in self._sources:
            by_name[source.name].append(source)
        listed = {}
        for name, sources in by_name.items():
            plain = [source for source in sources if not self.is_incidental(source)] or sources
            if len(plain) == 1:
                listed[name] = plain[0]
                self._outranked += [(source, plain[0]) for source in sources if source is not plain[0]]
            else:
                self._clashes[name] = plain
        clashing = [source for sources in self._clashes.values() for source in sources]
        for alias, source in self._aliases:  # every Sheet1 goes by the name of its workbook
            if source in clashing and alias not in by_name and len(self._aliased(alias)) == 1:
                listed[alias] = source
        return listed

    def _aliased(self, name: str) -> list[BaseSource]:
        return list(dict.fromkeys(source for alias, source in self._aliases if folded(alias) == folded(name)))

    def by_name(self, name: str) -> BaseSource | None:
        found = [source for source in self._sources if folded(source.name) == folded(name)]
        found = [source for source in found if not self.is_incidental(source)] or found
        found = found or self._aliased(name) or self._unlisted_by(name)
        if len(found) > 1:
            raise DataError(
                f"{found[0].location} and {found[1].location} both hold a relation {name!r}. "
                'Say which is meant with file = "..." in its [relations] table, or move or rename one.'
            )
        if not found and self._nameless:  # a pipe's table answers to the first name that nothing else has
            self._aliases.append((name, self._nameless.pop(0)))
            return self._aliases[-1][1]
        return found[0] if found else None

    def _unlisted_by(self, name: str) -> list[BaseSource]:
        found: list[BaseSource] = []
        for entry in self._unlisted:
            is_named = folded(entry.name) == folded(name)
            if entry.error and is_named:
                raise entry.error
            if entry.open and (is_named or entry.is_archive):
                sources = entry.open() if is_named else self._attempt(Path(entry.shown), entry.open)
                named = [source for source in sources if source.name.casefold() == name.casefold()]
                found += named or (sources if is_named and len(sources) == 1 else [])
        return found

    def by_file(self, file: str, relation: str) -> BaseSource | None:
        wanted = Path(file)
        held = next(filter(None, (self._under(folder, wanted) for folder in self._folders)), None) or self._loaded(file)
        if len(held) == 1:
            return held[0]
        # A database file has no `file` inside it, so the relation's own name decides there.
        tables = held or [source for source in self._sources if source.on_demand or _holds_many(source)]
        if not held and any(source.name.casefold() == file.casefold() for source in self._sources):
            return None
        return next((source for source in tables if source.name.casefold() == relation.casefold()), None)

    def _loaded(self, file: str) -> Sequence[BaseSource]:
        """The tables of the loaded files whose paths end so. If a pattern matches several, they are its parts."""
        wanted, tail = PurePath(file), -len(PurePath(file).parts)
        paths = {source: PurePath(source.file_read.location) for source in self._sources if source.file_read}
        for entry in self._unlisted:
            if entry.error and PurePath(entry.shown).parts[tail:] == wanted.parts:
                raise entry.error
        if exact := [source for source, path in paths.items() if path.parts[tail:] == wanted.parts]:
            return exact
        if (Path(), Path(file)) not in self._by_file:
            parts = {
                source.file_read: source.inside
                for source, path in paths.items()
                if folders.is_pattern(file) and path.match(file) and source.file_read and source.inside
            }
            self._by_file[Path(), Path(file)] = [PartsSource(file, file, parts)] if parts else []
        return self._by_file[Path(), Path(file)]

    def lone_file(self) -> BaseSource | None:
        only = self._sources[0] if len(self._sources) == 1 else None
        return only if isinstance(only, PartsSource) or any(only is each for _, each in self._aliases) else None

    def is_incidental(self, source: Source | None) -> bool:
        if not isinstance(source, BaseSource) or not source.folder:
            return False
        if not (path := _file_of(source)):
            return True
        is_archived = path.suffix.lower() not in (".gz", kinds.ending_of(path))
        return is_archived or kinds.ending_of(path) in (".txt", ".json") or source.kind is Kind.ARROW

    def overlap(self, one: Source | None, other: Source | None) -> bool:
        if isinstance(one, PartsSource) or isinstance(other, PartsSource):
            return not {file.location for file in files_of(one)}.isdisjoint(file.location for file in files_of(other))
        return one is other

    def hint(self, name: str) -> str:
        hints = [f" {entry.error}" for entry in self._unlisted if entry.error][:_MOST_NAMED]
        skipped = [entry for entry in self._unlisted if entry.shown and not entry.error]
        if skipped:
            skipped.sort(key=lambda entry: name.casefold() not in entry.shown.casefold())
            shown = ", ".join(entry.shown for entry in skipped[:_MOST_NAMED]) + ", …" * (len(skipped) > _MOST_NAMED)
            hints.append(f' Skipped in the folder: {shown}. To read one, set file = "..." for the relation.')
        numbered = [each for each in self._sources if re.fullmatch(rf"(?i){re.escape(name)}[\W_]*\d.*", each.name)]
        if len(numbered) > 1 and (path := _file_of(numbered[0])):
            pattern = re.sub(r"\d[^.]*", "*", path.name[len(name) :], count=1)
            hints.append(f' To read several files as one relation, set file = "{path.name[: len(name)]}{pattern}".')
        return "".join(hints)

    def warnings(self, used: Collection[Source | None]) -> list[str]:
        def is_used(source: BaseSource) -> bool:
            return any(self.overlap(source, each) for each in used)

        warnings = [f"A file that nothing uses is left out. {entry.error}" for entry in self._unlisted if entry.error]
        warnings += [
            f"{source.location} is skipped, because {first.location} also holds a relation {first.name!r}."
            for source, first in self._outranked
            if is_used(first) and not is_used(source)
        ]
        warnings += [
            f"{first.location} and {second.location} both hold a relation {name!r}. Nothing uses it, so it is left out."
            for name, (first, second, *_) in self._clashes.items()
            if not is_used(first) and not is_used(second)
        ]
        return list(dict.fromkeys(warnings))


def _if_table(file: InputFile) -> Sequence[BaseSource]:
    return open_file(file) if folders.is_table(file) else []


def files_of(source: object) -> list[InputFile]:
    if isinstance(source, PartsSource):
        return list(source.files)
    return [source.file_read] if isinstance(source, BaseSource) and source.file_read else []


def _file_of(source: BaseSource) -> Path | None:
    return source.file_read.path if source.file_read else None


def _holds_many(source: BaseSource) -> bool:
    return not isinstance(source, PartsSource) and source.kind.holds_many


def _is_same(one: BaseSource, other: BaseSource) -> bool:
    """As when a folder is loaded, and also a file in it."""
    if one.name != other.name or not (files := files_of(one)) or not (others := files_of(other)):
        return False
    return files[0].member == others[0].member and files[0].path.samefile(others[0].path)
