"""firmprice beside MILP solvers: the time to a proof, or the gap from the bound to the best value that any found.

A solver's time leaves out writing and reading its model. The whole table takes at most 3 minutes.
"""

import argparse
import math
import re
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import firmprice as fp
from benchmarks.measuring import check_agreement, header, row, seconds, timed
from benchmarks.milp import compact, ranking, solvers
from benchmarks.milp.solvers import Outcome, Solver
from benchmarks.problems import Benchmark

LIMIT, THREADS, TOTAL_SECONDS = 20.0, 2, 180
SOLVERS = {"HiGHS": solvers.highs, "SCIP": solvers.scip, "Gurobi": solvers.gurobi}
FORMULATIONS = {"ranking": ranking.formulate, "compact": compact.formulate}
FORMULATIONS["lifted"] = partial(compact.formulate, lifted=True)
_NO_PROBING = {"propagating/probing/maxprerounds": 0}
_NO_CUTS = {"separating/maxroundsroot": 0, "presolving/maxrestarts": 0}
OPTIONS = {
    # The ranking relaxation is tight but slow to solve, so cuts and strong branching do not pay.
    (solvers.highs, "ranking"): {"mip_lp_solver": "ipm"},
    (solvers.scip, "ranking"): _NO_PROBING | _NO_CUTS | {"branching/pscost/priority": 100_000},
    (solvers.scip, "mpcc"): _NO_PROBING,
}


class Rung(NamedTuple):
    family: str
    types: int
    products: int
    step: int | None = None

    @property
    def name(self) -> str:
        return self.benchmark().name

    def benchmark(self) -> Benchmark:
        return Benchmark(self.family, self.types, self.products, 1, step=self.step)


LADDER = (
    Rung("shelf", 50, 4, 20),
    Rung("shelf", 100, 6, 10),
    Rung("shelf", 314, 6, 20),
    Rung("shelf", 50, 4, 1),
    Rung("shelf", 100, 6, 1),
    Rung("shelf", 314, 12, 1),
    Rung("parking", 80, 2),
)


def formulations(rung: Rung, solver: Solver, forced: str | None) -> list[str]:
    """The one that serves the solver best, and then a smaller one in case its licence is too small for that."""
    if rung.step is None:
        return ["mpcc"]
    if forced:
        return [forced]
    small = "lifted" if solver is solvers.scip and rung.products >= 12 else "compact"
    # At whole dollars the ranking formulation is too large: 8,000 columns for 50 types and 4 products.
    return ["ranking", small] if rung.step > 1 else [small]


def write_model(benchmark: Benchmark, formulation: str, path: Path) -> None:
    if formulation == "mpcc":
        fp.export_mpcc(benchmark.market(), path)
    elif not FORMULATIONS[formulation](benchmark.arrays, benchmark.step).write(path, {}):
        raise OSError(f"Cannot write {path}.")


class Contest:
    """Runs that would pass the overall deadline get a shorter limit, which their cells state."""

    def __init__(self, limit: float, threads: int, forced: str | None) -> None:
        self._limit, self._threads, self._forced = limit, threads, forced
        self._deadline = time.monotonic() + TOTAL_SECONDS * max(limit / LIMIT, 1)

    def cells(self, rung: Rung) -> list[str]:
        ours, note = self._firmprice(rung)
        theirs = [self._solver(rung, solver) for solver in SOLVERS.values()]
        entries = [*theirs, (ours, note)]
        best = max(outcome.value for outcome, _ in entries)
        for outcome, _ in entries:
            if math.isfinite(best):
                # No bound is below the best value, and no proved value is far from it.
                check_agreement(rung.name, best, outcome.value if outcome.is_proved else min(outcome.bound, best))
        proofs = [outcome.seconds for outcome, _ in theirs if outcome.is_proved]
        ratio = f"{min(proofs) / ours.seconds:,.0f}" if proofs and ours.is_proved else ""
        return [rung.name, *(_cell(outcome, note, best) for outcome, note in entries), ratio]

    def _firmprice(self, rung: Rung) -> tuple[Outcome, list[str]]:
        if self._seconds_allowed() <= 0:
            return Outcome(refusal="no time left"), []
        solve = partial(rung.benchmark().solve, gap=solvers.GAP, threads=self._threads)
        # This compiles or loads the kernels.
        solve(time_limit=0.2)
        limit = max(self._seconds_allowed(), 0)
        found, taken = timed(partial(solve, time_limit=limit))
        if found.status == "interrupted":
            raise KeyboardInterrupt
        return Outcome(found.value, found.upper_bound, taken, found.status == "optimal"), self._shortened(limit)

    def _solver(self, rung: Rung, solver: Solver) -> tuple[Outcome, list[str]]:
        for formulation in formulations(rung, solver, self._forced):
            with tempfile.TemporaryDirectory() as folder:
                write_model(rung.benchmark(), formulation, path := Path(folder, "model.mps"))
                if (limit := self._seconds_allowed()) <= 0:
                    return Outcome(refusal="no time left"), []
                options = OPTIONS.get((solver, formulation), {})
                outcome = solvers.run(solver, solvers.Job(str(path), limit, self._threads, options))
            if outcome.refusal != solvers.TOO_LARGE:
                break
        return outcome, [formulation, *self._shortened(limit)]

    def _seconds_allowed(self) -> float:
        return min(self._limit, self._deadline - time.monotonic() - solvers.LOADING - solvers.GRACE)

    def _shortened(self, limit: float) -> list[str]:
        return [f"limit {limit:.0f} s"] if limit < self._limit else []


def _cell(outcome: Outcome, notes: list[str], best: float) -> str:
    if outcome.refusal:
        return outcome.refusal
    gap = f"gap {max(outcome.bound / best - 1, 0):.1%}" if math.isfinite(outcome.bound - best) else "no bound"
    return (seconds(outcome.seconds) if outcome.is_proved else gap) + (f" ({', '.join(notes)})" if notes else "")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.against_milp", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression that picks markets by name")
    parser.add_argument("--limit", type=float, default=LIMIT, help="seconds for each solve")
    parser.add_argument("--threads", type=int, default=THREADS, help="for all but SCIP, which has one")
    parser.add_argument("--formulation", choices=FORMULATIONS, help="give every solver this one on gridded markets")
    arguments = parser.parse_args()
    if arguments.limit <= 0 or arguments.threads < 1:
        parser.error("the limit and the number of threads must be positive")
    try:
        rungs = [rung for rung in LADDER if re.search(arguments.pattern, rung.name)]
    except re.error as error:
        parser.error(f"the pattern is not a regular expression: {error}")
    if not rungs:
        parser.error(f"the pattern matches none of {'; '.join(rung.name for rung in LADDER)}")
    contest = Contest(arguments.limit, arguments.threads, arguments.formulation)
    header("Market", *SOLVERS, "firmprice", "Ratio to the fastest proof")
    for rung in rungs:
        row(*contest.cells(rung))


if __name__ == "__main__":
    main()
