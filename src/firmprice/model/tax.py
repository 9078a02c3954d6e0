"""A tax that prices include."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.rules import money_or_share, own_product
from firmprice.numerics.arrays import Floats


def tax_rates(given: Any, products: Sequence[str]) -> Floats:
    """From one rate, or a mapping by name, in which a product that is left out has no tax."""
    if (named := checks.by_name(given)) is None:
        return np.full(len(products), tax_rate(given, "tax"))
    rates = np.zeros(len(products))
    for name, rate in named.items():
        rates[own_product(name, products, "tax")] = tax_rate(rate, f"The tax on {name!r}")
    return rates


def tax_rate(given: Any, name: str) -> float:
    try:
        rate, is_percentage = money_or_share(given, name, least=0)
    except FirmpriceError:
        raise FirmpriceError(f'{name} is {given!r}. Give a rate of zero or more, such as "20%" or 0.2.') from None
    if rate >= 1 and not is_percentage:
        raise FirmpriceError(f'{name} is {given!r}, which is {100 * given:g}%. Write it with its sign, as in "20%".')
    return float(rate)
