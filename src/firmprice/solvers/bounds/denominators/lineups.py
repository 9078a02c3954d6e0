"""The denominator bound on a line-up, where leaving a product out is one more of its prices."""

from collections.abc import Callable

import numpy as np

from firmprice.model import PriceList
from firmprice.numerics.arrays import Floats
from firmprice.problem import Evaluation
from firmprice.solvers.bounds.denominators import branching
from firmprice.solvers.bounds.denominators.descent import Descent
from firmprice.solvers.bounds.denominators.node import Node
from firmprice.solvers.bounds.denominators.relaxation import DenominatorRelaxation
from firmprice.solvers.run import Run

Line = tuple[int, ...]


class LogitLineUpRelaxation(DenominatorRelaxation):
    """A line of at most `longest_leaf` products is quicker to price by itself. So once a node has no other line left,
    it goes to `leaves` with its bound. Whoever runs the tree takes them from there.
    """

    is_proof = False
    # A product's best price depends on the rest of the line.
    _first_spread = 0.6

    def __init__(
        self, run: Run, typical: Evaluation, explore: Callable[[PriceList], object], longest_leaf: int
    ) -> None:
        super().__init__(run, typical, explore)
        assert run.problem.market.lineup
        self._lineup, self._longest_leaf, self.leaves = (
            run.problem.market.lineup,
            longest_leaf,
            list[tuple[Line, float]](),
        )

    def _root(self, low: Floats, high: Floats) -> Node:
        node = super()._root(low, high)
        node.allow(~self._lineup.kept, offering=False, lacking=True)
        node.allow(self._lineup.free, offering=True, lacking=True)
        return node

    def _settle(self, node: Node, bound: float) -> bool:
        lineup, line = self._lineup, np.flatnonzero(~node.may_lack)
        if any(lineup.breaches(line, self.run.problem.market.products)):
            return False
        is_excluded = np.isin(lineup.offers, lineup.offers[line]) | (len(line) == lineup.at_most)
        node.allow(node.may_lack & is_excluded, offering=False, lacking=True)
        if is_leaf := not node.is_undecided.any() and len(line) <= self._longest_leaf:
            self.leaves.append((tuple(line.tolist()), bound))
        return not is_leaf

    def _likeliest(self, node: Node, descent: Descent) -> PriceList:
        chances = np.where(node.may_lack, branching.offer_chances(node, descent), 2)
        order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
        firsts = np.sort(np.unique(self._lineup.offers[order], return_index=True)[1])
        size = min(round(np.minimum(chances, 1).sum()), self._lineup.at_most)
        line = np.union1d(order[firsts][:size], np.flatnonzero(~node.may_lack))
        return PriceList.of_line(len(chances), line, node.centres[line])

    def _split(self, node: Node, descent: Descent, excess: float) -> branching.Split:
        if node.is_undecided.any():
            return branching.split_line(node, descent, excess)
        # The line has only now been settled.
        if not descent.prices.knots.offered.all():
            return branching.Split([node], np.inf)
        return super()._split(node, descent, excess)
