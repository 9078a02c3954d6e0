"""Shares, profit and price response within each segment."""

import numpy as np
import pandas as pd

from firmprice.analysis.sensitivity import moved_prices
from firmprice.errors import FirmpriceError, suggest
from firmprice.model import Market
from firmprice.model.consumers.groupings import Grouping, grouping_of
from firmprice.numerics.arrays import Floats
from firmprice.problem import Evaluation


def groupings_of(market: Market) -> dict[str, Grouping]:
    """Those under [segments], or else the labels of the segments ambiguity set."""
    if market.groupings or market.segments is None:
        return market.groupings or {}
    try:
        return {"segment": grouping_of("segment", market.segments, len(market.weights))}
    except FirmpriceError:
        return {}


def by_segment(result: Evaluation, by: str | None, change: float) -> pd.DataFrame:
    market, groupings = result.market, groupings_of(result.market)
    if not groupings:
        raise FirmpriceError("This market has no segments. Name columns under [segments], or call with_segments.")
    if by is not None and by not in groupings:
        raise FirmpriceError(f"This market has no segments by {by!r}. {suggest(by, groupings)}")
    groupings = groupings if by is None else {by: groupings[by]}
    people = np.arange(len(market.weights)) if market.respondents is None else market.respondents
    counts = [len(np.unique(people[codes == k])) for labels, codes in groupings.values() for k in range(len(labels))]

    def totals(values: Floats | float) -> Floats:
        weighted = market.weights * values
        return np.concatenate([np.bincount(codes, weighted, len(labels)) for labels, codes in groupings.values()])

    def elasticity(is_moved: Floats) -> Floats:
        """Of the moved products' joint share, by the midpoint formula."""
        ends = [np.where(is_moved, moved, result.prices) for moved in moved_prices(result, change)]
        before, after = (totals(result.problem.choose(prices).paid(is_moved)) for prices in ends)
        low, high = (prices[is_moved > 0].sum() for prices in ends)
        return (after - before) / (after + before) * (high + low) / (high - low)

    choices, is_offered, sizes = result.problem.choose(result.prices), result.is_offered, totals(1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {
            "size": sizes,
            "respondents": counts,
            "profit": totals(result.profits) / sizes,
            "revenue": totals(choices.paid(market.goals["revenue"].margin(result.prices))) / sizes,
            "own_share": totals(choices.paid(is_offered.astype(float))) / sizes,
            "elasticity": elasticity(is_offered.astype(float)),
            **{f"share: {market.options[k]}": totals(choices.buying(k)) / sizes for k in result._available},
        }
        for j in np.flatnonzero(is_offered).tolist():
            columns[f"elasticity: {market.products[j]}"] = elasticity(np.eye(1, len(is_offered), j)[0])
    index = [(name, label) for name, (labels, _) in groupings.items() for label in labels]
    return pd.DataFrame(columns, pd.MultiIndex.from_tuples(index, names=["by", "segment"]))
