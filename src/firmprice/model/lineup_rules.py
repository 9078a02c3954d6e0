"""Check the arguments of `Market.with_lineup`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.model.calibration import AnyMarket
from firmprice.model.lineup import LONGEST_LINE, LineUp
from firmprice.model.rules import each_product, own_product


def with_lineup(market: AnyMarket, at_most: int | None, keep: str | Sequence[str], fixed_cost: Any) -> AnyMarket:
    count = len(market.products)
    most = count if at_most is None else min(checks.whole_number(at_most, "at_most", least=1), count)
    kept, fixed_costs = np.zeros(count, bool), np.zeros(count)
    kept[[own_product(name, market.products, "keep") for name in checks.names(keep, "keep")]] = True
    if kept.sum() > most:
        raise FirmpriceError(f"keep names {kept.sum()} products, and at_most is {most}. Keep fewer, or allow more.")
    if most > LONGEST_LINE:
        raise FirmpriceError(f"A line-up holds up to {LONGEST_LINE} products, not {most:,}. Set at_most to fewer.")
    for j, cost in each_product(fixed_cost, "fixed_cost", market):
        fixed_costs[j] = checks.number(cost, f"The fixed cost of {market.products[j]!r}", least=0)
    if fixed_cost is not None and market.size is None:
        raise FirmpriceError(
            "fixed_cost is in total money, so it needs the number of consumers. Give size under [market], or call "
            "with_size first."
        )
    return replace(market, lineup=LineUp(most, kept, fixed_costs))
