"""The denominator bound, plugged into the driver. Its nodes are dear, so the threads share each one."""

import math
from collections.abc import Callable

import numpy as np

from firmprice.model import POLYHEDRAL, Feature
from firmprice.numerics.arrays import Floats, Mask
from firmprice.problem import Evaluation
from firmprice.solvers.bounds.denominators import branching
from firmprice.solvers.bounds.denominators.descent import T, Descent, Effort
from firmprice.solvers.bounds.denominators.lagrangian import Lagrangian
from firmprice.solvers.bounds.denominators.node import FEW_TYPES, Node
from firmprice.solvers.bounds.denominators.start import Memory
from firmprice.solvers.bounds.logit.consumers import pack_consumers
from firmprice.solvers.branch_and_bound import Relaxation, Stack, State, cutoff
from firmprice.solvers.branch_and_bound.depth_first import prune
from firmprice.solvers.branch_and_bound.propagation import pack_allowed, propagate
from firmprice.solvers.run import Run

# Each takes two to four times the work of the last, and leaves about half of its error.
EFFORTS = (
    Effort(intervals=14, states=24, stages=6, sweeps=12),
    Effort(intervals=20, states=30, stages=8, sweeps=18),
    Effort(intervals=28, states=40, stages=9, sweeps=28),
    Effort(intervals=40, states=56, stages=10, sweeps=40),
    Effort(intervals=56, states=76, stages=11, sweeps=56),
)
_MOST_NODE_BYTES, _MOST_MEMORY_BYTES = 400_000_000, 600_000_000
# As a share of the prices' typical range or margin, whichever is less.
_FIRST_SPREAD = 0.4


class DenominatorRelaxation(Relaxation):
    """It is its own kernel. `typical` prices set its scales, and it calls `explore` with those that look good.

    What a type pays is multiplied by its entry of `volumes`, and `is_available` says which options it has.
    """

    supports = POLYHEDRAL - {Feature.FIRST_CHOICE} | {Feature.LOGIT, Feature.CURVED_UTILITY, Feature.TARGETS}
    is_compiled, divers, work_per_pass, prices = False, 1, 30_000, np.empty(0)

    def __init__(
        self,
        run: Run,
        typical: Evaluation,
        explore: Callable[[Floats], object],
        volumes: Floats | None = None,
        is_available: Mask | None = None,
    ) -> None:
        super().__init__(run)
        market, types = run.problem.market, len(run.problem.market.weights)
        self._typical, self._explore, self._allowed = typical, explore, pack_allowed(market.price_set)
        self._consumers = pack_consumers(market, np.arange(types), market.weights, is_available)
        self._lagrangian = Lagrangian(run.problem, typical, np.ones(types) if volumes is None else volumes)
        self._memories, self._serial = dict[int, Memory](), 0
        sizes = [4 * types * (len(market.products) * each.intervals + 3 * each.states) for each in EFFORTS]
        self._grades = max(sum(size <= _MOST_NODE_BYTES for size in sizes), 1)

    def regions(self, low: Floats, high: Floats) -> Floats:
        return np.array([self._root(*box).region for box in zip(low, high, strict=True)])

    def _root(self, low: Floats, high: Floats) -> Node:
        market, node, listed = self.run.problem.market, Node.of_box(low, high), self._typical._price_list
        margins = np.abs(market.profit.margin(listed.prices)[listed.is_offered])
        margin = float(np.median(margins)) if margins.any() else math.inf
        guess = np.where(listed.is_offered, listed.prices, market.break_even + margin)
        node.centres[:] = np.clip(guess, low, high)
        node.spreads[:] = T.get("sp", _FIRST_SPREAD) * np.minimum(high - low, max(margin, 1e-3 * np.abs(node.centres).max()) or math.inf) + 1e-100
        return node

    def new_kernel(self) -> "DenominatorRelaxation":
        return self

    def resume(self, stack: Stack, state: State) -> None:
        pass

    def bound(self, stack: Stack, top: int, state: State) -> float:
        node, run = Node(stack.regions[top]), self.run
        state.budget -= self.work_per_pass
        if not self._settle(node, stack.bounds[top]):
            return -math.inf
        self._descent = descent = Descent(run, self._consumers, self._lagrangian, node, Effort(*T['E'][node.grade]) if 'E' in T else EFFORTS[node.grade])
        floor = self._lagrangian.least_value(node)
        descent.run(self._memories.get(node.parent), max(cutoff(state), floor), run.prove if node.is_root else None)
        state.budget -= descent.passes.work
        if T.get("v") is not None and descent.proof:
            print(node.grade, node.parent, "%.3f -> %.3f" % (100 * (stack.bounds[top] / run.value - 1), 100 * (descent.proof.bound / run.value - 1)), "%.1fs" % run.search_seconds, self._lagrangian.multipliers[1:].round(3), (~node.may_lack).sum(), node.may_offer.sum())
        if descent.proof is None:
            return math.inf
        if node.is_refined:
            node.gain = stack.bounds[top] - descent.proof.bound
        return descent.proof.bound if descent.proof.bound > floor else -math.inf

    def _settle(self, node: Node, bound: float) -> bool:
        """Shrink the node to what the rules leave of it. False if nothing is left to bound."""
        return propagate(self._allowed, node.low, node.high)

    def propose(self, stack: Stack, top: int, state: State) -> float:
        branching.recentre(node := Node(stack.regions[top]), self._descent)
        self._explore(self._likeliest(node))
        return -math.inf

    def _likeliest(self, node: Node) -> Floats:
        return node.centres.copy()

    def branch(self, stack: Stack, top: int, state: State) -> int:
        node, descent = Node(stack.regions[top]).copy(), self._descent
        assert descent.proof
        prune(state, branching.shrink(node, descent.proof, cutoff(state)))
        node.parent, (children, gain) = self._remember(descent.memory), self._split(node, stack.bounds[top] - cutoff(state))
        if T.get('v') is not None:
            print('     split', 100*gain/self.run.value, 'refine', 100*node.gain/self.run.value)
        if node.grade + 1 < self._grades and gain < T.get("rg", 0.5) * node.gain:
            children = [node.refined()]
        else:
            children = [child.branched(node.parent) for child in children]
        for place, child in enumerate(children, top):
            stack.regions[place], stack.bounds[place] = child.region, stack.bounds[top]
        return len(children)

    def _split(self, node: Node, excess: float) -> branching.Split:
        market, unit = self.run.problem.market, self._lagrangian.units[0]
        splits = [branching.split_price(market, node, self._descent, unit)]
        if len(market.weights) <= FEW_TYPES:
            splits.append(branching.split_denominator(node, self._descent, unit))
        return max(splits, key=lambda split: split.gain)

    def _remember(self, memory: Memory) -> int:
        """The oldest memories make room. Their nodes then start afresh."""
        self._serial += 1
        self._memories[self._serial] = memory
        while len(self._memories) > 1 and sum(each.size for each in self._memories.values()) > _MOST_MEMORY_BYTES:
            del self._memories[next(iter(self._memories))]
        return self._serial
