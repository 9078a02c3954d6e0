"""The total-variation ball: ½ Σ |π − w| ≤ radius."""

import numpy as np

from firmprice.ambiguity.base import Divergence, WorstCase
from firmprice.ambiguity.cvar import lowest_share
from firmprice.numerics.arrays import Floats


class TotalVariation(Divergence):
    """Weights π with ½ Σ |π − w| ≤ radius.

    Args:
        radius: The share of consumers that may turn into any listed type. 0 is nominal.
    """

    kind = "total-variation"

    def _worst_case(self, own: Floats, payoffs: Floats) -> WorstCase:
        """Weight moves from the types that pay most to those that pay least, even if those had none."""
        moved, lowest = min(float(self.radius), 1.0), payoffs.min()
        weights, threshold = lowest_share(own, payoffs, 1 - moved)
        receivers = own * (payoffs == lowest)
        if not receivers.any():
            receivers = (payoffs == lowest).astype(float)
        weights += moved * receivers / receivers.sum()
        multipliers = {"threshold": np.array(threshold), "radius": np.array(threshold - lowest)}
        return WorstCase(float(weights @ payoffs), weights, multipliers)
