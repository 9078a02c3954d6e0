"""Turn a table that has its names down the side."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from firmprice.errors import FirmpriceError
from firmprice.inputs.tables import limits
from firmprice.inputs.tables.cells import cell_text, is_word, looks_numeric
from firmprice.inputs.tables.column import Column, pick
from firmprice.inputs.tables.messages import listing
from firmprice.inputs.tables.table import Table
from firmprice.inputs.vocabulary.no_purchase import is_surely_no_purchase

# The name of the column that the old header becomes.
HEADINGS = "segment"


def side_names(table: Table) -> tuple[list[str], int]:
    """Each row's name, from the one or two columns of text on the left, and how many columns those are.

    Of an attribute and a level, the attribute may be left blank after its first row, as merged cells are.
    """
    first, *rest = ([*map(cell_text, column.cells)] for column in table.columns[:2])
    if len(table.columns) < 3 or 3 * sum(is_word(cell) or not cell for cell in rest[0]) < len(table):
        return first, 1
    if not any(map(is_word, rest[0])):
        return first, 1
    names, attribute, above = [], "", ""
    for outer, level in zip(first, rest[0], strict=True):
        # After a run of prices, None is buying nothing.
        is_none = level.casefold().startswith("none") or is_surely_no_purchase(level)
        is_apart = not level or (is_none and looks_numeric(above))
        attribute, above = outer or ("" if is_apart else attribute), level
        names.append("_".join(filter(None, (attribute, level))))
    return names, 2


def transposed(table: Table) -> Table:
    """Rows that hold a name alone are headings, and are left out."""
    limits.check_shape(f"{table.source}, transposed,", len(table.columns), len(table))
    names, width = side_names(table)
    remarks = [k for k in range(width, len(table.names)) if not any(map(looks_numeric, table.columns[k].cells))]
    if remarks and len(remarks) < len(table.names) - width:
        table.notes.append(f"{table.source}: left out {listing([table.names[k] for k in remarks])}, with no numbers.")
        table = table.with_columns([k for k in range(len(table.names)) if k not in remarks])
    if not (old := table.columns[width:]):
        raise FirmpriceError(f"{table.source} has no column beside its names. Add one, or remove transpose.")
    filled = np.flatnonzero(np.any([column.filled for column in old], axis=0))
    blank = pa.array([""] * len(table), pa.string())
    text = pa.concat_arrays([blank if column.text is None else column.text.cast(pa.string()) for column in old])
    stored = np.array([np.full(len(table), np.nan) if column.stored is None else column.stored for column in old])
    columns = [Column(pick(text, row + len(table) * np.arange(len(old))), stored[:, row].copy()) for row in filled]
    return replace(
        table,
        names=[HEADINGS, *(names[row] or f"row {table.rows[row]}" for row in filled)],
        columns=[Column(pa.array(table.names[width:], pa.string())), *columns],
        rows=np.arange(len(old)),
        headings=table.names[width:],
    )
