"""Price as a slope: its shape, and whether products or levels have their own."""

import re
from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.drafting.interactions import owners
from firmprice.inputs.tables import NameIndex, listing
from firmprice.inputs.vocabulary.currencies import has_currency
from firmprice.inputs.vocabulary.names import words
from firmprice.inputs.vocabulary.prices import interaction, is_sensitivity, mentions_price, stem

_MAIN_STEM = re.compile(r"|lin|linear|main|mean|mu|sensitivity|eur|usd|gbp|per \w+|(in )?\w*(100|1000)")
_ORDINAL = re.compile(r"(l|lev|level|b)? ?\d+|(very )?(low|lo|mid|medium|med|middle|high|hi)(est)?|min|max|cheap|dear")


def is_main(draft: Draft, name: str) -> bool:
    """Whether a name is that of a slope on price, and says no more."""
    if is_sensitivity(name):
        return True
    side = side_of(draft, name)
    return mentions_price(name) and not (has_currency(name) or side.isdecimal()) and bool(_MAIN_STEM.fullmatch(side))


def side_of(draft: Draft, name: str) -> str:
    """The rest of a price column's name. Beside `A_price`, the B of `B_price` is a name and not a beta."""
    has_twin = words(name)[:1] == ["b"] and any(words(other) == ["a", *words(name)[1:]] for other in draft.head)
    return "b" if has_twin else stem(name)


def crossed_columns(draft: Draft, has_main: bool, skip: list[str]) -> dict[str, tuple[str, str]]:
    """The columns that may cross price with something else, each with its two sides."""
    crossed: dict[str, tuple[str, str]] = {}
    for name in (name for name in draft.utilities if name not in skip and name not in draft.product_cells):
        if (sides := interaction(name)) and not _ORDINAL.fullmatch(sides[0].casefold()):
            # `Price:$2` and `Fee:$2` are levels.
            is_level = has_currency(sides[1]) and not re.search(r"(?i)\sx\s|_x_|[×*]", name)
            crossed |= {} if is_level else {name: sides}
        elif has_main and mentions_price(name) and not has_currency(name) and _is_owned(draft, stem(name)):
            crossed[name] = stem(name), name
    return crossed


def _is_owned(draft: Draft, side: str) -> bool:
    """Whether the rest of a price column's name is a product, a column, or the level in a column's name."""
    others = [name for name in draft.utilities if not mentions_price(name)]
    endings = [re.split(r"[_:.] ?", name)[-1] for name in others]
    return side == "2" or bool(NameIndex([*draft.product_names, *others, *endings]).find(side))


def draft_slope(draft: Draft, name: str, shaped: Mapping[str, str], crossed: dict[str, tuple[str, str]]) -> None:
    key = "sensitivity" if is_sensitivity(name) else "coefficient"
    squares = [column for column, shape in shaped.items() if shape == "square" and not interaction(column)]
    for column in (column for column, sides in list(crossed.items()) if sides[0] == "2" and not squares):
        answers, text = {"yes": "", "no": "leave it out"}, f"Does {column!r} multiply price squared?"
        if draft.interview.choose("price.square", answers, "yes", text=text) == "yes":
            squares.append(column)
    draft.price[_sign(draft, [name]) if key == "coefficient" and not squares else key] = name
    if shaped.get(name) == "log":
        draft.price["transform"] = "log"
    elif len(squares) == 1:
        draft.price["square"] = squares[0]


def _sign(draft: Draft, columns: list[str]) -> str:
    """The key for slopes, which is in doubt if they are mostly positive."""
    answers = {"yes": "Utility falls by that much.", "no": "Utility rises by that much."}
    is_positive = np.median([draft.head[column] for column in columns]) > 0
    return (
        "sensitivity"
        if is_positive and draft.interview.choose("price.sensitivity", answers, "yes") == "yes"
        else "coefficient"
    )


def draft_slopes_by_owner(draft: Draft, crossed: dict[str, tuple[str, str]]) -> bool:
    """A slope for each product or level, with no common one."""
    stems = {
        name: side_of(draft, name)
        for name in draft.utilities
        if mentions_price(name) and name not in draft.product_cells
    }
    stems |= {name: sides[0] for name, sides in crossed.items() if is_main(draft, sides[1])}
    if len(stems) < 2 or any(has_currency(name) or _ORDINAL.fullmatch(side) for name, side in stems.items()):
        return False
    saved = draft.utilities.copy(), deepcopy(draft.groups)
    draft.take(stems)
    found = {name: owners(draft, side) for name, side in stems.items()}
    if all(owner and owner[0] is None for owner in found.values()):
        draft.price[_sign(draft, [*stems])] = {owner[1]: name for name, owner in found.items() if owner}
    elif all(found.values()):
        draft.price[_sign(draft, [*stems])] = 0
        crossed |= {name: (side, "price") for name, side in stems.items()}
    elif not draft.products and not re.search(r"\d", "".join(stems.values())) and _all_fall(draft, stems):
        draft.named_products = [*stems.values()]
        draft.price["coefficient"] = {side: name for name, side in stems.items()}
        draft.interview.confirm("price.coefficient", f"Is each of {listing([*stems])} the price slope of one product?")
    else:
        draft.utilities, draft.groups = saved
    return bool(draft.price)


def _all_fall(draft: Draft, names: Mapping[str, str]) -> bool:
    return all(np.median(draft.head[name]) < 0 for name in names)
