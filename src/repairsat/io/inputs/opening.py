"""From one file to the tables in it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path, PurePath

from repairsat.errors import DataError
from repairsat.io import kinds
from repairsat.io.files import InputFile, reading, unpacking
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource

_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}  # one of these is in every workbook that is a zip file


def is_hidden(path: PurePath) -> bool:
    """Hidden files, the lock file of an open workbook, and what macOS adds to an archive."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def members_of(path: Path) -> list[InputFile] | None:
    """The files in a zip archive, or None if this is no archive."""
    with reading(path), path.open("rb") as file:
        if file.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return None
    if (named := kinds.by_name(path)) and named.holds_many and path.suffix.lower() == kinds.ending_of(path):
        return None
    import zipfile

    with unpacking(path, "zip"), zipfile.ZipFile(path) as archive:
        names = [info.filename for info in archive.infolist() if not info.is_dir()]
    if _OFFICE_MEMBERS.intersection(names):
        return None
    # A name with .. in it counts as hidden, so no output can leave its folder.
    return [InputFile(path, name) for name in sorted(names) if not is_hidden(PurePath(name)) and name[0] != "/"]


def kind_of(file: InputFile) -> Kind:
    """The content outranks the name: many programs save text as .xls, and Parquet with no ending."""
    name = PurePath(file.name)
    named, start = kinds.by_name(name), file.start(kinds.MAGIC_BYTES)
    found = kinds.by_content(start)
    if found and found.is_text and named and kinds.ending_of(name) != ".txt":
        found = None  # a line of CSV may start like JSON
    if not found and not named and kinds.ending_of(name) in kinds.FOREIGN_ENDINGS:
        raise DataError(f"{file.location} is not in a format that repairsat reads: {kinds.READABLE}.")
    if named is Kind.OTHER_WORKBOOK and found is Kind.EXCEL:
        return named
    if kinds.ending_of(name) == ".xls" and not found:
        if start.startswith(b"MIME-Version"):
            raise DataError(f"{file.location} is no workbook but the text of a web archive. Save it as .xlsx or .csv.")
        if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            return Kind.MARKUP
        return Kind.TSV if b"\t" in start else Kind.CSV
    return found or named or Kind.CSV


def open_file(file: InputFile) -> Sequence[BaseSource]:
    kind = kind_of(file)
    with reading(file.location):
        if kind.value.is_database:
            sources = kind.reader(file.on_disk() if file.is_packed() else file.path)
            for source in sources:
                source.location = file.location
        else:
            sources = kind.reader(file, kind)
    for source in sources:
        source.file_read, source.inside = file, Path(file.path.name)
    return sources
