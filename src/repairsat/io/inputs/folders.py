"""What in a folder or an archive is a table, and which files are the parts of one."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path, PurePath

from repairsat.errors import DataError
from repairsat.io import kinds, packing
from repairsat.io.files import InputFile
from repairsat.io.inputs.opening import is_hidden
from repairsat.io.kinds import Kind
from repairsat.io.packing import AnyPath
from repairsat.io.text.layout import DELIMITERS

_SAMPLE_BYTES = 1 << 14
_MOST_TITLE_LINES = 5
_JSON_TABLE_STARTS = (
    r"\[\s*\{",  # an array of objects
    r'\{[^\n]*\}\s*\n\s*\{"',  # objects on lines of their own
    r'\{(?s:.*)"(data|records)"\s*:\s*\[\s*\{',  # {"data": [...]}
    r'\{\s*"[^"]*"\s*:\s*\{\s*"0"\s*:',  # pandas' default
    r'\{\s*"columns"\s*:\s*\[[^\]]*\]\s*,\s*"(index|data)"',  # pandas' orient="split"
)
_PARTITION = re.compile(r"[^=]+=[^=]*|\d+")  # year=2024, or just 2024
# These keep the files of old versions beside the current ones, and only their log says which count.
_VERSIONED = {"_delta_log": "a Delta table", ".hoodie": "a Hudi table", "metadata/*.metadata.json": "an Iceberg table"}


def is_table(file: InputFile) -> bool:
    """Whether a file that nobody named is data. Notes are also .txt, settings .json, and thumbnails .db."""
    name = PurePath(file.name)
    kind, ending = kinds.by_name(name), kinds.ending_of(name)
    if not kind or (kind.holds_many and packing.by_name(name)):
        return False
    if ending == ".db":
        return kinds.by_content(file.start(kinds.MAGIC_BYTES)) is not None
    if ending == ".txt":
        return _is_delimited(_first_text(file))
    return kind is not Kind.JSON or bool(re.match("|".join(_JSON_TABLE_STARTS), _first_text(file).lstrip()))


def _first_text(file: InputFile) -> str:
    """Good enough to see the shape of the text in any encoding."""
    start = file.start(_SAMPLE_BYTES)
    if len(start) == _SAMPLE_BYTES and b"\n" in start:
        start = start.rpartition(b"\n")[0]
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")


def _is_delimited(text: str) -> bool:
    """Whether the lines have the same number of cells, but for a title that is less than half of them."""
    import csv

    for delimiter in DELIMITERS:
        rows = [row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) if "".join(row).strip()]
        widths = list(map(len, rows))
        body = widths[min(len(widths) // 2, len(widths) - 2, _MOST_TITLE_LINES) :]
        if len(widths) > 1 and body[0] > 1 and len(set(body)) == 1:
            # Formulas, such as a file of denials, have their commas inside brackets.
            return not all(row[0].count("(") > row[0].count(")") for row in rows[-len(body) :])
    return False


def is_pattern(text: str) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", text))


def matching(pattern: str, folder: Path) -> list[Path]:
    """The files that match, and the parts in the folders that do. `**` stands for any depth."""
    import glob

    paths = [folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True)]
    files = {each for path in paths for each in (part_files(path) if path.is_dir() else [path])}
    return in_order([path for path in files if not _is_bookkeeping(path)])


def in_order(paths: Collection[AnyPath]) -> list[AnyPath]:
    """With part 2 before part 10."""
    return sorted(paths, key=lambda path: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)), path))


def _is_bookkeeping(path: PurePath) -> bool:
    """Such as _SUCCESS and _manifest.json."""
    return is_hidden(PurePath(path.name)) or (path.name.startswith("_") and kinds.by_name(path) in (None, Kind.JSON))


def is_partition(name: str) -> bool:
    return bool(_PARTITION.fullmatch(name))


def refuse_versioned(folder: Path) -> None:
    for mark, title in _VERSIONED.items():
        if any(folder.glob(mark)):
            raise DataError(f"{folder} is {title}, whose files also hold old rows. Export it as Parquet.")


def part_files(folder: Path) -> list[Path]:
    """The data files in a folder and in its partitions."""
    refuse_versioned(folder)
    files = []
    for path in folder.iterdir():
        if path.is_dir():
            files += part_files(path) if is_partition(path.name) else []
        elif may_be_part(path):
            files.append(path)
    return surest_parts(files)


def may_be_part(path: PurePath) -> bool:
    """A part such as part-00000 or 000000_0.gz has no format in its name."""
    is_bare = kinds.is_part(path) and not kinds.ending_of(path)
    return bool(kinds.by_name(path) or is_bare) and not _is_bookkeeping(path)


def surest_parts(files: Sequence[AnyPath]) -> list[AnyPath]:
    """In order. A README.txt beside Parquet files is no part."""
    sure = [path for path in files if kinds.is_part(path) or kinds.ending_of(path) not in (".txt", ".json")]
    return in_order(sure or files)


def are_named_as_parts(files: Sequence[PurePath], folder: PurePath) -> bool:
    """Whether the names alone show that the files are one table."""
    return bool(files) and all(kinds.is_part(path) or "=" in str(path.parent.relative_to(folder)) for path in files)


def look_like_parts(files: Sequence[Path], folder: Path) -> bool:
    """Whether a subfolder that nobody named is a table: orders/2023.csv and 2024.csv are, a repair's output is not."""
    if are_named_as_parts(files, folder):
        return True
    shapes = {re.sub(r"\d+", "0", str(path.relative_to(folder))) for path in files}
    beside = set(map(kinds.relation_of, folder.parent.iterdir()))
    return len(files) > 1 and len(shapes) == 1 and not beside.intersection(map(kinds.relation_of, files))


def folder_relation(folder: Path) -> str:
    """Spark calls a table's folder t.parquet."""
    name = PurePath(os.path.abspath(folder))
    return kinds.relation_of(name if kinds.by_name(name) else PurePath(f"{name.name}.folder"))


def common_name(files: Sequence[Path]) -> str:
    """`sales` for sales_2023.csv and sales_2024.csv, and else the name of their folder."""
    start = os.path.commonprefix(list(map(kinds.relation_of, files)))  # noqa: RUF071 - letter by letter is meant
    shared = re.sub(r"[\W\d_]+\Z", "", start)
    if shared and not all(map(kinds.is_part, files)):
        return shared
    folder = Path(os.path.commonpath([path.absolute().parent for path in files]))
    return folder_relation(next(each for each in (folder, *folder.parents) if not is_partition(each.name)))
