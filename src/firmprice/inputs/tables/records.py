"""Split delimited text into cells: with Arrow where the rows are even, and with the csv module around the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from firmprice.errors import FirmpriceError
from firmprice.inputs.tables import layout, limits
from firmprice.inputs.tables.cells import looks_numeric
from firmprice.inputs.tables.column import Column
from firmprice.inputs.tables.header import HEAD_ROWS
from firmprice.numerics.arrays import Integers

# Arrow gets blocks of the first size. One that it refuses is halved, down to the second.
_LARGE_BLOCK, _SMALL_BLOCK = 1 << 24, 1 << 18
_BATCH_CELLS = 200_000
_SPACE_BEFORE_QUOTE = re.compile(rb'(?:^|[,;\t|\n]) +"')


def records(data: bytes, delimiter: str, source: str, above: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its last line, given how many lines are `above` the data."""
    reader = csv.reader(_lines(data, source), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            # A stray quote would swallow the rows after it without a trace.
            if reader.line_num > line + 1 and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            line = reader.line_num
            limits.check_shape(source, 1, len(cells))
            yield above + line, cells
    except csv.Error:
        raise FirmpriceError(
            f'{source}, row {above + line + 1}: a quote (") is not closed, or a cell is far too long. Correct that row.'
        ) from None


def _lines(data: bytes, source: str) -> Iterator[str]:
    file = io.BytesIO(data)
    while line := file.readline(limits.LINE_BYTES + 1):
        limits.check(f"A line of {source}", len(line), limits.LINE_BYTES, "bytes", "Check that it is a table")
        yield line.decode()


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(looks_numeric, line.split(delimiter)[:50])) >= 2 for line in cell.split("\n", 3)[:3])


class BodyReader:
    """Reads the rows below a header of `width` names. Most rows have `usual` cells, any extra ones empty."""

    def __init__(self, data: bytes, delimiter: str, source: str, width: int, usual: int) -> None:
        self._data, self._delimiter, self._source = data, delimiter, source
        self._width, self._usual = width, max(usual, width)
        self._chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        self._rows: list[Integers] = [np.empty(0, np.intp)]
        self._lengths: Counter[int] = Counter()
        self._first_rows: dict[int, int] = {}

    def read(self, above: int) -> tuple[list[Column], Integers]:
        """The columns below line `above`, and the line number of each row."""
        start = 0
        for _ in range(above):
            start = self._data.find(b"\n", start) + 1 or len(self._data)
        self._read_blocks(start, len(self._data), above, _LARGE_BLOCK)
        columns = [Column.of_text(pa.chunked_array(self._chunks.pop(0), pa.string())) for _ in range(self._width)]
        return columns, np.concatenate(self._rows)

    def notes(self, named: int) -> list[str]:
        """`named` counts the header's cells up to its last name."""
        if self._lengths and (longest := max(self._lengths)) < named:
            return [
                f"{self._source}: the header has {named} cells, but no row has more than {longest}. If a column is "
                "missing from the rows, every column after it is misread: remove its name from the header."
            ]
        if len(self._lengths) < 2:
            return []
        (usual, _), (odd, _) = self._lengths.most_common(2)
        return [
            f"{self._source}: row {self._first_rows[odd]} has {odd} cells and row {self._first_rows[usual]} has "
            f"{usual}. Check that no cell is missing or split in two, which would shift the cells after it."
        ]

    def _read_blocks(self, start: int, stop: int, above: int, size: int) -> None:
        while start < stop:
            end = self._block_end(start, stop, size)
            block = self._data[start:end]
            lines = block.count(b"\n") + (not block.endswith(b"\n"))
            if not self._read_even(block, above, lines):
                if size > _SMALL_BLOCK and len(block) > _SMALL_BLOCK:
                    self._read_blocks(start, end, above, size // 4)
                else:
                    self._read_uneven(block, above)
            start, above = end, above + lines

    def _block_end(self, start: int, stop: int, size: int) -> int:
        """The end of a line that is not inside quotes."""
        end, quotes = start, 0
        for _ in range(HEAD_ROWS):
            last, end = end, self._data.find(b"\n", max(end, start + size), stop) + 1 or stop
            quotes += self._data.count(b'"', last, end)
            if quotes % 2 == 0:
                return end
        return stop

    def _read_even(self, block: bytes, above: int, lines: int) -> bool:
        if self._delimiter == " " or (b'"' in block and b' "' in block and _SPACE_BEFORE_QUOTE.search(block)):
            return False
        names = [str(place) for place in range(self._usual)]
        try:
            cells = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2 * limits.LINE_BYTES),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return False
        if len(cells) != lines or any(Column.of_text(extra).filled.any() for extra in cells.columns[self._width :]):
            return False
        for chunks, column in zip(self._chunks, cells.columns, strict=False):
            chunks += column.chunks
        self._rows.append(np.arange(lines) + above + 1)
        self._count(self._usual, above + 1, lines)
        return True

    def _read_uneven(self, block: bytes, above: int) -> None:
        filled = ((line, cells) for line, cells in records(block, self._delimiter, self._source, above) if any(cells))
        while batch := list(islice(filled, _BATCH_CELLS // self._width + 1)):
            self._rows.append(np.array([line for line, _ in batch]))
            columns = zip(*(self._evened(cells, line) for line, cells in batch), strict=True)
            for chunks, column in zip(self._chunks, columns, strict=True):
                chunks.append(pa.array(column, pa.string()))

    def _evened(self, cells: list[str], line: int) -> list[str]:
        if layout.is_comment(cells[0]) and not any(map(looks_numeric, cells[1:])):
            cells = [self._delimiter.join(cells)]
        if any(cells[1:]):
            self._count(len(cells), line, 1)
        if "".join(cells[self._width :]).strip():
            raise FirmpriceError(
                f"{self._source}, row {line} has {len(cells)} cells, but the header has {self._width}. "
                f"Put quotes around any cell that holds {self._delimiter!r}, or name the extra column."
            )
        return cells[: self._width] + [""] * (self._width - len(cells))

    def _count(self, length: int, line: int, rows: int) -> None:
        self._lengths[length] += rows
        self._first_rows.setdefault(length, line)
