"""Tables in HTML, or in Excel 2003's XML. Many web shops and reports save one of these under the name .xls."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

from repairsat import limits
from repairsat.data.table import ReadOptions
from repairsat.errors import DataError
from repairsat.io.files import InputFile
from repairsat.io.formats.delimited import DelimitedSource
from repairsat.io.kinds import Kind
from repairsat.io.text.decoding import Decoded, decode

_STATED_ENCODING = re.compile(rb"""(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE)
_COUNT = re.compile(r"\d{1,7}")
_MOST_COLUMNS, _BLOCK = 16_384, 1 << 20


def open_file(file: InputFile, kind: Kind) -> list[MarkupSource]:
    return [MarkupSource(file, kind)]


class MarkupSource(DelimitedSource):
    """The table is turned into tab-separated text, so its cells and its header are read as those of any text file."""

    def decoded(self, options: ReadOptions) -> tuple[Decoded, ReadOptions]:
        data = self.file.read_bytes()
        stated = _STATED_ENCODING.search(data[:2048])
        decoded = decode(data, options.encoding or (stated[1].decode() if stated else None), self.location, self.name)
        parser, markup = _Tables(), decoded.utf8.decode()
        for start in range(0, len(markup), _BLOCK):
            limits.check_deadline()
            parser.feed(markup[start : start + _BLOCK])
        # A table of one row is a title or a frame.
        tables = [rows for rows in parser.tables if len(rows) > 1] or [rows for rows in parser.tables if rows]
        if len(tables) != 1:
            cause = f"has {len(tables) or 'no'} tables in it"
            raise DataError(f"{self.location} is text in HTML or XML, and {cause}. Save it as .xlsx or .csv.")
        width, text = max(max(row, default=0) for row in tables[0]) + 1, io.StringIO()
        csv.writer(text, delimiter="\t").writerows([row.get(at, "") for at in range(width)] for row in tables[0])
        return decoded._replace(utf8=text.getvalue().encode()), replace(options, delimiter="\t", quotes=True)


class _Tables(HTMLParser):
    """Each table's rows, and each row's cells by column. A cell that spans rows is in each of them."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[dict[int, str]]] = []
        self._spans: dict[int, tuple[int, int]] = {}  # by column: the rows in which its cell starts and ends
        self._column, self._next, self._text = 0, 0, list[str]()
        self._in_cell = self._is_html = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        counts = {key.removeprefix("ss:"): int(value) for key, value in attrs if value and _COUNT.fullmatch(value)}
        if tag in ("table", "tr", "row", "td", "th", "cell", "comment"):  # HTML may leave a cell open
            self._end_cell()
        rows = self.tables[-1] if self.tables else []
        if tag == "table":
            self.tables.append([])
            self._spans = {}
        elif tag in ("tr", "row"):
            rows.append({at: rows[top].get(at, "") for at, (top, bottom) in self._spans.items() if len(rows) <= bottom})
            self._next = 0
        elif tag in ("td", "th", "cell") and rows:
            self._column = min(counts.get("index", self._next + 1), _MOST_COLUMNS) - 1
            while self._column in rows[-1]:
                self._column += 1
            self._next = self._column + counts.get("colspan", counts.get("mergeacross", 0) + 1)
            self._spans[self._column] = (
                len(rows) - 1,
                len(rows) - 2 + counts.get("rowspan", counts.get("mergedown", 0) + 1),
            )
            self._in_cell, self._is_html = True, tag != "cell"
        elif tag == "br":
            self._text.append("\0")  # a line break, kept apart from those in the markup, which HTML takes as spaces

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "tr", "table"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        self._text += [data] if self._in_cell else []

    def _end_cell(self) -> None:
        if self._in_cell:
            text = "".join(self._text)
            text = re.sub(r"[ \t\r\n]+", " ", text) if self._is_html else text
            self.tables[-1][-1][self._column] = text.strip().replace("\0", "\n")
        self._in_cell, self._text = False, []
