"""The total-variation ball: ½ Σ |π − w| ≤ radius."""

from dataclasses import dataclass

import numpy as np

from firmprice.ambiguity.base import Adversary, Ball, WorstCase
from firmprice.ambiguity.cvar import lowest_share
from firmprice.model.checks import Floats
from firmprice.model.market import Market


class TotalVariation(Ball):
    """Weights π with ½ Σ |π − w| ≤ radius: a share `radius` of consumers may turn into any listed type."""

    kind = "total-variation"

    def adversary(self, market: Market) -> Adversary:
        return _TotalVariationAdversary(market.weights, min(float(self.radius), 1.0))


@dataclass(frozen=True, eq=False)
class _TotalVariationAdversary(Adversary):
    weights: Floats
    radius: float

    def worst_case(self, payoffs: Floats) -> WorstCase:
        """Weight moves from the types that pay most to those that pay least, even if those had none."""
        weights, threshold = lowest_share(self.weights, payoffs, 1 - self.radius)
        lowest = payoffs.min()
        receivers = self.weights * (payoffs == lowest)
        if not receivers.any():
            receivers = (payoffs == lowest).astype(float)
        weights += self.radius * receivers / receivers.sum()
        multipliers = {"threshold": np.array(threshold), "radius": np.array(threshold - lowest)}
        return WorstCase(float(weights @ payoffs), weights, multipliers)
