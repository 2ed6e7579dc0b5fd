"""Which files an output consists of. The form follows from its name, and else from the input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.io import kinds, packing
from repairsat.io.edits import Edits, Part
from repairsat.io.inputs.folders import part_files
from repairsat.io.inputs.parts import PartsSource, files_of
from repairsat.io.kinds import Kind
from repairsat.io.output.parts import split
from repairsat.io.source import BaseSource
from repairsat.io.staging import PathLike, as_path, check_target


@dataclass
class File:
    kind: Kind
    relations: list[str] = field(default_factory=list)
    inside: Path | None = None  # its place, if the output is a folder
    member: str | None = None  # its name in the zip archive that is at that place
    share: Part | None = None  # its rows, if it is one of a relation's part files


@dataclass
class Destination:
    path: Path
    files: list[File]
    is_folder: bool

    def check(self, database: Database, force: bool, inputs: Iterable[PathLike] = ()) -> None:
        members = [file.inside for file in self.files if file.inside] if self.is_folder else None
        check_target(self.path, members, force, [*input_paths(database), *map(Path, inputs)])
        if len({f"{file.inside}/{file.member}".casefold() for file in self.files}) < len(self.files):
            raise DataError(f"{self.path} would hold two files of the same name. Write one file, such as a .sqlite.")
        self._refuse_old_parts(members or [])
        if self.files and self.files[0].kind is Kind.EXCEL and not self.is_folder:
            from repairsat.io.workbook.writing import check_sheet_names

            sources = database.sources
            check_sheet_names([name for name in self.files[0].relations if not _is(sources.get(name), Kind.EXCEL)])

    def _refuse_old_parts(self, members: Sequence[Path]) -> None:
        """An existing folder keeps its other files, and a part among them would add its rows to the repair."""
        written = {self.path / member for member in members}
        parts = [file.inside for file in self.files if file.share and file.inside and not file.member]
        homes = {self.path / next(each for each in part.parents if "=" not in each.name) for part in parts}
        for home in filter(Path.is_dir, homes):
            for old in set(part_files(home)) - written:
                if kinds.is_part(old) or old.parent != home:
                    raise DataError(f"{old} would be read as a part of the output. Delete it, or choose another name.")


def input_paths(database: Database) -> list[Path]:
    sources = [source for source in database.sources.values() if isinstance(source, BaseSource)]
    files = [file.path for source in sources for file in files_of(source)]
    return [*files, *(path for source in sources for path in (source.path, source.folder) if path)]


def _is(source: object, kind: Kind) -> bool:
    return isinstance(source, BaseSource) and source.kind is kind


def named_form(out: PathLike) -> tuple[Path, Kind | None, bool]:
    """The path, the format that its name gives, and whether it is plainly a folder."""
    path = as_path(out)
    is_folder = os.fspath(out).endswith(("/", os.sep)) or os.path.isdir(path)
    kind = kinds.by_name(path)
    is_foreign = not kind and (kinds.ending_of(path) in kinds.FOREIGN_ENDINGS or packing.by_name(path))
    if not is_folder and (is_foreign or (kind and kind.written_as is not kind)):
        raise DataError(f"repairsat does not write {path.suffix} files. Name a folder, or a file in {kinds.WRITTEN}.")
    if kind and kind.holds_many and is_folder:
        raise DataError(f"{path} is a folder, though its name is that of a file. Choose another name.")
    return path, kind, is_folder


def for_new_tables(relations: Sequence[str], out: PathLike) -> Destination:
    """With no format in its name, the output is a folder of CSV files."""
    path, kind, is_folder = named_form(out)
    if kind and not is_folder and (len(relations) == 1 or kind.holds_many):
        return one_file(path, kind, relations)
    if kind and not is_folder and not packing.is_zip(path):
        raise DataError(
            f"{path} can hold one relation, and there are {len(relations)}. Name a folder, a .sqlite, .duckdb "
            f"or .xlsx file, or {path}/ for a folder of such files."
        )
    ending = kinds.ending_of(path) if kind else Kind.CSV.ending
    ending += path.suffix.lower() if kind and is_folder and path.suffix.lower() != ending else ""
    files = [_placed(File(kind or Kind.CSV, [name]), Path(kinds.stem_of(name) + ending)) for name in relations]
    return _folder(path, files, is_folder)


def one_file(path: Path, kind: Kind, relations: Sequence[str]) -> Destination:
    member = path.stem if packing.is_zip(path) else None
    return Destination(path, [File(kind, list(relations), member=member)], is_folder=False)


def _placed(file: File, inside: Path) -> File:
    return replace(file, inside=inside, member=inside.stem if packing.is_zip(inside) else None)


def _folder(path: Path, files: list[File], is_plainly_folder: bool) -> Destination:
    """An archive takes the files that a folder would."""
    if is_plainly_folder or not packing.is_zip(path):
        return Destination(path, files, is_folder=True)
    members = [replace(file, inside=None, member=file.member or Path(file.inside or "").as_posix()) for file in files]
    return Destination(path, members, is_folder=False)


def for_database(database: Database, out: PathLike) -> Destination:
    path, kind, is_folder = named_form(out)
    stored = {name: source for name in database.relations if isinstance(source := database.sources[name], BaseSource)}
    if kind:
        # Notes or an export that lie beside the one table do not stand in the way of a file for it.
        main = [name for name in database.relations if not database.inventory.is_incidental(stored.get(name))]
        is_enough = len(main) == 1 and all(name in main for name in database.relations if database.is_replaced(name))
        holds_one = not kind.holds_many and not is_folder and not packing.is_zip(path)
        return for_new_tables(main if holds_one and is_enough else database.relations, out)
    lone = next(iter(stored.values()), None) if len({source.path for source in stored.values()}) == 1 else None
    if lone and lone.path and lone.kind.holds_many and not lone.folder and not packing.is_zip(path):
        # One database file gives one again, unless a folder is asked for.
        if not is_folder:
            return one_file(path, lone.kind.written_as, database.relations)
        stored = {}
    files: dict[object, File] = {}
    for name in database.relations:
        source = stored.get(name)
        if isinstance(source, PartsSource):
            for at, (inside, member, share) in enumerate(split(database.options_of(name), Edits.of(database, name))):
                files[name, at] = _in_its_form(share.source, [name], inside, member)
                files[name, at].share = share
        elif source and source.file_read and source.inside:
            file = _in_its_form(source, [], source.inside, source.file_read.member)
            files.setdefault(source.file_read, file).relations.append(name)
        else:
            own = source.kind.written_as if source else Kind.CSV
            files[name] = File(own, [name], Path(kinds.stem_of(name) + own.ending))
    return _folder(path, list(files.values()), is_folder)


def _in_its_form(source: BaseSource | None, relations: list[str], inside: Path, member: str | None) -> File:
    assert source
    kind = source.kind.written_as
    if kind is not source.kind and member:
        member = Path(member).with_suffix(kind.ending).as_posix()
    elif kind is not source.kind:
        inside = packing.without_packing(inside).with_suffix(kind.ending)
    return File(kind, relations, inside, member)
