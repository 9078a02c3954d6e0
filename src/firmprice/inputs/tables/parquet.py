"""Parquet files."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from firmprice.errors import FirmpriceError
from firmprice.inputs.tables import limits
from firmprice.inputs.tables.frames import read_arrow
from firmprice.inputs.tables.table import Source, Table

_BATCH_ROWS = 256


def read_parquet(path: Path, settings: Source, expected: Collection[str]) -> Table:
    try:
        with ParquetFile(path) as file:
            _check_size(path, file)
            cells = file.read()
    except (pa.ArrowException, OSError) as error:
        raise FirmpriceError(f"Cannot read the Parquet file {path} ({error}). Export it again.") from None
    return read_arrow(cells, str(path), settings, 1, expected)


def _check_size(path: Path, file: ParquetFile) -> None:
    metadata, source, remedy = file.metadata, str(path), "Use a sample of the rows"
    limits.check_shape(source, metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    limits.check(source, sum(group.total_byte_size for group in groups), limits.FILE_BYTES, "bytes unpacked", remedy)
    columns = [[group.column(place) for group in groups] for place in range(metadata.num_columns)]
    # A cell may hold a list, so there can be more values than rows times columns.
    values = sum(chunk.num_values for chunks in columns for chunk in chunks)
    limits.check(source, values, limits.CELLS, "cells", remedy)
    text = 0
    for place, chunks in enumerate(columns):
        for size in _text_sizes(path, file, file.schema.column(place), chunks):
            text += size
            limits.check_text(source, text)


def _text_sizes(path: Path, file: ParquetFile, column: Any, chunks: list[Any]) -> Iterator[int]:
    """The bytes that a column's text will take once every repeat is a copy, in parts, without making all the copies."""
    if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
        yield column.length * sum(chunk.num_values for chunk in chunks)
    if column.physical_type != "BYTE_ARRAY":
        return
    has_dictionary = all(chunk.has_dictionary_page and "DELTA" not in " ".join(chunk.encodings) for chunk in chunks)
    if not has_dictionary or column.path != column.name:
        yield from (batch.nbytes for batch in file.iter_batches(_BATCH_ROWS, columns=[column.path]))
        return
    with ParquetFile(path, metadata=file.metadata, read_dictionary=[column.path]) as packed:
        for part in (part for cells in packed.read([column.path]).columns for part in cells.chunks):
            if pa.types.is_dictionary(part.type):
                yield pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0
