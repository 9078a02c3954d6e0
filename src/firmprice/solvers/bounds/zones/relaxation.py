"""The zone bound, plugged into the driver."""

import numpy as np

from firmprice.ambiguity.kernels.restricted import RestrictedSet, restrict
from firmprice.ambiguity.kernels.simplex import new_simplex
from firmprice.ambiguity.moment_lp import MomentLP
from firmprice.model import BASIC, Feature, Goal, LinearUtility, PriceSet, QuadraticTerms
from firmprice.numerics.arrays import Floats
from firmprice.numerics.simd import WIDTH
from firmprice.problem import Problem
from firmprice.solvers.bounds.zones.choices import Types
from firmprice.solvers.bounds.zones.kernel import MOST_CUTS, ZoneKernel
from firmprice.solvers.bounds.zones.quadratic_program import new_working_set
from firmprice.solvers.branch_and_bound import Relaxation
from firmprice.solvers.run import Run

_MOST_PRODUCTS = 40


def _common_step(prices: PriceSet) -> float:
    """The step of which all allowed prices are multiples, or 0. A fixed price needs no grid of its own."""
    first = next(filter(None, prices.grids), None)
    if first is None:
        return 0.0
    ranges = zip(prices.grids, prices.lower.tolist(), prices.upper.tolist(), strict=True)
    is_shared = all(grid == first or low == high == first.ceil(low) for grid, low, high in ranges)
    return float(first.step or 0) if is_shared else 0.0


class ZoneRelaxation(Relaxation):
    """Zones need far fewer splits than boxes, where they apply."""

    supports = BASIC | {Feature.GRID}
    restricted_set: RestrictedSet

    @staticmethod
    def suits(problem: Problem) -> bool:
        market, utility, prices = problem.market, problem.market.utility, problem.market.price_set
        assert isinstance(utility, LinearUtility)
        slopes = utility.slopes[:, 0]
        return bool(
            isinstance(problem.adversary, MomentLP)
            and len(market.products) <= _MOST_PRODUCTS
            and (not any(prices.grids) or (_common_step(prices) and not problem.penalty))
            and (utility.slopes == slopes[:, None]).all()
            # A slope near zero would make a tie a wide band of prices.
            and (market.tie_tolerance < 1e-9 * slopes * np.abs(market.upper).max()).all()
        )

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.restricted_set = restrict(run.problem.adversary, len(run.problem.market.weights))

    @property
    def work_per_pass(self) -> float:
        return (len(self.restricted_set.types) + WIDTH) * (len(self.run.problem.market.products) + 9)

    def regions(self, low: Floats, high: Floats) -> Floats:
        options = low.shape[1] + 1
        lowest, highest = np.zeros((2, len(low), options))
        lowest[:, 1:], highest[:, 1:] = low, high
        return (highest[:, :, None] - lowest[:, None, :]) * (1 - np.eye(options))

    def new_kernel(self) -> ZoneKernel:
        problem, known = self.run.problem, self.restricted_set.types
        market, utility, goal = problem.market, problem.market.utility, problem.goal
        assert isinstance(utility, LinearUtility)
        # Repeating a few types fills the last vector.
        places = np.arange(-(-len(known) // WIDTH) * WIDTH) % len(known)
        types, options = known[places], len(market.products) + 1
        worths, slopes, prices = np.zeros((options, len(types))), utility.slopes[types, 0], np.zeros(options)
        worths[1:] = (utility.intercepts[types].T - market.best_alternative[types]) / slopes
        highest = np.clip(worths[1:].max(axis=1), market.lower, market.upper)
        lp = new_simplex(self.restricted_set.pack().lp.rows.take(places, axis=1))
        return ZoneKernel(
            Types(worths, market.tie_tolerance[types] / slopes, *np.zeros((6, len(types)))),
            Goal(np.ones(options), np.append(0.0, goal.costs)),
            QuadraticTerms.of(problem.penalty, options - 1),
            ceiling=float(np.abs([goal.margin(market.lower), goal.margin(highest)]).max()),
            step=_common_step(market.price_set),
            lp=lp,
            qp=new_working_set(options - 1),
            supports=np.empty((MOST_CUTS, len(lp.basis)), np.intp),
            support_weights=np.empty((MOST_CUTS, len(lp.basis))),
            pair_scores=np.empty((options, options)),
            targets=np.zeros(options),
            option_prices=prices,
            prices=prices[1:],
        )
