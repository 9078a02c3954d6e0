"""The weights of the types in a bound: the worst case of a divergence, in the worst scenario of a price shift."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity.kernels.divergences import NOMINAL, divergence_of, worst_weights
from firmprice.ambiguity.scenarios import Scenarios
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.compiler import with_methods
from firmprice.problem import Problem


class Divergence(NamedTuple):
    kind: int
    radius: float
    masses: Floats


@with_methods
class Weighting(NamedTuple):
    """Each type of the `divergence` is listed `copies` times in a row, and the first `scenarios` of those can count.

    `masses` shares a type's mass among its copies, and `scratch` has two rows for one scenario.
    """

    divergence: Divergence
    copies: int
    scenarios: int
    masses: Floats
    scratch: Floats

    def worst(self, payoffs: Floats, weights: Floats) -> float:
        """Fill `weights`, and return the mean payoff under them."""
        (kind, radius, masses), copies, least = self.divergence, self.copies, math.inf
        if copies == 1:
            return worst_weights(kind, radius, masses, payoffs, weights)
        for s in range(self.scenarios):
            for i in range(len(masses)):
                self.scratch[0, i] = payoffs[i * copies + s]
            mean = worst_weights(kind, radius, masses, self.scratch[0], self.scratch[1])
            for i in range(len(masses) if mean < least else 0):
                for other in range(copies):
                    weights[i * copies + other] = self.scratch[1, i] if other == s else 0.0
            least = mean if mean < least else least
        return least


def kind_and_radius(problem: Problem) -> tuple[int, float] | None:
    """Those of the divergence within each scenario; None if the set is no divergence."""
    adversary, weights = problem.adversary, problem.market.weights
    if isinstance(adversary, Scenarios):
        return divergence_of(getattr(adversary.within, "divergence", None), adversary.within, weights)
    return divergence_of(problem.ambiguity, adversary, weights)


def shuffled_types(problem: Problem) -> Integers:
    """A row for each type with a weight, and a column for each scenario. Any run of rows is a fair sample."""
    copies = problem.adversary.count if isinstance(problem.adversary, Scenarios) else 1
    places = np.arange(len(problem.market.weights)).reshape(copies, -1).T
    return places[np.random.default_rng(0).permutation(np.flatnonzero(problem.market.weights[: len(places)]))]


def new_weighting(problem: Problem, types: Integers, *, in_worst_case: bool) -> Weighting:
    """For `shuffled_types`. The first scenario is the market as surveyed."""
    divergence, masses, copies = kind_and_radius(problem), problem.market.weights[types], types.shape[1]
    assert divergence
    (kind, radius), scenarios = (divergence, copies) if in_worst_case else ((NOMINAL, 0.0), 1)
    scratch = np.zeros((2, len(types)))
    return Weighting(Divergence(kind, radius, masses.sum(axis=1)), copies, scenarios, masses.ravel(), scratch)
