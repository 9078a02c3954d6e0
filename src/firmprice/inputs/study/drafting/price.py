"""Find the columns that hold the price, and how they are coded."""

import math
import re
from collections.abc import Mapping

import numpy as np

from firmprice.inputs.study.drafting.amounts import draft_levels, read_amount
from firmprice.inputs.study.drafting.attributes import form_groups
from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.drafting.interactions import draft_interactions, owners
from firmprice.inputs.study.drafting.slopes import crossed_columns, draft_slope, draft_slopes_by_owner, is_main, side_of
from firmprice.inputs.study.file.questions import wording
from firmprice.inputs.study.file.settings import UNKNOWN
from firmprice.inputs.study.tastes.groups import Group, centred_runs
from firmprice.inputs.study.tastes.price_amounts import stated_amounts
from firmprice.inputs.tables import NameIndex, listing
from firmprice.inputs.vocabulary.currencies import has_currency
from firmprice.inputs.vocabulary.prices import (
    interaction,
    is_sensitivity,
    mentions_price,
    says_price,
    shape_of,
    slope_start,
    stem,
)

_CHANGE = re.compile(r"(?i)free|current|([-+−–] ?[\d.,]+|0) ?%")
_MONEY, _NUMBER = "money", "number"
# A group of price levels, or a slope's column, by its name.
Candidates = dict[str, Group | str]


def draft_price(draft: Draft) -> None:
    if _has_a_column_per_product(draft):
        return _draft_willingness(draft)
    columns = [name for name in draft.utilities if name not in draft.product_cells]
    shaped = {name: shape for name in columns if mentions_price(name) and (shape := shape_of(name)) != "linear"}
    starts = {name: start for name in columns if (start := slope_start(name)) is not None}
    starts = starts if len({*starts.values()}) == len(starts) > 1 else {}
    mains = [name for name in columns if is_main(draft, name) and name not in (*shaped, *starts)]
    # Price: Mean may lie between Price: Low and Price: High.
    mains = [name for name in mains if not (stem(name) and any(name in run for run in centred_runs(draft.utilities)))]
    crossed = crossed_columns(draft, bool(mains), skip=[*(x for x in shaped if not interaction(x)), *starts, *mains])
    draft.take([*shaped, *starts, *mains, *crossed])
    form_groups(draft)
    slopes = mains + [name for name, shape in shaped.items() if shape == "log" and not interaction(name)]
    if starts and not mains:
        draft.price["slopes"] = starts
        draft.interview.confirm("price.slopes")
    elif slopes or not (draft_slopes_by_owner(draft, crossed) or _draft_levels_by_product(draft)):
        _draft_chosen(draft, _choose(draft, slopes), shaped, crossed)
    shape = draft.price.get("transform", "linear")
    draft_interactions(draft, {name: sides for name, sides in crossed.items() if shape_of(sides[1]) == shape})
    used = repr([draft.price, draft.attributes])
    draft.left_out = [
        name for name in {**shaped, **starts, **dict.fromkeys(mains), **crossed} if repr(name) not in used
    ]
    if draft.left_out and not (len(slopes) > 1 or "price.coefficient" in draft.interview.unconfirmed):
        text = f"No setting takes {listing(draft.left_out)}. Is it right to leave that out of the price?"
        draft.interview.confirm("price.coefficient", text)
    return None


def _has_a_column_per_product(draft: Draft) -> bool:
    """And none that could be a price term, as `bus_2` could."""
    products, columns = NameIndex(draft.product_names), NameIndex(draft.utilities)

    def is_priced(name: str) -> bool:
        is_level = not products.find(name) and bool(products.find(re.sub(r"[\W_]*[\d.]+$", "", name)))
        return is_level or _is_amount(name) or is_sensitivity(name)

    others = (name for name in draft.utilities if not products.find(name))
    return bool(draft.products) and all(map(columns.find, draft.product_names)) and not any(map(is_priced, others))


def _draft_willingness(draft: Draft) -> None:
    products = NameIndex(draft.product_names)
    worths = [values for column, values in draft.utilities.items() if products.find(column)]
    draft.price["willingness_to_pay"] = True
    draft.take(column for column in draft.utilities if products.find(column))
    form_groups(draft)
    if np.median(worths) < 0 or _candidates(draft):
        draft.interview.confirm("price.willingness_to_pay")


def _is_amount(column: str) -> bool:
    return has_currency(column) or mentions_price(column) or bool(_CHANGE.fullmatch(column))


def _candidates(draft: Draft) -> Candidates:
    """What was taken for attributes, but is none of the products'."""
    amounts = {name: name for name in draft.singles if has_currency(name) or _CHANGE.fullmatch(name)}
    if len(amounts) > 1:
        draft.groups.append(Group.of("price", amounts, "bare", draft.utilities))
    found: Candidates = {group.name: group for group in draft.groups}
    found |= {name: name for name in draft.singles}
    return {name: each for name, each in found.items() if not draft.attribute_names.find(name)}


def _is_priced(each: Group | str) -> bool:
    if isinstance(each, str):
        return mentions_price(each)
    return mentions_price(each.name) or all(map(_is_amount, each.levels))


