"""A fit as a study: the settings that say what its columns mean, and a table of example products."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from firmprice.estimation.coding import Columns
from firmprice.estimation.fit import Fit
from firmprice.inputs.study.from_frames import market_from_frames
from firmprice.inputs.study.products.table import COLUMNS
from firmprice.inputs.survey.survey import Survey
from firmprice.inputs.tables import NameIndex, listing
from firmprice.inputs.tables.column import number_label
from firmprice.model import Market
from firmprice.wording import price_range

_NO_NONE = (
    "The survey had no none option, so everyone is taken to buy something. Only rivals hold prices down: without "
    "them, the best prices are the highest allowed. If it had one, say how it is marked with --none."
)
_EXAMPLES = {"Example product 1": "yes", "Example product 2": "yes", "Example rival": "no"}


def warnings_of(fit: Fit) -> list[str]:
    return [*fit.warnings, *([] if fit.columns.has_none else [_NO_NONE])]


def heading(attribute: str) -> str:
    """An attribute's column in the products table, where names such as `cost` are taken."""
    return f"{attribute}_attribute" if NameIndex(COLUMNS).find(attribute) else attribute


def tastes_settings(columns: Columns) -> dict[str, Any]:
    none = {"none": columns.none or False} if columns.none or not columns.has_none else {}
    return {"id": "respondent", "draw": "draw"} | none


def price_settings(columns: Columns) -> dict[str, Any]:
    return {"coefficient" if isinstance(columns.price, str) else "levels": columns.price}


def attribute_settings(columns: Columns) -> dict[str, dict[str, Any]]:
    return {
        heading(name): {"column": its} if isinstance(its, str) else {"levels": {its[level]: level for level in its}}
        for name, its in columns.attributes.items()
    }


def market_of(draws: pd.DataFrame, columns: Columns, products: Any, settings: Mapping[str, Any]) -> Market:
    """`settings` are those of `Market.from_frames`. Their `attributes` and `choice` add to what the fit implies."""
    attributes = attribute_settings(columns)
    for name, more in (settings.get("attributes") or {}).items():
        attributes[name] = attributes.get(name, {}) | dict(more)
    choice = {"rule": "logit", "rescaled": False} | dict(settings.get("choice") or {})
    implied = {"weight": None, "none": None} | tastes_settings(columns) | price_settings(columns)
    market = market_from_frames(draws, products, {**implied, **settings, "attributes": attributes, "choice": choice})
    return market._with(warnings=(*market.warnings, *_beyond_survey(market, columns)))


def check_products(columns: Columns, products: Any) -> list[str]:
    """Read a products table against made-up tastes, so that its faults show before the fit. Gives its warnings."""
    draws = pd.DataFrame({"respondent": [1], "draw": [1]} | {name: [-1.0] for name in columns.names})
    return _beyond_survey(market_of(draws, columns, products, {}), columns)


def _beyond_survey(market: Market, columns: Columns) -> list[str]:
    low, high = columns.price_range
    names = [*np.array(market.products)[(market.lower < low) | (market.upper > high)]]
    if rivals := market.rivals:
        names += [*np.array(rivals.names)[(rivals.prices < low) | (rivals.prices > high)]]
    if not names:
        return []
    return [
        f"Prices of {listing([*map(str, names)])} go beyond those surveyed, {price_range(low, high)}. Demand there is "
        "extrapolated. Check that the survey and the products use one unit of money."
    ]


def example_products(survey: Survey) -> dict[str, list[Any]]:
    """Rows that solve as they are, from the levels and prices that were shown."""
    prices = np.unique(survey.price.values[~survey.is_none])
    low, middle, high = map(number_label, prices[[0, len(prices) // 2, -1]])
    cost = number_label(prices[0] / 2)
    table: dict[str, list[Any]] = {"product": [*_EXAMPLES], "own": [*_EXAMPLES.values()], "cost": [cost, cost, ""]}
    table |= {"price": [middle] * 3, "min_price": [low, low, ""], "max_price": [high, high, ""]}
    for attribute in survey.attributes:
        shown = attribute.levels or [*map(_cell, np.unique(attribute.values[~survey.is_none]).tolist())]
        table[heading(attribute.name)] = [shown[0], shown[-1], shown[len(shown) // 2]]
    return table


def _cell(amount: float) -> float:
    """A number, so that a negative one is not taken for a formula; without `.0` if it is whole."""
    return int(amount) if amount.is_integer() else amount
