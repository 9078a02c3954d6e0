"""The best prices in one cell, by cutting planes (Kelley, 1960).

With the choices fixed, each type's payoff is concave in the prices, and so is their worst-case mean. The worst-case
weights at any prices give a plane above it, whatever the ambiguity set. A utility of profit that is not concave is
replaced by a line above it, so that the bound holds but is close only on a small cell.
"""

from dataclasses import dataclass, replace

import numpy as np

from firmprice.ambiguity import WorstCase
from firmprice.model import Choices, QuadraticPenalty
from firmprice.model.rounding import shortened
from firmprice.numerics.arrays import Floats
from firmprice.numerics.program import Program, Term
from firmprice.problem import Problem
from firmprice.solvers.cells.cell import Cell
from firmprice.solvers.cells.squares import Squares
from firmprice.solvers.run import Run

_MOST_ROUNDS = 300
_PRECISION = 1e-11
# Shares of the prices by which to step inside a cell when the solver's vertex misses a tie or a constraint.
_INSETS = (1e-9, 1e-7, 1e-5)


@dataclass(frozen=True, eq=False)
class CellOptimum:
    """The best prices met and their value with the cell's choices, a bound on the cell, and the last cuts' weights."""

    prices: Floats | None
    value: float
    bound: float
    weights: list[Floats]


def solve_cell(run: Run, cell: Cell, floor: float = -np.inf) -> CellOptimum:
    """Optimise the cell, unless it cannot beat `floor`, and offer its best prices to the run."""
    optimum = attempt = _optimise(run, cell, floor)
    if optimum.prices is None or optimum.value <= run.value:
        return optimum
    for inset in (0.0, *_INSETS):
        if inset:
            attempt = _optimise(run, cell, run.value, inset)
        if attempt.prices is None:
            break
        earned = run.offer(attempt.prices)
        if earned and earned.value >= attempt.value - 1e-7 * abs(attempt.value) - run.negligible:
            return optimum
    return optimum


def _optimise(run: Run, cell: Cell, floor: float, inset: float = 0.0) -> CellOptimum:
    problem, price_set = run.problem, cell.market.price_set
    choices, targets = Choices(cell.chosen, len(cell.lower) + 1), cell.market.targets
    if not all(problem.attainment(each, cell.upper, choices).holds for each in targets):
        return CellOptimum(None, -np.inf, -np.inf, [])
    envelope = _Envelope(problem, cell, inset)
    best, value, bound, weights, seen = None, -np.inf, np.inf, list[Floats](), set()
    prices = np.minimum(cell.upper, np.maximum(cell.lower, cell.price_scales()))
    worst = _worst_case(problem, cell, prices)
    for _ in range(_MOST_ROUNDS):
        envelope.cut(prices, worst.weights)
        weights = [*weights[-len(prices) :], worst.weights]
        answer = envelope.program.solve(run)
        bound = min(bound, answer.bound)
        if answer.values is None or bound <= floor:
            break
        prices = price_set.snap(np.clip(answer.values[envelope.prices], cell.lower, cell.upper))
        worst = _worst_case(problem, cell, prices)
        if not (envelope.cut_off(prices) or envelope.cut_short_of_profit(prices, choices)) and worst.value > value:
            best, value = prices, worst.value
        if bound - value <= _PRECISION * envelope.unit or prices.tobytes() in seen or run.should_stop():
            break
        seen.add(prices.tobytes())
    optimum = CellOptimum(best, value, run.checked(bound, value), weights)
    if best is None or run.stopped_by:
        return optimum
    free = ~price_set.has_grid
    if (cell.lower < cell.upper)[free].any() and (cell.lower < cell.upper)[~free].any():
        # A mixed-integer solution is less exact than a vertex, so the continuous prices are found again.
        held = cell.within(np.where(free, cell.lower, best), np.where(free, cell.upper, best))
        again = _optimise(run, held, floor, inset)
        return replace(optimum, prices=again.prices, value=again.value)
    return optimum if inset or value <= floor else _tidied(problem, cell, optimum, best)


def _tidied(problem: Problem, cell: Cell, optimum: CellOptimum, prices: Floats) -> CellOptimum:
    """Cutting planes only approach a smooth maximum, which is often a round number such as a reference price."""
    if not (problem.penalty or problem.profit_utility or problem.ambiguity):
        return optimum

    def is_no_worse(trial: Floats) -> bool:
        utilities = cell.intercepts - cell.slopes * np.append(trial, 0)
        regrets = utilities.max(axis=1) - utilities[np.arange(len(utilities)), cell.chosen]
        inside = ((cell.lower <= trial) & (trial <= cell.upper)).all() and (regrets <= tolerances).all()
        return bool(inside) and _worst_case(problem, cell, trial).value >= optimum.value - 1e-14 * abs(optimum.value)

    short, tolerances = prices, cell.market.tie_tolerance / 100
    for scale, alone in zip(cell.price_scales(), np.eye(len(prices)), strict=True):
        short = shortened(cell.market, short, is_no_worse, (4, 6), scale, 5e-5 * scale * alone)
    if (short == prices).all():
        return optimum
    return replace(optimum, prices=short, value=_worst_case(problem, cell, short).value)


