"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from firmprice.errors import FirmpriceError
from firmprice.model.checks import Integers
from firmprice.study.settings import Source
from firmprice.study.tables import layout, limits
from firmprice.study.tables.column import Column
from firmprice.study.tables.encoding import to_utf8
from firmprice.study.tables.table import Table

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_BYTES = 2 * limits.LINE_BYTES
_BATCH_CELLS = 200_000
_R_ROW_NAME = re.compile(rb'"[^\n]*"\n"')
_SPACE_BEFORE_QUOTE = re.compile(rb'(?:^|[,;\t|\n]) +"')


def read_delimited(data: bytes, source: str, settings: Source, expected: Collection[str]) -> Table:
    data, guess = to_utf8(data, source, settings.encoding)
    notes = [f"{source} is not UTF-8 and was read as {guess}. If names look wrong, set encoding."] if guess else []
    source += f" (read as {guess})" if guess else ""
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = data[:_HEAD_BYTES].decode(errors="ignore").split("\n", layout.HEAD_ROWS)[: layout.HEAD_ROWS]
    limits.check(f"A line of {source}", max(map(len, lines)), limits.LINE_BYTES, "bytes", "Check that it is a table")
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE)
    delimiter = settings.delimiter or (stated[1] if stated else _delimiter(lines, expected))
    window = layout.Window.parse(settings.range, settings.section) if settings.range else None
    head = list(islice(_records(data, delimiter, source), window.rows.start + 1 if window else len(lines)))
    header = window.rows.start if window else layout.find_header([cells for _, cells in head], expected)
    if header >= len(head):
        raise FirmpriceError(f"{source} {'ends above its range' if window else 'is empty'}. Check the file.")
    skipped, names = head[header][0], [layout.cell_text(cell) for cell in head[header][1]]
    limits.check_shape(source, data.count(b"\n") - skipped, len(names))
    columns, rows = _even_body(data, delimiter, skipped, len(names)) or _ragged_body(
        data, delimiter, source, skipped, len(names), notes
    )
    if len(columns) > len(names):
        # R leaves the row names out of the header.
        names = ["", *names]
    table = Table(source, settings.section, names, columns, rows, settings.decimal, _usual_mark(delimiter), notes)
    if window:
        inside = table.take(np.flatnonzero(rows <= (window.rows.stop or np.inf)))
        table = inside.with_columns(range(len(names))[window.columns])
    return layout.arrange(table, expected, exact=bool(window))


def _usual_mark(delimiter: str) -> str | None:
    return "." if delimiter == "," else None


def _delimiter(lines: list[str], expected: Collection[str]) -> str:
    """The one that shows the most expected names, and then the one that gives the most lines a common width."""

    def merit(delimiter: str) -> tuple[int, bool, int]:
        try:
            rows = list(csv.reader(lines[:60], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return -1, False, 0
        widths = [len(row) for row in rows if row]
        usual = max(widths, key=widths.count, default=0)
        names = max((layout.matches(row, expected) for row in rows if len(row) >= usual > 1), default=0)
        if delimiter == " " and usual > 1 and any(mark in "".join(lines[-5:]) for mark in "\t;,|"):
            return -1, False, 0
        return names, usual > 1, widths.count(usual)

    best = max(_DELIMITERS, key=merit)
    return best if merit(best)[1] else ","


def _records(data: bytes, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its last line."""
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            # A stray quote would swallow the rows after it without a trace.
            if reader.line_num > line + 1 and any(
                cell.count(delimiter) >= 2 and _has_rows(cell, delimiter) for cell in cells
            ):
                raise csv.Error
            line = reader.line_num
            yield line, cells
    except csv.Error:
        raise FirmpriceError(
            f'{source}, row {line + 1}: a quote (") is not closed, or a cell is far too long. Correct that row.'
        ) from None


def _has_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(layout.looks_numeric, line.split(delimiter)[:50])) >= 2 for line in cell.split("\n", 3)[:3])


def _even_body(data: bytes, delimiter: str, skipped: int, width: int) -> tuple[list[Column], Integers] | None:
    """The fast path, for one record of the header's width on every line."""
    start = 0
    for _ in range(skipped):
        start = data.find(b"\n", start) + 1 or len(data)
    if delimiter == " " or not width or (b' "' in data and _SPACE_BEFORE_QUOTE.search(data)):
        return None
    names = [str(place) for place in range(width)]
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=4 * limits.LINE_BYTES),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(cells) != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return None
    return [Column.of_text(column) for column in cells.columns], np.arange(len(cells)) + skipped + 1


def _ragged_body(
    data: bytes, delimiter: str, source: str, skipped: int, width: int, notes: list[str]
) -> tuple[list[Column], Integers]:
    def body() -> Iterator[tuple[int, list[str]]]:
        return ((line, cells) for line, cells in _records(data, delimiter, source) if line > skipped and any(cells))

    first = [cells for _, cells in islice(body(), layout.HEAD_ROWS)]
    has_row_names = bool(first) and all(len(cells) == width + 1 and cells[-1].strip() for cells in first)
    width += has_row_names and bool(_R_ROW_NAME.match(data))
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    rows: list[int] = []
    lengths: Counter[int] = Counter()
    first_rows: dict[int, int] = {}
    records = body()
    while batch := list(islice(records, _BATCH_CELLS // max(width, 1) + 1)):
        for line, cells in batch:
            rows.append(line)
            if any(cells[1:]) and not cells[0].startswith("#"):
                lengths[len(cells)] += 1
                first_rows.setdefault(len(cells), line)
        evened = [cells if len(cells) == width else _even(cells, width, delimiter, source, n) for n, cells in batch]
        for chunk, column in zip(chunks, zip(*evened, strict=True), strict=True):
            chunk.append(pa.array(column, pa.string()))
    if len(lengths) > 1:
        (usual, _), (odd, _) = lengths.most_common(2)
        notes.append(
            f"{source}: row {first_rows[odd]} has {odd} cells and row {first_rows[usual]} has {usual}. "
            "Check that no cell is missing or split in two, which would shift the cells after it."
        )
    return [Column.of_text(pa.chunked_array(chunk, pa.string())) for chunk in chunks], np.array(rows, np.intp)


def _even(cells: list[str], width: int, delimiter: str, source: str, line: int) -> list[str]:
    if cells[0].startswith("#") and not any(map(layout.looks_numeric, cells[1:])):
        cells = [delimiter.join(cells)]
    if not "".join(cells[width:]).strip():
        return cells[:width] + [""] * (width - len(cells))
    raise FirmpriceError(
        f"{source}, row {line} has {len(cells)} cells, but the header has {width}. "
        f"Put quotes around any cell that holds {delimiter!r}, or name the extra column."
    )
