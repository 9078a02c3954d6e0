"""A logit problem as smooth functions of the prices: their levels, their gradients, and what one new price does."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmprice.ambiguity import Adversary
from firmprice.ambiguity.scenarios import Scenarios
from firmprice.model import Goal, QuadraticPenalty
from firmprice.model.targets import TARGET_TOLERANCE
from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem

_LARGEST_EXPONENT = 300


class Piece(NamedTuple):
    """The worst mean, over some `types`, of what sales pay towards a goal. Only a target has a `least`."""

    types: slice
    adversary: Adversary
    goal: Goal
    least: float | None = None


class Surface:
    """The objective is the least of the first `scenarios` pieces. The others are targets."""

    def __init__(self, problem: Problem) -> None:
        market, scale = problem.market, problem.choice.error_scale
        assert scale
        self.problem, self.scale = problem, scale
        self.outside = np.maximum(problem.choice.surplus(market.alternatives) / scale, -1e300)
        self.pieces = [Piece(*part, problem.goal) for part in _by_scenario(problem.adversary, len(market.weights))]
        self.scenarios = len(self.pieces)
        parts = _by_scenario(problem.target_adversary, len(market.weights))
        self.pieces += [Piece(*part, each.goal(market.profit), each.least) for each in market.targets for part in parts]
        self.least = np.array([piece.least for piece in self.pieces[self.scenarios :]], float)
        # What a sale adds to each piece. A loose upper bound must not inflate it.
        modest = np.clip(market.break_even, market.lower, market.upper)
        sizes = np.array([[piece.goal.magnitudes(at).max() for at in (modest, market.upper)] for piece in self.pieces])
        self.sizes = np.where(sizes[:, 1] > 0, np.maximum(sizes[:, 0], 1e-3 * sizes[:, 1]), 1)

    def shortfall(self, levels: Floats) -> Floats:
        """By how much these levels of the pieces, along the last axis, miss the targets."""
        misses = (self.least - levels[..., self.scenarios :]) / self.sizes[self.scenarios :]
        return np.maximum(misses - TARGET_TOLERANCE / 10, 0).sum(axis=-1)

    def gains(self, piece: Piece, prices: Floats) -> tuple[Floats, float]:
        """What a sale of each product adds to a piece, beyond what any other option does; and that."""
        margins = piece.goal.margin(prices)
        if piece.least is not None or not self.problem.profit_utility:
            return margins, 0.0
        gains = self.problem.gains(np.append(margins, 0.0))
        return gains[:-1] - gains[-1], gains[-1]


def _by_scenario(adversary: Adversary, types: int) -> list[tuple[slice, Adversary]]:
    if isinstance(adversary, Scenarios):
        each = types // adversary.count
        return [(slice(k * each, (k + 1) * each), adversary.within) for k in range(adversary.count)]
    return [(slice(None), adversary)]


class Point:
    """The surface at some prices. `levels` has each piece's worst case, and `weights` the weights that attain it."""

    def __init__(self, surface: Surface, prices: Floats) -> None:
        self.surface, self.prices, problem = surface, prices, surface.problem
        odds = self._exponents(prices)
        highest = np.maximum(odds.max(axis=1), surface.outside)
        odds -= highest[:, None]
        np.exp(odds, out=odds)
        total = odds.sum(axis=1) + np.exp(surface.outside - highest)
        odds *= (1 / total)[:, None]
        self._chances, self._log_total = odds, highest + np.log(total)
        self._penalty = np.broadcast_to(problem.penalty.at(prices), len(odds)) if problem.penalty else None
        self._paid, self.weights, levels = [], [], []
        for piece in surface.pieces:
            gains, otherwise = surface.gains(piece, prices)
            self._paid.append(paid := odds[piece.types] @ gains)
            if piece.least is None and self._penalty is not None:
                paid = paid - self._penalty[piece.types]
            worst = piece.adversary.worst_case(paid)
            self.weights.append(worst.weights)
            levels.append(worst.value + otherwise)
        self.levels = np.array(levels)
        self.value = float(self.levels[: surface.scenarios].min())
        self.shortfall = float(surface.shortfall(self.levels))

    def beats(self, other: "Point", by: float = 0.0) -> bool:
        """Whether it misses the targets by less, or else has a value that is higher by this share."""
        if self.shortfall or other.shortfall:
            return self.shortfall < other.shortfall * (1 - by)
        return self.value - other.value > by * abs(other.value)

    def _exponents(self, prices: Floats) -> Floats:
        utilities = self.surface.problem.market.utility.at(prices)
        return np.asfortranarray(utilities if self.surface.scale == 1 else utilities / self.surface.scale)

    @cached_property
    def _falls(self) -> Floats:
        """Each probability times the rate at which its exponent falls with price."""
        market = self.surface.problem.market
        falls = self._chances * market.utility.tangent(self.prices, market.lower, market.upper).slopes
        return falls if self.surface.scale == 1 else falls / self.surface.scale

    @cached_property
    def gradients(self) -> Floats:
        """A row per piece. By Danskin's theorem, the worst-case weights count as fixed."""
        surface, prices, rows = self.surface, self.prices, []
        for piece, weights, paid in zip(surface.pieces, self.weights, self._paid, strict=True):
            falls, rates = self._falls[piece.types], piece.goal.rates
            if piece.least is None and surface.problem.profit_utility:
                lower, upper = surface.problem.market.lower, surface.problem.market.upper
                ends = np.clip(prices + np.outer([-1e-6, 1e-6], upper - lower), lower, upper)
                low, high = (surface.gains(piece, end)[0] for end in ends)
                rates = (high - low) / np.where(ends[1] > ends[0], ends[1] - ends[0], 1)
            row = rates * (weights @ self._chances[piece.types]) + (weights * paid) @ falls
            rows.append(row - surface.gains(piece, prices)[0] * (weights @ falls))
        return np.array(rows) - self._penalty_slopes(prices)

    def _penalty_slopes(self, prices: Floats) -> Floats:
        surface, market = self.surface, self.surface.problem.market
        rows = np.zeros((len(surface.pieces), len(prices)))
        if surface.problem.penalty:
            slopes = surface.problem.penalty.tangent(prices, market.lower, market.upper)[1]
            for k, piece in enumerate(surface.pieces[: surface.scenarios]):
                rows[k] = self.weights[k] @ slopes[piece.types] if slopes.ndim > 1 else slopes
        return rows

    @property
    def curvatures(self) -> Floats:
        """Roughly how fast the objective's slope in each price falls, as in Morrow and Skerlos (2011)."""
        problem = self.surface.problem
        weights, rates = problem.market.weights, problem.goal.rates
        falls = weights @ np.abs(self._falls)
        # A share has no rate, and bends with the square of the slope.
        bends = falls * np.where(rates > 0, rates, falls / (weights @ self._chances + 1e-300))
        return bends + (
            2 * np.asarray(problem.penalty.weight).mean() if isinstance(problem.penalty, QuadraticPenalty) else 0
        )

    @cached_property
    def _without_each(self) -> tuple[Floats, list[Floats]]:
        """For each type and product, the chance of all other options, and their weighted part of each piece."""
        surface, chances, parts = self.surface, self._chances, []
        # Subtracting a probability near 1 would leave only rounding error, so there the others are added up.
        is_likely = chances > 0.5
        unlikely = np.where(is_likely, 0, chances)
        others = unlikely.sum(axis=1) + np.exp(surface.outside - self._log_total)
        for piece, weights, paid in zip(surface.pieces, self.weights, self._paid, strict=True):
            gains, rows = surface.gains(piece, self.prices)[0], piece.types
            part = np.where(is_likely[rows], (unlikely[rows] @ gains)[:, None], paid[:, None] - chances[rows] * gains)
            parts.append(np.multiply(part, weights[:, None], order="F"))
        return np.asfortranarray(np.where(is_likely, others[:, None] + 1e-300, 1 - chances)), parts

    def changes(self, others: Floats) -> Floats:
        """Entry (k, j) is what piece k gains if price j alone becomes `others[j]`, at the present weights."""
        surface, rows, (rest, parts) = self.surface, [], self._without_each
        odds = self._exponents(others) - self._log_total[:, None]
        np.exp(np.minimum(odds, _LARGEST_EXPONENT, out=odds), out=odds)
        inverse = 1 / (rest + odds)
        odds *= inverse
        for piece, weights, paid, part in zip(surface.pieces, self.weights, self._paid, parts, strict=True):
            own = surface.gains(piece, others)[0] * (weights @ odds[piece.types])
            rows.append(own + np.einsum("ij,ij->j", part, inverse[piece.types]) - weights @ paid)
        # The slope halfway is exact for a quadratic penalty.
        return np.array(rows) - self._penalty_slopes((self.prices + others) / 2) * (others - self.prices)
