"""Search several prices: a first answer, the tree, and a last polish."""

from dataclasses import replace

import numpy as np

from firmprice.ambiguity.base import Nominal
from firmprice.model.checks import Floats
from firmprice.solvers.control import SMALLEST_GAP, InnerRun, Run
from firmprice.solvers.search.climbing import Climber
from firmprice.solvers.search.diver import Diver
from firmprice.solvers.search.engines import BoxEngine, Engine, ZoneEngine
from firmprice.solvers.search.tree import Tree

_SAMPLE_TYPES = 4000
_POLISH_BUDGET = 30_000


def optimise(run: Run) -> None:
    market = run.problem.market
    engine: Engine = ZoneEngine(run) if ZoneEngine.suits(run) else BoxEngine(run)
    if run.start is not None or engine.estimates or market.price_set.rules:
        middle = (np.clip(market.costs, market.lower, market.upper) + market.upper) / 2
        first = run.offer(market.price_set.nearest(middle if run.start is None else run.start))
        if engine.estimates:
            engine.learn(first or run.problem.evaluate(middle))
    engine.prepare()
    is_large = not engine.estimates and len(market.weights) > 5 * _SAMPLE_TYPES
    if is_large:
        _start_from_a_sample(run)
    Tree(run, engine, climbs=not is_large or len(market.products) > 4).search()
    if run.best is not None and not run.stopped_by and not market.price_set.is_discrete:
        _polish(run, engine, run.best.prices)


def _start_from_a_sample(run: Run) -> None:
    """Local search on a few thousand types finds nearly the same prices as on a million."""
    problem, market = run.problem, run.problem.market
    draws = (np.arange(_SAMPLE_TYPES) + np.random.default_rng(0).random(_SAMPLE_TYPES)) / _SAMPLE_TYPES
    totals = market.weights.cumsum()
    sample = market.take(np.searchsorted(totals, draws * totals[-1]), np.ones(_SAMPLE_TYPES))
    adversary = problem.ambiguity.bind(sample) if problem.ambiguity else Nominal(sample.weights)
    engine = BoxEngine(InnerRun(run, replace(problem, market=sample, adversary=adversary)))
    climber = Climber(engine, 0)
    for _ in range(min(len(market.weights) // _SAMPLE_TYPES // 4, 40)):
        if climber.is_stalled or run.should_stop():
            break
        climber.climb(3 * len(market.products) * engine.work_per_pass)
    run.offer(climber.prices)


def _polish(run: Run, engine: Engine, prices: Floats) -> None:
    """The gap leaves room to stop just short of a tie, or of the penalty's own optimum. Go the rest of the way."""
    market = run.problem.market
    if run.gap > SMALLEST_GAP and engine.work_per_pass < _POLISH_BUDGET:
        reach = (market.upper - market.lower) * (0.04 if run.problem.penalty else 0.002)
        box = engine.regions(market.price_set.snap(prices - reach)[None], market.price_set.snap(prices + reach)[None])
        diver = Diver(engine)
        for _ in range(8):
            diver.load(box)
            dive = diver.dive(run.value, SMALLEST_GAP, _POLISH_BUDGET)
            if dive.prices is None or dive.value <= run.value + SMALLEST_GAP * abs(run.value):
                break
            evaluation = run.offer(dive.prices)
            if not (evaluation and engine.learn(evaluation)):
                break
    _shorten_decimals(run)


def _shorten_decimals(run: Run) -> None:
    """Report 7 rather than 7.00000000001, which only the tolerance on ties lets earn more."""
    assert run.best is not None
    prices = run.best.prices.tolist()
    short = [float(f"{price:.7g}") if abs(price) > run.negligible else 0.0 for price in prices]
    near = [s if abs(s - p) <= 1e-9 * abs(p) + run.negligible else p for s, p in zip(short, prices, strict=True)]
    if near != prices:
        spare = (run.target_gap - run.gap) / 2 * abs(run.value)
        run.offer(np.array(near), allowance=min(1e-9 * abs(run.value), spare) or run.negligible / 4)
