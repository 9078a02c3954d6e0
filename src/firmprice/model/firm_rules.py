"""Check the arguments of `Market.with_competition`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError, suggest
from firmprice.model import checks
from firmprice.model.calibration import AnyMarket
from firmprice.model.firms import OWN_FIRM, Firms
from firmprice.model.market import Market
from firmprice.numerics.arrays import Floats


def firms_of(market: Market) -> Firms:
    """By default the own products are one firm, and each rival is another, of which nothing is known."""
    rivals = market.rivals.names if market.rivals else ()
    unknown = np.full((4, len(rivals)), np.nan)
    names = default_names(len(market.products), rivals)
    return market.firms or Firms(names, unknown[0], unknown[1], unknown[2], unknown[3], np.zeros(len(rivals)))


def default_names(own: int, rivals: Sequence[str]) -> tuple[str, ...]:
    return (OWN_FIRM + " (you)" * (OWN_FIRM in rivals),) * own + tuple(rivals)


def with_competition(market: AnyMarket, named: Any, amounts: Mapping[str, Any], infers: bool | None) -> AnyMarket:
    firms, rivals = firms_of(market), market.rivals.names if market.rivals else ()
    products = (*market.products, *rivals)
    if (by_product := checks.by_name({} if named is None else named)) is None:
        raise FirmpriceError('firms must map products to their firms, as in {"Rival A": "Sony", "Rival B": "Sony"}.')
    for name in by_product:
        if name not in products:
            raise FirmpriceError(f"firms names {name!r}, which is not a product. {suggest(name, products)}")
    if not isinstance(infers, bool | None):
        raise FirmpriceError(f"infer_costs must be true or false, not {infers!r}.")
    names = [by_product.get(product, firm) for product, firm in zip(products, firms.names, strict=True)]
    changes: dict[str, Any] = {
        key: _by_rival(given, key, rivals, getattr(firms, key)) for key, given in amounts.items() if given is not None
    }
    changes["infers_costs"] = firms.infers_costs if infers is None else infers
    return replace(market, firms=replace(firms, names=checks.names(names, "firms"), is_stated=True, **changes))


def _by_rival(given: Any, setting: str, rivals: Sequence[str], known: Floats) -> Floats:
    for name in checks.by_name(given) or ():
        if name not in rivals:
            raise FirmpriceError(f"{setting} names {name!r}, which is not a rival. {suggest(name, rivals)}")
    if not rivals:
        raise FirmpriceError(f"{setting} is for rivals, and this market lists none. Leave it out.")
    values = checks.per_product(given, setting, rivals, may_lack=True)
    if setting == "steps" and (values <= 0).any():
        raise FirmpriceError("step must be above zero. Leave it out for continuous prices.")
    return np.where(np.isnan(values), known, values)
