"""Numbers as people write them: `1,299.50`, `1.299,50 €`, `(0.25)`, `12%`."""

import math
import re
import unicodedata
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from firmprice.inputs.tables.column import pick, to_numpy
from firmprice.inputs.vocabulary.currencies import CURRENCY
from firmprice.numerics.arrays import Floats

_WRITTEN = re.compile(
    rf"(?P<sign>[+-])? ?(?P<before>{CURRENCY})? ?(?P<inner>[+-])? ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)"
    rf"(?P<power>e[+-]?\d+)?(?P<dash>-+)? ?(?P<after>{CURRENCY}|%)?",
    re.ASCII,
)
_TIDY = str.maketrans("−–—’‘`", "---'''", "\u200b\u200e\u200f\ufeff")
# One mark before exactly three digits could be either a decimal mark or a thousands separator.
_EITHER = r"^[^\d.,]*[1-9]\d{0,2}[.,]\d{3}($|[^\d.,eE]|[eE][uU])"


def _decisive(mark: str, other: str) -> str:
    return rf"^([^{mark}]*\d|[-+ (]*)[{mark}](\d+|[-–])[^{mark}{other}]*$|\d[{other}]\d{{2,3}}[{other}]\d{{3}}"


def marks_shown(text: pa.Array) -> tuple[dict[str, int], int | None]:
    """For each decimal mark the first row that proves it, and the first row that could be read either way."""
    marked = np.flatnonzero(to_numpy(pc.match_substring_regex(text, "[.,]")))
    text = pick(text, marked)
    either = to_numpy(pc.match_substring_regex(text, _EITHER))
    proofs = {}
    for mark, other in (".,", ",."):
        proves = to_numpy(pc.match_substring_regex(text, _decisive(mark, other))) & ~either
        if proves.any():
            proofs[mark] = int(marked[proves.argmax()])
    return proofs, int(marked[either.argmax()]) if either.any() else None


@lru_cache(maxsize=2**15)
def parse(cell: str, mark: str) -> tuple[float, str]:
    """The number and its currency; NaN unless the whole cell is one number with this decimal mark."""
    # Compatibility forms would turn 10² into 102.
    if any(unicodedata.category(character) == "No" for character in cell):
        return math.nan, ""
    text = " ".join(unicodedata.normalize("NFKC", cell).translate(_TIDY).casefold().split())
    text = text.removeprefix("=").strip("\"' ")
    bracketed = re.fullmatch(rf"({CURRENCY})? ?\((.*)\) ?({CURRENCY})?", text)
    found = _WRITTEN.fullmatch("".join(bracketed.groups("")).strip() if bracketed else text)
    if not found:
        return math.nan, ""
    whole, has_mark, fraction = found["digits"].partition(mark)
    # `129,-` is a whole price, and `129-` is how ledgers write a negative one.
    trailing_minus = found["dash"] and not (has_mark and not fraction)
    signs = [sign for sign in (found["sign"], found["inner"], bracketed and "-", trailing_minus and "-") if sign]
    grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}(\D)(?:\d{3}\1)*\d{3}|[1-9]\d?(?:,\d\d)+,\d{3}", whole)
    if len(signs) > 1 or not grouped or not re.fullmatch(r"\d*", fraction):
        return math.nan, ""
    digits = re.sub(r"\D", "", whole)
    value = float(f"{''.join(signs)}{digits}.{fraction}{found['power'] or ''}")
    return (value / 100, "") if found["after"] == "%" else (value, found["before"] or found["after"] or "")


def parse_all(text: pa.Array, mark: str) -> tuple[Floats, set[str]]:
    """`parse` for a column. Arrow converts the plain cells, which are nearly all of a large file."""
    values = np.full(len(text), np.nan)
    is_plain = to_numpy(pc.match_substring_regex(text, rf"^[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?$"))
    plain = text if is_plain.all() else pick(text, np.flatnonzero(is_plain))
    values[is_plain] = to_numpy((plain if mark == "." else pc.replace_substring(plain, ",", ".")).cast(pa.float64()))
    if is_plain.all():
        return values, set()
    others = pc.dictionary_encode(pick(text, np.flatnonzero(~is_plain)))
    parsed = [parse(cell, mark) for cell in others.dictionary.to_pylist()]
    values[~is_plain] = np.array([value for value, _ in parsed])[to_numpy(others.indices)]
    return values, {currency for _, currency in parsed if currency}
