import numpy as np
import pytest

import firmprice as fp
from benchmarks.families import FAMILIES
from benchmarks.problems import Benchmark
from benchmarks.yardstick import markets
from firmprice.problem import Problem
from firmprice.solvers.heuristics import annealing
from firmprice.solvers.run import Run
from tests import oracle


def side_by_side(cases):
    """Markets that share no consumer, joined into one whose optimum is the mean of theirs."""
    ends = np.cumsum([[0, 0], *(case.intercepts.shape for case in cases)], axis=0)
    intercepts, slopes = np.full(ends[-1], -1.0), np.ones(ends[-1])
    for case, (top, left), (bottom, right) in zip(cases, ends, ends[1:], strict=False):
        intercepts[top:bottom, left:right], slopes[top:bottom, left:right] = case.intercepts, case.slopes
    joined = [
        np.concatenate([getattr(case, name) for case in cases]) for name in ("costs", "lower", "upper", "weights")
    ]
    return fp.Market.from_arrays(intercepts, slopes, *joined, step=cases[0].step)


@pytest.mark.parametrize(("slopes", "step"), [("common", None), ("positive", 0.5), ("any", None)])
def test_auto_matches_brute_force_on_many_products(slopes, step):
    cases = (oracle.random_case(seed, types=4, products=2, slopes=slopes)._replace(step=step) for seed in range(40))
    cases = [case for case in cases if 1 <= case.upper.max() < 20][:8]
    expected = np.mean([(oracle.profits(case, oracle.candidates(case)) @ case.weights).max() for case in cases])
    solution = fp.solve(side_by_side(cases), gap=1e-6)
    assert (solution.method, solution.status) == ("mpcc", "optimal")
    assert solution.value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_annealing_alone_comes_close_and_repeats(family):
    market = Benchmark(family, 15, 0).market()
    runs = [Run(Problem.build(market), 1e-4) for _ in range(2)]
    for run in runs:
        annealing.improve(run, share_of_time=1)
    assert runs[0].best.prices.tolist() == runs[1].best.prices.tolist()
    assert runs[0].value >= 0.995 * fp.solve(market, method="mpcc", gap=3e-3, start=runs[0].best.prices).upper_bound


def test_the_shape_decides():
    sparse, dense = (Benchmark(family, 100, 0).market() for family in ("popularity", "dense"))
    assert fp.solve(sparse, time_limit=0).method == "mpcc"
    assert fp.solve(sparse, fp.ambiguity.ChiSquare(0.1), time_limit=0).method == "search"
    assert fp.solve(dense, time_limit=0).method == "search"
    for arrays in (markets.camera(8), markets.parking(10_000, 50, 0)):
        assert fp.solve(fp.Market.from_arrays(*arrays[:5]), time_limit=0).method == "search"


def test_annealing_counts_its_work_and_not_the_time(monkeypatch):
    problem = Problem.build(Benchmark("dense", 30, 0).market())
    monkeypatch.setattr(Run, "should_stop", lambda _: False)
    runs = [Run(problem, 1e-4, time_limit=0.1) for _ in range(2)]
    runs[0]._deadline, runs[1]._deadline = -np.inf, np.inf
    for run in runs:
        annealing.improve(run, share_of_time=0.5)
    assert runs[0].best.prices.tolist() == runs[1].best.prices.tolist()