def _worst_case(problem: Problem, cell: Cell, prices: Floats) -> WorstCase:
    return problem.adversary.worst_case(problem.payoffs(prices, Choices(cell.chosen, len(prices) + 1)))


def value_unit(problem: Problem, lower: Floats, upper: Floats, scales: Floats) -> float:
    """The size of the objective's terms, which sets what counts as rounding error."""
    size = float(max(scales.max(), np.abs(problem.goal.costs).max()))
    if problem.profit_utility:
        least, most = problem.margin_range
        size = float(np.abs(problem.profit_utility.at(np.array([0, min(size, most) or least]))).max())
    if problem.penalty:
        size = max(size, float(np.max(problem.penalty.least(lower, upper))))
    return size or 1.0


class _Envelope:
    """A linear program whose optimum is at least the cell's."""

    def __init__(self, problem: Problem, cell: Cell, inset: float) -> None:
        self._problem, self._cell, self._inset = problem, cell, inset
        self.program = program = Program()
        scales = cell.price_scales()
        self.unit = value_unit(problem, cell.lower, cell.upper, scales)
        self.prices = cell.allowed.add_prices(program, cell.lower, cell.upper, scales, grids=True)
        cell.add_rows(program, self.prices, inset)
        cell.allowed.add_rows(program, self.prices, slice(cell.allowed.first_cut, None), inset)
        self._value = program.add_columns(1, -np.inf, np.inf, self.unit / 16)
        self._gains = program.add_columns(len(scales) * bool(problem.profit_utility), -np.inf, np.inf, self.unit)
        self._squares = None
        if isinstance(problem.penalty, QuadraticPenalty):
            self._squares = Squares(program, self.prices, problem.penalty, (cell.lower, cell.upper), scales)
        program.maximise(self._value, 1, self.unit / 1024)

    def cut_off(self, prices: Floats) -> bool:
        if outside := self._cell.allowed.cut_off(prices):
            self._cell.allowed.add_rows(self.program, self.prices, slice(-1, None), self._inset)
        return outside

    def cut_short_of_profit(self, prices: Floats, choices: Choices) -> bool:
        """Add a cut if these prices miss a target. With the choices fixed, only one on profit depends on them."""
        problem, profit = self._problem, self._problem.market.profit
        for target in problem.market.targets:
            if target.coefficients is None and not problem.attainment(target, prices, choices).holds:
                masses = choices.shares(
                    problem.target_adversary.worst_case(choices.paid(profit.margin(prices))).weights
                )
                least = target.least + masses[:-1] @ profit.costs + self._inset * abs(target.least)
                self.program.add_rows(1, [(self.prices[None], (masses[:-1] * profit.rates)[None])], least=least)
                return True
        return False

    def cut(self, prices: Floats, weights: Floats) -> None:
        """value ≤ constant + slope @ prices + masses @ gains − weight · Σ squares."""
        cell, utility, penalty, squares = self._cell, self._problem.profit_utility, self._problem.penalty, self._squares
        goal, masses = self._problem.goal, np.bincount(cell.chosen, weights, len(prices) + 1).astype(float)
        terms: list[Term] = [(self._value, 1)]
        constant, slope = masses[:-1] @ goal.margin(0), masses[:-1] * goal.rates
        if utility:
            if utility.concave:
                point, (heights, rises) = prices, utility.tangents(goal.margin(prices), *self._problem.margin_range)
            else:
                point, (heights, rises) = cell.lower, utility.chords(goal.margin(cell.lower), goal.margin(cell.upper))
            rises = rises * goal.rates
            self.program.add_rows(len(prices), [(self._gains, 1), (self.prices, -rises)], most=heights - rises * point)
            terms.append((self._gains[None], -masses[None, :-1]))
            constant, slope = masses[-1] * utility.at(np.zeros(1))[0], np.zeros(len(prices))
        if penalty:
            point = squares.centre if squares else prices
            height, gradient = squares.plane if squares else penalty.tangent(prices, cell.lower, cell.upper)
            if np.ndim(height):
                height, gradient = weights @ height, weights @ gradient
            constant, slope = constant - height + gradient @ point, slope - gradient
        if squares:
            squares.cut(prices)
            terms.append((squares.columns[None], weights @ squares.weight if squares.weight.ndim else squares.weight))
        self.program.add_rows(1, [*terms, (self.prices[None], -slope[None])], most=constant)
