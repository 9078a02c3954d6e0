"""Measure an xlsx workbook as a stream, before the reader lays it out in memory."""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZipFile

from firmprice.errors import FirmpriceError
from firmprice.inputs.tables import layout, limits

_CHUNK_BYTES, _OVERLAP_BYTES = 1 << 22, 200
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>/]*>""")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si\s*>|<(?:\w+:)?si\s*/>")
_SHARED_TEXT_USE = re.compile(rb"""t\s*=\s*["']s["'][^>]*>\s*<(?:\w+:)?v[^>]*>\s*(\d{1,12})\s*<""")
_TAG_BYTES = len("<si><t></t></si>")


def check_xlsx(path: Path) -> None:
    with ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise FirmpriceError(f"{path} is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.check(str(path), unpacked, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", "Save the sheet as CSV")
        sizes = _shared_text_sizes(archive)
        for name in archive.namelist():
            _check_sheet(archive, name, sizes, f"A sheet of {path}")


def _check_sheet(archive: ZipFile, name: str, sizes: "array[int]", source: str) -> None:
    """The reader holds a sheet as a full rectangle, so one far-off cell can take more memory than any data."""
    rows = columns = text = 0
    for _, chunk in chunks(archive, name):
        if found := _FILLED_CELL.findall(chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *(int(number[:12]) for number in numbers))
            columns = max(columns, *(layout.column_number(column[:8].decode()) for column in letters))
        remedy = "Clear the cells far from the table, or save the sheet as CSV"
        limits.check(source, rows * columns, limits.WORKSHEET_CELLS, "cells", remedy)
        text += sum(sizes[place] for place in map(int, _SHARED_TEXT_USE.findall(chunk)) if place < len(sizes))
        limits.check_text(source, text)


def _shared_text_sizes(archive: ZipFile) -> "array[int]":
    sizes, last = array("I"), 0
    for name in archive.namelist():
        if name.lower() == "xl/sharedstrings.xml":
            for start, chunk in chunks(archive, name):
                for found in _SHARED_TEXT_END.finditer(chunk):
                    if (end := start + found.end()) > last:
                        sizes.append(max(end - last - _TAG_BYTES, 0))
                        last = end
    return sizes


def chunks(archive: ZipFile, name: str) -> Iterator[tuple[int, bytes]]:
    """Each piece of a part with its offset. Pieces overlap, so that no tag is lost between two."""
    with archive.open(name) as part:
        tail = b""
        while chunk := part.read(_CHUNK_BYTES):
            yield part.tell() - len(chunk) - len(tail), tail + chunk
            tail = chunk[-_OVERLAP_BYTES:]
