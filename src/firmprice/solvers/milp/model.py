"""The whole mixed-integer program: purchases, each type's payoff, and the worst case of the payoffs."""

from collections.abc import Sequence

import numpy as np

from firmprice.model import AbsolutePenalty, Polyhedron, QuadraticPenalty
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program
from firmprice.problem import Problem
from firmprice.solvers.cells import CellOptimum
from firmprice.solvers.cells.optimum import value_unit
from firmprice.solvers.cells.squares import Squares
from firmprice.solvers.milp.duals import dual_objective
from firmprice.solvers.milp.options import Options
from firmprice.solvers.milp.purchases import Purchases

_FIRST_CUTS = 9


class Model:
    """`curved` names the parts that cuts only enclose. With none, the program is exact."""

    def __init__(self, problem: Problem, *, scaled: bool = True) -> None:
        market = problem.market
        self._problem, self._allowed = problem, Polyhedron(market.price_set)
        self._options = options = Options(problem)
        self.program = program = Program(scaled=scaled)
        self.unit = value_unit(problem, options.lower, options.upper, options.price_scales)
        self.purchases = Purchases(program, problem, options, self._allowed)
        self.curved = ["the convex constraints"] if market.price_set.convex else []
        self._gains = self.purchases.margins
        if problem.profit_utility:
            self.curved.append("the utility of profit")
            self._gains = self._free_columns(len(market.weights))
            self._cut_gains(np.zeros(1))
        self._squares: Squares | None = None
        self._payoffs, self._penalties = self._gains, self._add_penalty()
        common = self._penalties
        if len(self._penalties) > 1:
            self._payoffs, common = self._free_columns(len(market.weights)), self._penalties[:0]
            program.add_rows(len(self._payoffs), [(self._payoffs, 1), (self._gains, -1), (self._penalties, 1)], 0, 0)
        self._worst: Integers | None = None
        if (objective := dual_objective(program, problem, self._payoffs, self.unit)) is None:
            self.curved.append("the ambiguity set")
            self._worst = self._free_columns(1)
            self._cut_worst(problem.adversary.worst_case(np.zeros(len(market.weights))).weights)
            objective = self._worst, np.ones(1)
        columns, coefficients = objective
        program.maximise(np.append(columns, common), np.append(coefficients, -np.ones(len(common))), self.unit / 1024)
        highest = np.clip(options.price_scales, options.lower, options.upper)
        for prices in np.linspace(options.lower, highest, _FIRST_CUTS):
            self._cut_penalty(prices)
        if problem.profit_utility:
            self._cut_gains(np.linspace(*problem.goal.margin_range(options.lower, highest), _FIRST_CUTS))

    @property
    def is_linear(self) -> bool:
        return not self.curved

    def tighten(self, values: Floats, optima: Sequence[CellOptimum]) -> None:
        """Cut at the program's solution, and at the true optimum of each cell that it has proposed."""
        problem, options = self._problem, self._options
        own = np.clip(values[self.purchases.prices], options.lower, options.upper)
        self._allowed.cut_off(own)
        self._allowed.add_rows(self.program, self.purchases.prices, slice(self._allowed.first_cut, None))
        for prices in (own, *(optimum.prices for optimum in optima[-3:] if optimum.prices is not None)):
            self._cut_penalty(np.clip(prices, options.lower, options.upper))
            if problem.profit_utility:
                self._cut_gains(problem.goal.margin(prices))
        if self._worst is not None:
            self._cut_worst(problem.adversary.worst_case(values[self._payoffs]).weights)
            for weights in (weights for optimum in optima for weights in optimum.weights):
                self._cut_worst(weights)

    def _free_columns(self, count: int) -> Integers:
        return self.program.add_columns(count, -np.inf, np.inf, self.unit)

    def _add_penalty(self) -> Integers:
        """No column, one for all types, or one for each."""
        program, penalty, options = self.program, self._problem.penalty, self._options
        if penalty is None:
            return np.empty(0, np.intp)
        prices, count = self.purchases.prices, np.size(penalty.at(options.lower))
        columns = self._free_columns(count)
        if isinstance(penalty, AbsolutePenalty):
            reference = np.atleast_2d(np.asarray(penalty.reference))
            size, j = reference.size, np.indices(reference.shape)[1].ravel()
            distances = program.add_columns(size, 0, np.inf, options.price_scales[j])
            for sign in (1, -1):
                program.add_rows(size, [(distances, 1), (prices[j], sign)], least=sign * reference.ravel())
            program.add_rows(count, [(columns, -1), (distances.reshape(reference.shape), penalty.weight)], 0, 0)
            return columns
        self.curved.append("the penalty")
        if isinstance(penalty, QuadraticPenalty):
            box = options.lower, options.upper
            self._squares = squares = Squares(program, prices, penalty, box, options.price_scales)
            terms = [
                (columns, 1),
                (prices[None], -np.atleast_2d(squares.gradient)),
                (squares.columns[None], -squares.weight),
            ]
            constant = squares.height - squares.gradient @ squares.centre
            program.add_rows(count, terms, constant, constant)
        return columns

    def _cut_penalty(self, prices: Floats) -> None:
        penalty = self._problem.penalty
        if self._squares:
            self._squares.cut(prices)
        elif penalty and not isinstance(penalty, AbsolutePenalty):
            height, gradient = penalty.tangent(prices, self._options.lower, self._options.upper)
            terms = [(self._penalties, 1), (self.purchases.prices[None], -np.atleast_2d(gradient))]
            self.program.add_rows(len(self._penalties), terms, least=height - gradient @ prices)

    def _cut_gains(self, margins: Floats) -> None:
        assert self._problem.profit_utility is not None
        heights, slopes = self._problem.profit_utility.tangents(margins, *self._problem.margin_range)
        for margin, height, slope in zip(margins, heights, slopes, strict=True):
            terms = [(self._gains, 1), (self.purchases.margins, -slope)]
            self.program.add_rows(len(self._gains), terms, most=height - slope * margin)

    def _cut_worst(self, weights: Floats) -> None:
        assert self._worst is not None
        self.program.add_row(np.append(self._payoffs, self._worst), np.append(weights, -1), least=0)
