"""One firm's best prices against the others', and a proved limit on what any of its prices could earn."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.competition.game import Game, Player
from firmprice.model import Feature, Polyhedron
from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem
from firmprice.solvers import planner
from firmprice.solvers.bounds.payoffs import plain_bound
from firmprice.solvers.heuristics.polish import polish
from firmprice.solvers.run import InnerRun, Run

# Logit profit is flat at its peak, so prices are exact only once so small a share of it counts as a gain.
_SMOOTH_GAIN = 1e-13
# A profit of zero has no relative gap. There a gain counts as none up to this many times a run's rounding error.
_ROUNDING_ERRORS = 100


class Response(NamedTuple):
    """The firm earns `value` now, and nothing that it may do earns over `bound`. `prices` are better, if any are."""

    value: float
    bound: float
    prices: Floats | None
    negligible: float
    is_allowed: bool

    @property
    def gain(self) -> float:
        return max(self.bound - self.value, 0.0)

    def is_content(self, gap: float) -> bool:
        return self.is_allowed and self.gain <= max(gap * abs(self.value), _ROUNDING_ERRORS * self.negligible)


def respond(clock: Run, game: Game, player: Player, prices: Floats, undercut: float) -> Response:
    """Continuous prices that win a tie from another firm do so by `undercut` times their range."""
    problem, played, own = game.facing(player, prices), game.sharing_ties(player, prices), prices[player.line]
    now, market = played.evaluate(own), problem.market
    run = _solved(clock, problem, own)
    # Ties that all go the firm's way pay it no less than shared ones, so this bound holds for both.
    bound, found = run.upper_bound, run.best.prices if run.best else own
    if run.best and problem.ties and run.improves(run.value, played.evaluate(found).value):
        if market.price_set.is_discrete:
            shared = _solved(clock, played, own)
            bound, found = min(bound, shared.upper_bound), shared.best.prices if shared.best else own
        elif ahead := _solved(clock, game.facing(player, _lowered(game, player, prices, undercut)), own).best:
            found = ahead.prices
    after, is_allowed = played.evaluate(found), market.price_set.contains(own) and now.meets_targets
    is_smooth = problem.choice.is_smooth and not market.price_set.is_discrete
    is_better = (
        after.value - now.value > _SMOOTH_GAIN * abs(now.value) if is_smooth else run.improves(after.value, now.value)
    )
    moves = run.best is not None and (not is_allowed or (is_better and after.meets_targets))
    bound = bound if bound < math.inf else plain_bound(run.problem)
    return Response(now.value, bound, found if moves else None, run.negligible, is_allowed)


def _solved(clock: Run, problem: Problem, start: Floats) -> Run:
    run = InnerRun(clock, problem.stacked() if Feature.PRICE_SHIFT in problem.features else problem)
    run.start, run.target_gap, price_set = start, clock.target_gap / 2, problem.market.price_set
    run.offer(start)
    planner.optimise(run)
    if run.best and problem.choice.is_smooth and not price_set.is_discrete:
        polish(run, Polyhedron(price_set), run.best.prices)
    return run


def _lowered(game: Game, player: Player, prices: Floats, undercut: float) -> Floats:
    """The other firms' prices, a little lower: to tie with these is to beat the true ones."""
    lowered = prices.copy()
    for other in game.players:
        if other is not player:
            market = other.problem.market
            span = np.minimum(market.upper - market.lower, np.abs(prices[other.line]).max() or np.inf)
            lowered[other.line] = market.utility.nearest_known(prices[other.line] - undercut * span)
    return lowered
