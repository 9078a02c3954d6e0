"""The least mean payoff that moving weight between points can reach, within a budget of distance.

At a price λ per unit of distance, each point sends its weight to the destination with the least
payoff + λ · distance, and the right λ spends the budget. Destinations start from each point's nearest neighbours.
Farther ones are looked up only where they could beat those, so no table of all pairs is ever built.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from firmprice.ambiguity.base import Adversary, WorstCase
from firmprice.model.checks import Floats, Integers

_NEIGHBOURS = 48
_MOST_BANDS = 40
_PAIRS_AT_ONCE = 1_000_000
# As a share of the range of payoffs.
_TOLERANCE = 1e-13


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=32)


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
        moves = _Moves(self.neighbours, (payoffs - payoffs.min()) / span, self.weights)
        while True:
            price, weights = moves.best_within(self.budget)
            if not moves.extend(price):
                return WorstCase(float(weights @ payoffs), weights, {"radius": np.array(price * span)})


class _Plan(NamedTuple):
    """One destination per point, with the mean payoff there and the mean distance travelled."""

    destinations: Integers
    payoff: float
    distance: float


class _Moves:
    """The moves known so far, in tables with a row per point.

    Column 0 stays put. Then each band of payoffs has a column for its nearest member, which stays put too until
    that member is known. A band is one payoff, unless there are many; then columns are added for other members.
    """

    def __init__(self, neighbours: Neighbours, payoffs: Floats, weights: Floats) -> None:
        self.points, self.payoffs, self.weights = neighbours.points, payoffs, weights
        levels, level_of = np.unique(payoffs, return_inverse=True)
        count, width = min(len(levels), _MOST_BANDS), neighbours.nearest.shape[1]
        self.band_of = level_of * count // len(levels)
        self.rows = np.arange(len(payoffs))
        rows = self.rows[:, None]

        ranks = np.full(len(payoffs) * count, width)
        cells = rows * count + self.band_of[neighbours.nearest]
        np.minimum.at(ranks, cells.ravel(), np.tile(np.arange(width), len(payoffs)))
        self.is_known = ranks.reshape(-1, count) < width
        ranks = np.minimum(ranks.reshape(-1, count), width - 1)
        # No member of a band is nearer than this; the last neighbour's distance stands in for unknown ones.
        self.clearances = neighbours.distances[rows, ranks]
        self.destinations = np.column_stack([rows, np.where(self.is_known, neighbours.nearest[rows, ranks], rows)])
        self.distances = np.column_stack([np.zeros(len(payoffs)), self.clearances * self.is_known])

    def best_within(self, budget: float) -> tuple[float, Floats]:
        """The price of distance and the resulting weights, for the best mixture of known moves."""
        payoffs = self.payoffs[self.destinations]

        def plan(costs: Floats) -> _Plan:
            chosen = self.rows, costs.argmin(axis=1)
            return _Plan(
                self.destinations[chosen], self.weights @ payoffs[chosen], self.weights @ self.distances[chosen]
            )

        far = plan(payoffs)
        if far.distance <= budget:
            return 0.0, self._weights_after(far)
        near = plan(np.where(self.distances == 0, payoffs, np.inf))
        while True:
            price = max((near.payoff - far.payoff) / (far.distance - near.distance), 0.0)
            found = plan(payoffs + price * self.distances)
            if near.payoff - found.payoff + price * (near.distance - found.distance) <= _TOLERANCE:
                along = (budget - near.distance) / (far.distance - near.distance)
                return price, along * self._weights_after(far) + (1 - along) * self._weights_after(near)
            near, far = (found, far) if found.distance <= budget else (near, found)

    def extend(self, price: float) -> bool:
        """Add the moves that beat the known ones at this price of distance, and say whether there were any."""
        before = (self.payoffs[self.destinations] + price * self.distances).min(axis=1)
        best = before - _TOLERANCE
        destinations, distances = self.rows.copy(), np.zeros(len(self.rows))
        for band in range(self.clearances.shape[1]):
            members = np.flatnonzero(self.band_of == band)
            lowest = self.payoffs[members].min()
            rows = np.flatnonzero((lowest + price * self.clearances[:, band] < best) & (self.weights > 0))
            self._find_nearest(rows[~self.is_known[rows, band]], band, members)
            best = np.minimum(best, self.payoffs[self.destinations[:, band + 1]] + price * self.distances[:, band + 1])
            rows = rows[lowest + price * self.clearances[rows, band] < best[rows]]
            batch = max(_PAIRS_AT_ONCE // len(members), 1)
            for start in range(0, len(rows), batch):
                some = rows[start : start + batch]
                found, lengths = self._cheapest(some, members, price)
                costs = self.payoffs[found] + price * lengths
                wins = costs < best[some]
                some = some[wins]
                best[some], destinations[some], distances[some] = costs[wins], found[wins], lengths[wins]
        if (destinations != self.rows).any():
            self.destinations = np.column_stack([self.destinations, destinations])
            self.distances = np.column_stack([self.distances, distances])
        return bool((best < before - _TOLERANCE).any())

    def _find_nearest(self, rows: Integers, band: int, members: Integers) -> None:
        if len(rows):
            distances, places = _tree(self.points[members]).query(self.points[rows])
            self.destinations[rows, band + 1] = members[places]
            self.distances[rows, band + 1] = self.clearances[rows, band] = distances
            self.is_known[rows, band] = True

    def _cheapest(self, rows: Integers, members: Integers, price: float) -> tuple[Integers, Floats]:
        from scipy.spatial.distance import cdist

        distances = cdist(self.points[rows], self.points[members])
        places = (self.payoffs[members] + price * distances).argmin(axis=1)
        return members[places], distances[np.arange(len(rows)), places]

    def _weights_after(self, plan: _Plan) -> Floats:
        return np.bincount(plan.destinations, self.weights, len(self.weights)).astype(float, copy=False)
