"""The chi-square ball: Σ (π − w)² / w ≤ radius."""

from dataclasses import dataclass

import numpy as np

from firmprice.ambiguity.base import Adversary, Ball, WorstCase
from firmprice.model.checks import Floats
from firmprice.model.market import Market


class ChiSquare(Ball):
    """Weights π with Σ (π − w)² / w ≤ radius. For a small radius the worst case is mean − √radius · sd."""

    kind = "chi2"

    def adversary(self, market: Market) -> Adversary:
        return _ChiSquareAdversary(market.weights, float(self.radius))


@dataclass(frozen=True, eq=False)
class _ChiSquareAdversary(Adversary):
    weights: Floats
    radius: float

    def worst_case(self, payoffs: Floats) -> WorstCase:
        """The weights are w · (threshold − payoff)₊ / (2 · multiplier of the radius)."""
        lowest = payoffs[self.weights > 0].min()
        excess = payoffs - lowest
        kept = self.weights * (excess == 0)
        if kept.sum() * (1 + self.radius) >= 1 or not (self.weights * excess).any():
            return self._answer(payoffs, kept, lowest, 0.0)
        kept = self.weights.copy()
        while True:
            mass = kept.sum()
            mean = kept @ excess / mass
            room = self.radius * mass - (self.weights - kept).sum()
            spread = np.sqrt(kept @ (excess - mean) ** 2 / mass / max(room, 1e-300))
            dropped = (excess > mean + spread) & (kept > 0)
            if not dropped.any():
                tilt = 1 + (mean - excess) / spread if spread > 0 else 1.0
                return self._answer(payoffs, kept * np.maximum(tilt, 0), lowest + mean + spread, mass * spread / 2)
            kept[dropped] = 0

    @staticmethod
    def _answer(payoffs: Floats, weights: Floats, threshold: float, multiplier: float) -> WorstCase:
        weights = weights / weights.sum()
        multipliers = {"threshold": np.array(threshold), "radius": np.array(multiplier)}
        return WorstCase(float(weights @ payoffs), weights, multipliers)
