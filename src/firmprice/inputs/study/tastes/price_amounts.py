"""The prices that the names of levels state."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from firmprice.inputs.tables import numbers
from firmprice.inputs.vocabulary.cells import FREE
from firmprice.inputs.vocabulary.currencies import has_currency
from firmprice.inputs.vocabulary.prices import stem

_NUMBER = re.compile(r"(?<![\d.,])(?:(?<![^\W_])[-+−–]\s?[$€£]?)?\d(?:[\d.,']|[ \u00a0\u202f](?=\d{3}))*(?<=\d)")
_NO_CHANGE = re.compile(rf"(?i)(?<![a-z])({FREE}|current|base|same|today|reference)\b")
_FACTORS = {
    r"\d ?[kK]\b": 1e3,
    r"\d ?(M|[mM]io|mn|million)\b": 1e6,
    r"\d ?¢": 0.01,
    r"(?i)% ?(off|discount|below|lower|less)|minus": -1,
}


@dataclass(frozen=True)
class Stated:
    """Each column's amount. With `is_relative`, they are changes: -0.2 is 20% below."""

    amounts: dict[str, float]
    is_relative: bool
    # Whether the names could also be read another way.
    is_doubtful: bool


def stated_amounts(levels: Mapping[str, str], prices: Sequence[float] = ()) -> Stated | None:
    """The prices in level names such as `199`, `1.299 €` or `-20%`, unless they only count the levels: 1, 2, 3.

    Known `prices` help to tell a decimal mark from a thousands separator.
    """
    labels = [*levels.values()]
    texts = [only_number(label) for label in labels]
    if len(labels) < 2 or None in texts:
        return None
    factors = np.array([next((size for sign, size in _FACTORS.items() if re.search(sign, x)), 1) for x in labels])
    readings = {
        (*(factors * [numbers.parse(text or "", mark)[0] for text in texts]).round(10).tolist(),) for mark in ",."
    }
    readings = {values for values in readings if len({*values}) == len(values) and not np.isnan(values).any()}
    if not readings:
        return None
    values, is_doubtful = _likeliest(readings, labels, prices)
    is_percent = any("%" in label for label in labels)
    if not is_percent and not any(map(has_currency, labels)):
        is_counted = min(values) in (0, 1, 2) and (np.diff(np.sort(values)) == 1).all()
        if is_counted and all(map(str.isdigit, map(str, texts))):
            return None
        is_doubtful = is_doubtful or any(re.search(r"[^\W\d]", stem(label)) for label in labels)
    if max(values) < 0 and not is_percent:
        # The dash in Price -$10 only divides.
        values = tuple(-value for value in values)
    is_signed = min(values) < 0 or any("+" in str(text) for text in texts)
    if is_percent:
        base = 0 if is_signed or min(values) < 30 else 100
        changes = [round((value - base) / 100, 12) for value in values]
        return Stated(dict(zip(levels, changes, strict=True)), True, not is_signed)
    # No price is below 0, so these are probably changes.
    whole = 100 if min(values) <= -1 else 1
    return Stated(
        dict(zip(levels, np.divide(values, whole).tolist(), strict=True)), min(values) < 0, is_doubtful or is_signed
    )


def only_number(label: str) -> str | None:
    label = re.sub(r"(?<=[$€£])\.(?=\d)", "0.", label)
    found = _NUMBER.findall(label.rpartition(": ")[2])
    return found[0] if len(found) == 1 else "0" if not found and _NO_CHANGE.search(label) else None


def _likeliest(
    readings: set[tuple[float, ...]], labels: list[str], prices: Sequence[float]
) -> tuple[tuple[float, ...], bool]:
    """Surveyed prices are of one size, and of the size of the products' prices."""

    def spread(values: tuple[float, ...]) -> float:
        return float(np.ptp(np.log([value for value in (*values, *prices) if value > 0] or [1])))

    best, *others = sorted(readings, key=spread)
    if not others or spread(others[0]) > spread(best) + 3:
        return best, False
    # Three digits after the only mark: 1,299 and 1.299 € are nearly always over a thousand, and $1.299 is not.
    is_small = all("." in label and "€" not in label for label in labels)
    return (min if is_small else max)(readings, key=max), "," not in "".join(labels) or "€" in "".join(labels)
