"""Worst cases over the weights with E[Ψ] ≤ 0, as a linear program on HiGHS."""

from collections.abc import Mapping

import numpy as np

from firmprice.ambiguity.base import Adversary, WorstCase
from firmprice.errors import FirmpriceError
from firmprice.model.checks import Floats, Integers

_TOLERANCE = 1e-10
_COLUMNS_PER_ROUND = 24


class MomentLP(Adversary):
    """An optimum rests on a few types, so HiGHS holds only those that have priced in, and keeps its basis.

    `rows` is Ψ with a row per type and each column scaled to at most 1 in size.
    """

    def __init__(self, blocks: Mapping[str, Floats]) -> None:
        self._blocks = {name: block.shape[1] for name, block in blocks.items()}
        self.rows = np.asfortranarray(np.concatenate(list(blocks.values()), axis=1))
        self.scales = np.maximum(self.rows.max(axis=0), -self.rows.min(axis=0))
        self.scales[self.scales == 0] = 1
        self.rows /= self.scales
        self._program: _Program | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_program": None}

    def is_empty(self) -> bool:
        if self._program is None:
            program = _Program(self.rows)
            if program.least_widening(np.ones(len(self.scales))) > _TOLERANCE:
                return True
            program.forbid_widening()
            self._program = program
        return False

    def least_widening(self, limits: Floats) -> float:
        """The least t for which E[Ψ] ≤ t · limits has a solution; infinite if there is none."""
        held = limits == 0
        if held.any():
            program = _Program(self.rows[:, held])
            if program.least_widening(np.ones(held.sum())) > _TOLERANCE:
                return np.inf
        direction = limits / self.scales
        wide = _Program(self.rows)
        if held.any():
            wide.admit(program.types)
        return wide.least_widening(direction / direction.max()) / direction.max()

    def expect(self, weights: Floats) -> None:
        """Admit the types that a likely worst case rests on, which saves rounds of pricing."""
        if self._program is not None:
            self._program.admit(np.flatnonzero(weights))

    def worst_case(self, payoffs: Floats) -> WorstCase:
        if self.is_empty() or self._program is None:
            raise FirmpriceError("No weights meet the moment conditions. Widen the ambiguity set.")
        lowest, span = payoffs.min(), np.ptp(payoffs) or 1.0
        weights, duals = self._program.minimise((payoffs - lowest) / span)
        parts = np.split(duals * span / self.scales, np.cumsum(list(self._blocks.values()))[:-1])
        return WorstCase(float(weights @ payoffs), weights, dict(zip(self._blocks, parts, strict=True)))


class _Program:
    """Column 0 is the widening t; the others are the admitted types."""

    def __init__(self, rows: Floats) -> None:
        import highspy

        self._rows = rows
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._highs = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "small_matrix_value": 1e-12}
        tolerances = {"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE}
        for name, value in (options | tolerances).items():
            self._highs.setOptionValue(name, value)
        count, nothing = rows.shape[1], np.empty(0, np.int32)
        lower, upper = np.append(np.full(count, -np.inf), 1), np.append(np.zeros(count), 1)
        self._highs.addRows(count + 1, lower, upper, 0, nothing, nothing, np.empty(0))
        self._highs.addCol(1.0, 0.0, np.inf, 0, nothing, np.empty(0))
        self.types: Integers = np.empty(0, np.intp)
        self.admit(np.linspace(0, len(rows) - 1, min(len(rows), _COLUMNS_PER_ROUND)).astype(np.intp))

    def admit(self, types: Integers) -> None:
        types = np.setdiff1d(types, self.types)
        count, height = len(types), self._rows.shape[1] + 1
        entries = np.column_stack([self._rows[types], np.ones(count)]).ravel()
        starts = np.arange(count, dtype=np.int32) * height
        places = np.tile(np.arange(height, dtype=np.int32), count)
        zeros = np.zeros(count)
        self._highs.addCols(count, zeros, zeros, zeros + np.inf, len(entries), starts, places, entries)
        self.types = np.append(self.types, types)

    def least_widening(self, direction: Floats) -> float:
        for row, amount in enumerate(direction):
            self._highs.changeCoeff(row, 0, -amount)
        return float(self._generate_columns(np.zeros(len(self._rows)))[0][0])

    def forbid_widening(self) -> None:
        self._highs.changeColBounds(0, 0.0, max(0.0, self._highs.getSolution().col_value[0]))
        self._highs.changeColCost(0, 0.0)

    def minimise(self, costs: Floats) -> tuple[Floats, Floats]:
        values, duals = self._generate_columns(costs)
        weights = np.zeros(len(costs))
        weights[self.types] = np.maximum(values[1:], 0)
        return weights / weights.sum(), np.maximum(-duals[:-1], 0)

    def _generate_columns(self, costs: Floats) -> tuple[Floats, Floats]:
        while True:
            columns = np.arange(1, len(self.types) + 1, dtype=np.int32)
            self._highs.changeColsCost(len(columns), columns, costs[self.types])
            self._run()
            solution = self._highs.getSolution()
            duals = np.array(solution.row_dual)
            reduced = costs - self._rows @ duals[:-1]
            reduced[self.types] = np.inf
            entering = np.flatnonzero(reduced < duals[-1] - _TOLERANCE)
            if not len(entering):
                return np.array(solution.col_value), duals
            if len(entering) > _COLUMNS_PER_ROUND:
                entering = entering[np.argpartition(reduced[entering], _COLUMNS_PER_ROUND)[:_COLUMNS_PER_ROUND]]
            self.admit(entering)

    def _run(self) -> None:
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == self._optimal:
                return
            self._highs.clearSolver()
        raise FirmpriceError(
            "The moment conditions leave so little room that their worst case cannot be computed reliably. "
            "Raise gamma1 or gamma2 a little."
        )
