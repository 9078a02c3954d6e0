"""Mixed-integer solvers that work in a thread of their own, report as they go, and can be told to stop."""

import tempfile
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from firmprice.numerics.arrays import Floats, Integers

Status = Literal["optimal", "infeasible", "unfinished"]


def run_highs(highs: Any) -> None:
    """HiGHS refuses one thread where the user's own program has started a pool, so there it takes that pool."""
    if highs.run().name == "kError" and highs.getModelStatus().name == "kNotset":
        highs.setOptionValue("threads", 0)
        highs.run()


class Engine(ABC):
    """`bound` is the latest proved bound, and `solutions` lists each improvement in order."""

    def __init__(self) -> None:
        self.status: Status = "unfinished"
        self.bound = np.inf
        self.solutions: list[Floats] = []
        self.is_wanted = True

    @abstractmethod
    def work(self, highs: Any, gap: float, seconds: float, start: tuple[Integers, Floats] | None) -> None:
        """Solve the program that `highs` holds. `start` gives some columns' values."""

    def stop(self) -> None:
        self.is_wanted = False


class Highs(Engine):
    """Takes no start: HiGHS completes one by a restricted search, whose bounds reach the callback as if global."""

    def work(self, highs: Any, gap: float, seconds: float, start: tuple[Integers, Floats] | None) -> None:
        highs.cbMipInterrupt.subscribe(self._check_in)
        highs.cbMipImprovingSolution.subscribe(self._improve)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("time_limit", seconds)
        run_highs(highs)
        highs.cbMipInterrupt.clear()
        highs.cbMipImprovingSolution.clear()
        status, solution = highs.getModelStatus().name, highs.getSolution()
        if status == "kInfeasible":
            self.status, self.bound = "infeasible", -np.inf
        elif status in ("kOptimal", "kInterrupt", "kTimeLimit", "kSolutionLimit"):
            self.bound = highs.getInfo().mip_dual_bound
            if solution.value_valid:
                self.solutions.append(np.array(solution.col_value))
            self.status = "optimal" if status == "kOptimal" else "unfinished"

    def _improve(self, event: Any) -> None:
        self.solutions.append(np.array(event.data_out.mip_solution))

    def _check_in(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        if not self.is_wanted:
            event.interrupt()


class Scip(Engine):
    """Slower to start than HiGHS, and several times quicker to close the gap when there are many products."""

    _model: Any = None

    def work(self, highs: Any, gap: float, seconds: float, start: tuple[Integers, Floats] | None) -> None:
        import pyscipopt

        model = pyscipopt.Model()
        model.hideOutput()
        with tempfile.TemporaryDirectory() as folder:
            highs.writeModel(path := str(Path(folder, "program.mps")))
            model.readProblem(path)
        named = {variable.name: variable for variable in model.getVars()}
        columns = [named[f"c{column}"] for column in range(highs.getNumCol())]
        model.setParams({"limits/gap": gap, "limits/time": min(seconds, 1e20), "misc/catchctrlc": False})
        model.setParams({"heuristics/completesol/maxunknownrate": 1.0, "numerics/feastol": 1e-7})
        if start:
            partial = model.createPartialSol()
            for column, value in zip(*start, strict=True):
                model.setSolVal(partial, columns[column], value)
            model.addSol(partial)
        events = pyscipopt.SCIP_EVENTTYPE

        def check_in(_: Any, event: Any) -> None:
            self._note(model, columns, event.getType() == events.BESTSOLFOUND)
            if not self.is_wanted:
                model.interruptSolve()

        model.attachEventHandlerCallback(check_in, [events.BESTSOLFOUND, events.NODESOLVED, events.LPSOLVED])
        self._model = model
        if self.is_wanted:
            model.optimizeNogil()
            self._model = None
            self._note(model, columns, model.getNSols() > 0)
            if model.getStatus() == "infeasible":
                self.status, self.bound = "infeasible", -np.inf
            elif model.getStatus() in ("optimal", "gaplimit"):
                self.status = "optimal"

    def stop(self) -> None:
        super().stop()
        if model := self._model:
            # SCIP refuses this between two of its stages, and the next event then stops it.
            with suppress(Exception):
                model.interruptSolve()

    def _note(self, model: Any, columns: list[Any], has_solution: bool) -> None:
        if not model.isInfinity(abs(bound := model.getDualbound())):
            self.bound = bound
        if has_solution:
            best = model.getBestSol()
            self.solutions.append(np.array([best[column] for column in columns]))
