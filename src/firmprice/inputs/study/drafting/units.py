"""The unit and centre of a price slope, which no file states."""

import numpy as np

from firmprice.inputs.study.drafting.amounts import read_amount
from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.file.settings import UNKNOWN

# Across the prices in a survey, utility usually falls by this much, give or take a factor of ten.
_USUAL_FALL = 3.0


def draft_units(draft: Draft) -> None:
    price = draft.price
    term = price.get("coefficient", price.get("sensitivity"))
    if (term is None and "slopes" not in price) or term == UNKNOWN:
        return
    # What moves every product's utility alike matters only against buying nothing.
    is_alike = isinstance(term, str) and not (
        {"extra", "square"} & price.keys() or any("price" in each for each in draft.attributes.values())
    )
    level_matters = draft.tastes.get("none") is not False or not is_alike
    price["unit"] = 1
    if level_matters or price.get("transform") != "log":
        likely = _likely_unit(draft, term)
        text = "In what unit was price when the tastes were estimated? Type 1 if as it is, 100 if in hundreds."
        price["unit"] = draft.interview.enter("price.unit", _positive, f"{likely:g}", 1.0, text)
        draft.hints |= {"price.unit": f"for these prices, {likely:g} is likelier"} if likely != 1 else {}
    if term is not None:
        price["centre"] = 0
    if term is not None and level_matters:
        what = "the logarithm of price" if price.get("transform") == "log" else "price"
        text = f"What was taken off {what} before estimating? Type 0 if nothing was, as is usual."
        price["centre"] = draft.interview.enter("price.centre", read_amount, "0", 0.0, text)


def _positive(typed: str) -> float | None:
    return amount if (amount := read_amount(typed)) and amount > 0 else None


def _likely_unit(draft: Draft, term: object) -> float:
    if not (isinstance(term, str) and draft.product_prices) or draft.price.get("transform") == "log":
        return 1
    fall = np.nanmedian(np.abs(draft.head[term])) * np.median(draft.product_prices) / _USUAL_FALL
    is_raw = np.nanmedian(np.abs([*draft.utilities.values(), draft.head[term]])) < 10
    return float(10 ** np.round(np.log10(fall))) if is_raw and 20 < fall < np.inf else 1
