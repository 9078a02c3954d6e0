"""The Kullback-Leibler ball: Σ π log(π / w) ≤ radius."""

import math

import numpy as np

from firmprice.ambiguity.base import Divergence, WorstCase
from firmprice.numerics.arrays import Floats

_STEEPEST_TILT = 1e200


class KL(Divergence):
    """Weights π with Σ π log(π / w) ≤ radius. For a small radius this is close to `ChiSquare(2 * radius)`.

    Args:
        radius: The set's size. 0 is nominal, and 1 / n suits the sampling error of n respondents.
    """

    kind = "kl"

    def _worst_case(self, own: Floats, payoffs: Floats) -> WorstCase:
        """The weights are proportional to w · exp(−payoff / multiplier of the radius)."""
        present = own > 0
        lowest, span = payoffs[present].min(), np.ptp(payoffs[present])
        weights, multiplier = own * (payoffs == lowest), 0.0
        if span > 0 and -math.log(weights.sum()) > float(self.radius):
            excess = np.where(present, payoffs - lowest, 0) / span
            levels, level_of = np.unique(excess, return_inverse=True)
            tilt = _tilt(levels, np.bincount(level_of, own).astype(float), float(self.radius))
            weights, multiplier = own * np.exp(-tilt * excess), span / tilt
        weights /= weights.sum()
        return WorstCase(float(weights @ payoffs), weights, {"radius": np.array(multiplier)})


def _tilt(levels: Floats, masses: Floats, radius: float) -> float:
    """The t at which masses · exp(−t · levels) is `radius` away from the masses, for levels between 0 and 1."""
    from scipy.optimize import brentq

    def overshoot(tilt: float) -> float:
        tilted = masses * np.exp(-tilt * levels)
        total = tilted.sum()
        # log1p keeps the digits that a tiny radius depends on.
        log_total = math.log1p(masses @ np.expm1(-tilt * levels)) if total > 0.5 else math.log(total)
        return -tilt * (tilted @ levels) / total - log_total - radius

    # The divergence is at most t² / 8, so the search starts inside the ball.
    inside = math.sqrt(8 * radius)
    if overshoot(inside) >= 0:
        return inside
    while overshoot(4 * inside) < 0:
        inside *= 4
        if inside > _STEEPEST_TILT:
            return inside
    return brentq(overshoot, inside, 4 * inside, xtol=1e-14 * inside, rtol=1e-14, disp=False)
