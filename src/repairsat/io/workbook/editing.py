"""A repair as edits to the XML of an .xlsx file. All else in the file stays as it is, charts and pictures too.

Formulas stay and follow their cells. Nothing here computes them, so each keeps the value that it last had.
"""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape, unescape
from pathlib import Path
from typing import Any
from xml.dom import minidom

from openpyxl.formula.translate import Translator
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from repairsat import limits
from repairsat.io.edits import Edits
from repairsat.io.workbook.cells import SheetXml, attributes_of, element, spelled_attributes
from repairsat.io.workbook.package import Package
from repairsat.io.workbook.references import Mover
from repairsat.io.workbook.rows import RowEditor, shift_of

_HAS_FORMULA = re.compile(r"<(\w+:)?(f|formula[12]?)[ >/]")
_FORMULA_TAGS = {"f", "formula", "formula1", "formula2", "definedName", "calculatedColumnFormula", "totalsRowFormula"}
# The schema wants a child in each of these.
_NEVER_EMPTY = {
    "mergeCells",
    "hyperlinks",
    "dataValidations",
    "conditionalFormattings",
    "ignoredErrors",
    "protectedRanges",
    "ext",
    "extLst",
}
_KEPT_WITH_NO_ROW = {"table", "autoFilter", "dimension", "worksheetSource"}
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")  # in the order of the schema


@dataclass
class Outcome:
    """Cells as they are called in the output."""

    frozen: list[str] = field(default_factory=list)  # their formula gave way to a value
    stale: list[str] = field(default_factory=list)  # their formula reads cells that changed


def write_edited(path: Path, package: Package, edits: Mapping[str, Edits]) -> Outcome:
    """`edits` are by the sheet's name."""
    editor = _Editor(package, edits)
    editor.edit()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in package.archive.infolist():
            if not member.filename.endswith("calcChain.xml"):
                text = editor.texts.get(member.filename)
                data = package.archive.read(member) if text is None else text.encode()
                archive.writestr(zipfile.ZipInfo(member.filename, member.date_time), data, zipfile.ZIP_DEFLATED)
    return editor.outcome


