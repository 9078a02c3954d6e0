"""Numbers as people read them."""

import math

BLANK = "–"


def amount(value: float, like: float = 0.0, *, signed: bool = False) -> str:
    """Money to two decimals, or to three digits where that says more. A difference is shown `like` its terms."""
    if not math.isfinite(value):
        return BLANK
    size = max(abs(value), abs(like))
    decimals = min(max(2, 2 - math.floor(math.log10(size))), 8) if size > 1e-12 else 2
    return f"{value:{'+' if signed and value else ''}z,.{0 if size >= 1e5 else decimals}f}"


def price(value: float) -> str:
    """A price in full, since rounding one can lose the consumers that it just wins."""
    if not math.isfinite(value):
        return BLANK
    if value == round(value):
        return f"{value:z,.0f}"
    return f"{value:,.2f}" if value == round(value, 2) else f"{value:,.12g}"


def price_range(low: float, high: float) -> str:
    return " to ".join(min(price(end), amount(end), key=len) for end in (low, high))


def percent(share: float, decimals: int | None = 1, *, signed: bool = False) -> str:
    """With `decimals=None`, as few as are needed."""
    if not math.isfinite(share):
        return BLANK
    return f"{100 * share:{'+' if signed and share else ''}z{'.4g' if decimals is None else f',.{decimals}f'}}%"
