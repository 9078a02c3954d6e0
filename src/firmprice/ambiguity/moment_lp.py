"""Worst cases over the weights with E[Ψ] ≤ 0, by column generation (Dantzig and Wolfe, 1960)."""

from collections.abc import Mapping

import numpy as np

from firmprice.ambiguity.base import Adversary, WorstCase
from firmprice.errors import FirmpriceError
from firmprice.numerics.arrays import Floats, Integers
from firmprice.numerics.program import Program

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
        self._program: _Restricted | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_program": None}

    def is_empty(self) -> bool:
        if self._program is None:
            self._program = _Restricted(self.rows, np.ones(len(self.scales)))
        return self._program.least_widening > _TOLERANCE

    def least_widening(self, limits: Floats) -> float:
        """The least t for which E[Ψ] ≤ t · limits has a solution; infinite if there is none."""
        held, direction = limits == 0, limits / self.scales
        fixed = _Restricted(self.rows[:, held], np.ones(held.sum())) if held.any() else None
        if fixed and fixed.least_widening > _TOLERANCE:
            return np.inf
        wide = _Restricted(self.rows, direction / direction.max(), fixed.types if fixed else None)
        return wide.least_widening / direction.max()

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


class _Restricted:
    """The restricted master problem. Column 0 is the widening t, along `direction`; the others are admitted types."""

    def __init__(self, rows: Floats, direction: Floats, known: Integers | None = None) -> None:
        self._rows, self._program = rows, Program(scaled=False)
        self.types: Integers = np.empty(0, np.intp)
        widening, total = self._program.add_columns(1, 0, np.inf), np.append(np.zeros(len(direction)), 1)
        self._program.add_rows(len(total), [(widening, np.append(-direction, 0))], np.where(total, 1, -np.inf), total)
        self.admit(np.linspace(0, len(rows) - 1, min(len(rows), _COLUMNS_PER_ROUND)).astype(np.intp))
        if known is not None:
            self.admit(known)
        self.least_widening = float(self._generate_columns(np.zeros(len(rows)), widening_cost=1.0)[0][0])
        self._program.limit(0, 0.0, max(0.0, self.least_widening))

    def admit(self, types: Integers) -> None:
        types = np.setdiff1d(types, self.types)
        self._program.generate_columns(np.column_stack([self._rows[types], np.ones(len(types))]))
        self.types = np.append(self.types, types)

    def minimise(self, costs: Floats) -> tuple[Floats, Floats]:
        values, duals = self._generate_columns(costs)
        weights = np.zeros(len(costs))
        weights[self.types] = np.maximum(values[1:], 0)
        return weights / weights.sum(), np.maximum(-duals[:-1], 0)

    def _generate_columns(self, costs: Floats, widening_cost: float = 0.0) -> tuple[Floats, Floats]:
        while True:
            self._program.maximise(slice(None), -np.append(widening_cost, costs[self.types]))
            if (values := self._program.solve().values) is None:
                raise FirmpriceError(
                    "The moment conditions leave so little room that their worst case cannot be computed reliably. "
                    "Raise gamma1 or gamma2 a little."
                )
            duals = -self._program.duals()
            reduced = costs - self._rows @ duals[:-1]
            reduced[self.types] = np.inf
            entering = np.flatnonzero(reduced < duals[-1] - _TOLERANCE)
            if not len(entering):
                return values, duals
            if len(entering) > _COLUMNS_PER_ROUND:
                entering = entering[np.argpartition(reduced[entering], _COLUMNS_PER_ROUND)[:_COLUMNS_PER_ROUND]]
            self.admit(entering)
