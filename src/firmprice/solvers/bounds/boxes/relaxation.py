"""The box bound, plugged into the driver."""

import numpy as np

from firmprice.ambiguity.kernels.restricted import PackedSet
from firmprice.model import POLYHEDRAL, Feature, Goal, QuadraticTerms
from firmprice.numerics.simd import WIDTH
from firmprice.solvers.bounds.boxes.assignments import new_assignments
from firmprice.solvers.bounds.boxes.classification import UNDECIDED
from firmprice.solvers.bounds.boxes.consumers import new_box, pack_consumers
from firmprice.solvers.bounds.boxes.kernel import BoxKernel, Memory
from firmprice.solvers.bounds.boxes.weighting import ByGroup, ByType
from firmprice.solvers.bounds.message_passing import new_tables
from firmprice.solvers.bounds.tabulated import TableRelaxation, Weights
from firmprice.solvers.branch_and_bound import STACK_DEPTH, Bins
from firmprice.solvers.branch_and_bound.propagation import Allowed
from firmprice.solvers.run import Run


class BoxRelaxation(TableRelaxation):
    supports, has_bins = POLYHEDRAL | {Feature.CURVED_UTILITY, Feature.TARGETS}, True

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        if self._divergence:
            market = run.problem.market
            self._consumers, self.remembers = pack_consumers(market, slice(None), market.weights), True

    @property
    def work_per_pass(self) -> float:
        return (4 if self.restricted_set else 1) * (self._types + 16) * (self._count + 2)

    def kernel_for(
        self, goal: Goal, penalty: QuadraticTerms, allowed: Allowed, weights: Weights, leads: bool
    ) -> BoxKernel:
        count, types = self._count, self._types
        weighting: ByGroup | ByType
        if isinstance(weights, PackedSet):
            assert self.restricted_set
            consumers = pack_consumers(self.run.problem.market, self.restricted_set.types, np.full(types, 1 / types))
            weighting = ByType(weights, np.zeros(types), np.zeros(types), np.zeros(count + 1))
        else:
            masses, payoffs, tilted = np.zeros((3, 2 * count + 2))
            consumers, weighting = self._consumers, ByGroup(*weights, masses, payoffs, tilted, merges_types=leads)
        return BoxKernel(
            consumers,
            goal,
            allowed,
            penalty,
            weighting,
            box=new_box(count, consumers.shape),
            undecided=np.empty(len(consumers.rows), UNDECIDED),
            undecided_count=np.zeros(1, np.intp),
            tables=new_tables(count),
            bins=Bins(*np.empty((3, count, WIDTH))),
            assignments=new_assignments(count),
            picked=np.empty(count, np.intp),
            margins=np.zeros(count + 1),
            scores=np.zeros(count + 1),
            prices=np.zeros(count),
        )

    def new_memory(self) -> Memory:
        types = len(self.run.problem.market.weights)
        lists = np.empty(min(256 * types, 4 * types + 2_000_000), np.uint32)
        lists[:types] = np.arange(types)
        starts, ends = np.empty((2, STACK_DEPTH), np.intp)
        return Memory(np.empty((STACK_DEPTH, self._count + 1)), starts, ends, lists)

    def copy_memory(self, source: Memory, place: int, target: Memory) -> None:
        listed, start = source.lists[source.starts[place] : source.ends[place]], len(self._consumers.rows)
        target.lists[start : start + len(listed)] = listed
        target.masses[0], target.starts[0], target.ends[0] = source.masses[place], start, start + len(listed)
