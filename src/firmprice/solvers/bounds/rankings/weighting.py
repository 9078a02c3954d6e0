"""The weights of the types in a bound: the worst case of a divergence, for some payoffs."""

from typing import NamedTuple

from firmprice.ambiguity.kernels.divergences import worst_weights
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import with_methods


@with_methods
class Divergence(NamedTuple):
    kind: int
    radius: float
    masses: Floats

    def worst(self, payoffs: Floats, weights: Floats) -> float:
        """Fill `weights`, and return the mean payoff under them."""
        return worst_weights(self.kind, self.radius, self.masses, payoffs, weights)
