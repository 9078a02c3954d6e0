"""firmprice beside MILP solvers on the model that `export_mpcc` writes. One that times out counts as its limit."""

import tempfile
import time
from pathlib import Path

import highspy
import pyscipopt

import firmprice as fp
from benchmarks.measuring import check_agreement, header, row, seconds, timed, warm_up
from benchmarks.problems import Benchmark

LIMIT, GAP = 60, 1e-4


def highs(path):
    model = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": float(LIMIT), "mip_rel_gap": GAP}.items():
        model.setOptionValue(name, value)
    model.readModel(path)
    return model.run, lambda: (model.getObjectiveValue(), model.getInfo().mip_dual_bound)


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"limits/time": LIMIT, "limits/gap": GAP})
    return model.optimize, lambda: (model.getPrimalbound(), model.getDualbound())


def gurobi(path):
    import gurobipy

    model = gurobipy.read(path, gurobipy.Env(params={"OutputFlag": 0, "TimeLimit": LIMIT, "MIPGap": GAP}))
    return model.optimize, lambda: (model.ObjVal, model.ObjBound)


def time_solver(solver, path, name, solution):
    """Seconds to prove the optimum; None if Gurobi is missing, or its licence is too small for the model."""
    try:
        run, outcome = solver(path)
        began = time.perf_counter()
        run()
        taken = min(time.perf_counter() - began, LIMIT)
    except Exception:
        if solver is gurobi:
            return None
        raise
    value, bound = outcome()
    check_agreement(name, solution.value, min(max(solution.value, value), bound))
    return taken


def main():
    warm_up()
    header("Market", "HiGHS", "SCIP", "Gurobi", "firmprice", "Ratio to the fastest")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "model.mps")
        for benchmark in (Benchmark("parking", 100, products, seed) for products, seed in ((2, 1), (2, 2), (4, 1))):
            fp.export_mpcc(benchmark.market(), path)
            solution, ours = timed(benchmark.solve)
            times = [time_solver(solver, path, benchmark.name, solution) for solver in (highs, scip, gurobi)]
            cells = ["not run" if t is None else f"over {LIMIT} s" if t == LIMIT else seconds(t) for t in times]
            row(f"`{benchmark.name}`", *cells, seconds(ours), f"{min(filter(None, times)) / ours:,.0f}")


if __name__ == "__main__":
    main()
