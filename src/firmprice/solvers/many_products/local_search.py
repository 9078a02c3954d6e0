"""Good prices for many products: a small population of annealed prices, which breed and are annealed again.

Annealing alone settles the popular products early, cheap or dear, and cannot move them all at once afterwards.
"""

from typing import NamedTuple

import numpy as np

from firmprice.model.checks import Floats
from firmprice.model.market import Market
from firmprice.model.utility import LinearUtility
from firmprice.solvers.control import Run
from firmprice.solvers.many_products.annealing import DRAWS_PER_MOVE, NOTHING, Demand, State, anneal
from firmprice.solvers.search.kernels.compiler import prepare

_POPULATION = 12
_MOST_CHILDREN_PER_PRODUCT = 3
_MOVES_PER_PRODUCT = 40
# Temperatures, against the typical loss of a move.
_HOT, _WARM, _COLD = 0.3, 0.1, 0.01
_OFFERS_PER_CALL = 5_000_000


class _Member(NamedTuple):
    profit: float
    prices: Floats


def improve(run: Run, share_of_time: float) -> None:
    """Offer the prices with the best nominal profit that the search finds."""
    market, rng = run.problem.market, np.random.default_rng(0)
    if not len((demand := _demand(market)).types):
        return
    annealer = _Annealer(run, demand, rng, share_of_time)
    matched = annealer.matched_prices()
    population = [annealer.calibrate(matched)]
    if run.start is not None:
        population.append(annealer.cool(run.start, _COLD, _MOVES_PER_PRODUCT))
    while len(population) < _POPULATION and annealer.has_time():
        start = matched * rng.uniform(0, 1.5) + rng.choice(demand.reservations) * rng.random()
        population.append(annealer.cool(matched if len(population) == 1 else start, _HOT, 2 * _MOVES_PER_PRODUCT))
    last_record = 0
    for born in range(_MOST_CHILDREN_PER_PRODUCT * len(matched)):
        if born - last_record > len(matched) or not annealer.has_time():
            break
        parents = rng.choice(len(population), 2, replace=False)
        child = annealer.cool(_bred(*(population[k].prices for k in parents), rng=rng), _WARM, _MOVES_PER_PRODUCT)
        if child.profit > max(member.profit for member in population) + run.negligible:
            last_record = born
        weaker = min(parents, key=lambda k: population[k].profit)
        is_new = all(abs(child.profit - member.profit) > run.negligible for member in population)
        if is_new and child.profit > population[weaker].profit:
            population[weaker] = child


def _bred(*parents: Floats, rng: np.random.Generator) -> Floats:
    first, second = parents
    mixed = np.where(rng.random(len(first)) < 0.5, first, second)
    return [np.maximum(first, second), np.minimum(first, second), mixed, first * rng.uniform(0.7, 1.3)][rng.integers(4)]


class _Annealer:
    def __init__(self, run: Run, demand: Demand, rng: np.random.Generator, share_of_time: float) -> None:
        self._run, self._demand, self._rng = run, demand, rng
        self._trial, self._waiting = self._state(demand.upper), np.empty(len(demand.costs), np.intp)
        self._batch = max(_OFFERS_PER_CALL // (len(demand.types) + len(demand.weights) + len(demand.costs)), 10)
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
        state, shape = self._state(demand.upper), (len(demand.weights), len(demand.costs))
        margins, offers = np.zeros(shape), np.full(shape, NOTHING)
        margins[demand.types, demand.products] = np.maximum(demand.reservations - demand.costs[demand.products], 0)
        offers[demand.types, demand.products] = np.arange(len(demand.types))
        types, products = linear_sum_assignment(margins, maximize=True)
        state.taken[types] = np.where(margins[types, products] > 0, offers[types, products], NOTHING)
        anneal(demand, state, state, *self._no_moves)
        return state.prices

    def calibrate(self, prices: Floats) -> _Member:
        """Climb without accepting any loss, and note what a move tends to lose."""
        member = self.cool(prices, _COLD, _MOVES_PER_PRODUCT // 2)
        if len(losses := self._losses[(self._losses > self._run.negligible) & np.isfinite(self._losses)]):
            self._typical_loss = float(np.median(losses))
        return member

    def cool(self, prices: Floats, heat: float, moves_per_product: int) -> _Member:
        run, price_set = self._run, self._run.problem.market.price_set
        state, best = self._state(price_set.snap(prices)), self._state(price_set.snap(prices))
        temperatures = self._typical_loss * np.geomspace(heat, _COLD, moves_per_product * len(prices))
        for first in range(0, len(temperatures), self._batch):
            self._losses = self._rng.exponential(temperatures[first : first + self._batch])
            draws = self._rng.random((len(self._losses), DRAWS_PER_MOVE))
            profit = anneal(self._demand, state, best, self._trial, self._waiting, draws, self._losses)
            if not self.has_time():
                break
        if profit > self._record:
            self._record = profit
            run.offer(price_set.snap(best.prices))
        return _Member(profit, best.prices)

    def _state(self, prices: Floats) -> State:
        types = len(self._demand.weights)
        return State(np.array(prices), np.full(types, NOTHING, np.intp), np.zeros(types))


def _demand(market: Market) -> Demand:
    assert isinstance(market.utility, LinearUtility)
    slopes = market.utility.slopes
    reservations = (market.utility.intercepts - market.best_alternative[:, None]) / slopes
    types, products = np.nonzero((reservations >= market.lower) & (reservations > 0))
    order = np.lexsort((-reservations[types, products], products))
    types, products = types[order], products[order]
    starts = np.searchsorted(products, np.arange(len(market.products) + 1))
    steps = np.array([grid.period / grid.denominator if grid else 0.0 for grid in market.price_set.grids])
    offers = reservations[types, products], slopes[types, products]
    rest = market.weights, market.tie_tolerance / 10, market.costs, market.lower, market.upper, steps
    return Demand(starts, products, types, *(np.array(values, float) for values in (*offers, *rest)))
