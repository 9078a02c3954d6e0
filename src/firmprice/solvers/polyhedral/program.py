"""A linear or mixed-integer program on HiGHS, written in natural units and solved in scaled ones."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from firmprice.model.checks import Floats, Integers
from firmprice.solvers.control import Run

_LP_TOLERANCE = 1e-10
_MIP_TOLERANCE = 1e-8
_SECONDS_BETWEEN_CHECKS = 0.03
_SECONDS_TO_WIND_DOWN = 0.3
# A number, or an array that broadcasts.
Numbers = Any
# Columns and their coefficients: one per row, or a table with a row of them per row.
Term = tuple[Numbers, Numbers]


@dataclass(frozen=True, eq=False)
class Answer:
    """No solution exceeds `bound`. `values` is the best one found, if any."""

    status: Literal["optimal", "infeasible", "unfinished"]
    bound: float
    values: Floats | None


class Program:
    """Maximises. Scales are powers of two, so that scaling loses nothing; `scaled=False` keeps the natural units."""

    def __init__(self, *, scaled: bool = True) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._scaled = scaled
        self._scales: Floats = np.empty(0)
        self._objective_scale = 1.0
        self._has_integers = False
        self.configure(output_flag=False, presolve="off", small_matrix_value=1e-12)
        self.configure(primal_feasibility_tolerance=_LP_TOLERANCE, dual_feasibility_tolerance=_LP_TOLERANCE)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def configure(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def add_columns(
        self, count: int, lower: Numbers, upper: Numbers, scale: Numbers = 1.0, *, integer: bool = False
    ) -> Integers:
        scales = self._power_of_two(np.zeros(count) + scale)
        columns = np.arange(len(self._scales), len(self._scales) + count)
        self._highs.addVars(count, lower / scales, upper / scales)
        self._scales = np.append(self._scales, scales)
        if integer and count:
            self._highs.changeColsIntegrality(count, columns.astype(np.int32), np.ones(count, np.uint8))
            if not self._has_integers:
                self.configure(presolve="on", threads=1, mip_abs_gap=0.0, mip_feasibility_tolerance=_MIP_TOLERANCE)
                self.configure(primal_feasibility_tolerance=_MIP_TOLERANCE, dual_feasibility_tolerance=_MIP_TOLERANCE)
            self._has_integers = True
        return columns

    def add_rows(self, count: int, terms: Sequence[Term], least: Numbers = -np.inf, most: Numbers = np.inf) -> None:
        """`least ≤ the sum of the terms ≤ most`. No row may hold one column twice, except with coefficient 0."""
        if not count:
            return
        tables = [np.broadcast_arrays(np.empty((count, 1)), *map(_as_table, term)) for term in terms]
        columns = np.concatenate([table[1] for table in tables], axis=1)
        entries = np.concatenate([table[2] for table in tables], axis=1) * self._scales[columns]
        sizes = self._power_of_two(np.abs(entries).max(axis=1))
        entries /= sizes[:, None]
        used = entries != 0
        starts = np.append(0, np.cumsum(used.sum(axis=1))).astype(np.int32)
        places = columns[used].astype(np.int32)
        self._highs.addRows(count, least / sizes, most / sizes, len(places), starts[:-1], places, entries[used])

    def add_row(self, columns: Integers, coefficients: Numbers, least: float = -np.inf, most: float = np.inf) -> None:
        self.add_rows(1, [(columns[None], np.atleast_2d(coefficients))], least, most)

    def maximise(self, columns: Integers, coefficients: Numbers, scale: float = 1.0) -> None:
        """Replace the objective. HiGHS's absolute tolerances apply in units of `scale`."""
        self._objective_scale = float(self._power_of_two(np.array(scale)))
        costs = np.zeros(len(self._scales))
        costs[columns] = coefficients * self._scales[columns] / self._objective_scale
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def suggest(self, columns: Integers, values: Floats) -> None:
        """A start, which HiGHS completes."""
        self._highs.setSolution(len(columns), columns.astype(np.int32), values / self._scales[columns])

    def write(self, path: Path, names: dict[int, str]) -> bool:
        for column in range(len(self._scales)):
            self._highs.passColName(column, names.get(column, f"x{column}"))
        return "Error" not in str(self._highs.writeModel(str(path)))

    def solve(self, run: Run, gap: float = 0.0, watch: Callable[[Answer], None] | None = None) -> Answer:
        """`watch` gets a mixed-integer program's bound, and each better solution, while HiGHS works."""
        if self._has_integers:
            return self._solve_in_background(run, gap, watch)
        self._highs.run()
        if self._answer().status == "unfinished":
            self._highs.clearSolver()
            self._highs.run()
        return self._answer()

    def _solve_in_background(self, run: Run, gap: float, watch: Callable[[Answer], None] | None) -> Answer:
        """HiGHS can go seconds without a callback, so the caller waits in another thread and may leave it behind."""
        highs, stop = self._highs, threading.Event()
        bounds, solutions = deque([np.inf], maxlen=1), deque[Floats](maxlen=1)

        def check_in(event: Any) -> None:
            bounds.append(event.data_out.mip_dual_bound * self._objective_scale)
            if stop.is_set():
                event.interrupt()

        highs.cbMipInterrupt.clear()
        highs.cbMipInterrupt.subscribe(check_in)
        highs.cbMipImprovingSolution.clear()
        highs.cbMipImprovingSolution.subscribe(
            lambda event: solutions.append(event.data_out.mip_solution * self._scales)
        )
        self.configure(mip_rel_gap=gap, time_limit=max(run.seconds_left, 0) + _SECONDS_TO_WIND_DOWN)
        worker = threading.Thread(target=highs.run, name="firmprice-highs")
        worker.start()
        try:
            while worker.is_alive() and not run.should_stop() and not (watch and run.is_proved):
                worker.join(_SECONDS_BETWEEN_CHECKS)
                if watch and worker.is_alive():
                    watch(Answer("unfinished", bounds[0], solutions.pop() if solutions else None))
        finally:
            stop.set()
        worker.join(_SECONDS_TO_WIND_DOWN)
        return Answer("unfinished", bounds[0], None) if worker.is_alive() else self._answer()

    def _answer(self) -> Answer:
        status = self._highs.getModelStatus().name
        if status == "kInfeasible":
            return Answer("infeasible", -np.inf, None)
        solution = self._highs.getSolution()
        values = np.array(solution.col_value) * self._scales if solution.value_valid else None
        bound = np.inf
        if self._has_integers and status in ("kOptimal", "kInterrupt", "kTimeLimit"):
            bound = self._highs.getInfo().mip_dual_bound
        elif status == "kOptimal":
            bound = self._highs.getObjectiveValue()
        return Answer("optimal" if status == "kOptimal" else "unfinished", bound * self._objective_scale, values)

    def _power_of_two(self, sizes: Floats) -> Floats:
        return np.where(self._scaled & (sizes > 0), np.ldexp(0.5, np.frexp(sizes)[1]), 1.0)


def _as_table(values: Numbers) -> Any:
    array = np.asarray(values)
    return array if array.ndim == 2 else array.reshape(-1, 1)
