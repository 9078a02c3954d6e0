"""What one cell's text is: a number, a word, a mark for nothing, or a spreadsheet's error."""

import re
import unicodedata
from typing import Any

import numpy as np

from firmprice.inputs.tables import numbers
from firmprice.inputs.tables.column import number_label
from firmprice.inputs.vocabulary.cells import is_missing

# Stands for a formula whose result the workbook does not hold. The cell's address follows it.
UNCALCULATED = "#UNCALCULATED!"
_ERROR = re.compile(r"#(N/A|NAME\?|(REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC)!|UNCALCULATED![A-Z]+\d+)")


def cell_text(cell: Any) -> str:
    text = number_label(cell) if isinstance(cell, float) else "" if cell is None else str(cell)
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").split())


def looks_numeric(text: str) -> bool:
    return any(map(str.isdigit, text)) and any(not np.isnan(numbers.parse(text, mark)[0]) for mark in ".,")


def is_plain_number(text: str) -> bool:
    return not text.strip("0123456789.,+-eE") and bool(text.strip(".,+-eE"))


def is_error(text: str) -> bool:
    return text.startswith("#") and bool(_ERROR.fullmatch(text))


def is_word(text: str) -> bool:
    """Whether a cell holds text that does not stand in for a number. Markdown's `---` under a header is text."""
    is_blank = is_missing(text) and "--" not in text
    return not (is_plain_number(text) or is_blank or is_error(text) or looks_numeric(text))


def error_complaint(text: str) -> str:
    if text.startswith(UNCALCULATED):
        return (
            f"cell {text.removeprefix(UNCALCULATED)} holds a formula that was never calculated. Open the workbook in "
            "a spreadsheet program and save it, or type the number."
        )
    return f"{text!r} is a spreadsheet's error, not a finite number or a name. Correct its formula, or type the value."
