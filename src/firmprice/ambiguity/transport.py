"""The least mean payoff that moving weight between points can reach, within a budget of distance.

At a price λ per unit of distance, each point sends its weight to the destination with the least
payoff + λ · distance, and the right λ spends the budget. Destinations start from each point's nearest neighbours.
Farther ones are looked up only where they could beat those, so no table of all pairs is ever built.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from firmprice.ambiguity.base import Adversary, WorstCase
from firmprice.numerics.arrays import Floats, Integers

_NEIGHBOURS = 32
_MOST_BANDS = 40
_PAIRS_AT_ONCE = 1_000_000
# As a share of the range of payoffs.
_TOLERANCE = 1e-13


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=32, balanced_tree=False)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Each point's nearest points and their distances, nearest first."""

    points: Floats
    nearest: Integers
    distances: Floats

    @classmethod
    def among(cls, points: Floats) -> "Neighbours":
        distances, nearest = _tree(points).query(points, k=np.arange(min(_NEIGHBOURS, len(points))) + 1)
        return cls(points, nearest, distances)


@dataclass(frozen=True, eq=False)
class Transport(Adversary):
    weights: Floats
    neighbours: Neighbours
    budget: float

    def worst_case(self, payoffs: Floats) -> WorstCase:
        span = np.ptp(payoffs)
        if span == 0:
            return WorstCase(float(payoffs[0]), self.weights, {"radius": np.array(0.0)})
        _, price, weights = self._solve((payoffs - payoffs.min()) / span)
        return WorstCase(float(weights @ payoffs), weights, {"radius": np.array(price * span)})

    def routes(self, payoffs: Floats) -> tuple[Integers, Integers, Floats]:
        """The sources, destinations and lengths of some moves, among them all that this worst case makes."""
        if np.ptp(payoffs) == 0:
            return np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)
        moves = self._solve((payoffs - payoffs.min()) / np.ptp(payoffs))[0]
        is_move = payoffs[moves.destinations] < payoffs[moves.sources]
        return moves.sources[is_move.nonzero()[1]], moves.destinations[is_move], moves.distances[is_move]

    def _solve(self, payoffs: Floats) -> "tuple[_Moves, float, Floats]":
        moves = _Moves(self.neighbours, payoffs, self.weights)
        while True:
            price, weights = moves.best_within(self.budget)
            if not moves.extend(price):
                return moves, price, weights


