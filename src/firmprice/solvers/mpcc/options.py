"""What each type could buy, on which linear piece and at which prices: the source of every bound in the program."""

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.evaluation import Problem
from firmprice.model.checks import Floats
from firmprice.model.penalties import AbsolutePenalty, QuadraticPenalty
from firmprice.solvers.polyhedral.allowed import AllowedPrices
from firmprice.solvers.polyhedral.cell import linear_near, piece_ends

MOST_BINARIES = 100_000
_MOST_ENTRIES = 3_000_000


class Options:
    """Tables indexed by type, product and piece. Products with fewer pieces than others are padded.

    Utilities are measured from the least that the type can be sure of, so that its surplus is never negative.
    """

    def __init__(self, problem: Problem, allowed: AllowedPrices) -> None:
        market = problem.market
        self.lower, self.upper = market.lower, market.upper
        self._measure(problem)
        self.upper = self._useful_upper(problem, allowed)
        self._measure(problem)
        _limit_size(int(self.possible.sum()), MOST_BINARIES)

    def _measure(self, problem: Problem) -> None:
        market = problem.market
        ends = piece_ends(market, self.lower, self.upper)
        pieces = max(map(len, ends)) - 1
        _limit_size(len(market.weights) * len(ends) * pieces, _MOST_ENTRIES)
        padded = np.array([np.pad(own, (0, pieces + 1 - len(own)), "edge") for own in ends])
        self.starts, self.stops = padded[:, :-1], padded[:, 1:]
        self.exists = np.arange(pieces) < np.array([len(own) - 1 for own in ends])[:, None]
        linear = [linear_near(market, middle) for middle in (self.starts + self.stops).T / 2]
        sure = np.maximum(market.utility.extremes(self.lower, self.upper)[0].max(axis=1), market.best_alternative)
        self.may_leave = market.best_alternative >= sure - market.tie_tolerance
        self.intercepts = np.stack([piece.intercepts for piece in linear], axis=2) - sure[:, None, None]
        self.slopes = np.stack([piece.slopes for piece in linear], axis=2)
        at_ends = self.intercepts - self.slopes * self.starts, self.intercepts - self.slopes * self.stops
        self.least, self.greatest = np.maximum(np.minimum(*at_ends), 0), np.maximum(*at_ends)
        reservation = np.clip(self.intercepts / np.where(self.slopes, self.slopes, 1), self.starts, self.stops)
        self.cheapest = np.where(self.slopes < 0, reservation, self.starts)
        self.dearest = np.where(self.slopes > 0, reservation, self.stops)
        tie = market.tie_tolerance[:, None, None]
        # An option that at best ties with leaving, and then pays nothing, changes no payoff.
        idle = self.may_leave[:, None, None] & (self.greatest <= tie) & (self.dearest <= market.costs[:, None])
        self.possible = (self.greatest >= -tie) & self.exists & ~idle
        self.greatest = np.where(self.possible, np.maximum(self.greatest, 0), 0)

    def _useful_upper(self, problem: Problem, allowed: AllowedPrices) -> Floats:
        """Above the price at which its last buyer leaves, only a rule or the penalty can favour a higher one."""
        useful = np.where(self.possible, self.dearest, self.lower[:, None]).max(axis=(0, 2))
        self.price_scales = np.maximum(np.abs(useful), np.abs(self.lower))
        self.price_scales[self.price_scales == 0] = self.price_scales.max()
        if isinstance(problem.penalty, QuadraticPenalty | AbsolutePenalty):
            useful = np.maximum(useful, np.atleast_2d(np.asarray(problem.penalty.reference)).max(axis=0))
        elif problem.penalty:
            return self.upper
        useful = np.where(allowed.ruled, self.upper, np.minimum(useful, self.upper))
        grids = problem.market.price_set.grids
        return np.array([grid.ceil(price) if grid else price for grid, price in zip(grids, useful, strict=True)])


def _limit_size(count: int, most: int) -> None:
    if count > most:
        raise FirmpriceError(
            f"The mpcc method would need a program over {count:,} pairs of a type and an option, and takes at most "
            f'{most:,}. Use the method "search", which is made for many types.'
        )
