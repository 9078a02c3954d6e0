"""What each product in a line-up is worth, and whom it takes its sales from."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from firmprice.analysis.baselines import solved_beside
from firmprice.errors import FirmpriceError, NoPricesError, UnmetTargetsError
from firmprice.model import checks
from firmprice.model.decisions.lineup import LineUp
from firmprice.problem import Evaluation

if TYPE_CHECKING:
    from pandas import DataFrame


class Addition(NamedTuple):
    """`worth` is the objective less the best without this product; NaN if the rest cannot meet the targets.

    `takes_from` has the share of its buyers who would take each other option, at the same prices, if it were gone.
    """

    product: str
    is_kept: bool
    worth: float
    is_proved: bool
    takes_from: dict[str, float]

    @property
    def main_sources(self) -> list[tuple[str, float]]:
        return sorted(((name, part) for name, part in self.takes_from.items() if part >= 0.005), key=lambda x: -x[1])[
            :3
        ]


def additions(result: Evaluation, time_limit: float | None) -> list[Addition]:
    market, offered = result.market, np.flatnonzero(result.is_offered)
    if market.lineup is None:
        raise FirmpriceError("This market has no line-up to explain. Call with_lineup, or add [lineup] to the study.")
    each = None if time_limit is None else checks.number(time_limit, "time_limit", least=0) / max(len(offered), 1)
    return [_addition(result, market.lineup, int(j), each) for j in offered]


def addition_table(result: Evaluation, time_limit: float | None) -> "DataFrame":
    import pandas as pd

    found, options = additions(result, time_limit), [result.market.options[k] for k in result._available]
    columns = {
        "price": [result.prices_by_product[each.product] for each in found],
        "share": [result.shares[each.product] for each in found],
        **{key: [getattr(each, key) for each in found] for key in ("is_kept", "worth", "is_proved")},
        **{f"from: {name}": [each.takes_from.get(name, np.nan) for each in found] for name in options},
    }
    return pd.DataFrame(columns, pd.Index(result.offered, name="product"))


def _addition(result: Evaluation, lineup: LineUp, j: int, time_limit: float | None) -> Addition:
    problem, market, name = result.problem, result.market, result.market.products[j]
    others = result._price_list.without(j)
    rest, worth, is_proved, sources = others.line, np.nan, True, {}
    if len(rest) or market.alternatives.size:
        without = problem.evaluate(others)
        worth = result.value - without.value if without.meets_targets else np.nan
        if sold := result.shares[name]:
            options = (market.options[k] for k in without._available)
            sources = {other: max(without.shares[other] - result.shares[other], 0.0) / sold for other in options}
    if len(rest):
        try:
            best = solved_beside(result, problem.offering(rest), time_limit, others.prices[rest])
            worth, is_proved = result.value - best.value + problem.overhead(rest), best.status == "optimal"
        except NoPricesError as error:
            is_proved = isinstance(error, UnmetTargetsError)
    return Addition(name, bool(lineup.kept[j]), worth, is_proved, sources)