class _Moves:
    """The moves known so far, in tables with a column per source: a point that has weight and payoff to lose.

    Row 0 stays put. Then each band of payoffs has a row for its nearest member, which stays put too until that
    member is known. A band is one payoff, unless there are many; then rows are added for other members.
    """

    def __init__(self, neighbours: Neighbours, payoffs: Floats, weights: Floats) -> None:
        self.points, self.payoffs, self.weights = neighbours.points, payoffs, weights
        self.sources = np.flatnonzero((payoffs > 0) & (weights > 0))
        levels = np.unique(payoffs)
        # Nothing gains by moving to the highest payoff, so that has no band.
        count = min(len(levels) - 1, _MOST_BANDS)
        self.band_of = (np.searchsorted(levels, payoffs) * count // (len(levels) - 1)).astype(np.int8)
        around = self.band_of.take(neighbours.nearest[self.sources])
        ranks = np.array([(around == band).argmax(axis=1) for band in range(count)])
        nearest = neighbours.nearest[self.sources, ranks]
        self.is_known = self.band_of[nearest] == np.arange(count)[:, None]
        # No member of a band is nearer than this; the last neighbour's distance stands in for unknown ones.
        self.clearances = neighbours.distances[self.sources, np.where(self.is_known, ranks, -1)]
        self.destinations = np.vstack([self.sources, np.where(self.is_known, nearest, self.sources)])
        self.distances = np.vstack([np.zeros(len(self.sources)), self.clearances * self.is_known])

    def best_within(self, budget: float) -> tuple[float, Floats]:
        """The price of distance and the resulting weights, for the best mixture of known moves.

        It narrows the price between a `near` plan within the budget and a `far` one beyond it. A source that makes
        the same move in both makes it at every price between them, so fewer are open in each round.
        """
        payoffs, distances, weights = self.payoffs[self.destinations], self.distances, self.weights[self.sources]

        def mean(table: Floats, moves: Integers, sources: Integers) -> float:
            return float(weights[sources] @ table[moves, sources])

        far, undecided = payoffs.argmin(axis=0), np.arange(len(weights))
        if mean(distances, far, undecided) <= budget:
            return 0.0, self._weights_after(far)
        near = np.where(distances == 0, payoffs, np.inf).argmin(axis=0)
        while True:
            undecided = undecided[near[undecided] != far[undecided]]
            base = mean(payoffs, near[undecided], undecided), mean(distances, near[undecided], undecided)
            stretch = mean(distances, far[undecided], undecided) - base[1]
            price = max((base[0] - mean(payoffs, far[undecided], undecided)) / stretch, 0.0)
            found = (payoffs[:, undecided] + price * distances[:, undecided]).argmin(axis=0)
            extra = mean(distances, found, undecided) - base[1]
            if base[0] - mean(payoffs, found, undecided) - price * extra <= _TOLERANCE or not 0 < extra < stretch:
                along = min(budget / stretch, 1)
                return price, along * self._weights_after(far) + (1 - along) * self._weights_after(near)
            if extra <= budget:
                near[undecided], budget = found, budget - extra
            else:
                far[undecided] = found

    def extend(self, price: float) -> bool:
        """Add the moves that beat the known ones at this price of distance, and say whether there were any."""
        before = (self.payoffs[self.destinations] + price * self.distances).min(axis=0)
        best = before - _TOLERANCE
        destinations, distances = self.sources.copy(), np.zeros(len(self.sources))
        for band, clearances in enumerate(self.clearances):
            members = np.flatnonzero(self.band_of == band)
            lowest = self.payoffs[members].min()
            hopeful = np.flatnonzero(lowest + price * clearances < best)
            self._find_nearest(hopeful[~self.is_known[band, hopeful]], band, members)
            best = np.minimum(best, self.payoffs[self.destinations[band + 1]] + price * self.distances[band + 1])
            hopeful = hopeful[lowest + price * clearances[hopeful] < best[hopeful]]
            batch = max(_PAIRS_AT_ONCE // len(members), 1)
            for start in range(0, len(hopeful), batch):
                some = hopeful[start : start + batch]
                found, lengths = self._cheapest(some, members, price)
                costs = self.payoffs[found] + price * lengths
                wins = costs < best[some]
                some = some[wins]
                best[some], destinations[some], distances[some] = costs[wins], found[wins], lengths[wins]
        if (destinations != self.sources).any():
            self.destinations = np.vstack([self.destinations, destinations])
            self.distances = np.vstack([self.distances, distances])
        return bool((best < before - _TOLERANCE).any())

    def _find_nearest(self, some: Integers, band: int, members: Integers) -> None:
        if len(some):
            distances, places = _tree(self.points[members]).query(self.points[self.sources[some]])
            self.destinations[band + 1, some] = members[places]
            self.distances[band + 1, some] = self.clearances[band, some] = distances
            self.is_known[band, some] = True

    def _cheapest(self, some: Integers, members: Integers, price: float) -> tuple[Integers, Floats]:
        from scipy.spatial.distance import cdist

        distances = cdist(self.points[self.sources[some]], self.points[members])
        places = (self.payoffs[members] + price * distances).argmin(axis=1)
        return members[places], distances[np.arange(len(some)), places]

    def _weights_after(self, moves: Integers) -> Floats:
        places = np.arange(len(self.weights))
        places[self.sources] = self.destinations[moves, np.arange(len(moves))]
        return np.bincount(places, self.weights, len(places)).astype(float, copy=False)
