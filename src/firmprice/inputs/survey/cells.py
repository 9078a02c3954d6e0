"""What the cells of raw choices say: nothing, yes or no, or an id."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from firmprice.inputs.tables import Table, quoted
from firmprice.inputs.tables.column import Column
from firmprice.inputs.vocabulary.cells import is_missing, level_key, plain_digits, yes_or_no
from firmprice.inputs.vocabulary.no_purchase import is_no_purchase
from firmprice.numerics.arrays import Integers

Mask = NDArray[np.bool_]

_ZERO = re.compile(r"(?i)\W*0+([.,]0*)?(e[+-]?\d+)?\W*")
_WHOLE = re.compile(r"0|[1-9]\d{0,17}")


def is_empty(cell: str) -> bool:
    """Whether a cell holds what tools write for the attributes of a none option."""
    return is_missing(cell) or is_no_purchase(cell) or bool(_ZERO.fullmatch(cell)) or yes_or_no(cell) is False


def flags(column: Column) -> Mask | None:
    """The cells as yes or no, where a missing one is no. None if some cell is neither."""
    codes, labels = column.labels()
    answers = [False if is_missing(label) else yes_or_no(level_key(label)) for label in labels]
    return None if None in answers else np.array(answers, bool)[codes]


def natural_order(labels: Iterable[str]) -> list[str]:
    """Sorted so that `task 9` comes before `task 10`."""
    return sorted(labels, key=lambda label: (re.sub(r"\d+", lambda run: run[0].zfill(20), label.casefold()), label))


def ranked_labels(table: Table, place: int) -> tuple[Integers, NDArray[Any]]:
    """Each row's place among the distinct ids, and those in natural order: as integers if that loses nothing."""
    codes, cells = table.labels(place)
    cells = [*map(plain_digits, cells)]
    # A slip would start a respondent or a task of its own.
    words = [code for code, cell in enumerate(cells) if not cell.isdecimal()]
    is_slip = len(words) == 1 and len(cells) > 2 and (codes == words[0]).sum() == 1 and len(codes) > 2 * len(cells)
    for code in (code for code in words if is_missing(cells[code]) or (is_slip and not is_no_purchase(cells[code]))):
        raise table.error(
            (codes == code).argmax(), place, f"{quoted(cells[code])} is not an id. Correct it or remove the row."
        )
    ranks = {label: rank for rank, label in enumerate(natural_order({*cells}))}
    labels = np.array([*map(int, ranks)]) if all(map(_WHOLE.fullmatch, ranks)) else np.array([*ranks], object)
    return np.array([ranks[cell] for cell in cells])[codes], labels


def varies_within(values: NDArray[Any], groups: Integers) -> bool:
    some = np.empty(groups.max(initial=0) + 1, values.dtype)
    some[groups] = values
    return bool((values != some[groups]).any())


def text_column(labels: list[str], codes: Integers) -> Column:
    return Column(pa.array(labels, pa.string())).take(codes)
