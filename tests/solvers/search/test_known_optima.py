"""Markets whose optimal values come from elsewhere."""

import json
from pathlib import Path

import numpy as np
import pytest

import firmprice as fp
from benchmarks.problems import YARDSTICK, Benchmark
from benchmarks.yardstick import baseline
from firmprice import ambiguity as sets

CASES = Path(__file__).parents[2] / "cases"
BALLS = {ball.kind: ball for ball in (sets.ChiSquare, sets.KL, sets.TotalVariation, sets.CVaR)}
# The baseline found these prices. It takes too long on the other markets.
PRICED = [entry for entry in YARDSTICK if "prices" in entry]


def earned(benchmark, prices):
    """By the baseline's own account of choices, worst case and penalty."""
    profits = baseline.profits(benchmark.arrays, prices)
    if benchmark.ambiguity is None:
        return profits.mean()
    worst = baseline.worst_case(profits, benchmark.moment_rows)[0]
    return worst - ((prices - 3) ** 2).sum() / 81 if benchmark.penalty else worst


@pytest.mark.parametrize("entry", PRICED, ids=lambda entry: f"{entry['market']}{entry['args']}")
def test_yardstick(entry):
    benchmark = Benchmark(entry["market"], *entry["args"])
    solution, known = benchmark.solve(time_limit=None), benchmark.evaluate(entry["prices"]).value
    assert known == pytest.approx(entry["value"], abs=1e-7)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(earned(benchmark, solution.prices), abs=1e-7)
    assert known * (1 - 1e-4) <= solution.value <= known * (1 + 1e-4)
    assert solution.upper_bound >= known - 1e-9
    if entry["market"] == "single":
        assert solution.prices == pytest.approx(entry["prices"], rel=1e-7)


def test_the_papers_ten_prices_are_proved_with_their_penalty():
    benchmark = Benchmark("line", 400, 10, 0, penalty=True)
    solution = benchmark.solve(time_limit=None)
    assert solution.status == "optimal"
    for seed in range(20):
        nearby = np.clip(solution.prices + np.random.default_rng(seed).normal(0, 0.01, 10), 1, 9)
        assert (
            fp.evaluate(solution.market, nearby, benchmark.ambiguity, benchmark.penalty).value <= solution.upper_bound
        )


@pytest.mark.parametrize(
    "expected", json.loads((CASES / "camera-expected.json").read_text()), ids=lambda e: e["flags"][1]
)
def test_camera(expected, cli, camera_folder):
    answer = cli("solve", "study.toml", "--json", *expected["flags"]).json()
    assert (answer["status"], answer["value"]) == ("optimal", pytest.approx(expected["value"], abs=1e-6))
    # Two nominal price lists earn the same, so each side's prices are valued and not compared.
    kind, *radius = expected["flags"][1::2]
    ambiguity = BALLS[kind](float(*radius)) if radius else None
    for prices in (expected["prices"], answer["prices"]):
        value = fp.evaluate(fp.camera_study().market, prices, ambiguity).value
        assert value == pytest.approx(expected["value"], abs=1e-6)
    assert answer["prices"] == expected["prices"] or ambiguity is None


@pytest.mark.parametrize(
    ("mean", "prices", "value"),
    [(None, [9, 4], 11 / 4), ([2.2, 2.2, 1], [7, 4], 15 / 16), ([2.625, 2.625, 1.125], [7, 4], 11 / 16)],
)
def test_example_5_2(mean, prices, value):
    study = fp.load_study(CASES / "paper-5.2" / "study.toml")
    solution = fp.solve(study.market, mean and fp.ambiguity.Mean(mean, 0.5), study.penalty)
    assert (solution.status, solution.prices.tolist()) == ("optimal", prices)
    assert solution.value == pytest.approx(value, abs=1e-12)


def test_prices_earn_their_value_without_the_tolerance_on_ties():
    for seed in range(300):
        benchmark = Benchmark("parking", 20 + seed % 60, 1 + seed % 4, seed)
        solution, arrays = benchmark.solve(gap=(1e-4, 0)[seed % 2]), benchmark.arrays
        utilities = arrays.intercepts - arrays.slopes * solution.prices
        is_best = utilities >= np.maximum(utilities.max(axis=1, keepdims=True), 0) - 1e-12
        assert solution.status == "optimal"
        assert solution.value == pytest.approx((is_best * solution.prices).max(axis=1).mean(), abs=1e-9)
