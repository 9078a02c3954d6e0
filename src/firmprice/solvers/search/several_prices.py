"""Search several prices: a first answer, the tree, and a last polish."""

from dataclasses import replace

import numpy as np

from firmprice.ambiguity.base import Nominal
from firmprice.model.checks import Floats
from firmprice.solvers.control import SMALLEST_GAP, InnerRun, Run
from firmprice.solvers.search.diver import Diver
from firmprice.solvers.search.engines import BoxEngine, Engine, ZoneEngine, divergence_of
from firmprice.solvers.search.roots import root_boxes
from firmprice.solvers.search.smoothing import follow_slopes
from firmprice.solvers.search.tidying import tidy
from firmprice.solvers.search.tree import Tree

_SAMPLE_TYPES = 4000
_POLISH_BUDGET = 30_000
# From this many products on, a search is long enough to repay a careful start.
_LONG_LINE = 9


def optimise(run: Run) -> None:
    market = run.problem.market
    if run.start is not None or market.price_set.rules:
        run.offer(market.price_set.nearest(_first_guess(run)))
    is_large = len(market.weights) > 5 * _SAMPLE_TYPES and divergence_of(run.problem) is not None
    if is_large:
        _start_from_a_sample(run)
        if run.should_stop():
            return
    engine: Engine = ZoneEngine(run) if ZoneEngine.suits(run) else BoxEngine(run)
    if engine.estimates:
        if run.best is None:
            run.offer(market.price_set.snap(_first_guess(run)))
        engine.learn(run.best or run.problem.evaluate(_first_guess(run)))
    engine.prepare()
    if len(market.products) >= _LONG_LINE and not (is_large or engine.estimates):
        follow_slopes(run, _first_guess(run))
    is_guided = is_large and len(market.products) <= 4
    root = engine.regions(*root_boxes(run.problem, run.best.prices if is_guided and run.best else None))
    Tree(run, engine, root, climbs=not is_guided).search()
    if run.best is not None and not market.price_set.is_discrete:
        if not run.stopped_by:
            _polish(run, engine, run.best.prices)
        tidy(run)


def _first_guess(run: Run) -> Floats:
    market = run.problem.market
    middle = (np.clip(market.costs, market.lower, market.upper) + market.upper) / 2
    return middle if run.start is None else np.clip(run.start, market.lower, market.upper)


def _start_from_a_sample(run: Run) -> None:
    """Following the slopes on a few thousand types finds nearly the same prices as on a million."""
    problem, market = run.problem, run.problem.market
    size = max(_SAMPLE_TYPES, len(market.weights) // 100)
    draws = (np.arange(size) + np.random.default_rng(0).random(size)) / size
    totals = market.weights.cumsum()
    sample = market.take(np.searchsorted(totals, draws * totals[-1]), np.ones(size))
    adversary = problem.ambiguity.bind(sample) if problem.ambiguity else Nominal(sample.weights)
    inner = InnerRun(run, replace(problem, market=sample, adversary=adversary))
    inner.offer(market.price_set.snap(_first_guess(run)))
    follow_slopes(inner, _first_guess(run))
    if inner.best is not None:
        run.offer(inner.best.prices)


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
