"""Conditional value at risk: π ≤ w / (1 − radius)."""

import numpy as np

from firmprice.ambiguity.base import Divergence, WorstCase
from firmprice.numerics.arrays import Floats


class CVaR(Divergence):
    """Weights π ≤ w / (1 − radius): the mean once the most profitable consumers are left out.

    Args:
        radius: The share left out, below 1. 0 is nominal.
    """

    kind = "cvar"
    radius_limit = 1.0

    def _worst_case(self, own: Floats, payoffs: Floats) -> WorstCase:
        weights, threshold = lowest_share(own, payoffs, 1 - float(self.radius))
        weights /= weights.sum()
        multipliers = {"threshold": np.array(threshold), "cap": np.maximum(threshold - payoffs, 0)}
        return WorstCase(float(weights @ payoffs), weights, multipliers)


def lowest_share(weights: Floats, payoffs: Floats, share: float) -> tuple[Floats, float]:
    """The part of `weights` that sums to `share` and pays least, and the highest payoff in it.

    Types with equal payoffs keep equal parts, so that the answer does not depend on the order of rows.
    """
    levels, level_of = np.unique(payoffs, return_inverse=True)
    masses = np.bincount(level_of, weights)
    totals = np.cumsum(masses)
    last = int(np.searchsorted(totals, min(share, totals[-1])))
    kept = (np.arange(len(levels)) < last).astype(float)
    if masses[last] > 0:
        kept[last] = min((share - (totals[last - 1] if last else 0)) / masses[last], 1)
    return weights * kept[level_of], float(levels[last])
