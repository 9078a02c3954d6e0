"""The ranking bound, plugged into the driver."""

import numpy as np

from firmprice.ambiguity.kernels.divergences import NOMINAL
from firmprice.model import POLYHEDRAL, CurvedUtility, Feature, QuadraticTerms
from firmprice.model.targets import TARGET_TOLERANCE
from firmprice.numerics.arrays import Floats
from firmprice.problem import Problem
from firmprice.solvers.bounds.rankings.bins import new_bins
from firmprice.solvers.bounds.rankings.curves import pack_curves
from firmprice.solvers.bounds.rankings.dual import ROWS, new_dual
from firmprice.solvers.bounds.rankings.kernel import MOST_PASSES, RankingKernel, Tuning
from firmprice.solvers.bounds.rankings.lagrangian import Plain, new_lagrangian, rows_for
from firmprice.solvers.bounds.rankings.options import new_options
from firmprice.solvers.bounds.rankings.passes import new_pass
from firmprice.solvers.bounds.rankings.targeted import TUNING, TargetedRankingKernel
from firmprice.solvers.bounds.rankings.trials import new_trial
from firmprice.solvers.bounds.rankings.weighting import kind_and_radius, new_weighting, shuffled_types
from firmprice.solvers.bounds.targets import Targets, pack_targets
from firmprice.solvers.branch_and_bound import Relaxation, Stack
from firmprice.solvers.branch_and_bound.propagation import pack_allowed
from firmprice.solvers.run import Run

# Each thread lists up to this many pairs of a type and a product, and each node holds a table for every product.
_MOST_PAIRS, _MOST_PRODUCTS = 1_000_000, 1000


class RankingRelaxation(Relaxation):
    supports = POLYHEDRAL | {Feature.CURVED_UTILITY, Feature.TARGETS}

    @staticmethod
    def can_bound(problem: Problem) -> bool:
        """The ambiguity set is a divergence, the market fits in memory, and no square is of a negative price."""
        market, products = problem.market, len(problem.market.products)
        if isinstance(market.utility, CurvedUtility) and not market.utility.is_log and market.lower.min() < 0:
            return False
        fits = products <= _MOST_PRODUCTS and len(market.weights) * products <= _MOST_PAIRS
        return fits and kind_and_radius(problem) is not None

    def __init__(self, run: Run, *, seeks: bool = False) -> None:
        """One that `seeks` looks only for prices that meet the targets, or for a proof that there are none."""
        super().__init__(run)
        market, self._types, self._seeks = run.problem.market, shuffled_types(run.problem), seeks
        self._curves, self._allowed = pack_curves(market, self._types.ravel()), pack_allowed(market.price_set)

    @property
    def work_per_pass(self) -> float:
        types, products = self._curves.intercepts.shape
        return 30 * (types + 30) * products

    def regions(self, low: Floats, high: Floats) -> Floats:
        """Below the box come the rows for a parent's dual, and then those for its multipliers."""
        boxes, market = super().regions(low, high), self.run.problem.market
        rows = ROWS + rows_for(len(market.targets), len(market.products))
        return np.pad(boxes, ((0, 0), (0, rows - 2), (0, 0)))

    def new_stack(self) -> Stack:
        """Its memory is the regions again, as bytes."""
        regions, bounds, _ = super().new_stack()
        return Stack(regions, bounds, regions.view(np.uint8).reshape(len(regions), -1))

    def new_kernel(self) -> RankingKernel | TargetedRankingKernel:
        problem, curves, (types, products) = self.run.problem, self._curves, self._curves.intercepts.shape
        kernel = RankingKernel(
            curves,
            Plain(problem.goal),
            self._allowed,
            QuadraticTerms.of(problem.penalty, products),
            new_weighting(problem, self._types, in_worst_case=True),
            TUNING if problem.market.targets else Tuning(),
            self.stop,
            new_bins(curves),
            new_options(types, products),
            new_dual(products),
            new_pass(curves),
            history=np.zeros(MOST_PASSES + 1),
            most=np.zeros(types),
            payoffs=np.zeros(types),
            weights=np.zeros(types),
            box=np.zeros((2, products)),
            margins=np.zeros(products),
            prices=np.zeros(products),
        )
        if not problem.market.targets:
            return kernel
        weighting = new_weighting(problem, self._types, in_worst_case=problem.market.targets_in_worst_case)
        targets, (kind, _, masses) = pack_targets(problem.market), weighting.divergence
        targets = rounded_up(targets, masses) if kind == NOMINAL else targets
        lagrangian, trial = new_lagrangian(problem.goal, targets, weighting, self._seeks), new_trial(targets, types)
        return TargetedRankingKernel(kernel, lagrangian, trial, np.zeros(products))


def rounded_up(targets: Targets, weights: Floats) -> Targets:
    """Where a share can only be a whole number of some unit, such as one respondent, ask for a whole number."""
    least = targets.least.copy()
    for t in np.flatnonzero(~targets.rates.any(axis=1) & targets.costs.any(axis=1)):
        sizes = np.abs(targets.costs[t, targets.costs[t] != 0])
        ratios, unit = np.append(weights / weights.min(), sizes / sizes.min()), weights.min() * sizes.min()
        tolerance = TARGET_TOLERANCE * sizes.max()
        if unit > 100 * tolerance and np.allclose(ratios, ratios.round(), rtol=1e-13, atol=0):
            least[t] = max(least[t], unit * np.ceil((least[t] - 2 * tolerance) / unit))
    return targets._replace(least=least)
