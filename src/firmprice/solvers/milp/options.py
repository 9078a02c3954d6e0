"""What each type could buy, on which linear piece and at which prices: the source of every bound in the program."""

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.problem import Problem
from firmprice.solvers.cells import linear_near, piece_ends
from firmprice.solvers.presolve import choke_prices, useful_upper

MOST_BINARIES = 100_000
_MOST_ENTRIES = 3_000_000
# Picks each product's entry for the middle axis of the tables.
BY_PRODUCT = np.s_[:, None]


class Options:
    """Tables indexed by type, product and piece. Products with fewer pieces than others are padded.

    Utilities are measured from the least that the type can be sure of, so that its surplus is never negative.
    """

    def __init__(self, problem: Problem) -> None:
        market, chokes = problem.market, choke_prices(problem.market)
        self.lower, self.upper = market.lower, useful_upper(problem, chokes)
        self.price_scales = np.maximum(np.abs(chokes), np.abs(self.lower))
        self.price_scales[self.price_scales == 0] = self.price_scales.max()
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
        pays_nothing = problem.goal.margin(self.dearest, BY_PRODUCT) <= 0
        idle = self.may_leave[:, None, None] & (self.greatest <= tie) & pays_nothing
        self.possible = (self.greatest >= -tie) & self.exists & ~idle
        self.greatest = np.where(self.possible, np.maximum(self.greatest, 0), 0)
        _limit_size(int(self.possible.sum()), MOST_BINARIES)


def _limit_size(count: int, most: int) -> None:
    if count > most:
        raise FirmpriceError(
            f"The mpcc method would need a program over {count:,} pairs of a type and an option, and takes at most "
            f'{most:,}. Use the method "search", which is made for many types.'
        )
