"""A lower confidence bound on the true profit of prices that were chosen on the sample itself."""

import numpy as np
from scipy.special import ndtri, stdtrit

from firmprice.analysis.resampling import Respondents
from firmprice.numerics.arrays import Floats

_CELLS_AT_ONCE = 10_000_000


def profit_floor(
    respondents: Respondents, prices: Floats, contenders: Floats, confidence: float, *, resamples: int, seed: int
) -> float:
    """The sample's profit at `prices`, less the most by which a sample is likely to flatter any of the `contenders`.

    A bound for one fixed price vector fails for optimised prices, because the optimiser seeks out the sample's
    luckiest errors. A bound that holds for all plausible prices at once holds for whichever is chosen.
    """
    candidates = np.unique(np.vstack([prices, contenders]), axis=0)
    flattery = np.sort(_greatest_flattery(respondents, candidates, resamples, seed))
    quantile = flattery[min(int(np.ceil(confidence * (resamples + 1) - 1e-9)), resamples) - 1]
    mean = respondents.weights @ respondents.profits(prices)
    size = max(respondents.market.effective_respondents, 2)
    # A small sample's bootstrap is too narrow, by the factors that separate Student's t from the normal.
    level = max(confidence, 0.75)
    widening = np.sqrt(size / (size - 1)) * stdtrit(size - 1, level) / ndtri(level)
    # Resampling cannot show a kind of consumer that the sample missed altogether.
    margins = respondents.market.profit.margin(prices)
    least = min(margins.min(), 0) if respondents.market.alternatives.size else margins.min()
    unseen = (1 - (1 - confidence) ** (1 / size)) * (mean - least)
    return float(max(mean - max(widening * quantile, unseen), least))


def _greatest_flattery(respondents: Respondents, candidates: Floats, resamples: int, seed: int) -> Floats:
    """For each bootstrap resample, the most that it overstates the sample's profit at any candidate."""
    greatest = np.full(resamples, -np.inf)
    batch = max(_CELLS_AT_ONCE // len(respondents), 1)
    for start in range(0, len(candidates), batch):
        profits = np.array([respondents.profits(prices) for prices in candidates[start : start + batch]])
        for index in range(resamples):
            weights = respondents.weights * respondents.redrawn(seed, index)
            greatest[index] = max(greatest[index], (profits @ (weights / weights.sum() - respondents.weights)).max())
    return greatest
