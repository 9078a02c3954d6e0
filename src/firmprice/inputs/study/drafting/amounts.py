"""The prices that a group of price levels stands for."""

import math
import re

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.file.settings import UNKNOWN
from firmprice.inputs.study.tastes.groups import Group
from firmprice.inputs.study.tastes.price_amounts import Stated, stated_amounts
from firmprice.inputs.tables import listing, numbers
from firmprice.inputs.tables.column import number_label

_CODINGS = {
    "no": "Every price shown has a column.",
    "dummy": "Yes, and it is worth 0.",
    "effects": "Yes, and it is worth minus the sum of the others.",
}


def draft_levels(draft: Draft, group: Group) -> None:
    levels, is_complete = dict(group.levels), group.is_complete
    draft.take(levels)
    stated = stated_amounts(levels, draft.product_prices)
    if stated is None or stated.is_doubtful:
        stated = _ask_amounts(draft, list(levels), stated)
    draft.price["levels"] = stated.amounts if stated else dict.fromkeys(levels, UNKNOWN)
    if stated and stated.is_relative:
        draft.price["relative"] = True
    if is_complete:
        return
    likely = "effects" if group.naming == "anonymous" or len(levels) == 1 else "no"
    if (coding := draft.interview.choose("price.omitted", _CODINGS, likely, guess="no")) != "no":
        known = [*stated.amounts.values()] if stated else []

        def read(typed: str) -> float | None:
            return None if (amount := read_amount(typed)) in known else amount

        if (amount := draft.interview.enter("price.omitted", read, "", None, "Which price is that?")) is not None:
            draft.price |= {"omitted": amount, "coding": coding}


def read_amount(typed: str) -> float | None:
    """Only a point is a decimal mark here, since a comma could as well divide a list."""
    value = math.nan if "," in typed else numbers.parse(typed, ".")[0]
    return value if math.isfinite(value) else None


def _ask_amounts(draft: Draft, columns: list[str], likely: Stated | None) -> Stated | None:
    def read(typed: str) -> Stated | None:
        parts = re.split(r"\s*[;,]\s+|\s+|;|,", typed)
        amounts = [amount for part in parts if (amount := read_amount(part)) is not None]
        if not len(parts) == len({*amounts}) == len(columns):
            return None
        return Stated(dict(zip(columns, amounts, strict=True)), "%" in typed, False)

    shown = (
        [f"{100 * x:+.10g}%" if likely.is_relative else number_label(x) for x in likely.amounts.values()]
        if likely
        else []
    )
    text = (
        f"Which price does each of {listing(columns, 30)} stand for? Type them in that order, such as 9.5 12 1500, "
        "or as changes from each product's current price, such as -20% 0% +20%."
    )
    key = "price.relative" if likely and likely.is_relative else "price.levels"
    return draft.interview.enter(key, read, " ".join(shown), likely, text)
