"""Locally best logit prices: runs of SLSQP, with moves of one or two prices between them."""

from contextlib import suppress
from itertools import product

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model import Polyhedron, PriceList
from firmprice.model.prices.feasibility import nearest_allowed
from firmprice.numerics.arrays import Floats
from firmprice.problem import Evaluation
from firmprice.solvers.heuristics.logit_surface import Point, Surface
from firmprice.solvers.heuristics.moves import promising_moves
from firmprice.solvers.heuristics.slsqp import obeys, run_slsqp
from firmprice.solvers.run import Run

# As shares of the value: the least gain that is worth a move on a grid, and another run of SLSQP.
_LEAST_GAIN, _WORTH_A_RUN = 1e-9, 1e-6
_MOST_RUNS, _MOST_MOVES_PER_PRODUCT, _MOST_HALVINGS, _BISECTIONS = 4, 4, 40, 5
# As shares of a typical price.
_LEAST_MARGIN, _SAME_PEAK = 0.01, 0.05
# As shares of the way to the bounds.
_RETREATS = 1 / 128, 1 / 16


def find_prices(run: Run) -> None:
    """Ascend from the user's start, the current prices and the best common share of the widest margins."""
    if run.should_stop():
        return
    market, default = run.problem.market, common_margins(run)
    today = market.current_prices
    today = None if today is None else np.where(market.assortment.is_on_sale, today, default)
    for start in {start.tobytes(): start for start in (run.start, default, today) if start is not None}.values():
        ascend(run, start)
    # Where targets need low prices, demand at high ones can be too flat to lead there. The reverse holds too.
    for start in (market.lower, market.upper):
        if run.best is None:
            ascend(run, start)


def ascend(run: Run, start: Floats, allowed: Polyhedron | None = None) -> Evaluation | None:
    """Offer the local optimum that `start` leads to, or the best so far if the run stops. It need not be allowed.

    None if no prices were found that meet the rules and targets. `allowed` may hold cuts of a convex set.
    """
    if run.should_stop():
        return None
    climb = _Climb(run, allowed or Polyhedron(run.problem.market.price_set))
    try:
        prices = climb.top(start).prices
    except _NoAllowedPricesError:
        return None
    return run.offer(prices) or (_retreat(run, prices) if run.stopped_by and run.problem.market.targets else None)


def _retreat(run: Run, prices: Floats) -> Evaluation | None:
    """An ascent that is cut short often ends just outside a target, with no time for the moves that would mend it."""
    market = run.problem.market
    with suppress(FirmpriceError):
        for share, end in product(_RETREATS, (market.lower, market.upper)):
            if found := run.offer(nearest_allowed(market.price_set, prices + share * (end - prices))):
                return found
    return None


def ascend_from_start(run: Run) -> None:
    assert run.start is not None
    ascend(run, run.start)


def ascend_if_new(run: Run, start: PriceList) -> None:
    """Ascend from prices that a bound suggests, unless they are next to the best ones known."""
    if run.best is None or not (np.abs(start.prices - run.best.prices) <= _SAME_PEAK * run.typical_price).all():
        ascend(run, start.prices)


def common_margins(run: Run) -> Floats:
    """Halve all margins until the targets hold and the value has peaked, under any choice rule.

    The upper bounds may be so loose that nothing sells. It offers the prices if no ascent will follow, or if one would
    meet the targets only at its end.
    """
    problem, market = run.problem, run.problem.market
    floor = np.clip(market.break_even, market.lower, market.upper)
    spans, share, record = market.upper - floor, 1.0, (-np.inf, -np.inf)

    def rank(share: float) -> tuple[float, float]:
        found = problem.evaluate(floor + share * spans)
        return -sum(each.target.least - each.level for each in found.attainments if not each.holds), found.value

    for halvings in range(_MOST_HALVINGS):
        if (tried := rank(0.5**halvings)) >= record:
            share, record = 0.5**halvings, tried
        elif record[1] > run.negligible:
            break
        if run.should_stop() or spans.max() / 2**halvings <= _LEAST_MARGIN * run.typical_price:
            break
    if market.targets and share < 1:
        # The last halving can overshoot a target's edge by half of the profit.
        for step in share * 0.5 ** np.arange(1, _BISECTIONS + 1):
            if not run.should_stop() and (tried := rank(share + step)) > record:
                share, record = share + step, tried
    best = floor + share * spans
    if market.targets or run.stopped_by:
        run.offer(nearest_allowed(market.price_set, best))
    return best


class _NoAllowedPricesError(Exception):
    pass


class _Climb:
    def __init__(self, run: Run, allowed: Polyhedron) -> None:
        self._run, self._allowed, self._market = run, allowed, run.problem.market
        self._surface = Surface(run.problem)

    def top(self, start: Floats) -> Point:
        """First as if prices were continuous, and then on the grids."""
        market, price_set = self._market, self._market.price_set
        start = np.clip(start, market.lower, market.upper)
        first = Point(self._surface, start)
        point = self._with_moves(self._slid(first, market.lower, market.upper), on_grids=False)
        point = self._nearest_allowed(point)
        if first.beats(point) and price_set.contains(start):
            point = first
        return self._with_moves(self._slid_off_grids(point), on_grids=True) if any(price_set.grids) else point

    def _nearest_allowed(self, point: Point) -> Point:
        try:
            prices = nearest_allowed(self._market.price_set, point.prices)
        except FirmpriceError:
            raise _NoAllowedPricesError from None
        return point if (prices == point.prices).all() else Point(self._surface, prices)

    def _with_moves(self, point: Point, on_grids: bool) -> Point:
        """A move finds another peak, or the next price on a grid."""
        market = self._market
        for _ in range(_MOST_MOVES_PER_PRODUCT * len(point.prices)):
            least = _LEAST_GAIN if on_grids else _WORTH_A_RUN
            moves = promising_moves(point, self._allowed, on_grids, least, self._run.should_stop)
            trials = (Point(self._surface, prices) for prices in moves)
            if (better := next((trial for trial in trials if trial.beats(point, least)), None)) is None:
                break
            point = self._slid_off_grids(better) if on_grids else self._slid(better, market.lower, market.upper)
        return point

    def _slid_off_grids(self, point: Point) -> Point:
        """Only continuous prices move."""
        market = self._market
        if market.price_set.is_discrete:
            return point
        box = np.where(market.price_set.has_grid, point.prices, [market.lower, market.upper])
        slid = self._nearest_allowed(self._slid(point, *box))
        return slid if slid.beats(point) else point

    def _slid(self, point: Point, lower: Floats, upper: Floats) -> Point:
        for _ in range(_MOST_RUNS):
            before, was_allowed = point, obeys(self._allowed, point.prices)
            point, has_converged = run_slsqp(self._run, point, lower, upper, self._allowed)
            if (box := self._between_kinks(point.prices, lower, upper)) is not None:
                point = run_slsqp(self._run, point, box[0], box[1], self._allowed)[0]
            if (has_converged and box is None) or (was_allowed and not point.beats(before, _WORTH_A_RUN)):
                break
        return point

    def _between_kinks(self, prices: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The box around the prices in which utilities are smooth, unless that is all of it."""
        box = np.array([lower, upper])
        for j, price in enumerate(prices):
            kinks = self._market.utility.kinks(j)
            # A kink has the slope of the piece below it.
            box[0, j] = np.nextafter(kinks[kinks < price], np.inf).max(initial=lower[j])
            box[1, j] = kinks[kinks >= price].min(initial=upper[j])
        return None if (box == [lower, upper]).all() else box
