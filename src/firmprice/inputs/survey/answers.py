"""Answers given as the number of an alternative, and dual responses."""

import re

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey.survey import NO_ANSWER
from firmprice.inputs.tables import Table, quoted, yes_or_no
from firmprice.inputs.vocabulary.cells import is_missing, level_key
from firmprice.inputs.vocabulary.no_purchase import is_no_purchase
from firmprice.numerics.arrays import Integers

BLANK, NONE, UNCLEAR = -1, -2, -3
_TELLING_ZEROS = 10


def answer_number(cell: str) -> int:
    """From `2`, `Option 2` or `B`; otherwise `BLANK`, `NONE` or `UNCLEAR`."""
    if is_missing(cell) or cell == "-99":
        # Qualtrics writes -99 for a question that was seen and not answered.
        return BLANK
    if is_no_purchase(cell):
        return NONE
    found = re.fullmatch(r"(?:[^\W\d_]+[ _#.]*)?(\d{1,6})|(?:[^\W\d_]+[ _])?([a-h])", level_key(cell))
    return UNCLEAR if not found else int(found[1]) if found[1] else ord(found[2]) - ord("a") + 1


def picked_positions(table: Table, place: int, sizes: Integers) -> Integers:
    """For each row, 1 to its size for an alternative, one more for none, and 0 for no answer."""
    numbers = table.columns[place].judged(answer_number)
    for row in np.flatnonzero((numbers == UNCLEAR) | (numbers > sizes + 1) | ((sizes == 0) & (numbers > 0))):
        raise table.error(
            row,
            place,
            f"{quoted(table.columns[place].label(row))} is not one of the task's {sizes[row]} alternatives. Write "
            f"its number, {sizes[row] + 1} for none, or nothing.",
        )
    return np.where(numbers == NONE, sizes + 1, numbers.clip(0))


def check_counted_from_one(source: str, zeros: int, last_picks: int) -> None:
    if zeros >= _TELLING_ZEROS and not last_picks:
        raise FirmpriceError(
            f"In {source}, {zeros:,} answers are 0 and none is the last alternative, so they seem to count from 0. "
            "Add 1 to each, or leave those blank that mean no answer."
        )


def dual_numbers(table: Table, place: int) -> Integers:
    """1 for would buy, 2 for would not, `BLANK`, or 0, which `would_buy` settles."""

    def number(cell: str) -> int:
        if (key := level_key(cell)) in ("0", "2"):
            return int(key)
        answer = yes_or_no(re.split(r"[\s,]", key)[0])
        return BLANK if answer_number(cell) == BLANK else UNCLEAR if answer is None else 2 - answer

    numbers = table.columns[place].judged(number)
    for row in np.flatnonzero(numbers == UNCLEAR):
        cell = quoted(table.columns[place].label(row))
        raise table.error(row, place, f"{cell} is not a dual response. Write 1 for would buy, and 2 for would not.")
    return numbers


def would_buy(numbers: Integers) -> Integers:
    """Beside Sawtooth's 1 and 2, a 0 is a missing answer. Beside 1 alone it is no."""
    return np.select([numbers == 1, numbers == (2 if (numbers == 2).any() else 0)], [1, 0], NO_ANSWER)
