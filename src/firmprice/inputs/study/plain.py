"""The settings that plain column names imply, for tables that come without a study."""

from collections.abc import Mapping
from typing import Any

from firmprice.errors import FirmpriceError
from firmprice.inputs.study.file.settings import codings_in
from firmprice.inputs.study.products.levels import level_in
from firmprice.inputs.study.products.table import product_names
from firmprice.inputs.study.tastes.column_kinds import id_columns, none_columns, statistics
from firmprice.inputs.study.tastes.price_amounts import stated_amounts
from firmprice.inputs.tables import NameIndex, Table, listing, quoted
from firmprice.inputs.vocabulary.columns import is_draw, is_usual_weight
from firmprice.inputs.vocabulary.no_purchase import is_surely_no_purchase, is_usual_none
from firmprice.inputs.vocabulary.prices import is_price_slope, is_sensitivity

USUAL_NAMES = ("id", "respondent", "weight", "none", "price", "rlh")


def plain_roles(tastes: Table, products: Table | None) -> dict[str, str]:
    """The id, draw, weight and none columns. A column that is named after a product or an attribute is none of them."""
    taken = [*products.names, *product_names(products)] if products else []
    utilities = {place for name in taken for place in tastes.index.find(name)}
    nones = none_columns(tastes)
    # Opt out may also be a level.
    levels = NameIndex(cell for column in (products.columns if products else ()) for cell in column.labels()[1])
    declining = [p for p in nones if is_surely_no_purchase(tastes.names[p]) and not levels.find(tastes.names[p])]
    found = {
        "id": id_columns(tastes),
        "draw": [place for place in tastes.named(is_draw) if tastes.columns[place].filled.all()],
        "weight": tastes.named(is_usual_weight),
        "none": [place for place in tastes.named(is_usual_none) if place in nones] or declining,
    }
    roles = {}
    for key, named in found.items():
        places = [place for place in named if place not in utilities]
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
        for key, test in (("coefficient", is_price_slope), ("sensitivity", is_sensitivity))
        for place in tastes.named(test)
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
