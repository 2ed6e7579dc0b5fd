"""Output is written beside its place and then renamed, so that it is whole or absent and no input is touched."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from repairsat.errors import DataError
from repairsat.io import packing
from repairsat.io.urls import is_url, without_password

PathLike = str | os.PathLike[str]


def as_path(out: PathLike) -> Path:
    if is_url(os.fspath(out)):
        shown = without_password(os.fspath(out))
        raise DataError(f"repairsat never writes to a live database, so not to {shown}. Use --sql for a script.")
    if not os.fspath(out):
        raise DataError("The name of the output is empty.")
    return Path(out)


@contextmanager
def writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"{out} cannot be written: {error.strerror or error}.") from error
    except UnicodeEncodeError as error:
        raise DataError(f"{out} cannot be written: a text holds half of a surrogate pair.") from error


def check_target(out: Path, members: Sequence[Path] | None, force: bool, inputs: Iterable[Path]) -> None:
    """`members` are the files that go inside, if `out` is to be a folder."""
    with writing(out):
        targets = [out] if members is None else [out, *(out / member for member in members)]
        existing = [target for target in targets if target.exists()]
        for given in inputs:
            for target in existing:
                if given.exists() and target.samefile(given):
                    raise DataError(f"{target} is an input, and inputs are never changed. Choose another output.")
        if members is not None and out.exists() and not out.is_dir():
            raise DataError(f"{out} already exists as a file, and the output is a folder. Choose another name.")
        for target in existing if members is None else existing[1:]:
            if not target.is_file():
                raise DataError(f"{target} already exists and is not a file. Choose another name.")
        if existing and not force and not (out.is_dir() and not any(out.iterdir())):
            raise DataError(f"{out} already exists. Use --force to replace it.")
        for target in targets:
            # A database would replay the old file's log onto the new one.
            if any(os.path.exists(f"{target}{log}") for log in ("-wal", "-journal", ".wal")):
                raise DataError(f"{target} is in use, or was not closed: its log lies beside it. Close it first.")
        nearest = next(folder for folder in out.resolve().parents if folder.exists())
        if not nearest.is_dir():
            raise DataError(f"{out} cannot be written: {nearest} is not a folder.")
        if not os.access(out if out.is_dir() else nearest, os.W_OK | os.X_OK):
            raise DataError(f"{out} cannot be written: Permission denied.")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A path at which to build a file or a folder. It becomes `out` if the block succeeds."""
    import shutil
    import tempfile

    with writing(out):
        final = out.resolve()
        final.parent.mkdir(parents=True, exist_ok=True)
        beside = final if final.is_dir() and not _can_swap(final) else final.parent
        aside = Path(tempfile.mkdtemp(prefix=".repairsat-", suffix=".partial", dir=beside))
        try:
            built = aside / "new" / out.name if out.name not in ("", "..") else aside / "new" / final.name
            built.parent.mkdir()
            yield built
            _publish(built, final, aside)
        finally:
            shutil.rmtree(aside, ignore_errors=True)


def _can_swap(folder: Path) -> bool:
    return os.access(folder.parent, os.W_OK) and not os.path.ismount(folder) and not Path.cwd().is_relative_to(folder)


def _publish(built: Path, final: Path, aside: Path) -> None:
    import shutil

    files = [path for path in built.rglob("*") if path.is_file()] if built.is_dir() else [built]
    for path in files:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    if final.exists():
        shutil.copymode(final, built)  # what was private stays so
    if not final.is_dir():
        built.replace(final)
    elif _can_swap(final) and all((built / old.relative_to(final)).exists() for old in final.rglob("*")):
        try:
            final.rename(aside / "old")
            built.rename(final)
        finally:
            if not final.exists():
                (aside / "old").rename(final)
    else:  # the folder's other files stay where they are
        for path in files:
            target = final / path.relative_to(built)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)


def write_bytes(path: Path, chunks: Iterable[bytes]) -> None:
    """Packed, if the name says so."""
    packed = packing.by_name(path)
    with path.open("wb") as file, packed.wrap(file, "wb") if packed else file as stream:
        for chunk in chunks:
            stream.write(chunk)