def _falls(draft: Draft, each: Group | str) -> bool:
    """Whether most people like it less the more there is, as they do a price."""
    if isinstance(each, str):
        return bool(np.median(draft.head[each]) < 0)
    if (stated := stated_amounts(each.levels)) is None:
        return False
    ends = (pick(stated.amounts, key=stated.amounts.__getitem__) for pick in (min, max))
    return bool(np.median(np.subtract(*(draft.head[column] for column in ends))) > 0)


def _choose(draft: Draft, slopes: list[str]) -> Group | str:
    """A name such as Shipping or utility_cost may be an attribute, unless the products table shows that it is not."""
    others = _candidates(draft)
    priced: Candidates = {name: name for name in slopes}
    is_weak = not any(map(says_price, slopes))
    priced |= {name: each for name, each in others.items() if _is_priced(each) and (is_weak or says_price(name))}
    if not priced:
        return _ask(draft, others)
    likely = max(priced, key=lambda name: (says_price(name), _falls(draft, priced[name]), name in slopes))
    is_bare = isinstance(each := priced[likely], Group) and each.naming == "bare"
    is_plain = is_bare or likely in slopes or says_price(likely) or not stem(likely) or draft.products
    if len(priced) == 1 and (is_plain or len(others) == 1):
        return priced[likely]
    offered = priced if is_plain else others | priced
    return offered[draft.interview.choose("price.coefficient", _described(offered), likely)]


def _described(candidates: Candidates) -> dict[str, str]:
    return {
        name: "a slope" if isinstance(each, str) else listing([*each.levels], 4) for name, each in candidates.items()
    }


def _ask(draft: Draft, candidates: Candidates) -> Group | str:
    """No name says price. Tastes that are nearly all positive are probably money."""
    answers = _described(candidates)
    likely = next(reversed(answers), _MONEY)
    answers[_NUMBER] = "None does: one coefficient holds for everyone."
    answers[_MONEY] = "None does: the tastes are willingness to pay."
    is_positive = (np.concatenate([[math.nan], *draft.utilities.values()]) >= 0).mean() > 0.8
    is_named = any(re.search("(?i)wtp|willing", name) for name in draft.utilities)
    amounts = [name for name, each in candidates.items() if _falls(draft, each)]
    amounts = [name for name in amounts if isinstance(candidates[name], Group)] or amounts
    if is_named or (is_positive and all(group.naming == "numbered" for group in draft.groups)):
        answer = draft.interview.choose(
            "price.willingness_to_pay", answers, _MONEY, text=wording("price.coefficient")[0]
        )
    else:
        guess = amounts[0] if len(amounts) == 1 else UNKNOWN
        answer = draft.interview.choose("price.coefficient", answers, amounts[0] if amounts else likely, guess)
    return candidates.get(answer, answer)


def _draft_chosen(
    draft: Draft, chosen: Group | str, shaped: Mapping[str, str], crossed: dict[str, tuple[str, str]]
) -> None:
    if isinstance(chosen, Group) and len(chosen.levels) == 1:
        answers = {"slope": "It multiplies the price.", "level": "It is the part-worth of one of two prices."}
        (column,) = chosen.levels
        answer = draft.interview.choose("price.coefficient", answers, "slope", text=f"What kind of term is {column!r}?")
        chosen = column if answer == "slope" else chosen
    if isinstance(chosen, Group):
        draft_levels(draft, chosen)
    elif chosen in draft.head:
        draft.take([chosen])
        draft_slope(draft, chosen, shaped, crossed)
    elif chosen == _MONEY:
        _draft_money(draft)
    elif chosen == _NUMBER:
        text = "What is that coefficient? Type it with its sign, such as -0.13."
        draft.price["coefficient"] = draft.interview.enter("price.coefficient", read_amount, "", None, text) or UNKNOWN
    else:
        draft.price["coefficient"] = UNKNOWN


def _draft_levels_by_product(draft: Draft) -> bool:
    """Groups of amounts named after products or their levels, such as `bus_2` and `Train price: $5`."""
    groups = [each for each in _candidates(draft).values() if isinstance(each, Group)]
    priced = [*filter(_is_priced, groups)]
    tables: dict[str, dict[str, float]] = {}
    taken = []
    for group in priced if len(priced) > 1 else [] if priced else groups:
        stated, side = stated_amounts(group.levels, draft.product_prices), stem(group.name)
        side = side or side_of(draft, next(iter(group.levels)))[:1]
        owner = owners(draft, side) if stated and not stated.is_relative and side else None
        if stated and owner:
            attribute, level = owner
            cells = draft.product_cells.get(attribute or "", [])
            names = [
                name for name, cell in zip(draft.product_names, cells, strict=False) if NameIndex([level]).find(cell)
            ]
            tables |= dict.fromkeys(names if cells else [level], stated.amounts)
            taken += [group]
    if len(taken) < 2:
        return False
    draft.price["levels"], draft.named_products = tables, list(tables)
    draft.take([column for group in taken for column in group.levels])
    return True


def _draft_money(draft: Draft) -> None:
    draft.price["willingness_to_pay"] = True
    if not draft.products and all(group.naming == "numbered" for group in draft.groups):
        draft.named_products = list(draft.utilities)
        draft.take(draft.named_products)
