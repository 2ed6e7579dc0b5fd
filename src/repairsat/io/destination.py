"""Which files an output consists of. The form follows from its name, and else from the input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from repairsat.data.database import Database
from repairsat.errors import DataError
from repairsat.io import kinds
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource
from repairsat.io.staging import PathLike, as_path, check_target

_NOT_WRITTEN = (".json", ".xml", ".sql", ".toml", ".html", ".zip", ".gz", ".bz2", ".xz", ".zst", ".feather", ".arrow")
_WRITTEN = ".csv, .tsv, .jsonl (each also with .gz), .parquet, .xlsx, .sqlite or .duckdb"


@dataclass
class File:
    kind: Kind
    relations: list[str] = field(default_factory=list)
    inside: Path | None = None  # its place, if the output is a folder


@dataclass
class Destination:
    path: Path
    files: list[File]
    is_folder: bool

    def check(self, database: Database, force: bool, inputs: Iterable[PathLike] = ()) -> None:
        members = [file.inside for file in self.files if file.inside] if self.is_folder else None
        check_target(self.path, members, force, [*input_paths(database), *map(Path, inputs)])
        if len({str(member).casefold() for member in members or ()}) < len(members or ()):
            raise DataError(f"{self.path} would hold two files of the same name. Write one file, such as a .sqlite.")
        if self.files and self.files[0].kind is Kind.EXCEL and not self.is_folder:
            from repairsat.io.formats.excel_writer import check_sheet_names

            sources = database.sources
            check_sheet_names([name for name in self.files[0].relations if not _is(sources.get(name), Kind.EXCEL)])


def input_paths(database: Database) -> list[Path]:
    sources = [source for source in database.sources.values() if isinstance(source, BaseSource)]
    return [path for source in sources for path in (source.path, source.folder) if path]


def _is(source: object, kind: Kind) -> bool:
    return isinstance(source, BaseSource) and source.kind is kind


def named_form(out: PathLike) -> tuple[Path, Kind | None, bool]:
    """The path, the format that its name gives, and whether it is plainly a folder."""
    path = as_path(out)
    is_folder = os.fspath(out).endswith(("/", os.sep)) or os.path.isdir(path)
    kind = Kind.CSV if kinds.without_gzip(path).suffix.lower() == ".txt" else kinds.by_name(path)
    if not is_folder and (kind is Kind.OTHER_WORKBOOK or (not kind and path.suffix.lower() in _NOT_WRITTEN)):
        raise DataError(f"repairsat does not write {path.suffix} files. Name a folder, or a file in {_WRITTEN}.")
    if kind and kind.holds_many and is_folder:
        raise DataError(f"{path} is a folder, though its name is that of a file. Choose another name.")
    return path, kind, is_folder


def for_new_tables(relations: Sequence[str], out: PathLike) -> Destination:
    """With no format in its name, the output is a folder of CSV files."""
    path, kind, is_folder = named_form(out)
    if kind and not is_folder:
        if len(relations) != 1 and not kind.holds_many:
            raise DataError(
                f"{path} can hold one relation, and there are {len(relations)}. Name a folder, a .sqlite, .duckdb "
                f"or .xlsx file, or {path}/ for a folder of such files."
            )
        return Destination(path, [File(kind, list(relations))], is_folder=False)
    ending = (kinds.without_gzip(path).suffix + ".gz" * kinds.is_gzipped(path)).lower() if kind else ".csv"
    files = [File(kind or Kind.CSV, [name], Path(kinds.stem_of(name) + ending)) for name in relations]
    return Destination(path, files, is_folder=True)


def for_database(database: Database, out: PathLike) -> Destination:
    path, kind, is_folder = named_form(out)
    stored = {name: source for name, source in database.sources.items() if isinstance(source, BaseSource)}
    lone = next(iter(stored.values()), None) if len({source.path for source in stored.values()}) == 1 else None
    if not kind and lone and lone.kind.holds_many and not lone.folder:
        # One database file gives one again, unless a folder is asked for.
        if not is_folder:
            return Destination(path, [File(_written_as(lone.kind), list(database.relations))], is_folder=False)
        stored = {}
    if kind:
        return for_new_tables(database.relations, out)
    files: dict[Path, File] = {}
    for name in database.relations:
        source = stored.get(name)
        if source and source.path and source.inside:
            inside = source.inside.with_suffix(".xlsx") if source.kind is Kind.OTHER_WORKBOOK else source.inside
            files.setdefault(source.path, File(_written_as(source.kind), [], inside)).relations.append(name)
        else:
            inside = Path(kinds.stem_of(name) + ".csv")
            files[path / inside] = File(Kind.CSV, [name], inside)
    return Destination(path, list(files.values()), is_folder=True)


def _written_as(kind: Kind) -> Kind:
    return Kind.EXCEL if kind is Kind.OTHER_WORKBOOK else kind
