"""Reformulation (4.11) of Jiang, Sun and Chen (2024), with a binary for each complementarity, on HiGHS or SCIP.

Curved parts of the model are enclosed by cuts that tighten round by round. The solver's prices are never used: only its
choices are, and the best prices for those are found again and valued by the one choice rule.
"""

import numpy as np

from firmprice.model import CONVEX
from firmprice.numerics.arrays import Floats
from firmprice.numerics.mip_engines import Scip
from firmprice.numerics.program import Answer
from firmprice.solvers.cells import CellOptimum, solve_cell
from firmprice.solvers.milp.model import Model
from firmprice.solvers.run import Run, Solver

_LEAST_PRODUCTS_FOR_SCIP = 15


def optimise(run: Run) -> None:
    market = run.problem.market
    model = Model(run.problem)
    if len(market.products) >= _LEAST_PRODUCTS_FOR_SCIP:
        model.program.engine = Scip
    if run.best is None:
        run.offer_start()
    rounds = _Rounds(run, model)
    while not run.is_proved and not run.should_stop() and rounds.solve_next():
        pass
    if run.best:
        utilities = market.utility.at(run.best.prices)
        run.details["surplus"] = np.maximum(utilities.max(axis=1), market.best_alternative)
        run.details["multipliers"] = run.best.multipliers
        run.details["rounds"] = rounds.count


SOLVER = Solver("mpcc", CONVEX, optimise)


class _Rounds:
    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model = run, model
        self._optima: dict[bytes, CellOptimum] = {}
        self._uncut: list[CellOptimum] = []
        self._returned: set[bytes] = set()
        self._excluded = -np.inf
        self._presolves, self._has_excluded = True, False
        self.count = 0

    def solve_next(self) -> bool:
        """Solve the program and tighten it. False if another round would not help."""
        run, model = self._run, self._model
        if run.best and not self._has_excluded:
            model.purchases.suggest(run.best.prices, run.best.choices)
        self.count += 1
        answer = model.program.solve(run, run.target_gap / 2, self._watch)
        if answer.status != "unfinished" and not self._is_credible(answer.bound):
            retries, self._presolves = self._presolves, False
            model.program.configure(presolve="off")
            return retries
        self._watch(answer)
        if answer.status != "optimal" or answer.values is None or run.is_proved:
            return False
        key = model.purchases.key(answer.values)
        # Tolerances can admit choices that no prices bring about, or flatter a cell that cuts have already met.
        if key in self._returned or model.is_linear or self._optima[key].bound == -np.inf:
            model.purchases.exclude(answer.values)
            self._excluded, self._has_excluded = max(self._excluded, self._optima[key].bound), True
        self._returned.add(key)
        model.tighten(answer.values, self._uncut)
        self._uncut = []
        return True

    def _watch(self, answer: Answer) -> None:
        if answer.values is not None:
            self._repair(answer.values)
        if self._is_credible(answer.bound):
            self._run.prove(max(answer.bound, self._excluded))

    def _is_credible(self, bound: float) -> bool:
        """A bound below a value that prices do earn is the solver's error, and is never used."""
        run, bound = self._run, max(bound, self._excluded)
        return bound >= run.value - 1e-7 * self._model.unit and not run.refutes(run.value, bound)

    def _repair(self, values: Floats) -> None:
        if (key := self._model.purchases.key(values)) not in self._optima:
            cell = self._model.purchases.cell(values)
            optimum = solve_cell(self._run, cell) if cell else CellOptimum(None, -np.inf, -np.inf, [])
            self._optima[key] = optimum
            self._uncut.append(optimum)
