"""The objective plus multiples of the targets' surpluses, each under weights of its own.

The weights are means of worst cases, so they stay in their sets, and any multipliers of 0 or more give a bound.
"""

import numpy as np

from firmprice.ambiguity import Nominal
from firmprice.model import QuadraticTerms
from firmprice.model.targets import TARGET_TOLERANCE
from firmprice.numerics.arrays import Floats, Integers
from firmprice.problem import Evaluation, Problem
from firmprice.solvers.bounds.denominators.knots import Knots
from firmprice.solvers.bounds.denominators.node import Node
from firmprice.solvers.bounds.targets import FOR_BOUNDS

_LONGEST_STEP, _LARGEST_MULTIPLIER = 0.3, 1e4


class Lagrangian:
    """Goal 0 is the objective, and the rest are the targets. Each is measured in its entry of `units`.

    What a type pays is multiplied by its entry of `volumes`.
    """

    def __init__(self, problem: Problem, typical: Evaluation, volumes: Floats) -> None:
        market = problem.market
        self._problem, self.volumes, self.base = problem, volumes, float(problem.gains(np.zeros(1))[0])
        self._goals = [problem.goal, *(target.goal(market.profit) for target in market.targets)]
        self._adversaries = [problem.adversary, *[problem.target_adversary] * len(market.targets)]
        listed, choices = typical._price_list, problem.choose(typical.prices)
        margins = self._margins(listed.prices, np.arange(len(listed.prices))) * listed.is_offered
        sales = choices.shares(market.weights)[: len(listed.prices)]
        sizes = np.abs(margins) @ sales / (sales.sum() + 1e-300)
        widest = np.abs(self._margins(market.upper, np.arange(len(sales)))).max(axis=1)
        self.units = np.where(sizes > 1e-9 * widest, sizes, np.where(widest > 0, widest, 1))
        self.payoffs = np.array([choices.paid(row) for row in margins]) / self.units[:, None]
        self.weights = np.array([self._worst_case(g) for g in range(len(self._goals))])
        self.multipliers = np.append(1.0, np.zeros(len(market.targets)))

    def _margins(self, prices: Floats, products: Integers) -> Floats:
        margins = np.array([goal.margin(prices, products) for goal in self._goals])
        margins[0] = self._problem.gains(margins[0]) - self.base
        return margins

    def _worst_case(self, g: int) -> Floats:
        return self._adversaries[g].worst_case(self.volumes * self.payoffs[g] * self.units[g]).weights

    def margins(self, knots: Knots) -> Floats:
        """By goal and knot. Interpolated, they are never below what a sale pays."""
        products = knots.products[knots.owners]
        margins = self._margins(knots.prices, products)
        if self._problem.profit_utility:
            margins[0] = self._margins(knots.prices + knots.gaps, products)[0]
        return margins / self.units[:, None]

    def charges(self, knots: Knots) -> Floats:
        """By goal and knot, the penalty and the fixed costs. Interpolated, they are never above the true ones."""
        problem, market, products = self._problem, self._problem.market, knots.products[knots.owners]
        weight, reference = QuadraticTerms.of(problem.penalty, len(market.products))
        widest = np.maximum(knots.gaps, np.roll(knots.gaps, 1))
        fixed = np.array([market._overhead(j) for j in knots.products])[knots.owners] * knots.offered
        counted = [problem.maximise == "profit", *(target.coefficients is None for target in market.targets)]
        charges = np.outer(counted, fixed)
        charges[0] += weight * ((knots.prices - reference[products]) ** 2 - widest**2 / 4)
        return charges / self.units[:, None]

    def enter(self, node: Node) -> None:
        """Set the level that each goal must reach. A target on one product counts only if that is surely on offer."""
        targets, extent = self._problem.market.targets, np.maximum(-node.low, node.high)
        slacks = [FOR_BOUNDS * TARGET_TOLERANCE * goal.magnitudes(extent).max() for goal in self._goals[1:]]
        self.least = np.append(-self.base, [each.least for each in targets] - np.array(slacks)) / self.units
        self._applies = np.array([each.product is None or not node.may_lack[each.product] for each in targets], bool)
        self.multipliers[1:] *= self._applies

    @property
    def can_adapt(self) -> bool:
        return len(self._goals) > 1 or not isinstance(self._adversaries[0], Nominal)

    def least_value(self, node: Node) -> float:
        """No prices in the node have so low a value. So a bound below it shows that none meet the targets."""
        problem, market = self._problem, self._problem.market
        weight, reference = QuadraticTerms.of(problem.penalty, len(market.products))
        forfeit = weight * (np.maximum(node.high - reference, reference - node.low) ** 2).sum()
        least = min(self._margins(node.low, np.arange(len(node.low)))[0].min(), 0) * self.volumes.max()
        return self.base + 1.01 * (least - forfeit - problem.overhead(node.may_offer)) - 0.01 * self.units[0]

    def follow_worst_cases(self, step: float) -> None:
        """A Frank-Wolfe step, at the present `payoffs`."""
        for g, adversary in enumerate(self._adversaries):
            if not isinstance(adversary, Nominal):
                self.weights[g] += step * (self._worst_case(g) - self.weights[g])

    def follow_targets(self, charges: Floats, pace: float) -> None:
        """Raise the multiplier of each target that the present `payoffs` miss, less the `charges`; lower the rest."""
        levels = np.einsum("gi,gi,i->g", self.weights[1:], self.payoffs[1:], self.volumes) - charges[1:]
        shortfalls, multipliers = (self.least[1:] - levels) * self._applies, self.multipliers[1:]
        steps = np.clip(pace * shortfalls, -_LONGEST_STEP, _LONGEST_STEP) * (1 + multipliers)
        multipliers[:] = np.clip(multipliers + steps, 0, _LARGEST_MULTIPLIER)
