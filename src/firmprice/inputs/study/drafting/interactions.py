"""Price terms that apply to one product, one level, or one numeric attribute."""

import re
from collections.abc import Mapping

from firmprice.inputs.study.drafting.draft import Draft
from firmprice.inputs.study.tastes.price_amounts import only_number
from firmprice.inputs.tables import NameIndex


def owners(draft: Draft, side: str) -> tuple[str | None, str] | None:
    """The attribute and level that a part of a name stands for.

    A product has None for its attribute, and a numeric attribute has an empty level.
    """
    # As patsy and Stata write a level.
    side = re.sub(r"^.*\[(?:[TS]\.)?(.+)\]$|^1\.(\D.*)$", r"\1\2", side)
    for group in draft.groups:
        levels = [*group.levels.values()]
        for names in ([*group.levels], levels, [f"{group.name} {level}" for level in levels]):
            if (found := NameIndex(names).only(side)) is not None:
                return group.name, levels[found]
    if (found := NameIndex(draft.product_names).only(side)) is not None:
        return None, draft.product_names[found]
    if (found := NameIndex(draft.singles).only(side)) is not None:
        return draft.singles[found], ""
    for attribute, cells in draft.product_cells.items():
        if places := NameIndex(cells).find(side):
            return attribute, cells[places[0]]
    return None


def draft_interactions(draft: Draft, crossed: Mapping[str, tuple[str, str]]) -> None:
    levels, used = draft.price.get("levels") or {}, repr(draft.price)
    for name, (side, price_side) in crossed.items():
        if repr(name) in used or (owner := owners(draft, side)) is None:
            continue
        attribute, level = owner
        if draft.price.keys() & {"coefficient", "sensitivity"}:
            if attribute is None:
                draft.price.setdefault("extra", {})[level] = name
            elif draft.products is None or draft.attribute_names.find(attribute):
                section = draft.attributes.setdefault(attribute, {})
                section["price"] = section.get("price", {}) | {level: name} if level else name
        elif attribute is not None and (column := _level_of(price_side, levels)):
            terms = draft.attributes.setdefault(attribute, {}).setdefault("price", {})
            (terms.setdefault(level, {}) if level else terms)[name] = levels[column]


def _level_of(side: str, levels: Mapping[str, object]) -> str | None:
    """The main price level of the same name, or with the same amount in its name."""
    columns = list(levels)
    if (found := NameIndex(columns).only(side)) is not None:
        return columns[found]
    number = only_number(side)
    return next((column for column in columns if number and only_number(column) == number), None)
