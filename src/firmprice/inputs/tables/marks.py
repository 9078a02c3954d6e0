"""What a worksheet shows beyond its cells' values, which is all that the reader gives."""

import io
import posixpath
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from firmprice.inputs.tables.cells import UNCALCULATED
from firmprice.inputs.tables.layout import column_letters, column_number
from firmprice.inputs.tables.xlsx_size import chunks

_BUILT_IN_PERCENT = {"9", "10"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
# The author's record as xlwt writes it. That library gives every formula empty text as its result.
_XLWT_AUTHOR = b"\x5c\x00\x70\x00None "
_TRUE = ("1", "true")
_ERROR_OR_HIDDEN = rb"""\bt=["']e["']|\bhidden=["'][1t]"""
_FORMULA = rb"|<(\w+:)?f[ >/]"


@dataclass
class Marks:
    """Rows and columns count from 0. `errors` holds the text to read in place of a cell."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    percentages: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


def _is_percent(code: str) -> bool:
    return "%" in _LITERAL.sub("", code)


def _uncalculated(row: int, column: int) -> str:
    return f"{UNCALCULATED}{column_letters(column + 1)}{row + 1}"


def xls_marks(path: Path, name: str) -> Marks:
    import xlrd

    marks, data = Marks(), path.read_bytes()
    is_stale = _XLWT_AUTHOR in data
    with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True) as book:
        sheet = book.sheet_by_name(name)
        codes = {key: found.format_str or "" for key, found in book.format_map.items()}
        percent = {place for place, style in enumerate(book.xf_list) if _is_percent(codes.get(style.format_key, ""))}
        marks.hidden_rows = [row for row, info in sheet.rowinfo_map.items() if info.hidden]
        marks.hidden_columns = [range(k, k + 1) for k, info in sheet.colinfo_map.items() if info.hidden]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif is_stale and cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    marks.errors[row, column] = _uncalculated(row, column)
                elif cell.xf_index in percent:
                    marks.percentages.append((row, column))
    return marks


def xlsx_marks(path: Path, name: str) -> Marks:
    with ZipFile(path) as archive:
        workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        part, percent = _part_of(archive, workbook, name), _percent_styles(archive)
        # Programs that write formulas without calculating them ask for this, and store 0 or nothing.
        is_stale = any(asked.get("fullCalcOnLoad") in _TRUE for asked in workbook.iterfind("{*}calcPr"))
        styled = rb"""|\bs=["'](%b)["']""" % "|".join(percent).encode() if percent else b""
        sign = re.compile(_ERROR_OR_HIDDEN + _FORMULA + styled)
        marks, row = Marks(), -1
        if not any(sign.search(chunk) for _, chunk in chunks(archive, part)):
            return marks
        with archive.open(part) as sheet:
            for _, element in ElementTree.iterparse(sheet):
                if (tag := element.tag.rpartition("}")[2]) == "col" and element.get("hidden") in _TRUE:
                    marks.hidden_columns.append(range(int(element.get("min", 1)) - 1, int(element.get("max", 0))))
                elif tag == "row":
                    row = int(element.get("r", row + 2)) - 1
                    _mark_row(marks, element, row, percent, is_stale)
                    element.clear()
    return marks


def _mark_row(marks: Marks, cells: ElementTree.Element, row: int, percent: set[str], is_stale: bool) -> None:
    if cells.get("hidden") in _TRUE:
        marks.hidden_rows.append(row)
    space, column = cells.tag.removesuffix("row"), -1
    for cell in cells.iterfind(f"{space}c"):
        column = column_number(cell.get("r", "").rstrip("0123456789")) - 1 if cell.get("r") else column + 1
        value = cell.findtext(f"{space}v") or ""
        is_unknown = value == "0" if is_stale and value else not value and cell.get("t") not in ("str", "inlineStr")
        if cell.get("t") == "e" and value:
            marks.errors[row, column] = value
        elif is_unknown and cell.find(f"{space}f") is not None:
            marks.errors[row, column] = _uncalculated(row, column)
        elif cell.get("s") in percent:
            marks.percentages.append((row, column))


def _part_of(archive: ZipFile, workbook: ElementTree.Element, name: str) -> str:
    (sheet,) = (sheet for sheet in workbook.iterfind(".//{*}sheet") if sheet.get("name") == name)
    (key,) = (value for attribute, value in sheet.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (target,) = (link.get("Target", "") for link in links if link.get("Id") == key)
    return _member(archive, posixpath.normpath(posixpath.join("/xl", target.replace("\\", "/")))[1:]) or target


def _member(archive: ZipFile, name: str) -> str | None:
    return next((member for member in archive.namelist() if member.lower() == name.lower()), None)


def _percent_styles(archive: ZipFile) -> set[str]:
    if (part := _member(archive, "xl/styles.xml")) is None:
        return set()
    styles = ElementTree.fromstring(archive.read(part))
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN_PERCENT | {
        each.get("numFmtId", "") for each in custom if _is_percent(each.get("formatCode", ""))
    }
    return {str(k) for k, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats}
