"""Good prices for many products: a matching to start from, then annealing runs of growing length."""

import numpy as np

from firmprice.model.checks import Floats
from firmprice.model.market import Market
from firmprice.model.utility import LinearUtility
from firmprice.solvers.control import Run
from firmprice.solvers.many_products.annealing import NOTHING, Demand, State, anneal, choose, raise_prices

_MOVES_PER_PRODUCT = (100, 400, 1500, 1500, 1500, 3000)
# Temperatures at the start and end of a run, against the typical loss of a move.
_HOT, _COLD = 0.3, 0.01
_OFFERS_PER_CALL = 5_000_000
_MOST_MATCHED = 2_000_000


def improve(run: Run, share_of_time: float) -> None:
    """Offer the prices with the best nominal profit that the search finds."""
    market, rng = run.problem.market, np.random.default_rng(0)
    demand = _demand(market)
    best = _state(market, market.upper if run.start is None else market.price_set.snap(run.start))
    if not len(demand.types):
        run.offer(best.prices)
        return
    state = _matched(run, demand)
    best = max(best, _state(market, state.prices), key=lambda start: choose(demand, start))
    run.offer(market.price_set.snap(best.prices))
    reserve = run.seconds_left * (1 - share_of_time) if np.isfinite(run.seconds_left) else 0.0
    batch = max(_OFFERS_PER_CALL // (len(demand.types) + len(demand.weights) + len(demand.costs)), 10)
    typical_loss, trial, waiting = 0.0, _state(market, market.upper), np.empty(len(demand.costs), np.intp)
    for moves in (0, *_MOVES_PER_PRODUCT):
        # The first run only descends, and measures what a move loses.
        temperatures = typical_loss * np.geomspace(_HOT, _COLD, (moves or 20) * len(demand.costs))
        for first in range(0, len(temperatures), batch):
            if run.should_stop() or run.seconds_left < reserve:
                return
            losses = rng.exponential(temperatures[first : first + batch])
            before = best.prices.copy()
            anneal(demand, state, best, trial, waiting, rng.random((len(losses), 4)), losses)
            if (best.prices != before).any():
                run.offer(market.price_set.snap(best.prices))
            if not moves and len(real := losses[(losses > run.negligible) & np.isfinite(losses)]):
                typical_loss = float(np.median(real))
        state = _state(market, best.prices)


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


def _state(market: Market, prices: Floats) -> State:
    return State(np.array(prices), np.full(len(market.weights), NOTHING, np.intp), np.zeros(len(market.weights)))


def _matched(run: Run, demand: Demand) -> State:
    """One buyer per product, matched for the greatest total margin. With one slope per type, envy has no cycle."""
    from scipy.optimize import linear_sum_assignment

    state, shape = _state(run.problem.market, demand.upper), (len(demand.weights), len(demand.costs))
    waiting = np.empty(shape[1], np.intp)
    if not anneal.signatures:
        with run.compiling():
            anneal(demand, state, state, state, waiting, np.empty((0, 4)), np.empty(0))
            raise_prices(demand, state, waiting)
            choose(demand, state)
    if shape[0] * shape[1] <= _MOST_MATCHED:
        margins, offers = np.zeros(shape), np.full(shape, NOTHING)
        margins[demand.types, demand.products] = np.maximum(demand.reservations - demand.costs[demand.products], 0)
        offers[demand.types, demand.products] = np.arange(len(demand.types))
        types, products = linear_sum_assignment(margins, maximize=True)
        state.taken[:] = NOTHING
        state.taken[types] = np.where(margins[types, products] > 0, offers[types, products], NOTHING)
        raise_prices(demand, state, waiting)
    return state
