"""Read the cells of a products column as levels or amounts, and match them with the names of columns."""

import math
import re

import numpy as np

from firmprice.inputs.tables import Table, folded, numbers, quoted, spelling, yes_or_no
from firmprice.inputs.tables.column import number_label
from firmprice.inputs.vocabulary.cells import is_not_applicable
from firmprice.inputs.vocabulary.currencies import SIGN
from firmprice.numerics.arrays import Floats


def level_in(column: str, attribute: str) -> str | None:
    """The level that a column such as `brand_canon`, `Brand: Canon` or `C(brand)[T.canon]` stands for."""
    words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", attribute)))
    found = re.fullmatch(rf"(?i)(?:C\()?{words}\)?(?:\[(?:[TS]\.)?(.+)\]| ?\((.+)\)|(?: - |[ _.:=/|]+|-)(.+))", column)
    return next(filter(None, found.groups())) if found and words else None


def is_level(cell: str, level: str) -> bool:
    return folded(cell) == folded(level) or spelling(cell) == spelling(level) or bool(same_value(cell, [level]))


def same_value(cell: str, levels: list[str]) -> list[int]:
    """Levels that are the cell's number or its yes or no, written another way."""
    readings = {value for mark in ".," if not math.isnan(value := numbers.parse(cell, mark)[0])}
    found = [k for k, level in enumerate(levels) if numbers.parse(level, ".")[0] in readings]
    if found or yes_or_no(cell) is None or any(yes_or_no(level) is None for level in levels):
        return found
    # X and Y may both mean yes, but are more likely two names.
    is_letter = [len(text) == 1 and text.isalpha() for text in (*levels, cell)]
    same = (k for k, level in enumerate(levels) if yes_or_no(level) is yes_or_no(cell))
    return [k for k in same if not (is_letter[k] and is_letter[-1])]


def level_label(level: str | float) -> str:
    return level.strip() if isinstance(level, str) else number_label(level)


def amount_in(level: str) -> float:
    """The number in a level such as `64`, `64 GB` or `$1.5`; NaN if it has none, or several."""
    found = re.fullmatch(rf"{SIGN}?(-?\d+(?:\.\d+)?) ?[^\d.,]*", level)
    return float(found[1]) if found else math.nan


def numeric_amounts(products: Table, place: int) -> Floats:
    """A numeric attribute's cells. One that does not apply adds nothing."""
    column, cells = products.columns[place], products.columns[place].cells
    applies = np.array([not does_not_apply(products, place, cell) for cell in cells])
    answers = [yes_or_no(cell) if counts else False for cell, counts in zip(cells, applies, strict=True)]
    if None not in answers:
        return np.array(answers, float)
    for row, cell in enumerate(cells):
        if cell.endswith("%") and column.has_text[row]:
            raise products.error(
                row, place, f"{quoted(cell)} could mean a fraction or a whole number. Write it without %."
            )
    if column.is_percent is not None:
        products.notes.append(
            f"{products.source}: the percentages in {quoted(products.names[place])} were read as fractions, 40% as 0.4."
        )
    amounts = np.zeros(len(cells))
    amounts[applies] = products.take(np.flatnonzero(applies)).numbers(place)
    return amounts


def does_not_apply(products: Table, place: int, cell: str) -> bool:
    if folded(cell) == "na":
        # It is also how R writes a value that is missing.
        name = quoted(products.names[place])
        products.notes.append(f"{products.source}: {quoted(cell)} in {name} was read as does not apply, and adds 0.")
    return is_not_applicable(cell)
