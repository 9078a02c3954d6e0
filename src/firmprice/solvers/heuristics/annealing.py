"""Good prices for many products, by simulated annealing from many starts.

One run fixes the popular products early, cheap or dear, and cannot move them all at once afterwards.
"""

import numpy as np

from firmprice.model import BASIC, Feature, LinearUtility
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import prepare
from firmprice.problem import Problem
from firmprice.solvers.heuristics.annealing_kernel import DRAWS_PER_MOVE, NOTHING, Demand, State, anneal
from firmprice.solvers.run import Run

# It anneals nominal profit, whose prices are a good start under the rest of these too.
SUPPORTS = BASIC | {Feature.GRID, Feature.LINEAR_RULES, Feature.CONVEX_PENALTY}
SUPPORTS |= {Feature.CONCAVE_PROFIT_UTILITY, Feature.INCREASING_PROFIT_UTILITY}
_MOVES_PER_PRODUCT = 80
# Temperatures, against the typical loss of a move.
_HOT, _COLD = 0.3, 0.01
_OFFERS_PER_CALL = 5_000_000


def suits(problem: Problem) -> bool:
    """Every slope is positive, no price is negative, and any grid is a plain step."""
    market = problem.market
    assert isinstance(market.utility, LinearUtility)
    plain_grids = all(grid is None or (grid.period and grid.offsets == (0,)) for grid in market.price_set.grids)
    return bool(plain_grids and market.utility.slopes.min() > 0 and market.lower.min() >= 0)


def improve(run: Run, share_of_time: float) -> None:
    """Offer the prices with the best nominal profit that the search finds."""
    rng = np.random.default_rng(0)
    if not len((demand := _demand(run.problem)).types):
        return
    annealer = _Annealer(run, demand, rng, share_of_time)
    matched, last_record = annealer.matched_prices(), 0
    annealer.calibrate(matched)
    if run.start is not None:
        annealer.cool(run.start, _COLD, _MOVES_PER_PRODUCT // 2)
    for restart in range(len(matched)):
        if restart - last_record > len(matched) // 2 or not annealer.has_time():
            break
        start = matched * rng.uniform(0, 1.5) + rng.choice(demand.reservations) * rng.random() if restart else matched
        last_record = restart if annealer.cool(start, _HOT, _MOVES_PER_PRODUCT) else last_record


class _Annealer:
    def __init__(self, run: Run, demand: Demand, rng: np.random.Generator, share_of_time: float) -> None:
        self._run, self._demand, self._rng = run, demand, rng
        self._trial, self._waiting = self._state(demand.upper), np.empty(len(demand.lower), np.intp)
        self._batch = max(_OFFERS_PER_CALL // (len(demand.types) + len(demand.weights) + len(demand.lower)), 10)
        self._typical_loss, self._record = 0.0, -np.inf
        self._losses: Floats = np.empty(0)
        self._no_moves = self._trial, self._waiting, np.empty((0, DRAWS_PER_MOVE)), np.empty(0)
        prepare(anneal, (demand, self._trial, self._trial, *self._no_moves), run.compiling)
        self._reserve = run.seconds_left * (1 - share_of_time) if np.isfinite(run.seconds_left) else 0.0

    def has_time(self) -> bool:
        return not self._run.should_stop() and self._run.seconds_left >= self._reserve

    def matched_prices(self) -> Floats:
        """One buyer per product, matched for the greatest total margin. With one slope per type, envy has no cycle."""
        from scipy.optimize import linear_sum_assignment

        demand = self._demand
        state, shape = self._state(demand.upper), (len(demand.weights), len(demand.lower))
        margins, offers = np.zeros(shape), np.full(shape, NOTHING)
        margins[demand.types, demand.products] = np.maximum(demand.goal.margin(demand.reservations, demand.products), 0)
        offers[demand.types, demand.products] = np.arange(len(demand.types))
        types, products = linear_sum_assignment(margins, maximize=True)
        state.taken[types] = np.where(margins[types, products] > 0, offers[types, products], NOTHING)
        anneal(demand, state, state, *self._no_moves)
        return state.prices

    def calibrate(self, prices: Floats) -> None:
        """Move without accepting any loss, and note what a move tends to lose."""
        self.cool(prices, _COLD, _MOVES_PER_PRODUCT // 4)
        if len(losses := self._losses[(self._losses > self._run.negligible) & np.isfinite(self._losses)]):
            self._typical_loss = float(np.median(losses))

    def cool(self, prices: Floats, heat: float, moves_per_product: int) -> bool:
        """Anneal once, and say whether that set a record."""
        run, price_set = self._run, self._run.problem.market.price_set
        state, best = self._state(price_set.snap(prices)), self._state(price_set.snap(prices))
        temperatures = self._typical_loss * np.geomspace(heat, _COLD, moves_per_product * len(prices))
        for first in range(0, len(temperatures), self._batch):
            self._losses = self._rng.exponential(temperatures[first : first + self._batch])
            draws = self._rng.random((len(self._losses), DRAWS_PER_MOVE))
            profit = anneal(self._demand, state, best, self._trial, self._waiting, draws, self._losses)
            if not self.has_time():
                break
        if is_record := profit > self._record + run.negligible:
            self._record = profit
            run.offer(price_set.snap(best.prices))
        return is_record

    def _state(self, prices: Floats) -> State:
        types = len(self._demand.weights)
        return State(np.array(prices), np.full(types, NOTHING, np.intp), np.zeros(types))


def _demand(problem: Problem) -> Demand:
    market = problem.market
    assert isinstance(market.utility, LinearUtility)
    slopes = market.utility.slopes
    reservations = (market.utility.intercepts - market.best_alternative[:, None]) / slopes
    types, products = np.nonzero((reservations >= market.lower) & (reservations > 0))
    order = np.lexsort((-reservations[types, products], products))
    types, products = types[order], products[order]
    starts = np.searchsorted(products, np.arange(len(market.products) + 1))
    steps = np.array([grid.period / grid.denominator if grid else 0.0 for grid in market.price_set.grids])
    offers = reservations[types, products], slopes[types, products], np.array(market.weights), market.tie_tolerance / 10
    return Demand(starts, products, types, *offers, problem.goal, np.array(market.lower), np.array(market.upper), steps)
