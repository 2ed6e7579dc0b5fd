"""Building an output's files: each by the writer of its format, then packed if its name says so."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from repairsat import limits
from repairsat.io import packing
from repairsat.io.edits import Part
from repairsat.io.kinds import Kind
from repairsat.io.output.destination import Destination, File
from repairsat.io.staging import staged, write_bytes

if TYPE_CHECKING:
    from zipfile import ZipFile

_BLOCK = 1 << 22


def build(destination: Destination, write: Callable[[Path, File], Sequence[str]]) -> list[str]:
    """`write` makes one plain file and returns its warnings. The output appears whole or not at all."""
    warnings: list[str] = []
    with staged(destination.path) as built, ExitStack() as stack:
        archives: dict[Path, ZipFile] = {}
        scratch = built.parent.with_name("plain")
        for folder in (scratch, built) if destination.is_folder else (scratch,):
            folder.mkdir()
        if not destination.files and not destination.is_folder:
            _new_archive(built).close()
        for file in destination.files:
            path = built / file.inside if file.inside else built
            path.parent.mkdir(parents=True, exist_ok=True)
            packed = scratch / Path(file.member).name if file.member else path
            plain = scratch / packed.stem if packing.by_name(packed) else packed
            warnings += write(plain, file)
            if plain != packed:
                with plain.open("rb") as stream:
                    write_bytes(packed, iter(partial(stream.read, _BLOCK), b""))
                plain.unlink()
            if file.member:
                if path not in archives:
                    archives[path] = stack.enter_context(_new_archive(path))
                _add(archives[path], file.member, packed)
    return warnings


def _new_archive(path: Path) -> ZipFile:
    import zipfile

    return zipfile.ZipFile(path, "w")


def _add(archive: ZipFile, member: str, path: Path) -> None:
    import shutil
    import zipfile

    entry = zipfile.ZipInfo(member)  # it has no time of day, so the same repair gives the same bytes
    entry.compress_type, entry.file_size, entry.external_attr = zipfile.ZIP_DEFLATED, path.stat().st_size, 0o644 << 16
    with path.open("rb") as stream, archive.open(entry, "w") as inside:
        shutil.copyfileobj(stream, inside, _BLOCK)
    path.unlink()


def write_parts(path: Path, kind: Kind, parts: Sequence[Part]) -> Sequence[str]:
    limits.check_deadline()
    return kind.writer(path, kind, parts) or ()


def unused_name(name: str, taken: Sequence[str]) -> str:
    folded = {each.casefold() for each in taken}
    return next(
        each for at in range(1, len(taken) + 2) if (each := f"{name}_{at}" if at > 1 else name).casefold() not in folded
    )
