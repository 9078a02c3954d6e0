"""The chi-square ball: Σ (π − w)² / w ≤ radius."""

import numpy as np

from firmprice.ambiguity.base import Divergence, WorstCase
from firmprice.numerics.arrays import Floats


class ChiSquare(Divergence):
    """Weights π with Σ (π − w)² / w ≤ radius. For a small radius the worst case is mean − √radius · sd.

    Args:
        radius: The set's size. 0 is nominal, and 2 / n suits the sampling error of n respondents.
    """

    kind = "chi2"

    def _worst_case(self, own: Floats, payoffs: Floats) -> WorstCase:
        """The weights are w · (threshold − payoff)₊ / (2 · multiplier of the radius)."""
        lowest = payoffs[own > 0].min()
        excess = payoffs - lowest
        kept = own * (excess == 0)
        if kept.sum() * (1 + float(self.radius)) >= 1 or not (own * excess).any():
            return _answer(payoffs, kept, lowest, 0.0)
        kept = own.copy()
        while True:
            mass = kept.sum()
            mean = kept @ excess / mass
            room = float(self.radius) * mass - (own - kept).sum()
            spread = np.sqrt(kept @ (excess - mean) ** 2 / mass / max(room, 1e-300))
            dropped = (excess > mean + spread) & (kept > 0)
            if not dropped.any():
                tilt = 1 + (mean - excess) / spread if spread > 0 else 1.0
                return _answer(payoffs, kept * np.maximum(tilt, 0), lowest + mean + spread, mass * spread / 2)
            kept[dropped] = 0


def _answer(payoffs: Floats, weights: Floats, threshold: float, multiplier: float) -> WorstCase:
    weights = weights / weights.sum()
    multipliers = {"threshold": np.array(threshold), "radius": np.array(multiplier)}
    return WorstCase(float(weights @ payoffs), weights, multipliers)
