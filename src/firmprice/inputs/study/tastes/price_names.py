"""What a column's name says about price: that it is a price term, of which shape, and at which amount."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmprice.inputs.tables import NameIndex, folded, numbers

Shape = Literal["linear", "log", "square", "other"]
_PRICE = r"prices?|preise?|prix|precio|prezzo|prijs|preço"
_PRICE_WORD = re.compile(
    rf"\w*({_PRICE})(sq\w*|quad\w*|coef\w*|slope|log|ln)?|(log|ln)?(fee|cost|fare|tariff)(s|sq)?|(log|ln)p|psq"
)
_NOT_STEM = re.compile(r"beta|coef|coefficient|slope|by")
# Letters that are notation and not names: b_price, I(price^2), c.price and price_x_acme.
_NOTATION = re.compile(r"(?i)^b[_.]|\b[ci][.(]|(?<=[ _.])x(?=[ _.])")
_CURRENCY = re.compile(
    r"(?i)[$€£¥₹₩]\s*\.?\d|\d\s*[$€£¥₹₩円元¢]|\b(usd|eur|gbp|chf|rs\.?)\s*\d|\d\s*(usd|eur|euros?|gbp|chf|kr|zł)\b"
)
_LOG_WORD = re.compile(rf"l|log|ln|logged|(log|ln|lg|l)({_PRICE})|(log|ln)(p|cost|fare|fee)|({_PRICE})(log|ln)")
_SQUARE_WORD = re.compile(rf"(({_PRICE}|p|cost|fee|fare)?(sq|sqr|sqd|squared?|quad|quadrat\w*))|sq({_PRICE})")
_OTHER_WORD = re.compile(r"sqrt\w*|root|cubed?|cubic|inv|inverse|exp|income|boxcox|\w*price(sqrt|cubed?)")
# Other powers and logarithms, and R's orthogonal polynomials.
_OTHER_SHAPE = re.compile(r"(\^|\*\*) ?(?!2\b)[\d.]|³|(?i:log_?(10|2\b|1p))|\+ ?1\)|\.[LQ]$|poly\(")
_PRODUCT_SIGN = re.compile(r"(?i)\s+x\s+|_x_|\.x\.|\s*[×*]\s*|(?<=\S)[:#](?=[^\s\d])|(?<=\S):(?=\d\D)")
_NUMBER = re.compile(r"(?<![\d.,])(?:(?<![^\W_])[-+−–]\s?[$€£]?)?\d(?:[\d.,']|[ \u00a0\u202f](?=\d{3}))*(?<=\d)")
_NO_CHANGE = re.compile(r"(?i)(?<![a-z])(free|gratis|current|base|same|today|reference)\b")
_FACTORS = {
    r"\d ?[kK]\b": 1e3,
    r"\d ?(M|[mM]io|mn|million)\b": 1e6,
    r"\d ?¢": 0.01,
    r"(?i)% ?(off|discount|below|lower|less)|minus": -1,
}
_BELOW, _ABOVE = {"to", "upto", "below", "under", "until", "lt", "le"}, {"from", "above", "over", "after", "gt", "ge"}


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def mentions_price(name: str) -> bool:
    return any(map(_PRICE_WORD.fullmatch, words(name)))


def has_currency(name: str) -> bool:
    return bool(_CURRENCY.search(name))


def stem(name: str) -> str:
    """The name without its price words: `bus` for `b_cost_bus`."""
    found = words(_NOTATION.sub(" ", name))
    return " ".join(word for word in found if not (_PRICE_WORD.fullmatch(word) or _NOT_STEM.fullmatch(word)))


def says_price(name: str) -> bool:
    """Whether a name has the word price itself, and not merely one such as fee or cost."""
    return bool(re.search(f"(?i){_PRICE}", name))


def shape_of(name: str) -> Shape:
    """Of a name that mentions price."""
    found = words(_NOTATION.sub(" ", name))
    if any(map(_OTHER_WORD.fullmatch, found)) or _OTHER_SHAPE.search(name):
        return "other"
    # After price, L is more likely a size.
    is_log = any(_LOG_WORD.fullmatch(word) and (word != "l" or not k) for k, word in enumerate(found))
    is_square = any(map(_SQUARE_WORD.fullmatch, found)) or bool(re.search(r"(\^|\*\*) ?2|²", name))
    is_square = is_square or sum(bool(_PRICE_WORD.fullmatch(word)) for word in found) > 1 == len(set(found))
    return "other" if is_log and is_square else "log" if is_log else "square" if is_square else "linear"


def interaction(name: str) -> tuple[str, str] | None:
    """The two sides of a name such as `price:pro` or `Acme x $10`, the price's last."""
    parts = [part for part in _PRODUCT_SIGN.split(name) if part]
    priced = [part for part in parts if mentions_price(part) or has_currency(part)]
    if len(parts) != 2 or len(priced) != 1:
        return None
    (other,) = (part for part in parts if part is not priced[0])
    return (other, priced[0]) if re.search(r"[^\W\d_]", other) else None


def is_crossed(name: str, columns: NameIndex) -> bool:
    """Whether a name is that of two other columns multiplied, such as `brand_acme:size_L`."""
    parts = _PRODUCT_SIGN.split(name)
    return len(parts) == 2 and all(map(columns.find, parts))


def slope_start(name: str) -> float | None:
    """Where the slope in a column such as `slope_to_20`, `price_above_20` or `slope_20_40` begins."""
    found = words(name.replace("<", " below ").replace(">", " above "))
    amounts = [float(word) for word in found if word[0].isdecimal()]
    if not amounts or "%" in name or not ("slope" in found or mentions_price(name)):
        return None
    if len(amounts) == 2 and amounts[0] < amounts[1] and ("slope" in found or _BELOW & {*found}):
        return amounts[0]
    if len(amounts) == 1 and (_BELOW | _ABOVE) & {*found}:
        return amounts[0] if _ABOVE & {*found} else 0.0
    return None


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
