"""The sparse solution: the one product, if any, that each type buys."""

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.checks import Floats, PerProduct
from firmprice.model.choice import TIE_RULES, Ties, choose
from firmprice.model.market import NO_PURCHASE, Market


def sparse_solution(market: Market, prices: PerProduct, ties: Ties = "optimistic") -> Floats:
    """Purchases y, with a row per type and a column per product: own products, then rivals.

    A row holds a single 1, or only zeros if the type buys nothing. An even split gives fractions.
    """
    if not isinstance(market, Market):
        raise FirmpriceError(f"sparse_solution takes a Market first, not {type(market).__name__}.")
    checks.one_of(ties, "tie rule", TIE_RULES)
    choices = choose(market, checks.per_product(prices, "prices", market.products), ties)
    purchases = np.eye(choices.option_count)[choices.chosen] if choices.fractions is None else choices.fractions
    return purchases[:, [option != NO_PURCHASE for option in market.options]]
