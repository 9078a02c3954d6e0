"""The settings that plain column names imply, for tables that come without a study."""

import re
from collections.abc import Mapping
from typing import Any

from firmprice.errors import FirmpriceError
from firmprice.inputs.study.file.settings import codings_in
from firmprice.inputs.study.products.levels import level_in
from firmprice.inputs.study.products.table import product_names
from firmprice.inputs.study.tastes.column_kinds import (
    DRAW_NAME,
    NONE_NAME,
    WEIGHT_NAME,
    id_columns,
    named,
    none_columns,
    statistics,
)
from firmprice.inputs.study.tastes.price_names import stated_amounts
from firmprice.inputs.tables import Table, listing, quoted

PRICE_NAME = re.compile(r"(b|beta|coef|coefficient)?prices?(coef|coefficient|slope)?")
SENSITIVITY_NAME = re.compile(r"(price)?sensitivity")
ROLE_NAMES = {"draw": DRAW_NAME, "weight": WEIGHT_NAME, "none": NONE_NAME}
USUAL_NAMES = ("id", "respondent", "weight", "none", "price", "rlh")


def plain_roles(tastes: Table, products: Table | None) -> dict[str, str]:
    """The id, draw, weight and none columns. A column that is named after a product or an attribute is none of them."""
    taken = [*products.names, *product_names(products)] if products else []
    utilities = {place for name in taken for place in tastes.index.find(name)}
    roles = {}
    for key, found in ({"id": id_columns(tastes)} | {k: named(tastes, name) for k, name in ROLE_NAMES.items()}).items():
        places = [place for place in found if place not in utilities]
        places = [place for place in places if key != "draw" or tastes.columns[place].filled.all()]
        places = [place for place in places if key != "none" or place in none_columns(tastes)]
        if len(places) == 1 or (places and key == "id"):
            roles[key] = tastes.unique_names[places[0]]
    return {key: name for key, name in roles.items() if key != "draw" or "id" in roles}


def plain_price(tastes: Table, products: Table | None) -> dict[str, Any] | None:
    """The price coding, if the names leave no doubt about it."""
    ignored, names = statistics(tastes), tastes.unique_names
    levels = {names[p]: level for p, name in enumerate(tastes.names) if (level := level_in(name, "price"))}
    if (stated := stated_amounts(levels)) and not (stated.is_doubtful or stated.is_relative):
        return {"levels": stated.amounts}
    slopes = [
        {key: names[place]}
        for key, pattern in (("coefficient", PRICE_NAME), ("sensitivity", SENSITIVITY_NAME))
        for place in named(tastes, pattern)
        if place not in ignored
    ]
    if slopes or len(levels) > 1:
        if products and not slopes and all(tastes.index.find(f"price_{name}") for name in product_names(products)):
            return {"coefficient": "price_{product}"}
        return slopes[0] if len(slopes) == 1 and len(levels) < 2 else None
    if products and all(tastes.index.find(name) for name in product_names(products)):
        return {"willingness_to_pay": True}
    return None


def fill_in(given: dict[str, Any], tastes: Table, products: Table, remedy: str) -> list[str]:
    """Add the settings that are plain and not given, and say what was assumed."""
    taken = [name for name in given["tastes"].values() if isinstance(name, str)]
    roles = plain_roles(tastes, products)
    roles = {key: name for key, name in roles.items() if key not in given["tastes"] and name not in taken}
    if not (given["tastes"] | roles).get("id"):
        roles.pop("draw", None)
    given["tastes"] |= roles
    meanings = {"weight": "the weights", "none": "the utility of buying nothing"}
    assumed = [f"{quoted(roles[key])} as {meaning}" for key, meaning in meanings.items() if key in roles]
    if not codings_in(given["price"]):
        price = plain_price(tastes, products)
        if price is None:
            raise FirmpriceError(
                f"The columns of {tastes.source} ({listing(tastes.names)}) do not make plain how price enters "
                f"utility, or at which amounts. To say so, {remedy}."
            )
        given["price"] |= price
        assumed.append(_described(price, given["price"].get("unit", 1)))
    return [f"{tastes.source}: read {'; '.join(assumed)}. If not, {remedy}."] if assumed else []


def _described(price: Mapping[str, Any], unit: Any) -> str:
    if "levels" in price:
        return f"{listing(list(price['levels']), 3)} as part-worths at the prices in their names"
    if "willingness_to_pay" in price:
        return "each product's column as the willingness to pay for it"
    effect = "gained" if "coefficient" in price else "lost"
    return f"{quoted(next(iter(price.values())))} as the utility {effect} per {unit} of price, not centred"
