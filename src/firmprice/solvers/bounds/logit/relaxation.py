"""The logit bound, plugged into the driver."""

import numpy as np

from firmprice.ambiguity.kernels.restricted import PackedSet
from firmprice.model import POLYHEDRAL, Feature, Goal, QuadraticTerms
from firmprice.numerics.simd import WIDTH
from firmprice.solvers.bounds.logit.consumers import new_point, pack_consumers
from firmprice.solvers.bounds.logit.kernel import LogitKernel
from firmprice.solvers.bounds.logit.knots import new_knots
from firmprice.solvers.bounds.logit.odds import new_terms
from firmprice.solvers.bounds.logit.saddle import PartOfSet, WholeSet, new_saddle
from firmprice.solvers.bounds.message_passing import new_tables
from firmprice.solvers.bounds.tabulated import TableRelaxation, Weights
from firmprice.solvers.branch_and_bound import Bins
from firmprice.solvers.branch_and_bound.propagation import Allowed
from firmprice.solvers.run import Run


def expected_work(types: int, prices: int) -> float:
    """Roughly what a proof of this many free prices takes. On `drawn`, each price doubles the nodes."""
    return 15 * 2.05 ** min(prices, 100) * _work_per_pass(types, prices)


def _work_per_point(types: int, products: int) -> float:
    return (types + 16) * (products / 2 + 2)


def _work_per_pass(types: int, products: int) -> float:
    return 4 * _work_per_point(types, products) + (types / 3 + 30) * products**2


class LogitRelaxation(TableRelaxation):
    supports = POLYHEDRAL - {Feature.FIRST_CHOICE} | {Feature.LOGIT, Feature.CURVED_UTILITY, Feature.TARGETS}
    has_bins = False

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        if self._divergence:
            market = run.problem.market
            self._consumers = pack_consumers(market, np.arange(len(market.weights)), market.weights)

    @property
    def _work_per_point(self) -> float:
        return _work_per_point(self._types, self._count)

    @property
    def work_per_pass(self) -> float:
        return _work_per_pass(self._types, self._count)

    def kernel_for(
        self, goal: Goal, penalty: QuadraticTerms, allowed: Allowed, weights: Weights, leads: bool
    ) -> LogitKernel:
        market, count = self.run.problem.market, self._count
        ambiguity: WholeSet | PartOfSet
        if isinstance(weights, PackedSet):
            assert self.restricted_set
            consumers = pack_consumers(market, self.restricted_set.types, np.full(self._types, 1 / self._types))
            ambiguity = PartOfSet(weights, self._types)
        else:
            consumers, ambiguity = self._consumers, WholeSet(*weights, self._consumers.masses[: self._types])
        return LogitKernel(
            consumers,
            goal,
            allowed,
            penalty,
            ambiguity,
            leads,
            limits=np.array([market.lower, market.upper]),
            work_per_node=self.work_per_pass - 2 * self._work_per_point,
            work_per_point=self._work_per_point,
            point=new_point(consumers),
            saddle=new_saddle(consumers.masses, allowed),
            knots=new_knots(count),
            terms=new_terms(count),
            tables=new_tables(count),
            bins=Bins(*np.empty((3, count, WIDTH))),
            picked=np.empty(count, np.intp),
            box=np.empty((2, count)),
            steps=np.empty(count),
            scores=np.empty(count),
            prices=np.zeros(count),
        )
