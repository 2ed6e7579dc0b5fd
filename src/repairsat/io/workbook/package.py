"""The XML inside an .xlsx file, for what the reader passes over: formulas, error cells and number formats."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from xml.etree import ElementTree

from repairsat import limits
from repairsat.errors import LimitError

_BLOCK = 1 << 22
_CELL_BYTES = 32  # what the reader allocates for each cell of a sheet's rectangle, filled or not
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="(\w+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*(?:/>|>[^<]*</f>))?<v>([^<]*)')
_UNCOMPUTED_CELL = re.compile(rb'<c r="(\w+)"(?![^<>]* t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_FORMULA_CELL = re.compile(rb'c r="(\w+)"[^<>]*>\s*<(?:\w+:)?f[ >/]')
_FAR_CELL = re.compile(rb'c r="([A-Z]{2,3})(\d{4,})"[^<>/]*>')
_CODE_FORMAT = re.compile(r"0[-0 ]*0")  # such as 00000 or 000-00-0000


@dataclass
class Inspection:
    """What one pass over a sheet's XML finds."""

    nulls: dict[str, str] = field(default_factory=dict)  # the kinds of cell that are read as null, with an example
    codes: dict[tuple[int, int], str] = field(default_factory=dict)  # formats that pad with zeros, by row and column


def column_number(letters: str) -> int:
    """Counted from 1."""
    return sum(26**at * (ord(letter) - ord("A") + 1) for at, letter in enumerate(reversed(letters)))


class Package:
    def __init__(self, data: bytes, location: str) -> None:
        self.archive, self.location = zipfile.ZipFile(io.BytesIO(data)), location
        self.members = set(self.archive.namelist())
        size = sum(member.file_size for member in self.archive.infolist())
        limits.require("decompressed_bytes", size, f"{location} unpacks to a number of bytes of")

    def related(self, member: str) -> dict[str, str]:
        """The members that this one refers to, by the id of the reference. The package itself is ""."""
        folder, name = posixpath.split(member)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = ElementTree.fromstring(self.archive.read(listing)) if listing in self.members else ()
        targets = {link.get("Id", ""): posixpath.join(folder, link.get("Target", "")) for link in links}
        return {
            key: target
            for key, path in targets.items()
            if (target := posixpath.normpath(path).lstrip("/")) in self.members
        }

    @cached_property
    def book(self) -> str | None:
        """The member that lists the sheets, or None in an .xlsb or .ods file."""
        return next((name for name in self.related("").values() if re.search(r"workbook\d*\.xml\Z", name)), None)

    @cached_property
    def sheets(self) -> dict[str, str]:
        """Each sheet's member, by its name."""
        if not self.book:
            return {}
        members, listed = self.related(self.book), ElementTree.fromstring(self.archive.read(self.book))
        return {
            sheet.get("name", ""): members[value]
            for sheet in listed.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in members
        }

    @cached_property
    def number_formats(self) -> list[str | int]:
        """By style, the code of its format, or the number of a built-in one."""
        member = next((name for name in self.related(self.book or "").values() if name.endswith("styles.xml")), None)
        if not member:
            return []
        styles = ElementTree.fromstring(self.archive.read(member))
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
        numbers = [each.get("numFmtId", "0") for each in styles.iterfind("{*}cellXfs/{*}xf")]
        return [codes[number] if number in codes else int(number) for number in numbers]

    def inspect(self, sheet: str) -> Inspection:
        """Also refuses what the reader would not survive."""
        found = Inspection()
        plain = (re.sub(r'[\\"]', "", str(code)) for code in self.number_formats)
        padding = {str(style).encode(): code for style, code in enumerate(plain) if _CODE_FORMAT.fullmatch(code)}
        padded_cell = re.compile(rb'c r="([A-Z]+)(\d+)"[^<>]*? s="(' + b"|".join(padding) + b')"')
        for block in self._blocks(sheet):
            if b't="e"' in block and (cell := _ERROR_CELL.search(block)):
                found.nulls.setdefault("error cells", f"{cell[2].decode(errors='replace')} in {cell[1].decode()}")
            if b"<f>" in block and (cell := _UNCOMPUTED_CELL.search(block)):
                found.nulls.setdefault("formulas that no spreadsheet has computed", cell[1].decode())
            for letters, row, style in padded_cell.findall(block) if padding else ():
                found.codes[int(row) - 1, column_number(letters.decode()) - 1] = padding[style]
            for letters, row in _FAR_CELL.findall(block)[-1:]:
                area = column_number(letters.decode()) * int(row)
                if area * _CELL_BYTES > 2**30 and area > self.archive.getinfo(self.sheets[sheet]).file_size:
                    cause = f"has a stray cell at {(letters + row).decode()}"
                    raise LimitError(f"{self.location}, sheet {sheet} {cause}. Delete it.")
        return found

    def formula_cells(self, sheet: str) -> list[str]:
        return [f"{sheet}!{cell.decode()}" for block in self._blocks(sheet) for cell in _FORMULA_CELL.findall(block)]

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        """They end where a row ends, so that no cell is cut in two."""
        if sheet not in self.sheets:
            return
        with self.archive.open(self.sheets[sheet]) as file:
            rest = b""
            while block := file.read(_BLOCK):
                limits.check_deadline()
                whole, row_end, rest = (rest + block).rpartition(b"row>")
                yield whole + row_end
            yield rest

    def merged_in_open_document(self, sheet: str) -> list[tuple[tuple[int, int], tuple[int, int]]]:
        """The first and last cell of each merged area in an .ods file, which the reader does not report."""
        content = self.archive.read("content.xml") if "content.xml" in self.members else b""
        if b"-spanned=" not in content:
            return []

        def attribute(element: ElementTree.Element, name: str) -> str:
            return next((value for key, value in element.items() if key.endswith(f"}}{name}")), "1")

        tables = ElementTree.fromstring(content).iterfind(".//{*}table")
        areas, top = [], 0
        for row in next(each for each in tables if attribute(each, "name") == sheet).iterfind(".//{*}table-row"):
            left = 0
            for cell in row:
                height, width = (int(attribute(cell, f"number-{side}-spanned")) for side in ("rows", "columns"))
                if height * width > 1:
                    areas.append(((top, left), (top + height - 1, left + width - 1)))
                left += int(attribute(cell, "number-columns-repeated"))
            top += int(attribute(row, "number-rows-repeated"))
        return areas