class _Editor:
    def __init__(self, package: Package, edits: Mapping[str, Edits]) -> None:
        assert package.book
        self.package, self.edits, self.book = package, edits, package.book
        self.mover = Mover({name.lower(): shift_of(each) for name, each in edits.items()})
        self.texts: dict[str, str] = {}  # the members that have changed
        self.outcome = Outcome()

    def edit(self) -> None:
        # Names and tables come first, because a formula that reads one of them may be stale.
        self._move(self.book)
        for name in self.edits:
            for member in self.package.related(self.package.sheets[name]).values():
                if member.endswith(".vml"):
                    self._move_notes(member, name)
                elif re.search(r"(table|comment|comments|threadedComment)\d*\.xml\Z", member):
                    self._move(member, name)
        for member in sorted(self.package.members):
            if re.search(r"(charts/chart(Ex)?|pivotCacheDefinition)\d*\.xml\Z", member):
                self._move(member)
        for name, member in self.package.sheets.items():
            limits.check_deadline()
            if name in self.edits or _HAS_FORMULA.search(self._text(member)):
                self._edit_sheet(name, member)
        self._drop_order_of_calculation()
        if self.outcome.stale or self.outcome.frozen:
            self._ask_for_calculation()

    def _text(self, member: str) -> str:
        return self.texts.get(member) or self.package.archive.read(member).decode("utf-8-sig")

    def _edit_sheet(self, name: str, member: str) -> None:
        sheet, shift = SheetXml(self._text(member)), self.mover.shifts.get(name.lower())
        self._move_formulas(sheet, name)
        if shift:
            epoch = MAC_EPOCH if re.search("date1904=[\"'](1|true)", self._text(self.book)) else WINDOWS_EPOCH
            rows = RowEditor(sheet, self.edits[name], shift, self.package.number_formats, epoch)
            rows.apply()
            self.outcome.frozen += [f"{name}!{cell}" for cell in rows.overwritten]
        sheet.frame = self._moved_xml(sheet.frame, name)
        self.texts[member] = sheet.text()

    def _move_formulas(self, sheet: SheetXml, name: str) -> None:
        """A formula that would show #REF! gives way to its value."""
        pattern, shift, shared = element(sheet.prefix, "f"), self.mover.shifts.get(name.lower()), dict[str, Any]()
        for number, row in sheet.rows.items():
            for column, cell in row.cells.items():
                if not (found := pattern.search(cell.content)):
                    continue
                attributes, formula, letters = (
                    attributes_of(found[1]),
                    unescape(found[2] or ""),
                    get_column_letter(column),
                )
                if attributes.get("t") == "shared":  # the first cell spells it for all, and that one may be deleted
                    if formula:
                        shared[attributes["si"]] = Translator(f"={formula}", f"{letters}{number}")
                    formula = shared[attributes["si"]].translate_formula(f"{letters}{number}")[1:]
                    attributes = {key: value for key, value in attributes.items() if key not in ("t", "si", "ref")}
                moved = self.mover.moved(formula, name, number)
                area = self.mover.moved(attributes.get("ref", ""), name)  # the cells that an array formula fills
                is_deleted = bool(shift and shift.is_deleted(number))
                if is_deleted and (area.is_broken or not area.text):
                    continue
                place = f"{name}!{letters}{shift.row(number) if shift else number}"
                if is_deleted or moved.is_broken or area.is_stale:
                    self.outcome.frozen.append(place)
                    spelled = ""
                else:
                    self.outcome.stale += [place] * moved.is_stale
                    tag, attributes = f"{sheet.prefix}f", {**attributes, "ref": area.text} if area.text else attributes
                    spelled = f"<{tag}{spelled_attributes(attributes)}>{escape(moved.text, quote=False)}</{tag}>"
                row.cells[column] = cell._replace(content=cell.content.replace(found[0], spelled))

    def _move(self, member: str, sheet: str = "") -> None:
        self.texts[member] = self._moved_xml(self._text(member), sheet)

    def _moved_xml(self, xml: str, sheet: str) -> str:
        """With every range and formula moved, and without what belonged only to deleted rows."""
        document, shortened = minidom.parseString(xml.encode()), set()
        for node in list(_elements(document)):
            if not self._move_node(node, node.getAttribute("sheet") or sheet):
                gone = node.parentNode if node.localName == "sqref" else node
                shortened.add(gone.parentNode)
                gone.parentNode.removeChild(gone)
        for node in shortened:
            _tidy(node)
        return document.toxml("UTF-8").decode()

    def _move_node(self, node: Any, sheet: str) -> bool:
        """Returns whether anything is left of its ranges."""
        name, text = node.localName, node.firstChild if node.firstChild and node.firstChild.nodeValue else None
        if text and name in _FORMULA_TAGS:
            moved = self.mover.moved(text.data, sheet)
            text.data = moved.text
            if name == "definedName" and moved.is_stale:
                self.mover.stale_names.add(node.getAttribute("name").lower())
        if text and name == "sqref":
            text.data = self.mover.areas(text.data, sheet)
            return bool(text.data)
        for key in ("ref", "sqref") if name != "selection" else ():
            if listed := node.getAttribute(key):
                moved = self.mover.moved(listed, sheet)
                if name == "table" and moved.is_stale:
                    self.mover.stale_names.add(node.getAttribute("displayName").lower())
                areas = moved.text if name in _KEPT_WITH_NO_ROW else self.mover.areas(listed, sheet)
                node.setAttribute(key, _with_a_row(areas) if name in ("table", "autoFilter") else areas)
                return bool(areas)
        return True

    def _move_notes(self, member: str, sheet: str) -> None:
        """A note's box is a shape of its own, in a dialect that is not always well-formed XML."""
        shift = self.mover.shifts[sheet.lower()]

        def move(shape: re.Match[str]) -> str:
            row = re.search(r"(?<=:Row>)\d+", shape[0])  # counted from 0
            if not row:
                return shape[0]
            number = int(row[0]) + 1
            return (
                ""
                if shift.is_deleted(number)
                else f"{shape[0][: row.start()]}{shift.row(number) - 1}{shape[0][row.end() :]}"
            )

        self.texts[member] = re.sub(r"(?s)<(\w+:shape)\s.*?</\1>", move, self._text(member))

    def _drop_order_of_calculation(self) -> None:
        """It lists the cells with formulas, and Excel takes a wrong entry for damage. It is made anew when missing."""
        for member in self.package.members:
            if member == "[Content_Types].xml" or member.endswith(".xml.rels"):
                self.texts[member] = re.sub(r"<[^<>]*calcChain[^<>]*/>", "", self._text(member))

    def _ask_for_calculation(self) -> None:
        document: Any = minidom.parseString(self._text(self.book).encode())
        book = document.documentElement
        children = {node.localName: node for node in book.childNodes if node.nodeType == node.ELEMENT_NODE}
        if "calcPr" not in children:
            before = [children[name] for name in _BEFORE_CALCULATION if name in children][-1]
            children["calcPr"] = document.createElement(f"{book.prefix}:calcPr" if book.prefix else "calcPr")
            book.insertBefore(children["calcPr"], before.nextSibling)
        children["calcPr"].setAttribute("fullCalcOnLoad", "1")
        self.texts[self.book] = document.toxml("UTF-8").decode()


def _elements(node: Any) -> Iterator[Any]:
    for child in node.childNodes:
        if child.nodeType == child.ELEMENT_NODE:
            yield child
            yield from _elements(child)


def _tidy(node: Any) -> None:
    """A list that lost entries gets its new count, and goes if it is empty."""
    left = sum(child.nodeType == child.ELEMENT_NODE for child in node.childNodes)
    if node.hasAttribute("count"):
        node.setAttribute("count", str(left))
    if not left and node.localName in _NEVER_EMPTY and (parent := node.parentNode):
        parent.removeChild(node)
        _tidy(parent)


def _with_a_row(area: str) -> str:
    """A table needs a row below its header, even an empty one."""
    left, top, right, bottom = range_boundaries(area)
    if not (left and top and right) or top != bottom:
        return area
    return f"{get_column_letter(left)}{top}:{get_column_letter(right)}{top + 1}"
